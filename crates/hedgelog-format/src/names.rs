//! Formats by name, for settings and command lines.

use hedgelog_core::{Format, ParseError};

use crate::choose::choose;
use crate::schema::PRESETS;
use crate::{Html, Journal, Json, Logfmt, Pretty, Schema, Text};

enum Choice {
    Format(fn() -> Box<dyn Format>),
    Json(fn() -> Schema),
}

/// The format of this name, in any letter case: `pretty`, `text`, `html`, `journal`, `logfmt`,
/// `json`, or that of another [`Schema`].
///
/// # Errors
/// An unknown name. The message lists the known ones.
pub fn by_name(name: &str) -> Result<Box<dyn Format>, ParseError> {
    let human = [
        ("pretty", Choice::Format(|| Box::new(Pretty::new()))),
        ("text", Choice::Format(|| Box::new(Text::new()))),
        ("html", Choice::Format(|| Box::new(Html::new()))),
        ("journal", Choice::Format(|| Box::new(Journal::new()))),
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
