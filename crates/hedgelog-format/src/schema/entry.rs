//! What a schema is made of.

use std::sync::Arc;

use hedgelog_core::internal::{Fields, Name};
use hedgelog_core::{Key, Record, Value};

use super::meaning::{ERRORS, Enriched, first_line, is_constant};

/// What a line can hold beside the record's fields. See [`Schema::with`](crate::Schema::with).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Builtin {
    /// The time, in the schema's [`TimeFormat`](crate::TimeFormat).
    Timestamp,
    /// The level, as the schema [names](crate::Schema::level) it.
    Level,
    /// The target.
    Target,
    /// The scope's path.
    Scope,
    /// The name of the kind.
    Kind,
    /// The list of tags.
    Tags,
    /// The name of the innermost span.
    Span,
    /// The message.
    Message,
    /// The source file that logged the record.
    File,
    /// The line of that file.
    Line,
    /// The name of the machine.
    Hostname,
    /// The id of the process that writes the line.
    Pid,
}

/// Where a value stands in a line: one key, or the keys that lead to it through nested objects.
///
/// `"log.level"` is one key with a dot in it, and `["log", "level"]` is `level` inside `log`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyPath(pub(super) Vec<String>);

impl From<&str> for KeyPath {
    fn from(key: &str) -> Self {
        key.to_owned().into()
    }
}

impl From<String> for KeyPath {
    fn from(key: String) -> Self {
        Self(vec![key])
    }
}

impl<const N: usize> From<[&str; N]> for KeyPath {
    fn from(keys: [&str; N]) -> Self {
        Self(keys.map(str::to_owned).into())
    }
}

impl From<Vec<String>> for KeyPath {
    fn from(keys: Vec<String>) -> Self {
        Self(keys)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) path: Vec<String>,
    pub(crate) source: Source,
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Builtin(Builtin),
    /// The message, for readers that refuse a line without one.
    MessageOr(&'static str),
    /// The tags as one string.
    JoinedTags,
    /// A value that is part of a preset's syntax.
    Fixed(Constant),
    /// A value from outside, which is masked.
    Constant(Constant),
    Field(Pick),
    /// All other fields, each key after this prefix. The path names the object that they are in.
    Fields(String),
    /// The innermost span, with its fields.
    Span,
    /// Every span, with its fields.
    Spans,
}

impl From<Builtin> for Source {
    fn from(builtin: Builtin) -> Self {
        Self::Builtin(builtin)
    }
}

/// A value that a schema owns.
#[derive(Clone, Debug)]
pub(crate) struct Constant(Arc<Fields>);

impl Constant {
    pub(crate) fn value(&self) -> Value<'_> {
        self.0.iter().next().map_or(Value::Null, |(_, value)| value)
    }
}

impl<'v, V: Into<Value<'v>>> From<V> for Constant {
    fn from(value: V) -> Self {
        let mut fields = Fields::default();
        fields.set("".into(), value.into());
        fields.cut();
        Self(Arc::new(fields))
    }
}

/// A field that has a place of its own: the first of `names` whose value fits `shape`.
#[derive(Clone, Debug)]
pub(crate) struct Pick {
    pub(crate) names: Vec<&'static Name>,
    pub(crate) shape: Shape,
    /// What the record says in some other way, if no field fits.
    pub(crate) derived: Option<fn(&Record) -> Option<Value<'_>>>,
    pub(crate) fallback: Option<Constant>,
}

/// Which values a [`Pick`] takes, and what it makes of them.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Any,
    /// The causes of what `Any` took.
    Causes,
    Text,
    Integer,
    Bool,
    /// A string, after this text.
    Prefixed(String),
    /// What an enricher says. Any other name than the enricher's is taken at its word.
    Enriched(Enriched),
    /// A string that the pipeline gives every record, or the enricher's host name.
    Constant,
    /// A string, or the first line of an error.
    Message,
    /// A string, or an error's message and causes as lines.
    Stack,
    /// This text, wherever `Message` finds something.
    Label(&'static str),
}

impl Pick {
    pub(crate) fn new(names: Vec<&'static Name>, shape: Shape) -> Self {
        Self { names, shape, derived: None, fallback: None }
    }

    /// The field and its value. A derived value has the empty name.
    pub(crate) fn find<'r>(&self, record: &'r Record) -> Option<(Key<'static>, Value<'r>)> {
        let field = self.names.iter().find_map(|&name| {
            Some((name.into(), self.shape.take(record, name.as_str(), record.get(name)?)?))
        });
        field.or_else(|| Some(("".into(), self.derived?(record)?)))
    }
}

impl Shape {
    /// What goes in the place, if the field `name` fits it.
    fn take<'r>(&self, record: &Record, name: &str, value: Value<'r>) -> Option<Value<'r>> {
        let is_text = matches!(value, Value::Str(_));
        let is_integer = matches!(value, Value::I64(_) | Value::U64(_));
        let fits = match *self {
            Self::Any | Self::Causes => true,
            Self::Text | Self::Prefixed(_) => is_text,
            Self::Integer => is_integer,
            Self::Bool => matches!(value, Value::Bool(_)),
            Self::Enriched(fact) if name == fact.field() => {
                Enriched::of(record, name, value) == Some(fact)
            }
            Self::Enriched(Enriched::Pid | Enriched::Line) => is_integer,
            Self::Enriched(_) => is_text,
            Self::Constant => {
                is_text
                    && (is_constant(record, name) || Enriched::of(record, name, value).is_some())
            }
            Self::Message if ERRORS.contains(&name) => {
                return value.as_str().map(first_line).map(Value::Str);
            }
            Self::Message | Self::Stack | Self::Label(_) => value.as_str().is_some(),
        };
        fits.then_some(value)
    }
}
