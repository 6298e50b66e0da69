//! Which keys are a record's time, level, message and so on. All others are fields.

use hedgelog_core::internal::Part;
use hedgelog_core::{Kind, Level, Record, Timestamp};

use super::raw::{Pair, Raw};
use super::{MAX_FIELDS, Parsed, errors, spelling};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Time,
    Level,
    /// Datadog's level, which others use for the status of a request.
    Status,
    Location,
    Text(Part),
}

impl Role {
    pub(super) fn of(key: &str) -> Option<Self> {
        Some(match key {
            "timestamp" | "time" | "ts" | "@timestamp" | "asctime" => Self::Time,
            "level" | "severity" | "log.level" | "lvl" | "levelname" => Self::Level,
            "status" => Self::Status,
            "logging.googleapis.com/sourceLocation" => Self::Location,
            "message" | "msg" | "@message" | "short_message" => Self::Text(Part::Message),
            "target" | "logger" | "log.logger" | "logger.name" => Self::Text(Part::Target),
            "scope" | "log.scope" => Self::Text(Part::Scope),
            "kind" | "log.kind" => Self::Text(Part::Kind),
            "tags" | "log.tags" => Self::Text(Part::Tags),
            "span" | "span.name" => Self::Text(Part::Span),
            _ => return None,
        })
    }
}

/// The keys without a [`Role`] that some schema moves fields away from.
const RESERVED: [&str; 13] = [
    "id", "v", "name", "pid", "host", "hostname", "date", "log", "ecs", "service", "trace",
    "error", "err",
];

/// Fills an empty `record`. Each role goes to the first key with a value that fits it.
pub(super) fn fill(mut pairs: Vec<Pair<'_>>, mut left_out: usize, record: &mut Record) -> Parsed {
    let level = take_first(&mut pairs, Role::Level, spelling::level).or_else(|| {
        take_first(&mut pairs, Role::Status, |text| {
            spelling::level(text).filter(|_| text.starts_with(char::is_alphabetic))
        })
    });
    let time: Option<Timestamp> = take_first(&mut pairs, Role::Time, spelling::time);
    // pino writes its `msg` last, perhaps after a field called `message`.
    let is_node =
        pairs.iter().any(|(key, _)| key == "pid") && pairs.iter().any(|(key, _)| key == "hostname");
    if let Some(index) = pairs.iter().position(|(key, _)| is_node && key == "msg") {
        pairs[..=index].rotate_right(1);
    }
    pairs.retain(|(key, value)| !Role::of(key).is_some_and(|role| place(role, *value, record)));
    if level.is_none() && (time.is_none() || record.message().is_none()) {
        return Parsed::Other;
    }

    let level = level.unwrap_or(Level::INFO);
    let of_kind = record.kind().and_then(Kind::find).map(Level::from);
    record
        .set_level(of_kind.filter(|kind| kind.to_tracing() == level.to_tracing()).unwrap_or(level));

    left_out += pairs.len().saturating_sub(MAX_FIELDS);
    pairs.truncate(MAX_FIELDS);
    let mut chains = errors::gather(&mut pairs);
    for (key, value) in &pairs {
        let name = field_name(key, record);
        match chains.remove(&**key) {
            Some(chain) => record.set_error(name, &chain),
            None => value.store(name, record),
        }
    }
    if left_out > 0 {
        record.set("[cut]", left_out);
    }
    Parsed::Record(time)
}

fn take_first<T>(
    pairs: &mut Vec<Pair<'_>>,
    role: Role,
    read: impl Fn(&str) -> Option<T>,
) -> Option<T> {
    let (index, value) = (pairs.iter().enumerate())
        .filter(|(_, (key, _))| Role::of(key) == Some(role))
        .find_map(|(index, (_, value))| Some((index, read(&value.spelling())?)))?;
    pairs.remove(index);
    Some(value)
}

/// Gives `value` its role in `record`, if that is free and the value fits, and says whether it did.
fn place(role: Role, value: Raw<'_>, record: &mut Record) -> bool {
    match role {
        Role::Text(part) if record.own_part(part).is_some() => false,
        Role::Text(Part::Tags) => {
            let listed = || {
                Some(
                    value
                        .list()?
                        .into_iter()
                        .map(Raw::text)
                        .collect::<Option<Vec<_>>>()?
                        .join(",")
                        .into(),
                )
            };
            value.text().or_else(listed).map(|tags| record.add_tags(&tags)).is_some()
        }
        Role::Text(part) => value.text().map(|text| record.set_part(part, &text)).is_some(),
        Role::Location => {
            let Some(location) = value.object() else { return false };
            for (key, value) in location {
                match (&*key, value.spelling().parse()) {
                    ("file", _) => record.set_part(Part::File, &value.spelling()),
                    ("line", Ok(line)) => record.set_line(line),
                    _ => {}
                }
            }
            true
        }
        Role::Time | Role::Level | Role::Status => false,
    }
}

/// The name that a field had before a schema moved it out of the way of its own keys.
fn field_name<'k>(key: &'k str, record: &Record) -> &'k str {
    let stem = key.trim_start_matches("fields.");
    let was_moved = |name: &&str| {
        (Role::of(stem).is_some() || RESERVED.contains(&stem)) && record.get(*name).is_none()
    };
    key.strip_prefix("fields.").filter(was_moved).unwrap_or(key)
}
