//! Which characters may not reach a terminal as they are, and what stands for them.

use crate::escape::is_control;

/// Whether `character` could end a line, move the cursor, reorder text or hide in it.
pub(super) fn is_unsafe(character: char) -> bool {
    is_control(character) || matches!(character, '\u{200b}' | '\u{feff}')
}

/// Writes the escape that a Rust string would have for `character`.
pub(super) fn write_escape(out: &mut Vec<u8>, character: char) {
    match character {
        '\n' | '\r' | '\t' | '\u{80}'.. => out.extend(character.escape_default().map(|c| c as u8)),
        _ => out.extend((character as u8).escape_ascii()),
    }
}

/// Whether `text` is all printable ASCII, which takes a column a byte.
pub(super) fn is_printable(text: &str) -> bool {
    all_within(text, b' ')
}

/// Whether `text` is printable ASCII without a space.
pub(super) fn is_word(text: &str) -> bool {
    all_within(text, b'!')
}

/// Whether every byte is in `low..=b'~'`. Short texts are covered by two reads that may overlap.
#[inline(always)]
fn all_within(text: &str, low: u8) -> bool {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    // A byte's high bit ends up set if it is below `low`, is DEL, or is not ASCII. Only such a
    // byte carries into its neighbour.
    let faults = |word: u64| {
        (word.wrapping_sub(ONES * u64::from(low)) | word.wrapping_add(ONES) | word) & (ONES << 7)
    };
    let bytes = text.as_bytes();
    if bytes.len() > 16 {
        highest_above(bytes, low) <= b'~' - low
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        faults(u64::from_ne_bytes(first)) | faults(u64::from_ne_bytes(last)) == 0
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        faults(u64::from(u32::from_ne_bytes(first)) << 32 | u64::from(u32::from_ne_bytes(last)))
            == 0
    } else {
        bytes.iter().all(|byte| (low..=b'~').contains(byte))
    }
}

/// The greatest of 16 or more bytes, each less `low`. No loop stops early, so they vectorise.
fn highest_above(bytes: &[u8], low: u8) -> u8 {
    let mut lanes = [0; 16];
    let mut take = |chunk: &[u8; 16]| {
        for (lane, byte) in lanes.iter_mut().zip(chunk) {
            *lane = byte.wrapping_sub(low).max(*lane);
        }
    };
    bytes.as_chunks().0.iter().for_each(&mut take);
    bytes.last_chunk().into_iter().for_each(take);
    lanes.into_iter().fold(0, u8::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_is_judged_alike_at_every_place() {
        for (before, after) in (0..18).flat_map(|before| (0..18).map(move |after| (before, after)))
        {
            for (filler, character) in ["!", "~"]
                .into_iter()
                .flat_map(|filler| ('\0'..='\u{a1}').map(move |c| (filler, c)))
            {
                let text = format!("{}{character}{}", filler.repeat(before), filler.repeat(after));
                let is_graphic = character.is_ascii_graphic();
                assert_eq!(
                    (is_word(&text), is_printable(&text)),
                    (is_graphic, is_graphic || character == ' ')
                );
            }
        }
    }
}
