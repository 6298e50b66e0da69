//! Finding a field by a dotted path.

use hedgelog_core::internal::Name;
use hedgelog_core::{Record, Value};

use super::check::Check;
use crate::call_site::unraw;

/// The most dots in the name of a field that a path leads into.
const MAX_DOTS: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Path {
    whole: &'static Name,
    /// The ways to read it as a field's name and a path inside that field; the longest name first.
    splits: Box<[(&'static Name, &'static str)]>,
}

impl Path {
    pub(super) fn new(path: &str) -> Self {
        let whole = Name::intern(unraw(path));
        let path = whole.as_str();
        let dots: Vec<usize> = path.match_indices('.').map(|(at, _)| at).take(MAX_DOTS).collect();
        let splits = dots.into_iter().rev().map(|at| (Name::intern(&path[..at]), &path[at..]));
        Self { whole, splits: splits.collect() }
    }

    pub(super) fn as_str(&self) -> &str {
        self.whole.as_str()
    }

    pub(super) fn passes(&self, check: &Check, record: &Record) -> bool {
        match record.get(self.whole) {
            Some(value) => check.passes(value),
            None => self.passes_nested(check, record),
        }
    }

    fn passes_nested(&self, check: &Check, record: &Record) -> bool {
        self.splits.iter().any(|&(name, rest)| {
            record.get(name).is_some_and(|value| passes_inside(value, rest, check))
        })
    }
}

/// Whether a value at `path` passes. Each step of the path starts with its dot.
///
/// No value is visited twice, and the record's depth limit bounds the recursion.
fn passes_inside(value: Value<'_>, path: &str, check: &Check) -> bool {
    let Some(steps) = path.strip_prefix('.') else { return path.is_empty() && check.passes(value) };
    match value {
        Value::Map(map) => map.iter().any(|(key, value)| {
            steps.strip_prefix(key.as_str()).is_some_and(|rest| passes_inside(value, rest, check))
        }),
        Value::List(list) => {
            let (step, rest) = steps.split_at(steps.find('.').unwrap_or(steps.len()));
            match step.parse() {
                Ok(at) => list.iter().nth(at).is_some_and(|item| passes_inside(item, rest, check)),
                Err(_) => list.iter().any(|item| passes_inside(item, path, check)),
            }
        }
        Value::Error(error) => {
            steps == "causes" && error.causes().any(|cause| check.passes_text(cause))
        }
        _ => false,
    }
}
