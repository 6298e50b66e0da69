//! A record's fields and parts under the names of OpenTelemetry's semantic conventions.

use hedgelog_core::internal::control;
use hedgelog_core::{Record, Value};
use hedgelog_format::internal::{
    Enriched, error_kind, error_of, first_line, is_constant, is_panic, trace_flags,
};

/// The value of an attribute.
#[derive(Clone, Copy)]
pub(super) enum Item<'a> {
    One(Value<'a>),
    Texts(&'a [&'a str]),
}

/// The trace that a record belongs to, as far as its fields are valid.
#[derive(Clone, Copy, Default)]
pub(super) struct Trace<'r> {
    pub(super) id: Option<&'r str>,
    pub(super) span_id: Option<&'r str>,
    pub(super) flags: Option<u8>,
}

impl<'r> Trace<'r> {
    pub(super) fn of(record: &'r Record) -> Self {
        let hex_id = |key, digits| {
            let id = record.get(key)?.as_str()?;
            let is_hex = id.len() == digits && id.bytes().all(|byte| byte.is_ascii_hexdigit());
            (is_hex && id.bytes().any(|byte| byte != b'0')).then_some(id)
        };
        match hex_id("trace_id", 32) {
            None => Self::default(),
            id => Self { id, span_id: hex_id("span_id", 16), flags: trace_flags(record) },
        }
    }

    fn holds(self, field: &str) -> bool {
        match field {
            "trace_id" => self.id.is_some(),
            "span_id" => self.span_id.is_some(),
            "trace_flags" => self.flags.is_some(),
            _ => false,
        }
    }
}

/// The name of the resource's attribute that holds a number.
pub(super) const PID: &str = "process.pid";
/// The most attributes that [`of_resource`] gives.
pub(super) const OF_RESOURCE: usize = 6;

/// Gives `visit` what the fields of `record` say of the program that logged it.
pub(super) fn of_resource(record: &Record, mut visit: impl FnMut(&str, Value<'_>)) {
    for name in ["host", "pid", "os", "arch", "environment"] {
        let Some(value) = record.get(name) else { continue };
        match (Enriched::of(record, name, value), value.as_str()) {
            (Some(Enriched::Host), _) => visit("host.name", value),
            (Some(Enriched::Pid), _) => visit(PID, value),
            (Some(Enriched::Os), Some("macos")) => visit("os.type", "darwin".into()),
            (Some(Enriched::Os), _) => visit("os.type", value),
            (Some(Enriched::Arch), Some("x86_64")) => visit("host.arch", "amd64".into()),
            (Some(Enriched::Arch), Some("aarch64")) => visit("host.arch", "arm64".into()),
            (Some(Enriched::Arch), Some("arm")) => visit("host.arch", "arm32".into()),
            (Some(Enriched::Arch), _) => visit("host.arch", value),
            (Some(Enriched::Environment), _) => visit("deployment.environment.name", value),
            _ => {}
        }
    }
    if let Some(name @ Value::Str(_)) = record.get("service")
        && is_constant(record, "service")
    {
        visit("service.name", name);
    }
}

/// Gives `visit` each attribute of `record`, with no key twice. Those that matter most come first.
pub(super) fn of_record(record: &Record, mut visit: impl FnMut(&str, Item<'_>)) {
    // A field of the same name wins.
    let mut add = |key: &str, item: Item<'_>| {
        if record.get(key).is_none() {
            visit(key, item);
        }
    };
    exception(record, |key, text| add(key, Item::One(text.into())));
    let parts = [
        (control::SCOPE, record.scope()),
        (control::KIND, record.kind()),
        ("log.span", record.span_name()),
    ];
    for (key, text) in parts {
        text.into_iter().for_each(|text| add(key, Item::One(text.into())));
    }
    if record.tags().next().is_some() {
        add(control::TAGS, Item::Texts(&record.tags().collect::<Vec<_>>()));
    }
    let trace = Trace::of(record);
    for (key, value) in record.fields().filter(|(key, _)| !trace.holds(key)) {
        let conventional = match Enriched::of(record, &key, value) {
            None => None,
            Some(Enriched::Thread) => Some("thread.name"),
            Some(Enriched::File) => Some("code.file.path"),
            Some(Enriched::Line) => Some("code.line.number"),
            Some(_) => continue,
        };
        let key = conventional.filter(|&name| record.get(name).is_none()).unwrap_or(&key);
        field(record, key, value, &mut visit);
    }
}

fn field(record: &Record, key: &str, value: Value<'_>, visit: &mut impl FnMut(&str, Item<'_>)) {
    let error = match value {
        Value::Error(error) if error.causes().len() > 0 => error,
        _ => return visit(key, Item::One(value)),
    };
    let chain: Vec<_> = [error.message()].into_iter().chain(error.causes()).collect();
    let causes = format!("{key}_causes");
    // Where a field has the name for the causes, they stay with the message.
    if record.get(&causes).is_some() {
        visit(key, Item::Texts(&chain));
    } else {
        visit(key, Item::One(value));
        visit(&causes, Item::Texts(&chain[1..]));
    }
}

/// The record's error or panic as `exception.*`, which is what error trackers look for.
fn exception(record: &Record, mut visit: impl FnMut(&str, &str)) {
    let Some(kind) = error_kind(record) else { return };
    let named = record.get("error.type").and_then(Value::as_str);
    visit("exception.type", named.unwrap_or(kind));
    let error = error_of(record);
    let text = error.and_then(Value::as_str).or(record.message()).unwrap_or_default();
    visit("exception.message", first_line(text));
    let backtrace = record.get("backtrace").filter(|_| is_panic(record)).and_then(Value::as_str);
    let stack = match (error, backtrace) {
        (Some(Value::Error(error)), _) if error.causes().len() > 0 => {
            &[text].into_iter().chain(error.causes()).collect::<Vec<_>>().join("\nCaused by: ")
        }
        (_, Some(backtrace)) => backtrace,
        _ if first_line(text) != text => text,
        _ => return,
    };
    visit("exception.stacktrace", stack);
}
