//! Tests of one value.

use std::cmp::Ordering;
use std::io::{Cursor, Write};

use hedgelog_core::Value;
use regex::Regex;

use crate::text::{is_under, matches_glob, regex_problem};

#[derive(Clone, Debug)]
pub(super) enum Check {
    Exists,
    Equals(Operand),
    /// The value stands to the operand in one of these ways.
    Compares([Ordering; 2], Operand),
    Under(Box<str>),
    Contains(Box<str>),
    Glob(Box<str>),
    Regex(Regex),
}

impl Check {
    pub(super) fn regex(pattern: &str) -> Result<Self, String> {
        Regex::new(pattern).map(Self::Regex).map_err(|error| regex_problem(&error))
    }

    pub(super) fn passes(&self, value: Value<'_>) -> bool {
        match value {
            Value::Str(text) if let Self::Equals(operand) = self => text == &*operand.text,
            Value::Str(text) => self.passes_text(text),
            Value::I64(number) => self.passes_number(Number::Integer(number.into()), value),
            Value::U64(number) => self.passes_number(Number::Integer(number.into()), value),
            Value::F64(number) => self.passes_number(Number::Float(number), value),
            Value::Bool(flag) => self.passes_text(if flag { "true" } else { "false" }),
            _ => self.passes_other(value),
        }
    }

    pub(super) fn passes_text(&self, text: &str) -> bool {
        match self {
            Self::Exists => true,
            Self::Equals(operand) => text == &*operand.text,
            Self::Compares(accepted, operand) => {
                let order = match operand.number {
                    Some(operand) => Number::parse(text).and_then(|number| number.compare(operand)),
                    None => Some(text.cmp(&operand.text)),
                };
                order.is_some_and(|order| accepted.contains(&order))
            }
            Self::Under(path) => path.is_empty() || is_under(text, path),
            Self::Contains(part) => text.contains(&**part),
            Self::Glob(pattern) => matches_glob(text, pattern),
            Self::Regex(regex) => regex.is_match(text),
        }
    }

    fn passes_number(&self, number: Number, value: Value<'_>) -> bool {
        match self {
            Self::Exists => true,
            Self::Equals(Operand { number: Some(operand), .. }) => {
                number.compare(*operand) == Some(Ordering::Equal)
            }
            Self::Compares(accepted, operand) => (operand.number)
                .and_then(|operand| number.compare(operand))
                .is_some_and(|order| accepted.contains(&order)),
            _ => self.passes_shown(value),
        }
    }

    fn passes_other(&self, value: Value<'_>) -> bool {
        match value {
            _ if matches!(self, Self::Exists) => true,
            Value::Error(error) => self.passes_text(error.message()),
            Value::List(list) => list.iter().any(|item| self.passes(item)),
            Value::Null if matches!(self, Self::Compares(..)) => false,
            _ => self.passes_shown(value),
        }
    }

    /// Tests the text that `value` displays, which for any number fits on the stack.
    fn passes_shown(&self, value: Value<'_>) -> bool {
        let mut buffer = Cursor::new([0; 128]);
        if write!(buffer, "{value}").is_err() {
            return self.passes_text(&value.to_string());
        }
        let shown = &buffer.get_ref()[..buffer.position() as usize];
        str::from_utf8(shown).is_ok_and(|text| self.passes_text(text))
    }
}

/// What a value is compared with: text, which may also read as a number.
#[derive(Clone, Debug)]
pub(super) struct Operand {
    text: Box<str>,
    number: Option<Number>,
}

impl Operand {
    pub(super) fn new(value: Value<'_>) -> Self {
        let text = value.to_string();
        let number = Number::parse(&text).or(value.as_f64().map(Number::Float));
        Self { number, text: text.into() }
    }
}

/// Integers stay exact, since ids past 2^53 differ in digits that a float lacks.
#[derive(Clone, Copy, Debug)]
pub(super) enum Number {
    Integer(i128),
    Float(f64),
}

impl Number {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let float = || text.parse().ok().filter(|number: &f64| number.is_finite()).map(Self::Float);
        text.parse().ok().map(Self::Integer).or_else(float)
    }

    fn compare(self, other: Self) -> Option<Ordering> {
        // A float that equals the rounded integer is whole, so the exact integers break the tie.
        let mixed = |a: i128, b: f64| Some((a as f64).partial_cmp(&b)?.then(a.cmp(&(b as i128))));
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => Some(a.cmp(&b)),
            (Self::Float(a), Self::Float(b)) => a.partial_cmp(&b),
            (Self::Integer(a), Self::Float(b)) => mixed(a, b),
            (Self::Float(a), Self::Integer(b)) => mixed(b, a).map(Ordering::reverse),
        }
    }
}
