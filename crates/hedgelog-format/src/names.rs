//! Formats by name, for settings and command lines.

use hedgelog_core::{Format, ParseError};

use crate::schema::PRESETS;
use crate::{Html, Json, Logfmt, Pretty, Schema, Text};

enum Choice {
    Format(fn() -> Box<dyn Format>),
    Json(fn() -> Schema),
}

/// The format of this name, in any letter case: `pretty`, `text`, `html`, `logfmt`, `json`, or
/// that of another [`Schema`].
///
/// # Errors
/// An unknown name. The message lists the known ones.
pub fn by_name(name: &str) -> Result<Box<dyn Format>, ParseError> {
    let human = [
        ("pretty", Choice::Format(|| Box::new(Pretty::new()))),
        ("text", Choice::Format(|| Box::new(Text::new()))),
        ("html", Choice::Format(|| Box::new(Html::new()))),
    ];
    let schemas = PRESETS.map(|(name, schema)| match name {
        "logfmt" => (name, Choice::Format(|| Box::new(Logfmt::new()))),
        _ => (name, Choice::Json(schema)),
    });
    Ok(match choose("format", name, human.into_iter().chain(schemas))? {
        Choice::Format(make) => make(),
        Choice::Json(schema) => Box::new(Json::with_schema(schema())),
    })
}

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
