//! Picking one of a few named choices.

use hedgelog_core::ParseError;

/// The choice called `name`, whatever its letter case and the spaces around it.
pub(crate) fn choose<T>(
    what: &str,
    name: &str,
    choices: impl Iterator<Item = (&'static str, T)>,
) -> Result<T, ParseError> {
    let mut known = Vec::new();
    for (candidate, choice) in choices {
        if candidate.eq_ignore_ascii_case(name.trim()) {
            return Ok(choice);
        }
        known.push(candidate);
    }
    let (name, known) = (name.trim().escape_debug(), known.join(", "));
    Err(ParseError::new(format!("unknown {what} `{name}`; expected one of {known}")))
}
