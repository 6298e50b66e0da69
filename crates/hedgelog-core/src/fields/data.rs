//! How keys and values are stored.
//!
//! Every variant holds at most one word, so that a [`Label`] or a [`Data`] travels in two registers.
//! One that is put together on the stack stalls the processor when it is read back whole.

use crate::name::Name;

/// Two numbers in one word.
#[derive(Clone, Copy, Debug, Default)]
struct Halves(u64);

impl Halves {
    const fn new(low: usize, high: usize) -> Self {
        Self(low as u32 as u64 | (high as u64) << 32)
    }

    fn low(self) -> usize {
        self.0 as u32 as usize
    }

    fn high(self) -> usize {
        (self.0 >> 32) as usize
    }
}

/// A range of a [`Fields`](super::Fields)' text or bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Range(Halves);

impl Range {
    /// Offsets stay below this, which leaves their top bit free.
    pub(super) const END: usize = 1 << 31;

    pub(super) const fn new(start: usize, end: usize) -> Self {
        Self(Halves::new(start, end))
    }

    pub(super) fn get(self) -> std::ops::Range<usize> {
        self.0.low() % Self::END..self.0.high()
    }

    /// Whether the value stops where the margin ran out, perhaps inside a secret.
    pub(super) fn is_partial(self) -> bool {
        self.0.low() >= Self::END
    }

    pub(super) fn partial_if(self, is_partial: bool) -> Self {
        Self::new(self.0.low() | (usize::from(is_partial) * Self::END), self.0.high())
    }
}

/// A key. The items of a list have an empty one.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Label {
    Named(&'static Name),
    Stored(Range),
}

impl Label {
    pub(super) const NONE: Self = Self::Stored(Range::new(0, 0));
}

/// A linked run of nested nodes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Children(Halves);

impl Children {
    pub(super) fn first(self) -> usize {
        self.0.low()
    }

    pub(super) fn len(self) -> usize {
        self.0.high()
    }
}

/// Children that are being added to.
#[derive(Default)]
pub(super) struct Chain {
    pub(super) children: Children,
    last: usize,
}

impl Chain {
    /// Adds the node at `index`, and returns the index of the one that must link to it.
    pub(super) fn add(&mut self, index: usize) -> Option<usize> {
        let len = self.children.len();
        let first = if len == 0 { index } else { self.children.first() };
        self.children = Children(Halves::new(first, len + 1));
        Some(std::mem::replace(&mut self.last, index)).filter(|_| len > 0)
    }
}

/// A stored value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Data {
    Null,
    False,
    True,
    I64(i64),
    U64(u64),
    /// The bits of the number.
    F64(u64),
    Named(&'static Name),
    Str(Range),
    Bytes(Range),
    Error(Children),
    List(Children),
    Map(Children),
}

impl Data {
    pub(crate) fn bool(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }

    pub(crate) fn float(value: f64) -> Self {
        Self::F64(value.to_bits())
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub(super) label: Label,
    pub(super) data: Data,
}
