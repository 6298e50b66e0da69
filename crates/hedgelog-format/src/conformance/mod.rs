//! Checks that a format keeps hedgelog's promises. Every built-in format passes.
//!
//! ```
//! use std::io::Write;
//!
//! use hedgelog_core::Record;
//! use hedgelog_format::conformance::{self, Rule};
//!
//! conformance::assert_conforms(&hedgelog_format::Json::new());
//!
//! let naive = |record: &Record, out: &mut Vec<u8>| {
//!     write!(out, "{} {}", record.level(), record.message().unwrap_or_default())
//! };
//! let violations = conformance::violations(&naive);
//! assert!(violations.iter().any(|violation| violation.rule() == Rule::NoForgedLines));
//! ```

mod samples;
mod strict_json;

use std::fmt;

use hedgelog_core::internal::contain;
use hedgelog_core::{Format, Record};

use self::samples::{FORGED, HIDDEN, Sample};
use crate::escape::is_control;

/// A promise that a format can break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// It neither panics nor returns an error, whatever the record holds.
    NeverFails,
    /// It leaves alone what the buffer already held.
    Appends,
    /// It writes UTF-8.
    Utf8,
    /// Logged text cannot start a line.
    NoForgedLines,
    /// Logged control characters, which could move a cursor or reorder text, are made harmless.
    NoControls,
    /// The message and every value appear: inherited and nested ones, and an error's causes.
    KeepsValues,
    /// A field that a nearer one hides does not appear.
    NearestFieldWins,
    /// If it writes JSON objects, each is valid and has no key twice.
    StrictJson,
}

/// One way in which a format breaks a [`Rule`].
#[derive(Clone, Debug)]
pub struct Violation {
    rule: Rule,
    sample: &'static str,
    detail: String,
}

impl Violation {
    /// The rule that is broken.
    pub fn rule(&self) -> Rule {
        self.rule
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}, on a record with {}: {}", self.rule, self.sample, self.detail)
    }
}

/// Runs `format` over awkward records, and lists what it got wrong.
///
/// The format should write no colour, as before it is [prepared](Format::prepare). If it leaves
/// fields out on purpose, disregard [`Rule::KeepsValues`].
pub fn violations(format: &dyn Format) -> Vec<Violation> {
    let plain = output(format, &samples::plain()).unwrap_or_default();
    let is_json = plain.starts_with('{') && plain.contains("\":");
    let mut violations = Vec::new();
    for sample in samples::all() {
        // The second time meets whatever the format remembered from the first.
        let faults = |_| match output(format, &sample.record) {
            Ok(text) => faults(&text, &sample, is_json),
            Err(fault) => vec![fault],
        };
        let found = (0..2).map(faults).find(|faults| !faults.is_empty()).unwrap_or_default();
        let violation = |(rule, detail)| Violation { rule, sample: sample.name, detail };
        violations.extend(found.into_iter().map(violation));
    }
    violations
}

/// For tests: checks that `format` has no [`violations`].
///
/// # Panics
/// If it has any. The message lists them.
#[track_caller]
pub fn assert_conforms(format: &dyn Format) {
    let lines: Vec<_> = violations(format).iter().map(Violation::to_string).collect();
    assert!(lines.is_empty(), "the format breaks these rules:\n{}", lines.join("\n"));
}

type Fault = (Rule, String);

/// What `format` writes for `record`, without its terminator.
fn output(format: &dyn Format, record: &Record) -> Result<String, Fault> {
    const EARLIER: &[u8] = b"{an earlier record},\n";
    let mut out = EARLIER.to_vec();
    contain(|| format.format(record, &mut out))
        .map_err(|panic| (Rule::NeverFails, format!("it panicked: {panic}")))?
        .map_err(|error| (Rule::NeverFails, format!("it returned: {error}")))?;
    let written = (out.strip_prefix(EARLIER))
        .ok_or_else(|| (Rule::Appends, "it changed the earlier record".to_owned()))?;
    let text = str::from_utf8(written).map_err(|error| (Rule::Utf8, error.to_string()))?;
    Ok(text.strip_suffix(['\n', '\0']).unwrap_or(text).to_owned())
}

fn faults(text: &str, sample: &Sample, is_json: bool) -> Vec<Fault> {
    let mut faults = Vec::new();
    let mut broken = |rule, what: &str| {
        faults.push((rule, format!("{what} in {:?}", &text[..text.floor_char_boundary(400)])));
    };
    if text.lines().skip(1).any(|line| line.starts_with(FORGED)) {
        broken(Rule::NoForgedLines, "logged text starts a line");
    }
    if let Some(control) = text.chars().find(|&c| is_control(c) && !matches!(c, '\n' | '\t')) {
        broken(Rule::NoControls, &format!("{control:?} is raw"));
    }
    for missing in sample.shown.iter().filter(|&shown| !text.contains(shown)) {
        broken(Rule::KeepsValues, &format!("`{missing}` is missing"));
    }
    if text.contains(HIDDEN) {
        broken(Rule::NearestFieldWins, "a hidden value appears");
    }
    if is_json && let Err(error) = strict_json::check(text) {
        broken(Rule::StrictJson, &error.to_string());
    }
    faults
}
