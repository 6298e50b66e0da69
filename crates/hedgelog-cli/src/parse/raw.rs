//! Keys and values as they stand in a line, decoded only when they are needed.

use std::borrow::Cow;

#[derive(Clone, Copy)]
pub(crate) enum Raw<'a> {
    /// The inside of a string that has no escapes.
    Text(&'a str),
    /// A string that has escapes, with its quotes.
    Escaped(&'a str),
    /// A number, boolean or null of JSON, or `NaN` or an infinity.
    Literal(&'a str),
    /// A value of logfmt without quotes.
    Word(&'a str),
    /// JSON of which only the brackets are known to be right.
    Object(&'a str),
    List(&'a str),
}

pub(crate) type Pair<'a> = (Cow<'a, str>, Raw<'a>);

impl<'a> Raw<'a> {
    /// The part of the line that holds it.
    pub(crate) fn written(self) -> &'a str {
        let (Self::Text(written)
        | Self::Escaped(written)
        | Self::Literal(written)
        | Self::Word(written)
        | Self::Object(written)
        | Self::List(written)) = self;
        written
    }

    /// The text of a string or a word.
    #[inline]
    pub(crate) fn text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Text(text) | Self::Word(text) => Some(text.into()),
            Self::Escaped(quoted) => Some(unescape(quoted)),
            Self::Literal(_) | Self::Object(_) | Self::List(_) => None,
        }
    }

    /// The text of a string, or else the value as it is written.
    #[inline]
    pub(crate) fn spelling(self) -> Cow<'a, str> {
        self.text().unwrap_or(self.written().into())
    }
}

/// The value of the first pair called `name`.
pub(crate) fn find<'a>(pairs: &[Pair<'a>], name: &str) -> Option<Raw<'a>> {
    pairs.iter().find(|(key, _)| key == name).map(|(_, value)| *value)
}

/// Removes the first pair called `name`, if `read` can make something of its value.
pub(crate) fn take<'a, T>(
    pairs: &mut Vec<Pair<'a>>,
    name: &str,
    read: impl FnOnce(Raw<'a>) -> Option<T>,
) -> Option<T> {
    let index = pairs.iter().position(|(key, _)| key == name)?;
    let value = read(pairs[index].1)?;
    pairs.remove(index);
    Some(value)
}

/// Escapes that stand for no text, such as half a surrogate pair, stay as they are.
fn unescape(quoted: &str) -> Cow<'_, str> {
    let inside = &quoted[1..quoted.len() - 1];
    let decoded = serde_json::from_str(quoted).ok().or_else(|| unescape_go(inside));
    decoded.map_or(inside.into(), Cow::Owned)
}

/// What stands between the quotes of Go's `strconv.Quote`, which has escapes that JSON lacks.
fn unescape_go(mut rest: &str) -> Option<String> {
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some((before, escape)) = rest.split_once('\\') {
        bytes.extend_from_slice(before.as_bytes());
        let (letter, after) = escape.split_at_checked(1)?;
        let digits = match letter {
            "x" => 2,
            "u" => 4,
            "U" => 8,
            _ => 0,
        };
        let hex;
        (hex, rest) = after.split_at_checked(digits)?;
        match letter {
            "x" => bytes.push(u8::from_str_radix(hex, 16).ok()?),
            "u" | "U" => {
                let character = char::from_u32(u32::from_str_radix(hex, 16).ok()?)?;
                bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            }
            _ => bytes.push(b"\x07\x08\x0c\n\r\t\x0b\\\"'/"["abfnrtv\\\"'/".find(letter)?]),
        }
    }
    bytes.extend_from_slice(rest.as_bytes());
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
