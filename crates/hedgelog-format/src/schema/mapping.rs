//! What Elasticsearch takes under a key, where ECS mappings apply.
//!
//! It reads `a.b` as `b` inside the object `a`, and refuses a whole document that has a plain value
//! where the mapping has an object, or the reverse.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::LazyLock;

use hedgelog_core::{Record, Value};

const DOCUMENT: &str = "document";
/// Elasticsearch's default `index.mapping.depth.limit`.
const MAX_DEPTH: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    /// With the name under which its members are listed.
    Object(&'static str),
    Text,
    Number,
    Date,
    Ip,
    Bool,
    Any,
}

/// The members of each object.
static OBJECTS: LazyLock<HashMap<&str, HashMap<&str, Type>>> = LazyLock::new(|| {
    let member = |word: &'static str| match word.split_at(word.len() - 1) {
        (name, "/") => (name, Type::Object(name)),
        (name, "#") => (name, Type::Number),
        (name, "@") => (name, Type::Date),
        (name, "%") => (name, Type::Ip),
        (name, "?") => (name, Type::Bool),
        (name, "*") => (name, Type::Any),
        _ => (word, Type::Text),
    };
    let lines = include_str!("ecs_fields.txt").lines().filter(|line| !line.starts_with('#'));
    lines
        .filter_map(|line| line.split_once(':'))
        .map(|(object, members)| (object, members.split_whitespace().map(member).collect()))
        .collect()
});

fn member(object: &str, name: &str) -> Option<Type> {
    OBJECTS.get(object)?.get(name).copied()
}

/// The way to this module, so that only a program that names the ECS schema links its tables.
#[derive(Debug)]
pub(crate) struct Mapping {
    member: fn(&str, &str) -> Option<Type>,
    pub(crate) takes: fn(&str, Value<'_>, &Record, IsPlain<'_>) -> bool,
}

type IsPlain<'a> = &'a dyn Fn(&str) -> bool;

pub(crate) static ECS: Mapping = Mapping { member, takes };

impl Mapping {
    /// Whether `key` is one of the objects at the top of a document.
    pub(crate) fn is_object(&self, key: &str) -> bool {
        matches!((self.member)(DOCUMENT, key), Some(Type::Object(_)))
    }

    /// Whether it takes more than its name to tell if `key` is safe.
    pub(crate) fn depends_on_value(&self, key: &str) -> bool {
        key.contains('.') || key.trim().is_empty() || self.is_object(key)
    }
}

/// Whether the mapping takes `value` under `key`. `is_plain` tells the keys of the schema's own
/// that hold no object.
fn takes(key: &str, value: Value<'_>, record: &Record, is_plain: IsPlain<'_>) -> bool {
    let holds_plain_value = |parent: &str| {
        // A field with the name of one of the mapping's objects is moved out of the way itself.
        !matches!(type_of(Type::Object(DOCUMENT), parent), Some(Type::Object(_)))
            && (is_plain(parent) || record.get(parent).is_some_and(|v| !matches!(v, Value::Map(_))))
    };
    key.split('.').count() < MAX_DEPTH
        && fits_under(Type::Object(DOCUMENT), key, value)
        && !key.match_indices('.').any(|(end, _)| holds_plain_value(&key[..end]))
}

/// The type at `path` inside `object`. `None` if the path is not well formed, or leads through a
/// plain value.
fn type_of(object: Type, path: &str) -> Option<Type> {
    path.split('.').try_fold(object, |parent, name| match parent {
        _ if name.trim().is_empty() => None,
        Type::Object(object) => Some(member(object, name).unwrap_or(Type::Any)),
        Type::Any => Some(Type::Any),
        _ => None,
    })
}

fn fits_under(object: Type, path: &str, value: Value<'_>) -> bool {
    type_of(object, path).is_some_and(|mapped| fits(mapped, value))
}

fn fits(mapped: Type, value: Value<'_>) -> bool {
    let text = value.as_str().unwrap_or_default();
    match (mapped, value) {
        (Type::Any, _) | (_, Value::Null) => true,
        (_, Value::List(items)) => items.iter().all(|item| fits(mapped, item)),
        (Type::Object(_), Value::Map(members)) => {
            members.iter().all(|(name, value)| fits_under(mapped, &name, value))
        }
        (Type::Object(_), _) | (_, Value::Map(_)) => false,
        (Type::Text, _) | (Type::Bool, Value::Bool(_)) => true,
        (Type::Number, _) => value.as_f64().or(text.parse().ok()).is_some_and(f64::is_finite),
        (Type::Date, Value::I64(_) | Value::U64(_)) => true,
        (Type::Date, _) => text.parse::<jiff::Timestamp>().is_ok() && !text.contains([' ', '[']),
        (Type::Ip, _) => text.parse::<IpAddr>().is_ok(),
        (Type::Bool, _) => matches!(text, "true" | "false"),
    }
}
