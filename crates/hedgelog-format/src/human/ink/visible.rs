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
#[inline]
pub(super) fn is_printable(text: &str) -> bool {
    all_within(text, b' ')
}

/// Whether `text` is printable ASCII without a space.
#[inline]
pub(super) fn is_word(text: &str) -> bool {
    all_within(text, b'!')
}

/// Whether every byte is in `low..=b'~'`. No loop stops early, so that they vectorise, and short
/// texts are covered by two overlapping reads.
#[inline]
fn all_within(text: &str, low: u8) -> bool {
    #[inline(always)]
    fn highest<const N: usize>(bytes: &[u8], low: u8) -> Option<u8> {
        let mut lanes = bytes.last_chunk::<N>()?.map(|byte| byte.wrapping_sub(low));
        for chunk in bytes.as_chunks::<N>().0 {
            for (lane, byte) in lanes.iter_mut().zip(chunk) {
                *lane = byte.wrapping_sub(low).max(*lane);
            }
        }
        lanes.into_iter().max()
    }

    let bytes = text.as_bytes();
    let span = b'~' - low;
    match highest::<16>(bytes, low).or_else(|| highest::<8>(bytes, low)) {
        Some(highest) => highest <= span,
        None => bytes.iter().all(|byte| byte.wrapping_sub(low) <= span),
    }
}
