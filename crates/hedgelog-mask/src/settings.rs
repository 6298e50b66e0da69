//! Everything about a masker but its secrets.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use hedgelog_core::ParseError;

use crate::Placeholder;
use crate::names::Names;
use crate::patterns::Patterns;

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub(crate) disabled: bool,
    pub(crate) policy: Policy,
    pub(crate) placeholder: Placeholder,
    pub(crate) names: Names,
    pub(crate) patterns: Patterns,
    pub(crate) emails: bool,
    pub(crate) card_numbers: bool,
    pub(crate) strict: bool,
    pub(crate) sources: Sources,
}

/// Where secrets are read from.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    /// Read the environment, and the `.env` file that the program may yet load into it.
    pub(crate) env: bool,
    /// Read the files that variables such as `DB_PASSWORD_FILE` name.
    pub(crate) file_variables: bool,
    pub(crate) env_files: Vec<PathBuf>,
    /// Those that may be absent.
    pub(crate) optional_env_files: Vec<PathBuf>,
    /// Files, and directories of files, that each hold one secret.
    pub(crate) secret_paths: Vec<PathBuf>,
}

/// What a logger does with a record that holds a secret. The secret is never written.
///
/// It parses from `mask`, `warn`, `drop` and `exit`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// Writes the record masked.
    #[default]
    Mask,
    /// Writes it masked, and says once for each call site what was logged there.
    Warn,
    /// Leaves the record out.
    Drop,
    /// Says what was logged where, flushes and ends the process with a failure. Meant for CI.
    Exit,
}

impl Policy {
    fn name(self) -> &'static str {
        match self {
            Self::Mask => "mask",
            Self::Warn => "warn",
            Self::Drop => "drop",
            Self::Exit => "exit",
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Policy {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let all = [Self::Mask, Self::Warn, Self::Drop, Self::Exit];
        all.into_iter().find(|policy| policy.name().eq_ignore_ascii_case(text.trim())).ok_or_else(
            || {
                ParseError::new(format!(
                    "unknown masking policy {text:?}; expected mask, warn, drop or exit"
                ))
            },
        )
    }
}
