//! Records as entries of the journal's native protocol.

use std::borrow::Cow;
use std::fmt::Write as _;

use hedgelog_core::{Record, Value};
use hedgelog_format::internal::{Enriched, is_control, syslog_severity, write_timestamp};

/// Goes before a field whose name is taken, or cannot start one.
const ASIDE: &str = "FIELDS_";
/// journald skips a field with a longer name.
const NAME_BYTES: usize = 64;
/// journald drops an entry with more than 1,024 fields.
const MAX_FIELDS: usize = 1000;

/// The fields that every entry may have of hedgelog.
const OWN: &str = "MESSAGE PRIORITY SYSLOG_IDENTIFIER CODE_FILE CODE_LINE TIMESTAMP TARGET SCOPE \
    KIND TAGS SPAN MORE_FIELDS";
/// What else journald or journalctl acts on, by `systemd.journal-fields(7)`.
const JOURNALS: &str = "MESSAGE_ID CODE_FUNC ERRNO INVOCATION_ID USER_INVOCATION_ID DOCUMENTATION \
    TID UNIT USER_UNIT OBJECT_PID OBJECT_UID OBJECT_GID OBJECT_COMM OBJECT_EXE OBJECT_CMDLINE";
const JOURNALS_STARTS: [&str; 4] = ["SYSLOG_", "COREDUMP_", "OBJECT_AUDIT_", "OBJECT_SYSTEMD_"];

/// Appends the entry for `record`, whose `MESSAGE` is `message`.
pub(super) fn write(record: &Record, message: &str, identifier: &str, out: &mut Vec<u8>) {
    put(out, "MESSAGE", printable(message).as_bytes());
    put(out, "PRIORITY", &[b'0' + syslog_severity(record.level())]);
    // The journal's own time is that of arrival, which is later for a record that was held.
    out.extend_from_slice(b"TIMESTAMP=");
    write_timestamp(record.time(), out);
    out.push(b'\n');
    let short_file =
        record.get("file").filter(|&file| Enriched::of(record, "file", file).is_some());
    let line = record.line().map(|line| line.to_string());
    let parts = [
        ("SYSLOG_IDENTIFIER", Some(identifier)),
        ("CODE_FILE", short_file.and_then(Value::as_str).or(record.file())),
        ("CODE_LINE", line.as_deref()),
        ("TARGET", Some(record.target())),
        ("SCOPE", record.scope()),
        ("KIND", record.kind()),
        ("SPAN", record.span_name()),
    ];
    for (name, text) in parts {
        if let Some(text) = text.filter(|text| !text.is_empty()) {
            put(out, name, printable(text).as_bytes());
        }
    }

    let (mut count, mut more) = (0, String::new());
    let mut add = |name: &str, value: Value<'_>| {
        count += 1;
        match value {
            _ if count > MAX_FIELDS => _ = writeln!(more, "{name}={value}"),
            Value::Bytes(bytes) => put(out, name, bytes),
            Value::Str(text) => put(out, name, printable(text).as_bytes()),
            _ => put(out, name, printable(&value.to_string()).as_bytes()),
        }
    };
    // A name may stand several times, and `journalctl TAGS=audit` matches any one value.
    record.tags().for_each(|tag| add("TAGS", tag.into()));
    for (key, value) in record.fields() {
        if matches!(Enriched::of(record, &key, value), Some(Enriched::File | Enriched::Line)) {
            continue;
        }
        add(&name(&key, value, ""), value);
        if let Value::Error(error) = value
            && error.causes().len() > 0
        {
            let causes = error.causes().collect::<Vec<_>>().join("\n");
            add(&name(&key, value, "_CAUSES"), causes.as_str().into());
        }
    }
    if !more.is_empty() {
        put(out, "MORE_FIELDS", printable(more.trim_end()).as_bytes());
    }
}

/// The journal's name for the field `key`: capitals, digits and `_`, starting with a letter.
fn name(key: &str, value: Value<'_>, suffix: &str) -> String {
    let capital = |c: char| if c.is_ascii_alphanumeric() { c.to_ascii_uppercase() } else { '_' };
    let mut name: String = key.chars().take(NAME_BYTES).map(capital).collect();
    let is_in = |list: &str| list.split(' ').any(|other| other == name);
    // Whoever spells a field as the journal does, or logs a number as `errno`, means the journal's.
    let is_meant = key == name || (key == "errno" && value.as_f64().is_some());
    let is_journals =
        is_in(JOURNALS) || JOURNALS_STARTS.iter().any(|start| name.starts_with(start));
    if is_in(OWN) || (is_journals && !is_meant) || !name.starts_with(|c: char| c.is_alphabetic()) {
        name.insert_str(0, ASIDE);
    }
    name.truncate(NAME_BYTES - suffix.len());
    name + suffix
}

/// `text` with its control characters made visible, but for line feeds and tabs. journalctl indents
/// the further lines of a value, and shows one with any other control only as "blob data".
fn printable(text: &str) -> Cow<'_, str> {
    let is_hidden = |c| is_control(c) && !matches!(c, '\n' | '\t');
    if !text.contains(is_hidden) {
        return Cow::Borrowed(text);
    }
    text.chars().fold(Cow::Owned(String::new()), |mut shown, c| {
        match is_hidden(c) {
            // As JSON writes them, so that a JSON line stays valid.
            true => _ = write!(shown.to_mut(), "\\u{:04x}", u32::from(c)),
            false => shown.to_mut().push(c),
        }
        shown
    })
}

fn put(out: &mut Vec<u8>, name: &str, value: &[u8]) {
    out.extend_from_slice(name.as_bytes());
    if value.contains(&b'\n') {
        out.push(b'\n');
        out.extend_from_slice(&(value.len() as u64).to_le_bytes());
    } else {
        out.push(b'=');
    }
    out.extend_from_slice(value);
    out.push(b'\n');
}
