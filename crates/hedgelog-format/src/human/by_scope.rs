//! A format for each scope.

use std::{fmt, io};

use hedgelog_core::{Format, Record, Surface};

/// Chooses a format by the record's scope. The longest path that matches by whole segments wins.
///
/// ```
/// use hedgelog_format::{ByScope, Pretty, Template};
///
/// let format = ByScope::new(Pretty::new())
///     .scope("http", Template::new("{time} {field.status} {field.path}")?);
/// # Ok::<(), hedgelog_core::ParseError>(())
/// ```
pub struct ByScope {
    default: Box<dyn Format>,
    scopes: Vec<(String, Box<dyn Format>)>,
}

impl ByScope {
    /// Uses `default` for records that no scope claims.
    pub fn new(default: impl Format) -> Self {
        Self { default: Box::new(default), scopes: Vec::new() }
    }

    /// Uses `format` for the scope `path` and those inside it.
    #[must_use]
    pub fn scope(mut self, path: impl Into<String>, format: impl Format) -> Self {
        self.scopes.push((path.into(), Box::new(format)));
        self
    }
}

impl Format for ByScope {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        nearest(&self.scopes, record.scope()).unwrap_or(&self.default).format(record, out)
    }

    fn prepare(&mut self, surface: &Surface) {
        self.default.prepare(surface);
        self.scopes.iter_mut().for_each(|(_, format)| format.prepare(surface));
    }

    fn is_masked(&self) -> bool {
        self.default.is_masked() && self.scopes.iter().all(|(_, format)| format.is_masked())
    }
}

impl fmt::Debug for ByScope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paths: Vec<_> = self.scopes.iter().map(|(path, _)| path).collect();
        f.debug_struct("ByScope").field("scopes", &paths).finish_non_exhaustive()
    }
}

/// The entry with the longest path that holds `scope`; of equal ones, the last.
pub(super) fn nearest<'a, T>(entries: &'a [(String, T)], scope: Option<&str>) -> Option<&'a T> {
    let scope = scope?;
    let holders = entries.iter().filter(|(path, _)| holds(path, scope));
    holders.max_by_key(|(path, _)| path.len()).map(|(_, entry)| entry)
}

/// Whether `scope` is `path` or lies inside it.
pub(super) fn holds(path: &str, scope: &str) -> bool {
    scope.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
}
