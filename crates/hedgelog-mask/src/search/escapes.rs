//! Undoes escapes, and tells where in the escaped text each byte came from.
//!
//! A secret can be escaped in too many ways to list, so the text is decoded instead.

use std::ops::Range;

use super::spans::Span;

/// A way to write bytes as other bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// `%2F`, in either case.
    Percent,
    /// The escapes of Rust, JSON, Python and shells.
    Backslash,
    /// `&quot;` and `&#39;`, as in HTML and XML.
    Entity,
}

/// The text at `range` stands for `bytes`.
pub(super) struct Escape {
    pub(super) range: Range<usize>,
    bytes: [u8; 4],
    len: usize,
}

impl Escape {
    fn byte(range: Range<usize>, value: u32) -> Option<Self> {
        Some(Self { range, bytes: [value.try_into().ok()?, 0, 0, 0], len: 1 })
    }

    fn char(range: Range<usize>, code: u32) -> Option<Self> {
        let mut bytes = [0; 4];
        let len = char::from_u32(code)?.encode_utf8(&mut bytes).len();
        Some(Self { range, bytes, len })
    }

    pub(super) fn first_byte(&self) -> u8 {
        self.bytes[0]
    }
}

impl Encoding {
    /// The escape that starts at `at`.
    pub(super) fn escape_at(self, text: &[u8], at: usize) -> Option<Escape> {
        match self {
            Self::Percent => Escape::byte(at..at + 3, number(text.get(at + 1..at + 3)?, 16)?),
            Self::Backslash => backslash(text, at),
            Self::Entity => entity(text, at),
        }
    }

    pub(super) fn escapes(self, text: &[u8]) -> impl Iterator<Item = Escape> {
        let mut from = 0;
        std::iter::from_fn(move || {
            let find = |lead| {
                memchr::memchr_iter(lead, &text[from..])
                    .find_map(|at| self.escape_at(text, from + at))
            };
            let escape = match self {
                Self::Percent => find(b'%'),
                Self::Backslash => find(b'\\'),
                Self::Entity => find(b'&'),
            }?;
            from = escape.range.end;
            Some(escape)
        })
        .fuse()
    }

    /// Appends what `text` stands for.
    pub(crate) fn decode(self, text: &[u8], out: &mut Vec<u8>) {
        let mut from = 0;
        for escape in self.escapes(text) {
            out.extend_from_slice(&text[from..escape.range.start]);
            out.extend_from_slice(&escape.bytes[..escape.len]);
            from = escape.range.end;
        }
        out.extend_from_slice(&text[from..]);
    }

    /// Moves `spans`, which are ordered and apart, from the decoded `text` to `text` itself.
    pub(super) fn trace_back(self, text: &[u8], spans: &mut [Span]) {
        let mut escapes = self.escapes(text).peekable();
        // One place, as an offset into each text.
        let (mut raw, mut decoded) = (0, 0);
        let mut source = |offset: usize| {
            while let Some(escape) = escapes.peek() {
                let literal = escape.range.start - raw;
                if offset < decoded + literal {
                    break;
                }
                if offset < decoded + literal + escape.len {
                    return escape.range.clone();
                }
                (raw, decoded) = (escape.range.end, decoded + literal + escape.len);
                escapes.next();
            }
            raw + offset - decoded..raw + offset - decoded + 1
        };
        for span in spans {
            span.range = source(span.range.start).start..source(span.range.end - 1).end;
        }
    }
}

/// The offsets that the quotes and backslashes of `text` have once its percent-encoding is undone.
pub(super) fn unencoded_quotes(text: &[u8]) -> Vec<usize> {
    let (mut escapes, mut saved) = (Encoding::Percent.escapes(text).peekable(), 0);
    let offsets = memchr::memchr2_iter(b'"', b'\\', text).map(|at| {
        while let Some(escape) = escapes.next_if(|escape| escape.range.start < at) {
            saved += escape.range.len() - escape.len;
        }
        at - saved
    });
    offsets.collect()
}

pub(super) fn number(digits: &[u8], radix: u32) -> Option<u32> {
    let add =
        |sum: u32, &digit| sum.checked_mul(radix)?.checked_add(char::from(digit).to_digit(radix)?);
    digits.iter().try_fold(0, add).filter(|_| !digits.is_empty())
}

fn backslash(text: &[u8], at: usize) -> Option<Escape> {
    let rest = text.get(at + 1..)?;
    let hex = |range| number(rest.get(range)?, 16);
    let range = |len: usize| at..at + 1 + len;
    let simple = |byte: u8| Escape::byte(range(1), byte.into());
    match *rest {
        [b'n', ..] => simple(b'\n'),
        [b'r', ..] => simple(b'\r'),
        [b't', ..] => simple(b'\t'),
        [b'b', ..] => simple(8),
        [b'f', ..] => simple(12),
        [b'x', ..] => Escape::byte(range(3), hex(1..3)?),
        [b'U', ..] => Escape::char(range(9), hex(1..9)?),
        [b'u', b'{', ..] => {
            let close = rest.iter().take(9).position(|&byte| byte == b'}')?;
            Escape::char(range(close + 1), hex(2..close)?)
        }
        [b'u', ..] => match hex(1..5)? {
            high @ 0xd800..0xdc00 if rest[5..].starts_with(b"\\u") => {
                let low = hex(7..11)?.checked_sub(0xdc00).filter(|&low| low < 0x400)?;
                Escape::char(range(11), 0x10000 + ((high - 0xd800) << 10) + low)
            }
            code => Escape::char(range(5), code),
        },
        [b'0'..=b'3', b'0'..=b'7', b'0'..=b'7', ..] => {
            Escape::byte(range(3), number(&rest[..3], 8)?)
        }
        [b'0', ..] => simple(0),
        [byte, ..] if byte.is_ascii_punctuation() || byte == b' ' => simple(byte),
        _ => None,
    }
}

fn entity(text: &[u8], at: usize) -> Option<Escape> {
    let length = text[at + 1..].iter().take(9).position(|&byte| byte == b';')?;
    let code = match &text[at + 1..][..length] {
        [b'#', b'x' | b'X', digits @ ..] => number(digits, 16)?,
        [b'#', digits @ ..] => number(digits, 10)?,
        b"amp" => b'&'.into(),
        b"apos" => b'\''.into(),
        b"quot" => b'"'.into(),
        b"lt" => b'<'.into(),
        b"gt" => b'>'.into(),
        _ => return None,
    };
    Escape::char(at..at + length + 2, code)
}
