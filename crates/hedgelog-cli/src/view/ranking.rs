//! The most frequent errors.

use std::collections::HashMap;

use hedgelog_core::{Record, Timestamp, Value};

/// How many distinct errors are counted at a time.
const MAX_ERRORS: usize = 10_000;
/// The most bytes that tell one from another.
const MAX_GIST: usize = 240;

const ERROR_KEYS: [&str; 7] =
    ["error", "err", "error.message", "exception", "Exception", "@x", "thrown"];

/// What a masked record says, with `#` for the numbers and ids in which repeats differ.
pub(super) fn gist(record: &Record) -> String {
    let error = ERROR_KEYS.into_iter().find_map(|key| match record.get(key)? {
        Value::Map(error) => error.get("message")?.as_str(),
        error => error.as_str(),
    });
    let [message, error] = [record.message(), error].map(|text| {
        let line = text.and_then(|text| text.trim().lines().next()).unwrap_or_default();
        &line[..line.floor_char_boundary(4 * MAX_GIST)]
    });
    let text = match (message, error) {
        ("", "") => "(no message)".to_owned(),
        ("", error) => error.to_owned(),
        (message, error) if message.contains(error) => message.to_owned(),
        (message, error) => format!("{message}: {error}"),
    };
    let mut gist = String::new();
    let is_in_word = |character: char| character.is_alphanumeric() || character == '-';
    for piece in text.split_inclusive(|character| !is_in_word(character)) {
        let word = piece.trim_end_matches(|character| !is_in_word(character));
        let digits = word.bytes().filter(u8::is_ascii_digit).count();
        // `utf8` and `ec2` are names.
        let varies = digits > 1 || word.starts_with(|first: char| first.is_ascii_digit());
        gist.extend([if varies { "#" } else { word }, &piece[word.len()..]]);
    }
    gist.truncate(gist.floor_char_boundary(MAX_GIST));
    gist
}

pub(super) struct Tally {
    pub(super) count: u64,
    pub(super) last: Timestamp,
}

#[derive(Default)]
pub(super) struct Ranking {
    errors: HashMap<String, Tally>,
    /// Whether rare errors were forgotten, so that a count may be too low.
    pub(super) is_approximate: bool,
}

impl Ranking {
    pub(super) fn add(&mut self, gist: &str, time: Timestamp) {
        if let Some(tally) = self.errors.get_mut(gist) {
            (tally.count, tally.last) = (tally.count + 1, tally.last.max(time));
            return;
        }
        if self.errors.len() == MAX_ERRORS {
            let median = self.ranked()[MAX_ERRORS / 2].1.count;
            self.errors.retain(|_, tally| tally.count > median);
            self.is_approximate = true;
        }
        self.errors.insert(gist.to_owned(), Tally { count: 1, last: time });
    }

    /// The most frequent first.
    pub(super) fn ranked(&self) -> Vec<(&str, &Tally)> {
        let mut errors: Vec<_> = self.errors.iter().map(|(gist, tally)| (&**gist, tally)).collect();
        errors.sort_unstable_by_key(|&(gist, tally)| (std::cmp::Reverse(tally.count), gist));
        errors
    }
}
