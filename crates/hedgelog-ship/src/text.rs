//! Small pieces of text that several protocols write.

use std::borrow::Cow;

use hedgelog_core::{Link, Timestamp};
use hedgelog_format::internal::write_escaped;

/// Ends text that met a receiver's limit.
pub(crate) const CUT: &str = "[cut]";

/// The start of `text` and the mark to follow it, together at most `limit` bytes.
pub(crate) fn cut(text: &str, limit: usize) -> [&str; 2] {
    if text.len() <= limit {
        return [text, ""];
    }
    [&text[..text.floor_char_boundary(limit.saturating_sub(CUT.len()))], CUT]
}

/// `value` without secrets, and none of it if `key` says that it is one.
pub(crate) fn mask_named<'v>(link: &Link, key: &str, value: &'v str) -> Cow<'v, str> {
    let masked = link.mask(value);
    // A stand-in, so that the answer depends on the key alone.
    let probe = format!("{key}=x7Kq92Lm");
    let is_secret_key = masked == value && !link.mask(&probe).ends_with("=x7Kq92Lm");
    if is_secret_key { Cow::Borrowed("[REDACTED]") } else { masked }
}

/// A formatted line without what ends it.
pub(crate) fn unterminated(line: &[u8]) -> &[u8] {
    let end = line.iter().rposition(|byte| !matches!(byte, b'\n' | b'\r' | b'\0'));
    &line[..end.map_or(0, |last| last + 1)]
}

/// Appends one JSON string made of `pieces`.
pub(crate) fn json_string(out: &mut Vec<u8>, pieces: &[&str]) {
    out.push(b'"');
    pieces.iter().for_each(|piece| write_escaped(piece, out));
    out.push(b'"');
}

/// Appends `line` as a JSON object on one line. Any other line becomes the `message` of one, so
/// that no format, and no logged text, can break a request or add a record to it.
#[cfg(feature = "_client")]
pub(crate) fn json_object(out: &mut Vec<u8>, record: &hedgelog_core::Record, line: &[u8]) {
    let line = String::from_utf8_lossy(unterminated(line));
    if line.starts_with('{') && serde_json::from_str::<serde::de::IgnoredAny>(&line).is_ok() {
        // In valid JSON, a line break is only ever white space.
        line.split(['\n', '\r']).for_each(|piece| out.extend_from_slice(piece.as_bytes()));
    } else {
        out.extend_from_slice(br#"{"@timestamp":""#);
        hedgelog_format::internal::write_timestamp(record.time(), out);
        out.extend_from_slice(br#"","message":"#);
        json_string(out, &[&line]);
        out.push(b'}');
    }
}

/// Nanoseconds since 1970, within what receivers can hold.
pub(crate) fn unix_nanos(time: Timestamp) -> u64 {
    let nanos = time.since(Timestamp::default()).as_nanos();
    i64::try_from(nanos).unwrap_or(i64::MAX).cast_unsigned()
}

/// The name of the running program.
pub(crate) fn program_name() -> Option<String> {
    Some(std::env::current_exe().ok()?.file_stem()?.to_string_lossy().into_owned())
}
