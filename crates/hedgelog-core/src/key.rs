//! The names of fields.

use std::fmt;
use std::ops::Deref;

use crate::name::{self, Name};

/// The name of a field. It dereferences to `str`, and any `&str` converts to one.
#[derive(Clone, Copy)]
pub struct Key<'a>(Repr<'a>);

#[derive(Clone, Copy)]
enum Repr<'a> {
    Named(&'static Name),
    Text(&'a str),
}

impl<'a> Key<'a> {
    /// The name as text.
    pub fn as_str(self) -> &'a str {
        match self.0 {
            Repr::Named(name) => name.as_str(),
            Repr::Text(text) => text,
        }
    }

    /// The interned name, under which facts about this key can be remembered.
    #[doc(hidden)]
    pub fn name(self) -> Option<&'static Name> {
        match self.0 {
            Repr::Named(name) => Some(name),
            Repr::Text(_) => None,
        }
    }

    #[inline]
    pub(crate) fn hash(self) -> u8 {
        match self.0 {
            Repr::Named(name) => name.hash(),
            Repr::Text(text) => name::hash(text),
        }
    }
}

impl<'a> From<&'a str> for Key<'a> {
    fn from(text: &'a str) -> Self {
        Self(Repr::Text(text))
    }
}

impl<'a> From<&'a String> for Key<'a> {
    fn from(text: &'a String) -> Self {
        Self(Repr::Text(text))
    }
}

#[doc(hidden)]
impl From<&'static Name> for Key<'_> {
    fn from(name: &'static Name) -> Self {
        Self(Repr::Named(name))
    }
}

impl Deref for Key<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self.0, other.0) {
            (Repr::Named(a), Repr::Named(b)) => std::ptr::eq(a, b),
            _ => self.as_str() == other.as_str(),
        }
    }
}

impl Eq for Key<'_> {}

impl PartialEq<&str> for Key<'_> {
    fn eq(&self, other: &&str) -> bool {
        self.as_str() == *other
    }
}

impl fmt::Display for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

impl fmt::Debug for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}
