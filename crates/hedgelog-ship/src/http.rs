//! Any intake that takes JSON over HTTP.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::str::FromStr;

use hedgelog_core::{Destination, Link, ParseError, Record};
use hedgelog_format::Json;

use crate::client::{self, Answer, Post, Protocol, Sent};
use crate::running::{Running, impl_sink};
use crate::{Endpoint, invalid, text};

/// Posts batches of JSON records: to Datadog, Splunk, Vector or any other intake.
///
/// The records are in the output's format; by default JSON. A line that is not a JSON object is
/// sent as the `message` of one.
///
/// ```
/// use hedgelog_ship::{Endpoint, Http, HttpBody};
///
/// # let token = "made-up";
/// let endpoint = Endpoint::new("https://splunk.example.com:8088/services/collector/event")
///     .header("Authorization", format!("Splunk {token}"));
/// let splunk = Http::new(endpoint).body(HttpBody::Splunk).envelope("index", "shop");
/// ```
#[must_use]
pub struct Http {
    endpoint: Endpoint,
    intake: Intake,
    running: Running,
}

/// How [`Http`] joins the records of a request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HttpBody {
    /// One record a line, as `application/x-ndjson`. Parsed from `lines`.
    #[default]
    Lines,
    /// A JSON array, as Datadog takes. Parsed from `array`.
    Array,
    /// Each record as the `event` of an envelope with its `time`, as Splunk's HTTP Event
    /// Collector takes. Parsed from `splunk`.
    Splunk,
}

#[derive(Clone, Default)]
struct Intake {
    body: HttpBody,
    envelope: BTreeMap<String, String>,
    link: Link,
}

impl Http {
    /// Posts to `endpoint`.
    pub fn new(endpoint: impl Into<Endpoint>) -> Self {
        Self { endpoint: endpoint.into(), intake: Intake::default(), running: Running::default() }
    }

    /// Sets how records are joined. The default is one a line.
    pub fn body(mut self, body: HttpBody) -> Self {
        self.intake.body = body;
        self
    }

    /// Sets `host`, `index`, `source` or `sourcetype` in the envelope of [`HttpBody::Splunk`].
    /// The value is masked as a record is.
    pub fn envelope(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.intake.envelope.insert(key.into(), value.into());
        self
    }

    fn start(&mut self, link: &Link) -> io::Result<Destination> {
        let intake = Intake { link: link.clone(), ..self.intake.clone() };
        if intake.body != HttpBody::Splunk && !intake.envelope.is_empty() {
            return Err(invalid("only the body `splunk` has an envelope"));
        }
        let is_known = |key: &str| matches!(key, "host" | "index" | "source" | "sourcetype");
        if let Some(key) = intake.envelope.keys().find(|key| !is_known(key)) {
            return Err(invalid(format!(
                "unknown envelope key `{}`; expected host, index, source or sourcetype",
                key.escape_debug()
            )));
        }
        let destination =
            client::open::<Post>(&mut self.running, "http", &self.endpoint, intake, link)?;
        Ok(destination.default_format(Json::new()))
    }
}

impl_sink!(Http, endpoint);

impl FromStr for HttpBody {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.trim().to_ascii_lowercase().as_str() {
            "lines" => Ok(Self::Lines),
            "array" => Ok(Self::Array),
            "splunk" => Ok(Self::Splunk),
            _ => Err(ParseError::new(format!(
                "unknown body `{}`; expected lines, array or splunk",
                text.escape_debug()
            ))),
        }
    }
}

impl Protocol for Intake {
    fn content_type(&self) -> &'static str {
        match self.body {
            HttpBody::Lines => "application/x-ndjson",
            HttpBody::Array | HttpBody::Splunk => "application/json",
        }
    }

    fn entry_format(&self) -> &'static str {
        if self.body == HttpBody::Splunk { "splunk-1" } else { "json-1" }
    }

    fn encode(&self, record: &Record, line: &[u8], out: &mut Vec<u8>) {
        if self.body == HttpBody::Splunk {
            let micros = text::unix_nanos(record.time()) / 1000;
            _ = write!(out, r#""time":{}.{:06},"event":"#, micros / 1_000_000, micros % 1_000_000);
        }
        text::json_object(out, record, line);
    }

    fn body(&self, entries: &[&[u8]], out: &mut Vec<u8>) {
        let mut join = |first: &[u8], between: &[u8], last: &[u8]| {
            for (index, entry) in entries.iter().enumerate() {
                out.extend_from_slice(if index == 0 { first } else { between });
                out.extend_from_slice(entry);
            }
            out.extend_from_slice(last);
        };
        match self.body {
            HttpBody::Lines => join(b"", b"\n", b"\n"),
            HttpBody::Array => join(b"[", b",", b"]"),
            HttpBody::Splunk => {
                let mut opening = b"{".to_vec();
                for (key, value) in &self.envelope {
                    _ = write!(opening, r#""{key}":"#);
                    text::json_string(&mut opening, &[&self.link.mask(value)]);
                    opening.push(b',');
                }
                join(&opening, &[b"}\n", &*opening].concat(), b"}\n");
            }
        }
    }

    fn is_transient(&self, status: u16) -> bool {
        client::is_transient(status) || (status == 409 && self.body == HttpBody::Splunk)
    }

    fn judge(&self, answer: &Answer<'_>, sent: &mut Sent<'_, '_>) {
        if answer.is_success() {
            return;
        }
        // Splunk stops at the first bad event. It does not promise to keep those before it.
        match bad_event(&answer.body)
            .filter(|&bad| self.body == HttpBody::Splunk && bad < sent.len())
        {
            Some(bad) => {
                sent.refuse(0..bad, format_args!("Splunk may have kept them: {answer}"));
                sent.refuse(bad..bad + 1, answer);
                sent.stopped_after(bad + 1);
            }
            None => sent.refuse_all(answer),
        }
    }
}

/// The event at which Splunk stopped, unless the fault is one that all envelopes share.
fn bad_event(answer: &[u8]) -> Option<usize> {
    const INCORRECT_INDEX: u64 = 7;
    let error: serde_json::Value = serde_json::from_slice(answer).ok()?;
    let number =
        error["invalid-event-number"].as_u64().filter(|_| error["code"] != INCORRECT_INDEX);
    number?.try_into().ok()
}
