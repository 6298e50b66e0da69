//! Keeps a formatted record within a number of bytes.
//!
//! The record is shortened and not its line, so the line is as well formed as any other of its
//! format. Only the format knows what a record comes to, so each guess is formatted and measured.

mod value;

use std::collections::HashSet;
use std::io;
use std::ops::RangeInclusive;
use std::sync::Arc;

use hedgelog_core::internal::{Inherited, Part, sort_by_key};
use hedgelog_core::{Key, Record, Value};

use self::value::WHOLE;

/// The field that counts the fields that were left out.
const FIELDS_CUT: &str = "fields_cut";

/// Appends what `encode` makes of the masked `record`, shortened if that is over `limit` bytes.
///
/// The largest values are cut first, all to one size. If that is not enough, fields are left out and
/// counted in the field `fields_cut`; after that the message and the other parts go too.
///
/// `encode` appends one finished line, and is called a few dozen times at most. The result is `false`
/// if even an empty record is over the limit. That line is appended all the same.
///
/// # Errors
/// Those of `encode`.
pub fn fit(
    record: &Record,
    limit: usize,
    out: &mut Vec<u8>,
    mut encode: impl FnMut(&Record, &mut Vec<u8>) -> io::Result<()>,
) -> io::Result<bool> {
    let start = out.len();
    encode(record, out)?;
    if out.len() - start <= limit {
        return Ok(true);
    }

    let keys = by_importance(record);
    let mut fits = |budget: Budget<'_>| {
        out.truncate(start);
        encode(&budget.apply(record), out).map(|()| out.len() - start <= limit)
    };
    // The message keeps a part of the line, however many fields there are.
    let budget = |bytes: usize, kept: usize| Budget {
        value_bytes: bytes,
        message_bytes: bytes.max(limit / 16),
        left_out: &keys[kept..],
        has_outer_spans: true,
    };
    let bare = |bytes| Budget { message_bytes: bytes, has_outer_spans: false, ..budget(bytes, 0) };
    Ok(settle(WHOLE..=limit.max(WHOLE), |bytes| fits(budget(bytes, keys.len())))?
        || settle(0..=keys.len(), |kept| fits(budget(WHOLE, kept)))?
        || settle(0..=limit, |bytes| fits(bare(bytes)))?)
}

/// Searches `range` for the greatest number that `fits`, which it tries last, and says whether there
/// is one.
fn settle(
    range: RangeInclusive<usize>,
    mut fits: impl FnMut(usize) -> io::Result<bool>,
) -> io::Result<bool> {
    let (mut low, mut high) = range.into_inner();
    if !fits(low)? {
        return Ok(false);
    }
    while low < high {
        let middle = high - (high - low) / 2;
        if fits(middle)? { low = middle } else { high = middle - 1 }
    }
    fits(low)
}

/// The keys of `record`, those to keep longest first: errors, then its own and its inherited fields
/// by turns, so that neither kind crowds out the other.
fn by_importance(record: &Record) -> Vec<Key<'_>> {
    let own = record.own_fields().iter().len();
    let mut fields: Vec<_> = record.fields().enumerate().collect();
    sort_by_key(&mut fields, |&(index, (key, value))| {
        let turn = index.checked_sub(own).unwrap_or(index);
        (key.len() > WHOLE, !matches!(value, Value::Error(_)), turn)
    });
    fields.into_iter().map(|(_, (key, _))| key).collect()
}

/// How much of a record is kept.
#[derive(Clone, Copy)]
struct Budget<'a> {
    value_bytes: usize,
    message_bytes: usize,
    left_out: &'a [Key<'a>],
    has_outer_spans: bool,
}

impl Budget<'_> {
    fn apply(self, record: &Record) -> Record {
        let left_out: HashSet<_> = self.left_out.iter().map(|key| key.as_str()).collect();
        let shorten = |source: &Record| {
            let mut copy = source.clone();
            *copy.blocks_mut() = [None, None];
            self.shorten_fields(source, &left_out, &mut copy);
            self.shorten_parts(source, &mut copy);
            copy
        };
        let mut short = shorten(record);
        let [spans, statics] = record.blocks();
        let spans = spans.and_then(|(spans, _)| match self.has_outer_spans {
            true => spans.remade(|span| *span = shorten(span)),
            false => Some(Arc::new(Inherited::new(shorten(spans.record())))),
        });
        if let Some(spans) = spans {
            short.inherit_spans(record.span_id().cloned(), spans);
            // That has added the spans' tags to a record that had them already.
            self.shorten_parts(record, &mut short);
        }
        if let Some((statics, _)) = statics {
            short.blocks_mut()[1] = Some(Arc::new(Inherited::new(shorten(statics.record()))));
        }
        if !left_out.is_empty() {
            short.set(FIELDS_CUT, left_out.len());
        }
        short
    }

    fn shorten_fields(self, source: &Record, left_out: &HashSet<&str>, copy: &mut Record) {
        for (key, field) in source.own_fields().iter() {
            if left_out.contains(key.as_str()) {
                copy.remove(key);
            } else {
                value::shorten(copy, key, field, self.value_bytes);
            }
        }
    }

    fn shorten_parts(self, source: &Record, copy: &mut Record) {
        use Part::{File, Kind, Message, Scope, Span, Tags, Target};
        for part in [Message, Target, Scope, Kind, Tags, Span, File] {
            let bytes = if part == Message { self.message_bytes } else { self.value_bytes };
            if let Some(text) = source.own_part(part) {
                copy.set_part(part, &value::cut_text(text.as_str(), bytes));
            }
        }
    }
}
