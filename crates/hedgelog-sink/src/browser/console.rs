//! The JavaScript console, in place of stdout and stderr.

use std::cell::Cell;
use std::io;

use hedgelog_core::internal::Part;
use hedgelog_core::platform::js::js_sys::Uint8Array;
use hedgelog_core::platform::js::{self, Array, JsValue};
use hedgelog_core::{Level, Link, Record, Value};
use hedgelog_format::internal::{caption, visible};

/// The line that leaves the look of a record to the console.
const NO_TEXT: &[u8] = b"\0";

thread_local! {
    /// The titles of the console's groups that are open, from the outermost.
    static GROUPS: Cell<Vec<String>> = const { Cell::new(Vec::new()) };
}

/// The format of a console that is given none.
pub(crate) fn no_text(_: &Record, line: &mut Vec<u8>) -> io::Result<()> {
    line.extend_from_slice(NO_TEXT);
    Ok(())
}

/// Gives the console method of its level `line`, or without one the record itself.
pub(crate) fn write(record: &Record, line: &[u8], link: &Link) -> io::Result<()> {
    let method = match record.level() {
        level if level >= Level::ERROR => "error",
        level if level >= Level::WARN => "warn",
        level if level >= Level::INFO => "info",
        // `console.trace` would print a stack, and could not be filtered out with `debug`.
        _ => "debug",
    };
    match line {
        NO_TEXT => show(method, record, link),
        _ => write_text(method, line),
    }
}

/// Writes a report.
///
/// # Errors
/// The console's own.
pub fn write_stderr(lines: &[u8]) -> io::Result<()> {
    write_text("warn", lines)
}

fn write_text(method: &str, lines: &[u8]) -> io::Result<()> {
    let text = String::from_utf8_lossy(lines.strip_suffix(b"\n").unwrap_or(lines));
    // With no other argument, a `%c` has nothing to take.
    if text.is_empty() { Ok(()) } else { js::console(method, &[(*text).into()]) }
}

fn show(method: &str, record: &Record, link: &Link) -> io::Result<()> {
    let view = record.part(Part::View).map_or("", |view| view.as_str());
    if view == "clear" {
        close_groups(0);
        return js::console("clear", &[]);
    }
    // In a terminal, a line of the message must not pass for a record.
    let line_feed = if js::is_node() { "\n    " } else { "\n" };
    let mut groups = groups_of(record);
    set_groups(&groups);

    let rows = record.get("rows").filter(|_| view == "table");
    let rows = rows.filter(|rows| matches!(rows, Value::List(_) | Value::Map(_)));
    let mut fields = Vec::new();
    for (key, value) in record.fields() {
        let is_title = key == "group" && value.as_str() == groups.last().map(String::as_str);
        if !(is_title && !groups.is_empty() || key == "rows" && rows.is_some()) {
            fields.push((key.as_str(), to_js(value)));
        }
    }
    let mut arguments = Vec::from_iter(caption(record, link, line_feed).iter().map(JsValue::from));
    arguments.extend((!fields.is_empty()).then(|| js::object(fields)));

    if view == "group" {
        js::console("group", &arguments)?;
        groups.push(record.message().unwrap_or_default().to_owned());
        note_groups(groups);
        return Ok(());
    }
    js::console(method, &arguments)?;
    rows.map_or(Ok(()), |rows| js::console("table", &[to_js(rows)]))
}

/// A copy, since the console reads an object only when it is expanded.
fn to_js(value: Value<'_>) -> JsValue {
    /// Beyond this a JavaScript number loses digits, so a `BigInt` is used.
    const EXACT: u64 = (1 << 53) - 1;
    match value {
        Value::Bool(value) => value.into(),
        Value::I64(number) if number.unsigned_abs() > EXACT => number.into(),
        Value::U64(number) if number > EXACT => number.into(),
        Value::Bytes(bytes) => Uint8Array::from(bytes).into(),
        Value::Error(error) if error.causes().next().is_some() => {
            let causes = Array::from_iter(error.causes().map(JsValue::from));
            js::object([("message", error.message().into()), ("causes", causes.into())])
        }
        Value::List(list) => Array::from_iter(list.iter().map(to_js)).into(),
        Value::Map(map) => js::object(map.iter().map(|(key, value)| (key.as_str(), to_js(value)))),
        _ => value
            .as_f64()
            .map(JsValue::from)
            .or(value.as_str().map(JsValue::from))
            .unwrap_or(JsValue::NULL),
    }
}

fn groups_of(record: &Record) -> Vec<String> {
    let title = |span: &Record| {
        let given = span.get("group").and_then(Value::as_str);
        given.or(span.span_name()).unwrap_or_default().to_owned()
    };
    let mut titles = Vec::from_iter(record.spans().filter(|span| span.indent() > 0).map(title));
    titles.reverse();
    titles
}

/// The console has one stack of groups for all tasks, so each record sets up its own.
fn set_groups(wanted: &[String]) {
    let open = GROUPS.take();
    let shared = open.iter().zip(wanted).take_while(|(open, wanted)| open == wanted).count();
    GROUPS.set(open);
    close_groups(shared);
    if shared < wanted.len() {
        for title in &wanted[shared..] {
            let _ = js::console("group", &["".into(), visible(title, " ").into()]);
        }
        note_groups(wanted.to_vec());
    }
}

/// No group outlasts the JavaScript that is running, or it would take in what others log.
fn note_groups(open: Vec<String>) {
    if GROUPS.replace(open).is_empty() {
        js::soon(|| close_groups(0));
    }
}

/// Closes the console's groups, but for the `kept` outermost.
pub fn close_groups(kept: usize) {
    let mut open = GROUPS.take();
    for _ in open.drain(kept.min(open.len())..) {
        let _ = js::console("groupEnd", &[]);
    }
    GROUPS.set(open);
}
