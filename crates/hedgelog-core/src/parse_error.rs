//! The one error of every small text syntax.

use std::fmt;

/// Text that is not a valid level, directive, filter, style, template or the like.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    message: String,
    offset: Option<usize>,
}

impl ParseError {
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), offset: None }
    }

    /// An error at byte `offset` of `input`. Its message quotes the place.
    #[doc(hidden)]
    pub fn at(input: &str, offset: usize, problem: impl fmt::Display) -> Self {
        const SHOWN: usize = 120;
        let (before, after) = input.split_at(input.floor_char_boundary(offset));
        let column = before.chars().count();
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        // A long input is left out, not cut: half a secret would escape masking.
        let message = if column + after.chars().count() > SHOWN {
            format!("{problem} at column {}", column + 1)
        } else {
            let line: String = input.chars().map(visible).collect();
            format!("{problem} at column {}\n    {line}\n    {:column$}^", column + 1, "")
        };
        Self { message, offset: Some(before.len()) }
    }

    /// The byte offset of the fault in the text, where it has one.
    pub fn offset(&self) -> Option<usize> {
        self.offset
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ParseError {}
