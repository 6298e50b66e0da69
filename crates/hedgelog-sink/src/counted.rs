//! Errors of a flush that only sum up losses which the pipeline has already been told of.

use std::error::Error;
use std::{fmt, io};

#[derive(Debug)]
struct Counted(String);

impl fmt::Display for Counted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for Counted {}

/// An error for whoever asked for a flush. As a report it would tell of the same records twice.
pub fn counted(kind: io::ErrorKind, text: String) -> io::Error {
    io::Error::new(kind, Counted(text))
}

/// Whether `error` is from [`counted`].
pub fn is_counted(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|inner| inner.is::<Counted>())
}

/// The first error that is news, or else the first.
pub(crate) fn worse(first: io::Result<()>, second: io::Result<()>) -> io::Result<()> {
    match (first, second) {
        (Err(first), Err(second)) if is_counted(&first) && !is_counted(&second) => Err(second),
        (first, second) => first.and(second),
    }
}
