//! Stack traces that a logger wrote as lists, as text with one frame a line.

use std::fmt::Write;

use hedgelog_core::{Map, Value};

use crate::parse::is_alike;

const LISTS: [&str; 9] = [
    "stack",
    "stacktrace",
    "extendedstacktrace",
    "trace",
    "traceback",
    "backtrace",
    "frames",
    "stackframes",
    "steparray",
];

const CLASS: [&str; 2] = ["class", "classname"];
const FUNCTION: [&str; 6] = ["method", "methodname", "function", "functionname", "func", "name"];
const FILE: [&str; 5] = ["filepath", "file", "filename", "source", "abspath"];
const LINE: [&str; 4] = ["line", "lineno", "linenumber", "fileline"];

/// Whether [`as_text`] may have a use for `value`, or for one inside it.
pub(super) fn may_hold(key: &str, value: Value<'_>) -> bool {
    match value {
        Value::Map(map) => map.iter().any(|(key, value)| may_hold(&key, value)),
        Value::List(list) => is_list(key) || list.iter().any(|item| may_hold("", item)),
        _ => false,
    }
}

fn is_list(key: &str) -> bool {
    let key = key.rsplit('.').next().unwrap_or(key);
    LISTS.iter().any(|name| is_alike(name, key))
}

/// The text of `value`, if `key` and its items say that it is a list of frames. `keeps` picks the
/// members of a frame.
pub(super) fn as_text(key: &str, value: Value<'_>, keeps: impl Fn(&str) -> bool) -> Option<String> {
    let Value::List(frames) = value else { return None };
    is_list(key).then_some(())?;
    let line = |frame| match frame {
        Value::Str(line) => Some(line.trim_end().to_owned()),
        Value::Map(frame) => describe(frame, &keeps),
        _ => None,
    };
    let lines = frames.iter().map(line).collect::<Option<Vec<_>>>()?;
    (!lines.is_empty()).then(|| lines.join("\n"))
}

/// `at Class.method (file:line)`, and whatever else the frame has.
fn describe(frame: Map<'_>, keeps: impl Fn(&str) -> bool) -> Option<String> {
    let mut rest: Vec<_> =
        frame.iter().filter(|(key, value)| *value != Value::Null && keeps(key)).collect();
    let mut take = |names: &[&str]| {
        let index =
            names.iter().find_map(|name| rest.iter().position(|(key, _)| is_alike(key, name)));
        index.map(|index| rest.remove(index).1.to_string())
    };
    let name = [take(&CLASS), take(&FUNCTION)].into_iter().flatten().collect::<Vec<_>>().join(".");
    let place = [take(&FILE), take(&LINE)].into_iter().flatten().collect::<Vec<_>>().join(":");
    let mut line = match (&*name, &*place) {
        ("", "") => return None,
        (only, "") | ("", only) => format!("at {only}"),
        _ => format!("at {name} ({place})"),
    };
    for (key, value) in rest {
        // tslog spells the place in five ways.
        if !value.as_str().is_some_and(|text| text.len() > 3 && place.contains(text)) {
            let _ = write!(line, " {key}={value}");
        }
    }
    Some(line)
}
