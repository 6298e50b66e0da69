//! The value in `[span{field=value}]`, with the meaning that `EnvFilter` gives it.

use std::fmt::{self, Write};
use std::sync::Arc;

use hedgelog_core::Value;
use regex_automata::dfa::{Automaton, dense};
use regex_automata::util::primitives::StateID;
use regex_automata::util::start;

use crate::text::regex_problem;

type Dfa = dense::DFA<Vec<u32>>;

/// The most memory that one pattern may take, while it is built and afterwards.
const MAX_PATTERN_BYTES: usize = 4 << 20;

/// Each variant matches only values that were recorded with its type.
#[derive(Clone)]
pub(super) enum Expected {
    Bool(bool),
    Integer(i128),
    Float(f64),
    Pattern(String, Arc<Dfa>),
}

impl Expected {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let integer = text.parse::<u64>().map(i128::from).or(text.parse::<i64>().map(i128::from));
        let plain = (text.parse().map(Self::Bool).ok())
            .or(integer.map(Self::Integer).ok())
            .or(text.parse().map(Self::Float).ok());
        if let Some(plain) = plain {
            return Ok(plain);
        }
        let limit = Some(MAX_PATTERN_BYTES);
        let dfa = dense::Builder::new()
            .configure(dense::Config::new().dfa_size_limit(limit).determinize_size_limit(limit))
            .thompson(regex_automata::nfa::thompson::Config::new().nfa_size_limit(limit))
            .build(text)
            .map_err(|error| regex_problem(&error))?;
        Ok(Self::Pattern(text.to_owned(), Arc::new(dfa)))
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
            (Self::Pattern(_, dfa), _) => first_match_ends_text(dfa, value),
            _ => false,
        }
    }
}

/// `EnvFilter` anchors a pattern only at the end: `bob` matches `jimbob`, but not `bobby`.
fn first_match_ends_text(dfa: &Dfa, value: Value<'_>) -> bool {
    struct Walk<'a>(&'a Dfa, StateID);

    impl Write for Walk<'_> {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.1 = text.bytes().fold(self.1, |state, byte| self.0.next_state(state, byte));
            Ok(())
        }
    }

    let Ok(start) = dfa.start_state(&start::Config::new()) else { return false };
    let mut walk = Walk(dfa, start);
    write!(walk, "{value}").is_ok() && dfa.is_match_state(dfa.next_eoi_state(walk.1))
}

impl fmt::Display for Expected {
    /// Writes one text for all the spellings of a value.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Float(value) => write!(f, "{:?}", value + 0.0),
            Self::Pattern(source, _) => f.write_str(source),
        }
    }
}
