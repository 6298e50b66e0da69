//! The errors that sinks return.

use std::error::Error;
use std::path::Path;
use std::{fmt, io};

use hedgelog_core::platform::{IS_BROWSER, NO_FILES};

/// Only sums up losses which the pipeline has already been told of.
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

/// The records that have failed since the last flush, and the first cause.
#[derive(Debug, Default)]
pub(crate) struct Failures(Option<(u64, io::ErrorKind, String)>);

impl Failures {
    pub(crate) fn add(&mut self, records: u64, error: &io::Error) {
        self.0.get_or_insert_with(|| (0, error.kind(), error.to_string())).0 += records;
    }

    /// The result for a flush.
    pub(crate) fn take(&mut self) -> io::Result<()> {
        self.0.take().map_or(Ok(()), |(count, kind, cause)| {
            Err(counted(kind, format!("could not store {}: {cause}", records(count))))
        })
    }
}

pub(crate) fn records(count: u64) -> String {
    format!("{count} record{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn not_open() -> io::Error {
    io::Error::other("the sink is not open")
}

/// `error`, saying what could not be done to which path.
pub(crate) fn in_context(action: &str, path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot {action} {}: {error}", path.display()))
}

/// Fails where there are no files, saying what could not be done to which path.
pub(crate) fn require_files(action: &str, path: &Path) -> io::Result<()> {
    let none = || in_context(action, path, &io::Error::new(io::ErrorKind::Unsupported, NO_FILES));
    if IS_BROWSER { Err(none()) } else { Ok(()) }
}

/// A write that stopped part-way.
#[derive(Debug)]
pub(crate) struct Partial {
    pub(crate) written: usize,
    pub(crate) error: io::Error,
}

impl From<Partial> for io::Error {
    fn from(partial: Partial) -> Self {
        partial.error
    }
}
