//! Records as RFC 5424 messages, or in the older form that local daemons read.

use std::fmt::{self, Write as _};
use std::io::Write;

use hedgelog_core::internal::Part;
use hedgelog_core::{Link, Record, Value};
use hedgelog_format::internal::{is_control, syslog_severity, write_timestamp};
use jiff::tz::TimeZone;

use crate::text::{self, CUT};

const BOM: &str = "\u{feff}";

/// What the set-up fixes of a message.
#[derive(Clone)]
pub(super) struct Layout {
    pub(super) facility: u8,
    pub(super) hostname: String,
    pub(super) app_name: String,
    /// The id of the element that holds the fields.
    pub(super) element: Option<String>,
    /// The zone for the header that the C library's `syslog` sends. On their own sockets, journald
    /// and rsyslog read no other.
    pub(super) local_zone: Option<TimeZone>,
    pub(super) has_bom: bool,
    pub(super) max_bytes: usize,
    pub(super) link: Link,
}

impl Layout {
    /// Appends a message of at most `max_bytes`, with no control character in it.
    pub(super) fn write(&self, record: &Record, line: &[u8], out: &mut Vec<u8>) {
        let end = out.len().saturating_add(self.max_bytes);
        let priority = self.facility * 8 + syslog_severity(record.level());
        let line = String::from_utf8_lossy(text::unterminated(line));
        if let Some(zone) = &self.local_zone {
            let time = jiff::Timestamp::from_nanosecond(text::unix_nanos(record.time()).into());
            let time = zone.to_datetime(time.unwrap_or_default());
            _ = write!(out, "<{priority}>{} ", time.strftime("%b %e %H:%M:%S"));
            write_name(out, &self.link.mask(&self.app_name), 48, |c| !matches!(c, ':' | '['));
            _ = write!(out, "[{}]: ", std::process::id());
            return write_text(out, &line, end, false);
        }
        _ = write!(out, "<{priority}>1 ");
        write_timestamp(record.time(), out);
        out.push(b' ');
        for (name, limit) in [(&self.hostname, 255), (&self.app_name, 48)] {
            write_name(out, &self.link.mask(name), limit, |_| true);
            out.push(b' ');
        }
        _ = write!(out, "{} ", std::process::id());
        write_name(out, record.kind().unwrap_or_default(), 32, |_| true);
        out.push(b' ');
        match &self.element {
            // The message keeps the room that it needs, up to half of what is left.
            Some(id) => {
                let kept = (line.len() + BOM.len() + 1).min(end.saturating_sub(out.len()) / 2);
                write_element(out, id, record, end - kept);
            }
            None => out.push(b'-'),
        }
        if !line.is_empty() {
            out.push(b' ');
            if self.has_bom && !line.is_ascii() {
                out.extend_from_slice(BOM.as_bytes());
            }
            write_text(out, &line, end, false);
        }
    }
}

/// Whether `c` may be in the name of an element or of a parameter.
pub(super) fn is_name_char(c: char) -> bool {
    c.is_ascii_graphic() && !matches!(c, '=' | ']' | '"')
}

/// Appends up to `limit` characters of `name`, with `_` for those not allowed, or `-` for none.
fn write_name(out: &mut Vec<u8>, name: &str, limit: usize, allows: impl Fn(char) -> bool) {
    let fit = |c: char| if c.is_ascii_graphic() && allows(c) { c as u8 } else { b'_' };
    out.extend(if name.is_empty() { "-" } else { name }.chars().take(limit).map(fit));
}

/// Appends the fields as one element, which ends before `end` and is well formed even if cut.
fn write_element(out: &mut Vec<u8>, id: &str, record: &Record, end: usize) {
    const MORE: &str = r#" _="[cut\]""#;
    /// What a parameter needs beside its value's text: ` NAME="[cut\]"`.
    const PARAMETER: usize = 32 + MORE.len();
    let end = end.saturating_sub(MORE.len() + 1);
    _ = write!(out, "[{id}");
    let mut write = |key: &str, value: &dyn fmt::Display| {
        if out.len() + PARAMETER > end {
            out.extend_from_slice(MORE.as_bytes());
            return None;
        }
        out.push(b' ');
        write_name(out, key, 32, is_name_char);
        out.extend_from_slice(b"=\"");
        write_text(out, value, end - 1, true);
        out.push(b'"');
        Some(())
    };
    let parts = [
        ("log.scope", record.scope()),
        ("log.tags", record.part(Part::Tags).map(|tags| tags.as_str())),
        ("log.span", record.span_name()),
    ];
    let mut parts = parts.into_iter().filter_map(|(key, text)| Some((key, text?)));
    if parts.try_for_each(|(key, text)| write(key, &text)).is_some() {
        record.fields().try_for_each(|(key, value)| {
            write(&key, &value)?;
            match value {
                Value::Error(error) if error.causes().len() > 0 => {
                    let causes = error.causes().collect::<Vec<_>>().join(": ");
                    write(&format!("{}_causes", key.as_str()), &causes)
                }
                _ => Some(()),
            }
        });
    }
    out.push(b']');
}

/// Appends `text` with its control characters made visible, cut so that it stops by `end`.
fn write_text(out: &mut Vec<u8>, text: &dyn fmt::Display, end: usize, is_value: bool) {
    let mark = if is_value { r"[cut\]" } else { CUT };
    let mut writer = Escaper { safe: out.len(), out, end, margin: mark.len(), is_value };
    if write!(writer, "{text}").is_err() {
        writer.out.truncate(writer.safe);
        writer.out.extend_from_slice(mark.as_bytes());
    }
}

/// Fails once it is past `end`.
struct Escaper<'o> {
    out: &'o mut Vec<u8>,
    end: usize,
    margin: usize,
    /// The last boundary between characters with `margin` bytes to spare.
    safe: usize,
    /// Whether it writes a parameter's value, where `"`, `\` and `]` are escaped.
    is_value: bool,
}

impl fmt::Write for Escaper<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let backslash = if self.is_value { r"\\" } else { r"\" };
        for c in text.chars() {
            match c {
                '"' | '\\' | ']' if self.is_value => self.out.extend([b'\\', c as u8]),
                '\n' => _ = write!(self.out, "{backslash}n"),
                // As JSON writes them, so that a JSON line stays valid.
                _ if is_control(c) => _ = write!(self.out, "{backslash}u{:04x}", u32::from(c)),
                _ if c.is_ascii() => self.out.push(c as u8),
                _ => self.out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
            }
            if self.out.len() + self.margin <= self.end {
                self.safe = self.out.len();
            } else if self.out.len() > self.end {
                return Err(fmt::Error);
            }
        }
        Ok(())
    }
}
