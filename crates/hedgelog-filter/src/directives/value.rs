//! The value in `[span{field=value}]`, with the meaning that `EnvFilter` gives it.

use std::fmt;

use hedgelog_core::Value;

use super::pattern::Pattern;

/// Each variant matches only values that were recorded with its type.
#[derive(Clone)]
pub(super) enum Expected {
    Bool(bool),
    Integer(i128),
    Float(f64),
    /// `EnvFilter` anchors it only at the end: `bob` matches `jimbob`, but not `bobby`.
    Pattern(Pattern),
}

impl Expected {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let integer = text.parse::<u64>().map(i128::from).or(text.parse::<i64>().map(i128::from));
        let plain = (text.parse().map(Self::Bool).ok())
            .or(integer.map(Self::Integer).ok())
            .or(text.parse().map(Self::Float).ok());
        plain.map_or_else(|| Pattern::new(text).map(Self::Pattern), Ok)
    }

    pub(super) fn matches(&self, value: Value<'_>) -> bool {
        match (self, value) {
            (Self::Bool(expected), Value::Bool(value)) => *expected == value,
            (Self::Integer(expected), Value::I64(value)) => *expected == value.into(),
            (Self::Integer(expected), Value::U64(value)) => *expected == value.into(),
            (Self::Float(expected), Value::F64(value)) => {
                (expected.is_nan() && value.is_nan()) || (expected - value).abs() < f64::EPSILON
            }
            (_, Value::Bool(_) | Value::I64(_) | Value::U64(_) | Value::F64(_)) => false,
            (Self::Pattern(pattern), Value::Str(text)) => pattern.first_match_ends(text),
            (Self::Pattern(pattern), _) => pattern.first_match_ends(&value.to_string()),
            _ => false,
        }
    }
}

impl fmt::Display for Expected {
    /// Writes one text for all the spellings of a value.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Float(value) => write!(f, "{:?}", value + 0.0),
            Self::Pattern(pattern) => pattern.fmt(f),
        }
    }
}
