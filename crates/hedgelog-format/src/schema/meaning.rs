//! What a record's fields mean, for the formats and protocols that have places for such things.

use std::env::consts;
use std::sync::LazyLock;

use hedgelog_core::internal::host_name;
use hedgelog_core::platform::process_id;
use hedgelog_core::{Record, Value};

/// The fields that are taken for the record's error.
pub(super) const ERRORS: &[&str] = &["error", "err"];

/// What one of hedgelog's enrichers says of a record.
///
/// Their names are common words. An event's `file` is more often an upload than the source, and its
/// `host` more often a peer, so a name alone does not make a field one of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Enriched {
    Host,
    Pid,
    Thread,
    File,
    Line,
    Os,
    Arch,
    Environment,
}

impl Enriched {
    /// The name of the enricher's field.
    pub(super) fn field(self) -> &'static str {
        match self {
            Self::Host => "host",
            Self::Pid => "pid",
            Self::Thread => "thread",
            Self::File => "file",
            Self::Line => "line",
            Self::Os => "os",
            Self::Arch => "arch",
            Self::Environment => "environment",
        }
    }

    /// What the field `name` of `record` says, if it is an enricher's.
    pub fn of(record: &Record, name: &str, value: Value<'_>) -> Option<Self> {
        static HOST: LazyLock<String> = LazyLock::new(host_name);
        let is =
            |number: Option<u32>| value.as_f64().is_some_and(|n| Some(n) == number.map(f64::from));
        let is_constant = || is_constant(record, name);
        Some(match (name, value) {
            ("host", Value::Str(host)) if is_constant() || host == *HOST => Self::Host,
            ("pid", Value::U64(_) | Value::I64(_)) if is_constant() || is(Some(process_id())) => {
                Self::Pid
            }
            ("thread", Value::Str(thread)) if is_this_thread(thread) => Self::Thread,
            ("file", Value::Str(file)) if record.file().is_some_and(|path| ends_in(path, file)) => {
                Self::File
            }
            // The enricher adds both, and an event's own line may be the source's by chance.
            ("line", _) if is(record.line()) && record.get("file").is_some() => Self::Line,
            ("os", Value::Str(os)) if is_constant() || is_this_platform(record, os) => Self::Os,
            ("arch", Value::Str(arch)) if is_constant() || is_this_platform(record, arch) => {
                Self::Arch
            }
            ("environment", Value::Str(_)) if is_constant() => Self::Environment,
            _ => return None,
        })
    }
}

/// Whether the field `name` is the pipeline's, and so speaks of the program and not of one event.
pub fn is_constant(record: &Record, name: &str) -> bool {
    let [spans, constants] = record.blocks().map(|block| block.map(|(block, _)| block.fields()));
    let key = name.into();
    constants.is_some_and(|fields| fields.contains(key))
        && !spans.is_some_and(|fields| fields.contains(key))
        && !record.own_fields().contains(key)
}

fn is_this_thread(name: &str) -> bool {
    let is_number = name.strip_prefix('#').is_some_and(|number| number.parse::<u64>().is_ok());
    is_number || std::thread::current().name() == Some(name)
}

/// Whether `word` is one of the pair that the enricher adds, and the record has both.
fn is_this_platform(record: &Record, word: &str) -> bool {
    let pair = [("os", consts::OS), ("arch", consts::ARCH)];
    pair.iter().any(|(_, own)| word == *own)
        && pair.iter().all(|&(name, own)| record.get(name) == Some(own.into()))
}

/// Whether `file` is `path`, or what is left of it without some directories.
fn ends_in(path: &str, file: &str) -> bool {
    path.strip_suffix(file).is_some_and(|rest| rest.is_empty() || rest.ends_with(['/', '\\']))
}

/// The record's error: an error value or a text, in the field `error` or else `err`.
pub fn error_of(record: &Record) -> Option<Value<'_>> {
    ERRORS.iter().find_map(|&name| record.get(name).filter(|value| value.as_str().is_some()))
}

/// The first line of an error's text that is not blank. The rest is its causes and its backtrace.
pub fn first_line(text: &str) -> &str {
    if !text.contains('\n') {
        return text;
    }
    text.lines().map(str::trim).find(|line| !line.is_empty()).unwrap_or(text)
}

/// The class of the record's error, by which receivers group errors. A Rust error does not carry
/// its type's name, so this is what a derived `Debug` starts with, or else `Error`.
pub fn error_kind(record: &Record) -> Option<&str> {
    let Some(text) = error_of(record).and_then(Value::as_str) else {
        return is_panic(record).then_some("panic");
    };
    let end = text.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len());
    let (name, rest) = text.split_at(end);
    let is_derived = name.starts_with(|c: char| c.is_ascii_uppercase())
        && ((rest.starts_with(" {") && rest.ends_with('}'))
            || (rest.starts_with('(') && rest.ends_with(')')));
    Some(if is_derived { name } else { "Error" })
}

/// Whether the record is that of a captured panic.
pub fn is_panic(record: &Record) -> bool {
    record.level() >= hedgelog_core::Level::FATAL && record.target() == "panic"
}

/// The W3C trace flags: the field `trace_flags`, as two hex digits or a number.
pub fn trace_flags(record: &Record) -> Option<u8> {
    match record.get("trace_flags")? {
        Value::Str(hex) if hex.len() == 2 && !hex.starts_with('+') => {
            u8::from_str_radix(hex, 16).ok()
        }
        Value::U64(number) => number.try_into().ok(),
        Value::I64(number) => number.try_into().ok(),
        _ => None,
    }
}
