//! The error of setting up, changing or flushing a pipeline.

use std::fmt;

/// Why a pipeline could not be set up, changed or flushed. The message names the cause, and holds
/// no secret.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The process already has a global subscriber.
    AlreadyInitialized,
    /// A setting or a config file is not valid.
    Settings,
    /// An output could not be opened or flushed.
    Output,
}

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    /// What the error is about.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn masked(self, masker: &hedgelog_mask::Masker) -> Self {
        Self::new(self.kind, masker.mask(&self.message))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Shows the message as it is, because this is what `main` prints when it returns the error.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.message)
    }
}

impl std::error::Error for Error {}

/// Lets `?` build a masker in a function that sets up logging.
impl From<hedgelog_mask::Error> for Error {
    fn from(error: hedgelog_mask::Error) -> Self {
        Self::new(ErrorKind::Settings, error)
    }
}
