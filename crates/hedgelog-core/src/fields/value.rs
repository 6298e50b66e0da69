//! Typed views of what was logged.

use std::{fmt, io};

use serde::{Serialize, Serializer};

use crate::Key;
use crate::fields::{Children, Fields};

/// The value of a field, borrowed from its [`Record`](crate::Record).
///
/// `Display` shows text as it is, and lists and maps as JSON. `Serialize` follows the JSON record
/// format: NaN and the infinities are strings, bytes are a string with `\xNN` escapes, and an
/// error is its message.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// `None` or `()` in nested data.
    Null,
    /// A boolean.
    Bool(bool),
    /// A signed integer.
    I64(i64),
    /// An unsigned integer.
    U64(u64),
    /// A floating-point number, which need not be finite.
    F64(f64),
    /// Text: a string, the output of `Debug` or `Display`, or an integer beyond 64 bits.
    Str(&'a str),
    /// Bytes.
    Bytes(&'a [u8]),
    /// An error and its sources.
    Error(ErrorChain<'a>),
    /// A sequence.
    List(List<'a>),
    /// Named values, no name twice.
    Map(Map<'a>),
}

impl<'a> Value<'a> {
    /// The text of a string, or the message of an error.
    pub fn as_str(self) -> Option<&'a str> {
        match self {
            Self::Str(text) => Some(text),
            Self::Error(error) => Some(error.message()),
            _ => None,
        }
    }

    /// Any number, as the nearest `f64`.
    pub fn as_f64(self) -> Option<f64> {
        match self {
            Self::I64(number) => Some(number as f64),
            Self::U64(number) => Some(number as f64),
            Self::F64(number) => Some(number),
            _ => None,
        }
    }

    /// Writes the value as JSON text, and shows `offered` each piece before `f` gets it.
    pub(super) fn write_json(
        self,
        f: &mut fmt::Formatter<'_>,
        offered: impl FnMut(&[u8]),
    ) -> fmt::Result {
        struct Adapter<'a, 'f, F>(&'a mut fmt::Formatter<'f>, F);

        impl<F: FnMut(&[u8])> io::Write for Adapter<'_, '_, F> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                self.1(bytes);
                // serde_json splits its output only between characters.
                let text = str::from_utf8(bytes).map_err(|_| io::ErrorKind::InvalidData)?;
                self.0.write_str(text).map_err(|_| io::ErrorKind::WriteZero)?;
                Ok(bytes.len())
            }

            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }

        serde_json::to_writer(Adapter(f, offered), &self).map_err(|_| fmt::Error)
    }
}

/// The items of a [`Value::List`].
#[derive(Clone, Copy)]
pub struct List<'a>(pub(crate) &'a Fields, pub(crate) Children);

impl<'a> List<'a> {
    /// The items in order.
    pub fn iter(self) -> impl ExactSizeIterator<Item = Value<'a>> + Clone + use<'a> {
        Map(self.0, self.1).iter().map(|(_, value)| value)
    }
}

/// The entries of a [`Value::Map`].
#[derive(Clone, Copy)]
pub struct Map<'a>(pub(crate) &'a Fields, pub(crate) Children);

impl<'a> Map<'a> {
    /// The entries in the order they were written.
    pub fn iter(self) -> impl ExactSizeIterator<Item = (Key<'a>, Value<'a>)> + Clone + use<'a> {
        self.0.children(self.1).map(move |node| self.0.entry(node))
    }

    /// The value under `key`.
    pub fn get(self, key: &str) -> Option<Value<'a>> {
        self.iter().find_map(|(name, value)| (name == key).then_some(value))
    }
}

/// The messages of a [`Value::Error`].
#[derive(Clone, Copy, PartialEq)]
pub struct ErrorChain<'a>(pub(crate) List<'a>);

impl<'a> ErrorChain<'a> {
    /// The error's own message.
    pub fn message(self) -> &'a str {
        self.0.iter().next().and_then(Value::as_str).unwrap_or_default()
    }

    /// The messages of its sources, the nearest first.
    pub fn causes(self) -> impl ExactSizeIterator<Item = &'a str> + Clone + use<'a> {
        self.0.iter().skip(1).map(|cause| cause.as_str().unwrap_or_default())
    }
}

impl PartialEq for List<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl PartialEq for Map<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl fmt::Debug for List<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl fmt::Debug for Map<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl fmt::Debug for ErrorChain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Null => f.pad("null"),
            Self::Bool(value) => value.fmt(f),
            Self::I64(value) => value.fmt(f),
            Self::U64(value) => value.fmt(f),
            Self::F64(value) => fmt::Debug::fmt(&value, f),
            Self::Str(text) => f.pad(text),
            Self::Bytes(bytes) => bytes.escape_ascii().fmt(f),
            Self::Error(error) => f.pad(error.message()),
            Self::List(_) | Self::Map(_) => self.write_json(f, |_| {}),
        }
    }
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Null => serializer.serialize_unit(),
            Self::Bool(value) => serializer.serialize_bool(value),
            Self::I64(value) => serializer.serialize_i64(value),
            Self::U64(value) => serializer.serialize_u64(value),
            Self::F64(value) if value.is_finite() => serializer.serialize_f64(value),
            Self::Str(text) => serializer.serialize_str(text),
            Self::F64(_) | Self::Bytes(_) | Self::Error(_) => serializer.collect_str(self),
            Self::List(list) => serializer.collect_seq(list.iter()),
            Self::Map(map) => {
                serializer.collect_map(map.iter().map(|(key, value)| (key.as_str(), value)))
            }
        }
    }
}

macro_rules! from {
    ($($variant:ident as $target:ty: $($source:ty),+;)*) => {$($(
        impl<'a> From<$source> for Value<'a> {
            fn from(value: $source) -> Self {
                Self::$variant(value as $target)
            }
        }
    )+)*};
}

from! {
    Bool as bool: bool;
    I64 as i64: i8, i16, i32, i64, isize;
    U64 as u64: u8, u16, u32, u64, usize;
    F64 as f64: f32, f64;
    Str as &str: &'a str, &'a String;
    Bytes as &[u8]: &'a [u8];
}
