//! Keeps what an endpoint was given out of reports and records.

use hedgelog_core::Link;
use percent_encoding::percent_decode_str;

use crate::text;

/// Shorter values are no secret, and replacing them would garble every report.
const SHORTEST: usize = 4;
/// No path segment shorter than this is taken for a token.
const SHORTEST_TOKEN: usize = 16;
/// How much of a receiver's answer a report quotes.
const QUOTED_BYTES: usize = 400;

/// The values that a receiver, which may echo a request, must not get into a report.
///
/// Every header and query value is kept out of reports. Only those with a credential's name are
/// also masked in records: a tenant called `production` must not take that word from the logs.
pub(super) struct Credentials {
    link: Link,
    /// The longest first, so that none is broken up by a part of itself.
    values: Vec<String>,
}

impl Credentials {
    pub(super) fn new(link: &Link) -> Self {
        Self { link: link.clone(), values: Vec::new() }
    }

    /// Notes a header or a query parameter.
    pub(super) fn add(&mut self, name: &str, value: &str) {
        // The token of `Bearer TOKEN` may turn up without its scheme.
        let token = value.split_once(' ').map(|(_, token)| token.trim());
        for value in token.into_iter().chain([value]).filter(|value| value.len() >= SHORTEST) {
            if names_a_credential(name) {
                self.link.add_secret(name, value);
            }
            self.hide(value);
        }
    }

    /// Notes whatever may be a token in a URL's path and query.
    pub(super) fn add_path_and_query(&mut self, rest: &str) {
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        for segment in path.split('/').filter(|segment| segment.len() >= SHORTEST_TOKEN) {
            self.hide(segment);
            self.hide(&percent_decode_str(segment).decode_utf8_lossy());
        }
        for pair in query.split('&') {
            let (name, value) = pair.split_once('=').unwrap_or(("", pair));
            self.add(name, value);
            self.add(name, &percent_decode_str(value).decode_utf8_lossy());
        }
    }

    /// The start of `answer`, on one line and without credentials.
    pub(super) fn quote(&self, answer: &str) -> String {
        let hide = |answer: String, value: &String| answer.replace(value, "[REDACTED]");
        let hidden = self.values.iter().fold(answer.to_owned(), hide);
        let masked = self.link.mask(&hidden);
        let [kept, mark] = text::cut(masked.trim(), QUOTED_BYTES);
        kept.chars().map(|c| if c.is_control() { ' ' } else { c }).chain(mark.chars()).collect()
    }

    fn hide(&mut self, value: &str) {
        if !self.values.iter().any(|known| known == value) {
            let index = self.values.partition_point(|known| known.len() > value.len());
            self.values.insert(index, value.to_owned());
        }
    }
}

fn names_a_credential(name: &str) -> bool {
    const PARTS: &str = "auth cookie credential dsn honeycomb-team key licen pass secret sig token";
    let name = name.to_ascii_lowercase();
    PARTS.split(' ').any(|part| name.contains(part))
}
