//! The places that a search has found.

use std::ops::Range;

/// Why a span is secret. Where spans overlap, the earlier variant names their union.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// A known value, by the index of its name.
    Known(u32),
    /// One of the user's patterns, by its index.
    Pattern(u32),
    Shape(&'static str),
    /// A shape that only what stands around it gives away.
    Setting(&'static str),
    /// The value of a pair, with the place of the name if the text spells it plainly.
    Name(usize, usize),
}

impl Cause {
    /// The same for a span that was found in a decoded text, where its name has no place.
    pub(crate) fn unspelled(self) -> Self {
        if let Self::Name(..) = self { Self::Name(0, 0) } else { self }
    }

    fn rank(self) -> u8 {
        match self {
            Self::Known(_) => 4,
            Self::Pattern(_) => 3,
            Self::Shape(_) => 2,
            Self::Setting(_) => 1,
            Self::Name(..) => 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) range: Range<usize>,
    pub(crate) cause: Cause,
    /// The span is a bare JSON value, so its placeholder needs quotes, each after so many
    /// backslashes.
    pub(crate) quotes: Option<u8>,
    /// The span starts a plain scalar of YAML, which then needs this quote, and again at this offset.
    pub(crate) scalar: Option<(u8, usize)>,
    /// The blank from which a value only seems to go on.
    pub(crate) doubt: Option<usize>,
    /// The length of the part that `cause` is for.
    weight: usize,
}

impl Span {
    pub(crate) fn new(range: Range<usize>, cause: Cause) -> Self {
        Self { weight: range.len(), range, cause, quotes: None, scalar: None, doubt: None }
    }

    /// Takes in `other` if the two overlap.
    fn absorb(&mut self, other: &Self) -> bool {
        if other.range.start >= self.range.end || self.range.start >= other.range.end {
            return false;
        }
        // Two hits can lead to one pair.
        if self == other {
            return true;
        }
        // What seemed to be the rest of a value is a secret of its own.
        if let Some(blank) = self.doubt.take()
            && other.range.start == blank + 1
            && other.range.end >= self.range.end
        {
            self.range.end = blank;
            return false;
        }
        let union = self.range.start.min(other.range.start)..self.range.end.max(other.range.end);
        let quotes = |span: &Self| span.quotes.filter(|_| span.range == union);
        self.quotes = quotes(self).or(quotes(other));
        self.range = union;
        if (other.cause.rank(), other.weight) > (self.cause.rank(), self.weight) {
            (self.cause, self.weight) = (other.cause, other.weight);
        }
        true
    }
}

/// Spans in any order. It allocates nothing while it is empty.
#[derive(Default)]
pub(crate) struct Spans(Vec<Span>);

impl Spans {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn extend(&mut self, spans: impl IntoIterator<Item = Span>) {
        spans.into_iter().for_each(|span| self.push(span));
    }

    pub(crate) fn add(&mut self, range: Range<usize>, cause: Cause) {
        self.push(Span::new(range, cause));
    }

    pub(crate) fn push(&mut self, span: Span) {
        if !span.range.is_empty() && !self.0.last_mut().is_some_and(|last| last.absorb(&span)) {
            self.0.push(span);
        }
    }

    /// In order, with those that overlap made one.
    pub(crate) fn merged(mut self) -> Vec<Span> {
        if self.0.len() > 1 {
            self.0.sort_by_key(|span| span.range.start);
            self.0.dedup_by(|next, last| last.absorb(next));
        }
        self.0
    }
}
