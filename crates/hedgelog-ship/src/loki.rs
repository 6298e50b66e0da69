//! Grafana Loki's push API.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Write};

use hedgelog_core::{Destination, Link, Record};
use hedgelog_format::Json;

use crate::client::{self, Answer, Post, Protocol, Sent};
use crate::loki_rules::{LINE_BYTES, METADATA_BYTES, METADATA_FIELDS, refused};
use crate::running::{Running, impl_sink};
use crate::{Endpoint, invalid, text};

// Loki's default limits.
const LABELS: usize = 15;
const NAME_BYTES: usize = 1024;
const VALUE_BYTES: usize = 2048;

const LEVELS: [&str; 6] = ["trace", "debug", "info", "warn", "error", "fatal"];

/// Sends records to Grafana Loki, each as a line in the output's format; by default JSON.
///
/// Labels are fixed at set-up, so nothing that is logged can create a stream. With no label
/// set, `service_name` is the program's name.
///
/// ```
/// use hedgelog_ship::Loki;
///
/// let loki = Loki::new("http://127.0.0.1:3100/loki/api/v1/push")
///     .label("service_name", "shop")
///     .metadata("trace_id");
/// ```
#[must_use]
pub struct Loki {
    endpoint: Endpoint,
    push: Push,
    running: Running,
}

#[derive(Clone, Default)]
struct Push {
    labels: BTreeMap<String, String>,
    level_label: bool,
    /// The names in Loki, and the fields behind them.
    metadata: BTreeMap<String, String>,
    line_bytes: usize,
    link: Link,
}

impl Loki {
    /// Sends to `endpoint`, whose URL usually ends in `/loki/api/v1/push`.
    pub fn new(endpoint: impl Into<Endpoint>) -> Self {
        let push = Push { line_bytes: LINE_BYTES, ..Push::default() };
        Self { endpoint: endpoint.into(), push, running: Running::default() }
    }

    /// Sets a label of the stream. Loki takes up to 15. Its value is masked as a record is.
    pub fn label(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.push.labels.insert(name.into(), value.into());
        self
    }

    /// Sets whether each level has a stream of its own, under the label `level`. By default not.
    pub fn level_label(mut self, enabled: bool) -> Self {
        self.push.level_label = enabled;
        self
    }

    /// Also sends a field as structured metadata, which Loki filters on without parsing the line.
    /// In its name, `_` replaces what Loki does not allow.
    pub fn metadata(mut self, field: impl Into<String>) -> Self {
        let field = field.into();
        let name = field.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        self.push.metadata.insert(name, field);
        self
    }

    /// Sets the length at which a line is cut, because Loki refuses longer ones. The default is
    /// 256,000 bytes.
    pub fn max_line_bytes(mut self, bytes: usize) -> Self {
        self.push.line_bytes = bytes;
        self
    }

    fn start(&mut self, link: &Link) -> io::Result<Destination> {
        let mut push = Push { link: link.clone(), ..self.push.clone() };
        if push.labels.is_empty() {
            let program = text::program_name().unwrap_or_else(|| "unknown_service".to_owned());
            push.labels.insert("service_name".to_owned(), program);
        }
        push.check()?;
        let destination =
            client::open::<Post>(&mut self.running, "loki", &self.endpoint, push, link)?;
        Ok(destination.default_format(Json::new()))
    }
}

impl_sink!(Loki, endpoint);

impl Push {
    fn check(&self) -> io::Result<()> {
        self.labels
            .keys()
            .chain(self.metadata.keys())
            .try_for_each(|name| self.check_name(name))?;
        let unfit = |(_, value): &(_, &String)| value.is_empty() || value.len() > VALUE_BYTES;
        let problem = if let Some((name, _)) = self.labels.iter().find(unfit) {
            format!("the value of the label `{name}` must have 1 to {VALUE_BYTES} bytes")
        } else if self.level_label && self.labels.contains_key("level") {
            "the label `level` is set, and so is level_label".to_owned()
        } else if self.labels.len() + usize::from(self.level_label) > LABELS {
            format!("Loki takes at most {LABELS} labels")
        } else if self.metadata.len() > METADATA_FIELDS {
            format!("Loki takes at most {METADATA_FIELDS} metadata fields")
        } else if self.line_bytes <= text::CUT.len() {
            format!("max_line_bytes must be more than {}", text::CUT.len())
        } else {
            return Ok(());
        };
        Err(invalid(problem))
    }

    fn check_name(&self, name: &str) -> io::Result<()> {
        if self.link.mask(name) != name {
            return Err(invalid("a label's name holds a secret"));
        }
        let is_valid = (1..=NAME_BYTES).contains(&name.len())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_:".contains(&byte))
            && !name.starts_with(|c: char| c.is_ascii_digit())
            && !(name.starts_with("__") && name.ends_with("__"));
        is_valid.then_some(()).ok_or_else(|| {
            invalid(format!(
                "`{}` is not a label name: use letters, digits and `_`, start with no digit, and \
                 avoid `__name__`",
                name.escape_debug()
            ))
        })
    }

    fn write_metadata(&self, record: &Record, out: &mut Vec<u8>) {
        let mut opening = ",{";
        for (name, field) in &self.metadata {
            let Some(value) = record.get(field) else { continue };
            let shown = value.as_str().map_or_else(|| Cow::Owned(value.to_string()), Cow::Borrowed);
            let share = (METADATA_BYTES / self.metadata.len()).saturating_sub(name.len());
            _ = write!(out, r#"{opening}"{name}":"#);
            text::json_string(out, &text::cut(&shown, share));
            opening = ",";
        }
        if opening == "," {
            out.push(b'}');
        }
    }

    /// Masked for each request, since secrets are learned while the program runs.
    fn write_labels(&self, level: &str, out: &mut Vec<u8>) {
        for (name, value) in &self.labels {
            _ = write!(out, r#""{name}":"#);
            let value = text::mask_named(&self.link, name, value);
            text::json_string(out, &text::cut(&value, VALUE_BYTES));
            out.push(b',');
        }
        if self.level_label {
            _ = write!(out, r#""level":"{level}","#);
        }
        out.pop();
    }
}

impl Protocol for Push {
    fn content_type(&self) -> &'static str {
        "application/json"
    }

    fn entry_format(&self) -> &'static str {
        "loki-1"
    }

    /// An entry is the number of its level, then its item of `values`.
    fn encode(&self, record: &Record, line: &[u8], out: &mut Vec<u8>) {
        out.push(record.level().index() as u8);
        _ = write!(out, r#"["{}","#, text::unix_nanos(record.time()));
        let line = String::from_utf8_lossy(text::unterminated(line));
        text::json_string(out, &text::cut(&line, self.line_bytes));
        self.write_metadata(record, out);
        out.push(b']');
    }

    fn body(&self, entries: &[&[u8]], out: &mut Vec<u8>) {
        out.extend_from_slice(br#"{"streams":["#);
        for (stream, level) in (0..).zip(LEVELS) {
            let mut values = entries.iter().filter_map(|entry| {
                let (&own, value) = entry.split_first()?;
                (stream == if self.level_label { own } else { 0 }).then_some(value)
            });
            let Some(first) = values.next() else { continue };
            out.extend_from_slice(br#"{"stream":{"#);
            self.write_labels(level, out);
            out.extend_from_slice(br#"},"values":["#);
            out.extend_from_slice(first);
            for value in values {
                out.push(b',');
                out.extend_from_slice(value);
            }
            out.extend_from_slice(b"]},");
        }
        out.pop_if(|last| *last == b',');
        out.extend_from_slice(b"]}");
    }

    fn is_transient(&self, status: u16) -> bool {
        matches!(status, 429 | 500..=599)
    }

    fn judge(&self, answer: &Answer<'_>, sent: &mut Sent<'_, '_>) {
        match answer.status {
            260 => sent.refuse_all(format_args!("Loki has blocked ingestion: {answer}")),
            _ if answer.is_success() && !answer.is_web_page() => {}
            // Loki keeps the valid entries, and would refuse the others again.
            400 => match refused(&String::from_utf8_lossy(&answer.body), sent.len()) {
                Some(count) => sent.refuse(0..count, answer),
                None => sent.refuse_all(format_args!("Loki may have kept some of them: {answer}")),
            },
            _ => sent.refuse_all(answer),
        }
    }
}
