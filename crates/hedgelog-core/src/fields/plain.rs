//! A view of the commonest fields that is cheaper to take than a [`Value`], for an encoder's loop.

use super::{Data, Fields, Label, Node};
use crate::name::Name;
use crate::{Key, Value};

/// One field, not yet looked at.
#[derive(Clone, Copy, Debug)]
pub struct Slot<'a>(&'a Node);

/// The value of a [`Slot`].
#[derive(Clone, Copy, Debug)]
pub enum Plain {
    /// A boolean.
    Bool(bool),
    /// A signed integer.
    I64(i64),
    /// An unsigned integer.
    U64(u64),
    /// A floating-point number.
    F64(f64),
    /// The start and end of a string in [`Fields::all_text`].
    Str(usize, usize),
    /// Anything else.
    Other,
}

impl Slot<'_> {
    /// The key, if it is interned.
    pub fn name(self) -> Option<&'static Name> {
        match self.0.label {
            Label::Named(name) => Some(name),
            Label::Stored(_) => None,
        }
    }

    /// The value, if it is an interned text. It is not in [`Fields::all_text`].
    pub fn interned(self) -> Option<&'static Name> {
        match self.0.data {
            Data::Named(text) => Some(text),
            _ => None,
        }
    }

    /// The value, as far as it is plain.
    pub fn plain(self) -> Plain {
        match self.0.data {
            Data::False => Plain::Bool(false),
            Data::True => Plain::Bool(true),
            Data::I64(value) => Plain::I64(value),
            Data::U64(value) => Plain::U64(value),
            Data::F64(bits) => Plain::F64(f64::from_bits(bits)),
            Data::Str(range) => Plain::Str(range.get().start, range.get().end),
            _ => Plain::Other,
        }
    }
}

impl Fields {
    /// The fields in order.
    pub fn slots(&self) -> impl ExactSizeIterator<Item = Slot<'_>> {
        self.top.iter().map(Slot)
    }

    /// The fields after the first `count`.
    pub fn slots_after(&self, count: usize) -> impl ExactSizeIterator<Item = Slot<'_>> {
        self.top.get(count..).unwrap_or_default().iter().map(Slot)
    }

    /// Whether every value is null, a boolean, a number or a string.
    pub fn is_flat(&self) -> bool {
        self.nested.is_empty() && self.bytes.is_empty()
    }

    /// The key and value of one of [`slots`](Self::slots).
    pub fn open(&self, slot: Slot<'_>) -> (Key<'_>, Value<'_>) {
        self.entry(slot.0)
    }
}
