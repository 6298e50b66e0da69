//! Notices that a record inherits what the one before it in its request did.
//!
//! On a terminal that context would take a row or more of every record. The end of the request's id
//! stands for it instead, which stays unambiguous when requests interleave.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};

use hedgelog_core::{ColorDepth, Key, Record, Value};

use crate::human::fields::Context;
use crate::human::ink::Pen;

/// A shorter id is not worth abbreviating, and may not be unique.
const MIN_ID: usize = 16;

/// How much of an id is shown. It is the end, since ids that sort by time start alike.
const TAIL: usize = 8;

/// The abbreviated id of a context.
#[derive(Clone, Copy)]
pub(super) struct Id<'a> {
    pub(super) key: Key<'a>,
    pub(super) tail: &'a str,
}

/// A hash of the latest context of each recent id. Ids that share a place are only shown whole more
/// often.
#[derive(Debug)]
pub(super) struct Repeats([AtomicU64; 64]);

impl Default for Repeats {
    fn default() -> Self {
        Self([const { AtomicU64::new(0) }; _])
    }
}

impl Repeats {
    /// Notes the context of `record`, and returns its id if the latest record with that id had the
    /// same context.
    pub(super) fn note<'a>(&self, context: Context, record: &'a Record) -> Option<Id<'a>> {
        // Without a span, an id is the process's, and tells nothing apart.
        let span = record.span_name()?;
        let id = context.fields(record).find_map(|(key, value)| Id::of(key, value))?;
        let write = |pen: &mut Pen<'_>| context.write(pen, record);
        let latest = Pen::draft(ColorDepth::None, write, |fields| hash((span, fields)));
        let place = &self.0[hash(id.tail) as usize % self.0.len()];
        (place.swap(latest, Ordering::Relaxed) == latest).then_some(id)
    }
}

impl<'a> Id<'a> {
    fn of(key: Key<'a>, value: Value<'a>) -> Option<Self> {
        let Value::Str(text) = value else { return None };
        let is_id = key.rsplit(['_', '.', '-']).next() == Some("id")
            && text.len() >= MIN_ID
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        is_id.then(|| Self { key, tail: &text[text.len() - TAIL..] })
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
