//! Turns masked values back into `tracing`'s.
//!
//! This is the one use of `FieldSet::value_set_all`, which tracing-core exports for its macros and
//! hides from its documentation. Nothing else can build values for another crate's call site.

use std::cell::Cell;
use std::error::Error;
use std::fmt;

use hedgelog_core::internal::Plain;
use hedgelog_core::{ErrorChain, Value, json};
use tracing_core::field::{self, DisplayValue, FieldSet, ValueSet, display};

use super::values::{Arrival, Values};

impl Values {
    /// Lends out the values as those of the call site that has `fields`.
    pub(super) fn replay<R>(&self, fields: &FieldSet, work: impl FnOnce(&ValueSet<'_>) -> R) -> R {
        const NONE: Replayed<'_> = Replayed::Empty;
        match fields.len() {
            ..=2 => self.lend(fields, &mut [NONE; 2], &mut [None; 2], work),
            3..=6 => self.lend(fields, &mut [NONE; 6], &mut [None; 6], work),
            7..=16 => self.lend(fields, &mut [NONE; 16], &mut [None; 16], work),
            count => {
                let mut values: Vec<_> = (0..count).map(|_| NONE).collect();
                self.lend(fields, &mut values, &mut vec![None; count], work)
            }
        }
    }

    fn lend<'a, 'v, R>(
        &'a self,
        fields: &FieldSet,
        values: &'v mut [Replayed<'a>],
        references: &mut [Option<&'v dyn field::Value>],
        work: impl FnOnce(&ValueSet<'_>) -> R,
    ) -> R {
        let (own, read) = (self.record.own_fields(), &self.was_read);
        for (&(index, arrival), field) in self.arrivals.iter().zip(own.slots()) {
            let Some(place) = values.get_mut(index) else { continue };
            let text = |start, end| &own.all_text()[start..end];
            // Each arm stores for itself, which spares a value the way over the stack.
            match (field.plain(), arrival) {
                (Plain::Bool(value), Arrival::Typed) => *place = Replayed::Bool(value),
                (Plain::I64(value), Arrival::Typed) => *place = Replayed::I64(value),
                (Plain::U64(value), Arrival::Typed) => *place = Replayed::U64(value),
                (Plain::F64(value), Arrival::Typed) => *place = Replayed::F64(value),
                (Plain::Str(start, end), Arrival::Typed) => {
                    *place = Replayed::Str(text(start, end))
                }
                (Plain::Str(start, end), Arrival::Printed) => {
                    *place = Replayed::Text(display(Text(text(start, end), read)));
                }
                _ => *place = Replayed::other(own.open(field).1, arrival, read),
            }
        }
        let references = &mut references[..fields.len()];
        references
            .iter_mut()
            .zip(&*values)
            .for_each(|(reference, value)| *reference = value.as_value());
        work(&fields.value_set_all(references))
    }
}

enum Replayed<'a> {
    Empty,
    Bool(bool),
    I64(i64),
    U64(u64),
    I128(i128),
    U128(u128),
    F64(f64),
    Str(&'a str),
    Bytes(&'a [u8]),
    Text(DisplayValue<Text<'a>>),
    Tree(DisplayValue<Tree<'a>>),
    Error(Box<dyn Error>),
}

impl<'a> Replayed<'a> {
    /// A value that is not replayed as a boolean, a number or a text that it arrived as.
    fn other(value: Value<'a>, arrival: Arrival, read: &'a Cell<bool>) -> Self {
        match (arrival, value) {
            (Arrival::I128(number), _) if value.to_string().parse() == Ok(number) => {
                Self::I128(number)
            }
            (Arrival::U128(number), _) if value.to_string().parse() == Ok(number) => {
                Self::U128(number)
            }
            (Arrival::Printed, Value::Str(text)) => Self::Text(display(Text(text, read))),
            (Arrival::Printed, _) => Self::Tree(display(Tree(value, read))),
            (_, Value::Str(text)) => Self::Str(text),
            (_, Value::Bytes(bytes)) => Self::Bytes(bytes),
            (_, Value::Error(chain)) => Self::Error(Box::new(MaskedError::new(chain))),
            _ => Self::Tree(display(Tree(value, read))),
        }
    }

    fn as_value(&self) -> Option<&dyn field::Value> {
        Some(match self {
            Self::Empty => return None,
            Self::Bool(value) => value,
            Self::I64(value) => value,
            Self::U64(value) => value,
            Self::I128(value) => value,
            Self::U128(value) => value,
            Self::F64(value) => value,
            Self::Str(value) => value,
            Self::Bytes(value) => value,
            Self::Text(value) => value,
            Self::Tree(value) => value,
            Self::Error(value) => value,
        })
    }
}

/// What a value printed. Unlike a `str`, it is not padded or cut again. It notes when it is read.
struct Text<'a>(&'a str, &'a Cell<bool>);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.1.set(true);
        f.write_str(self.0)
    }
}

/// The tree of a `json` value, which stays one for hedgelog's layer.
struct Tree<'a>(Value<'a>, &'a Cell<bool>);

impl fmt::Display for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.1.set(true);
        json(&self.0).fmt(f)
    }
}

/// The masked messages of an error and its sources.
struct MaskedError {
    message: String,
    source: Option<Box<Self>>,
}

impl MaskedError {
    fn new(chain: ErrorChain<'_>) -> Self {
        let link = |source, message: &str| Self { message: message.to_owned(), source };
        let causes: Vec<&str> = chain.causes().collect();
        let source = causes.iter().rfold(None, |source, cause| Some(Box::new(link(source, cause))));
        link(source, chain.message())
    }
}

impl fmt::Display for MaskedError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for MaskedError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Error for MaskedError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.source.as_deref().map(|source| source as _)
    }
}
