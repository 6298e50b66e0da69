//! Reads a terminal's escape sequences, as ECMA-48 defines them.
//!
//! A sequence starts and ends at a character boundary of UTF-8 text, and holds no escape character
//! but its first. So reading at every escape character of a text takes linear time.

use std::borrow::Cow;

/// The byte that starts every sequence.
pub const ESCAPE: u8 = 0x1b;

/// A part of a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    /// Text without an escape character.
    Text(&'a str),
    /// A whole sequence that sets colours or attributes, such as `ESC [ 1;31 m`.
    Style(&'a str),
    /// Any other sequence. It may move the cursor, or carry unseen text such as a link's address.
    Control(&'a str),
}

/// The length of the sequence at the start of `bytes`, if it is one that sets colours or attributes.
pub fn style_length(bytes: &[u8]) -> Option<usize> {
    let rest = bytes.strip_prefix(b"\x1b[")?;
    let parameters = count(rest, |byte| matches!(byte, b'0'..=b';'));
    (rest.get(parameters) == Some(&b'm')).then_some(parameters + 3)
}

/// The length of the sequence of any sort at the start of `bytes`. One that is cut short or
/// malformed ends before the first byte that does not belong to it.
pub fn sequence_length(bytes: &[u8]) -> Option<usize> {
    let with_final = |body: usize| body + usize::from(matches!(bytes.get(body), Some(b'0'..=b'~')));
    Some(match bytes.strip_prefix(&[ESCAPE])? {
        [b'[', rest @ ..] => with_final(2 + count(rest, |byte| matches!(byte, b' '..=b'?'))),
        // A string ends at a bell or at `ESC \`, which is a sequence in its turn. One that was
        // never ended takes no more than its line.
        [b']' | b'P' | b'X' | b'^' | b'_', rest @ ..] => {
            let string = count(rest, |byte| !matches!(byte, 0x07 | ESCAPE | b'\n'));
            2 + string + usize::from(rest.get(string) == Some(&0x07))
        }
        rest => with_final(1 + count(rest, |byte| matches!(byte, b' '..=b'/'))),
    })
}

fn count(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take_while(|&&byte| belongs(byte)).count()
}

/// Splits `text` into pieces, none of them empty, that together are `text`.
pub fn pieces(mut text: &str) -> impl Iterator<Item = Piece<'_>> {
    std::iter::from_fn(move || {
        let (length, piece): (_, fn(_) -> _) = match style_length(text.as_bytes()) {
            Some(length) => (length, Piece::Style),
            None => match sequence_length(text.as_bytes()) {
                Some(length) => (length, Piece::Control),
                None => (text.find(char::from(ESCAPE)).unwrap_or(text.len()), Piece::Text),
            },
        };
        let first;
        (first, text) = text.split_at(length);
        (length > 0).then(|| piece(first))
    })
}

/// `text` without its sequences. A link keeps its text.
pub fn strip(text: &str) -> Cow<'_, str> {
    if !text.contains(char::from(ESCAPE)) {
        return text.into();
    }
    let shown = |piece| if let Piece::Text(text) = piece { Some(text) } else { None };
    pieces(text).filter_map(shown).collect()
}

#[cfg(test)]
mod tests {
    use super::Piece::{Control, Style, Text};
    use super::*;

    #[test]
    fn a_text_is_split_into_styles_other_sequences_and_the_rest() {
        let text = "a\x1b[1;38:5:9mé\x1b[2J\x1b]8;;ü\x07\x1b[?1m\x1b(B\x1b[m\x1bé\x1b[3";
        let expected = [
            Text("a"),
            Style("\x1b[1;38:5:9m"),
            Text("é"),
            Control("\x1b[2J"),
            Control("\x1b]8;;ü\x07"),
            Control("\x1b[?1m"),
            Control("\x1b(B"),
            Style("\x1b[m"),
            Control("\x1b"),
            Text("é"),
            Control("\x1b[3"),
        ];
        assert_eq!(pieces(text).collect::<Vec<_>>(), expected);
        assert_eq!(strip(text), "aéé");
    }
}
