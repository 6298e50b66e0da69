//! The user's regular expressions.

use std::ops::Range;
use std::sync::Arc;

use regex_automata::meta::Regex;

use crate::Error;

/// A named regular expression.
#[derive(Clone)]
pub(crate) struct UserPattern {
    pub(crate) name: Arc<str>,
    /// Behind a trait, so that a program without patterns does not link the engine.
    engine: Arc<dyn Engine>,
}

trait Engine: Send + Sync + std::panic::RefUnwindSafe {
    fn find(&self, text: &[u8], found: &mut dyn FnMut(Range<usize>));
}

/// If an expression has a group of this name, only that is masked.
const GROUP: &str = "secret";

impl Engine for Regex {
    fn find(&self, text: &[u8], found: &mut dyn FnMut(Range<usize>)) {
        if !self.is_match(text) {
            return;
        }
        for captures in self.captures_iter(text) {
            if let Some(span) = captures.get_group_by_name(GROUP).or(captures.get_group(0)) {
                found(span.range());
            }
        }
    }
}

impl UserPattern {
    pub(crate) fn new(name: Arc<str>, pattern: &str) -> Result<Self, Error> {
        let regex = Regex::new(pattern).map_err(|error| {
            // All but the last line quote the expression, which may spell out a secret.
            let cause = error.syntax_error().map_or_else(|| error.to_string(), ToString::to_string);
            let cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ");
            Error::new(format!("the pattern `{name}` is not a valid regular expression: {cause}"))
        })?;
        Ok(Self { name, engine: Arc::new(regex) })
    }

    pub(super) fn find(&self, text: &[u8], mut found: impl FnMut(Range<usize>)) {
        self.engine.find(text, &mut found);
    }
}
