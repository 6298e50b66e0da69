//! What a test looks at.

use std::cmp::Ordering;

use hedgelog_core::{ParseError, Record, Value};
use tracing_core::Metadata;

use super::check::{Check, Operand};
use super::path::Path;
use super::{Condition, Node};
use crate::call_site;

/// A [`field`](super::field) or another part of a record. Each method makes a [`Condition`] of it.
///
/// A record that lacks the part passes no test. One that has several, such as tags, passes if any
/// of them does.
///
/// ```
/// use hedgelog_filter::{Subject, field, not};
///
/// let failures = field("http.status").at_least(500);
/// let pools = Subject::scope().glob("*:pool");
/// let quiet = not(Subject::message().regex("^(ping|pong)$")?);
/// # Ok::<(), hedgelog_core::ParseError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Subject(Part);

#[derive(Clone, Debug)]
enum Part {
    Field(Path),
    Scope,
    Target,
    Message,
    Kind,
    Tag,
    Span,
}

impl Subject {
    pub(super) fn field(path: &str) -> Self {
        Self(Part::Field(Path::new(path)))
    }

    /// The scope's path.
    pub fn scope() -> Self {
        Self(Part::Scope)
    }

    /// The target.
    pub fn target() -> Self {
        Self(Part::Target)
    }

    /// The message.
    pub fn message() -> Self {
        Self(Part::Message)
    }

    /// The name of the kind.
    pub fn kind() -> Self {
        Self(Part::Kind)
    }

    /// Any of the tags.
    pub fn tag() -> Self {
        Self(Part::Tag)
    }

    /// The name of any span that the record is inside.
    pub fn span() -> Self {
        Self(Part::Span)
    }

    /// It is there, whatever its value.
    pub fn exists(self) -> Condition {
        self.check(Check::Exists)
    }

    /// It is `value`. Numbers are compared as numbers whatever their type, and text as text, so
    /// `200` equals `200.0` and also a status logged with `%`.
    pub fn equals<'v>(self, value: impl Into<Value<'v>>) -> Condition {
        self.check(Check::Equals(Operand::new(value.into())))
    }

    /// It is less than `value`. A number is compared with numbers, also those logged as text. Other
    /// text is compared with text, byte by byte, which suits ISO dates.
    pub fn less_than<'v>(self, value: impl Into<Value<'v>>) -> Condition {
        self.compare([Ordering::Less; 2], value.into())
    }

    /// It is `value` or [less](Self::less_than).
    pub fn at_most<'v>(self, value: impl Into<Value<'v>>) -> Condition {
        self.compare([Ordering::Less, Ordering::Equal], value.into())
    }

    /// It is greater than `value`, compared as by [`less_than`](Self::less_than).
    pub fn greater_than<'v>(self, value: impl Into<Value<'v>>) -> Condition {
        self.compare([Ordering::Greater; 2], value.into())
    }

    /// It is `value` or [greater](Self::greater_than).
    pub fn at_least<'v>(self, value: impl Into<Value<'v>>) -> Condition {
        self.compare([Ordering::Greater, Ordering::Equal], value.into())
    }

    /// Its text contains `part`.
    pub fn contains(self, part: &str) -> Condition {
        self.check(Check::Contains(part.into()))
    }

    /// Its whole text matches `pattern`, in which `*` stands for any text and `?` for one character.
    pub fn glob(self, pattern: &str) -> Condition {
        self.check(Check::Glob(pattern.into()))
    }

    /// The regular expression `pattern`, in the syntax of the `regex` crate, matches somewhere in
    /// its text.
    ///
    /// # Errors
    /// If the pattern is invalid or too large.
    pub fn regex(self, pattern: &str) -> Result<Condition, ParseError> {
        Ok(self.check(Check::regex(pattern).map_err(ParseError::new)?))
    }

    /// It is the scope or target `path`, or lies below it by whole segments.
    pub(super) fn under(self, path: &str) -> Condition {
        self.check(Check::Under(path.trim_end_matches(':').into()))
    }

    /// What `=` means in text.
    pub(super) fn is(self, value: &str) -> Condition {
        match self.0 {
            Part::Scope | Part::Target => self.under(value),
            _ => self.equals(value),
        }
    }

    fn compare(self, accepted: [Ordering; 2], value: Value<'_>) -> Condition {
        self.check(Check::Compares(accepted, Operand::new(value)))
    }

    fn check(self, check: Check) -> Condition {
        Condition::of(Node::Check(self, check))
    }

    pub(super) fn passes(&self, check: &Check, record: &Record) -> bool {
        match &self.0 {
            Part::Field(path) => path.passes(check, record),
            Part::Scope | Part::Kind | Part::Tag if !record.has_marks() => false,
            _ => self.part_passes(check, record),
        }
    }

    fn part_passes(&self, check: &Check, record: &Record) -> bool {
        let passes = |text: &str| check.passes_text(text);
        match &self.0 {
            Part::Field(path) => path.passes(check, record),
            Part::Scope => record.scope().is_some_and(passes),
            Part::Target => passes(record.target()),
            Part::Message => record.message().is_some_and(passes),
            Part::Kind => record.kind().is_some_and(passes),
            Part::Tag => record.tags().any(passes),
            Part::Span => {
                record.span_name().is_some_and(passes)
                    || record.spans().filter_map(Record::span_name).any(passes)
            }
        }
    }

    pub(super) fn field_path(&self) -> Option<&str> {
        if let Part::Field(path) = &self.0 { Some(path.as_str()) } else { None }
    }

    /// Only the target is settled: spans and enrichers may add any other part.
    pub(super) fn decide(&self, check: &Check, site: &Metadata<'_>) -> Option<bool> {
        let target = matches!(self.0, Part::Target).then(|| call_site::target(site))??;
        Some(check.passes_text(target))
    }
}
