//! What a masker knows, by name.

use std::fmt;

/// The names of a masker's known values. It never holds one of the values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    pub(crate) is_enabled: bool,
    pub(crate) masked: Vec<String>,
    pub(crate) weak: Vec<String>,
}

impl Report {
    /// The variables, files and added values that are masked, wholly or in part, in order.
    pub fn masked(&self) -> impl ExactSizeIterator<Item = &str> {
        self.masked.iter().map(String::as_str)
    }

    /// Those whose secret is too short or too common to look for, such as `test`. It is still
    /// masked under a secret name and as the password of a URL.
    pub fn weak(&self) -> impl ExactSizeIterator<Item = &str> {
        self.weak.iter().map(String::as_str)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.is_enabled {
            return f.write_str("masking is off");
        }
        match self.masked.as_slice() {
            [] => f.write_str("no variable is masked")?,
            names => write!(f, "masked: {}", names.join(", "))?,
        }
        if !self.weak.is_empty() {
            write!(f, "\ntoo weak to mask: {}", self.weak.join(", "))?;
        }
        Ok(())
    }
}
