//! What was found, without the secret itself.

use std::fmt;
use std::ops::Range;

/// One secret in a text or a record. It names the secret, and never holds it.
///
/// It displays as `variable DB_PASSWORD`, `shape github-token` or `field password`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub(crate) rule: Rule,
    pub(crate) name: String,
    pub(crate) range: Range<usize>,
}

/// How a secret was recognised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// It is a known value: a variable's, a file's, or one that was added.
    Variable,
    /// It has a built-in shape, or matches one of the user's patterns.
    Shape,
    /// It is the value of a secret name.
    Field,
}

impl Finding {
    /// How the secret was recognised.
    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// The name of the variable, shape or field.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The secret's byte offsets in the text that was searched.
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Variable => "variable",
            Self::Shape => "shape",
            Self::Field => "field",
        })
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.rule, self.name)
    }
}
