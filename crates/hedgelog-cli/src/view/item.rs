//! A line on its way to the output, in the order of all inputs.

use hedgelog_core::{Level, Timestamp};

use super::judge::Sort;
use super::look::Widths;
use crate::frame::{Line, Stamp};

/// The memory for the lines that `--tail` and `--group-by` hold back.
pub(super) const MAX_HELD: usize = 64 << 20;

#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    /// The index of its input.
    pub(super) source: usize,
    /// Masked, unless it is a [`Sort::Record`].
    pub(super) line: Line<'a>,
    pub(super) sort: Sort,
    pub(super) is_selected: bool,
    pub(super) level: Level,
    /// Its own, or else that of the record before it. The default if there was none.
    pub(super) time: Timestamp,
    /// The record formatted, and the widths of the columns after that.
    pub(super) shown: Option<(&'a [u8], &'a Widths)>,
    /// Its group's id, or what its error says.
    pub(super) key: Option<&'a str>,
    /// Whether the line before it in its input was an item too.
    pub(super) follows: bool,
}

impl Item<'_> {
    pub(super) fn is_record(&self) -> bool {
        matches!(self.sort, Sort::Record | Sort::Loose)
    }
}

/// An [`Item`] that is kept for later.
pub(super) struct Held {
    bytes: Box<[u8]>,
    stamp: Option<Stamp>,
    source: usize,
    sort: Sort,
    level: Level,
    time: Timestamp,
}

impl Held {
    pub(super) fn new(item: &Item<'_>) -> Self {
        let Item { line, source, sort, level, time, .. } = *item;
        Self { bytes: line.bytes.into(), stamp: line.stamp, source, sort, level, time }
    }

    pub(super) fn item(&self) -> Item<'_> {
        let Self { ref bytes, stamp, source, sort, level, time } = *self;
        let line = Line { bytes, stamp, number: 0 };
        Item {
            source,
            line,
            sort,
            is_selected: true,
            level,
            time,
            shown: None,
            key: None,
            follows: false,
        }
    }

    /// With the room that a growing list leaves beside it.
    pub(super) fn size(&self) -> usize {
        2 * size_of::<Self>() + self.bytes.len()
    }
}
