//! Messages with the names of fields in braces, as Serilog and Twisted write them.

use std::fmt::Write;

use hedgelog_core::{Record, Value};

/// Where a message stops growing, since each of its holes may take a long value.
const MAX_MESSAGE: usize = 1 << 20;

/// Puts the values of `record`'s fields into its message. A hole without a field stays.
pub(crate) fn fill_in(record: &mut Record) {
    let Some(mut rest) = record.message().filter(|template| template.contains(['{', '}'])) else {
        return;
    };
    let mut message = String::new();
    while let Some(at) = rest.find(['{', '}']).filter(|_| message.len() < MAX_MESSAGE) {
        let (brace, after) = rest[at..].split_at(1);
        message.push_str(&rest[..at]);
        let hole = after.find(['{', '}']).map(|end| after.split_at(end));
        rest = match hole.filter(|(_, end)| brace == "{" && end.starts_with('}')) {
            Some((hole, end)) if let Some(value) = value(record, hole) => {
                let _ = write!(message, "{value}");
                &end[1..]
            }
            _ => {
                message.push_str(brace);
                after.strip_prefix(brace).unwrap_or(after)
            }
        };
    }
    message.push_str(rest);
    record.set_message(message);
}

/// The names of the fields that `template` has holes for.
pub(super) fn names(template: &str) -> impl Iterator<Item = &str> {
    template.split('{').skip(1).filter_map(|rest| name(rest.split_once('}')?.0))
}

/// The field that a hole such as `@Order` or `Elapsed,8:0.0` names.
fn name(hole: &str) -> Option<&str> {
    hole.trim_start_matches(['@', '$']).split([',', ':', '!']).next()
}

fn value<'r>(record: &'r Record, hole: &str) -> Option<Value<'r>> {
    let name = name(hole)?;
    record.get(name).or_else(|| match record.get("Properties")? {
        Value::Map(properties) => properties.get(name),
        _ => None,
    })
}
