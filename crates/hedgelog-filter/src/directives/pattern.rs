//! The patterns in directives.

use std::fmt;

use regex::Regex;

use crate::text::regex_problem;

#[derive(Clone)]
pub(super) struct Pattern(Regex);

impl Pattern {
    pub(super) fn new(text: &str) -> Result<Self, String> {
        Regex::new(text).map(Self).map_err(|error| regex_problem(&error))
    }

    /// Whether the first match in `text` ends where that does.
    pub(super) fn first_match_ends(&self, text: &str) -> bool {
        self.0.find(text).is_some_and(|found| found.end() == text.len())
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
