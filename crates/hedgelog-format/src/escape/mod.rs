//! JSON's string escapes, widened to every character that could mislead a terminal.

mod scan;

/// Appends `text` as a JSON string, quotes included.
pub(crate) fn write_json_string(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    write_escaped(text, out);
    out.push(b'"');
}

/// Appends what stands between the quotes of `text` as a JSON string.
pub fn write_escaped(text: &str, out: &mut Vec<u8>) {
    let mut rest = text;
    while let Some((at, character)) = find_escape(rest) {
        out.extend_from_slice(&rest.as_bytes()[..at]);
        match character {
            '"' | '\\' => out.extend_from_slice(&[b'\\', character as u8]),
            '\n' => out.extend_from_slice(b"\\n"),
            '\r' => out.extend_from_slice(b"\\r"),
            '\t' => out.extend_from_slice(b"\\t"),
            _ => {
                let hex = |shift: u32| b"0123456789abcdef"[(character as usize >> shift) & 0xf];
                out.extend_from_slice(&[b'\\', b'u', hex(12), hex(8), hex(4), hex(0)]);
            }
        }
        rest = &rest[at + character.len_utf8()..];
    }
    out.extend_from_slice(rest.as_bytes());
}

/// The first character of `text` that a JSON string escapes, with its offset.
pub(crate) fn find_escape(text: &str) -> Option<(usize, char)> {
    let mut at = 0;
    loop {
        at += scan::plain_len(&text.as_bytes()[at..]);
        let character = text.get(at..)?.chars().next()?;
        if matches!(character, '"' | '\\') || is_control(character) {
            return Some((at, character));
        }
        at += character.len_utf8();
    }
}

/// Whether a character can end a line, move a cursor or reorder the text around it.
pub fn is_control(character: char) -> bool {
    matches!(
        character,
        '\0'..='\u{1f}'
            | '\u{7f}'..='\u{9f}'
            | '\u{61c}'
            | '\u{200e}'..='\u{200f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}'
    )
}

/// A stretch of memory whose text is known to need no escapes.
///
/// A record keeps all its strings in one buffer, so one scan clears them all.
#[derive(Clone, Copy)]
pub(crate) struct Cleared {
    start: usize,
    end: usize,
}

impl Cleared {
    pub(crate) const NOTHING: Self = Self { start: 0, end: 0 };

    /// Clears `text` up to its first doubtful character. The result holds while `text` is borrowed.
    pub(crate) fn scan(text: &[u8]) -> Self {
        let start = text.as_ptr().addr();
        Self { start, end: start + scan::plain_len(text) }
    }

    pub(crate) fn covers(self, text: &[u8]) -> bool {
        let start = text.as_ptr().addr();
        self.start <= start && start + text.len() <= self.end
    }

    /// Whether the scan stopped before `text`.
    pub(crate) fn ends_before(self, text: &[u8]) -> bool {
        self.end < text.as_ptr().addr()
    }
}
