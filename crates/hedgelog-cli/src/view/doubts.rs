//! What the viewer says when it may have misread. It names keys, and never quotes a value.

use crate::parse::Parsed;

/// Each is said once in a run.
#[derive(Clone, Copy)]
pub(super) enum Topic {
    Level,
    Time,
    NoRecord,
}

const OPTIONS: &str = "for another logger, see --time-key, --level-key and --message-key";

/// The first doubt on each [`Topic`], with the number of its line.
#[derive(Default)]
pub(super) struct Doubts(pub(super) [Option<(u64, String)>; 3]);

impl Doubts {
    pub(super) fn note(
        &mut self,
        topic: Topic,
        number: u64,
        doubt: impl FnOnce() -> Option<String>,
    ) {
        let first = &mut self.0[topic as usize];
        if first.is_none() {
            *first = doubt().map(|doubt| (number, doubt));
        }
    }
}

/// For a record whose level is unknown or guessed. One that has none is worth a word if `is_needed`.
pub(super) fn level(parsed: &Parsed<'_>, is_needed: bool) -> Option<String> {
    if parsed.is_level_guessed {
        return Some(
            "guessing that levels are pino's (30 is info); if not, see --levels".to_owned(),
        );
    }
    let advice = match parsed.level_key() {
        Some((key, true)) => format!("say with --levels what the values of `{key}` mean"),
        Some((key, false)) => format!("if it is `{key}`, say so with --level-key"),
        None if is_needed => "name its key with --level-key".to_owned(),
        None => return None,
    };
    Some(format!("cannot tell the level, so such records count as info; {advice}"))
}

pub(super) fn level_of_text() -> String {
    "cannot tell the level of a line of text, so such lines are shown; see --records-only"
        .to_owned()
}

/// For a record without a time.
pub(super) fn time(parsed: &Parsed<'_>, is_needed: bool) -> Option<String> {
    let advice = match parsed.time_key() {
        Some((key, true)) => format!("say with --time-format how `{key}` is written"),
        Some((key, false)) => format!("if it is `{key}`, say so with --time-key"),
        None if is_needed => "name its key with --time-key".to_owned(),
        None => return None,
    };
    Some(format!("cannot tell the time, so such records take that of the one before; {advice}"))
}

/// For pairs that make no record.
pub(super) fn pairs(parsed: &Parsed<'_>) -> Option<String> {
    let what = "no record, as neither a level nor both a time and a message could be told";
    parsed.resembles_record().then(|| format!("{what}; {OPTIONS}"))
}

pub(super) fn no_record() -> String {
    format!("no line was a record; {OPTIONS}")
}
