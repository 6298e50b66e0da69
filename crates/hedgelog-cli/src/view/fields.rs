//! Hides and picks the fields of a record. That comes after masking, since a field that is hidden
//! may be what tells that another is secret.

use hedgelog_core::internal::Part;
use hedgelog_core::{Record, Value};
use serde::{Serialize, Serializer};

use super::stacks;

#[derive(clap::Args)]
pub(super) struct Choice {
    /// Leave out these fields, such as pid,req.headers,'k8s_*'; may be repeated
    #[arg(long, value_name = "FIELDS", value_delimiter = ',', value_parser = pattern)]
    hide: Vec<String>,
    /// Show only these fields; may be repeated
    #[arg(long, alias = "fields", value_name = "FIELDS", value_delimiter = ',', value_parser = pattern)]
    only: Vec<String>,
}

enum Verdict {
    Hidden,
    Shown,
    /// Only fields inside it can be shown.
    Entered,
}

impl Choice {
    /// With `spells_stacks`, it also turns lists of frames into text. `spare` is for a copy.
    pub(super) fn apply(&self, spells_stacks: bool, record: &mut Record, spare: &mut Record) {
        let is_chosen = !(self.hide.is_empty() && self.only.is_empty());
        let is_nested = |value: Value<'_>| matches!(value, Value::List(_) | Value::Map(_));
        let has_stack =
            || record.own_fields().iter().any(|(key, value)| stacks::may_hold(&key, value));
        if !(is_chosen || spells_stacks && has_stack()) {
            return;
        }
        spare.clone_from(record);
        for (key, value) in spare.own_fields().iter() {
            let field = Shown { choice: self, spells_stacks, path: key.to_string(), value };
            if !field.is_left() {
                record.remove(key);
            } else if is_nested(value) {
                record.set_serialized(key, &field);
            }
        }
        for (name, part) in [("target", Part::Target), ("scope", Part::Scope), ("tags", Part::Tags)]
        {
            if self.hide.iter().any(|pattern| pattern == name) {
                record.set_part(part, "");
            }
        }
    }

    fn verdict(&self, path: &str) -> Verdict {
        let leads_inside = |pattern: &String| {
            pattern.contains('*')
                || pattern.strip_prefix(path).is_some_and(|rest| rest.starts_with('.'))
        };
        if self.hide.iter().any(|pattern| covers(pattern, path)) {
            Verdict::Hidden
        } else if self.only.is_empty() || self.only.iter().any(|pattern| covers(pattern, path)) {
            Verdict::Shown
        } else if self.only.iter().any(leads_inside) {
            Verdict::Entered
        } else {
            Verdict::Hidden
        }
    }
}

fn pattern(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        "" => Err("expected the name of a field"),
        pattern if pattern.matches('*').count() > 1 => Err("expected at most one * in a name"),
        pattern => Ok(pattern.to_owned()),
    }
}

/// Whether `pattern` is `path` or a path that leads to it. A `*` stands for any text.
fn covers(pattern: &str, path: &str) -> bool {
    let is_match = |path: &str| match pattern.split_once('*') {
        Some((start, end)) => path.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => pattern == path,
    };
    is_match(path) || path.match_indices('.').any(|(end, _)| is_match(&path[..end]))
}

/// What is shown of a value. The items of a list have the list's path.
struct Shown<'a> {
    choice: &'a Choice,
    spells_stacks: bool,
    path: String,
    value: Value<'a>,
}

impl<'a> Shown<'a> {
    fn child(&self, key: Option<&str>, value: Value<'a>) -> Self {
        let path = key.map_or_else(|| self.path.clone(), |key| format!("{}.{key}", self.path));
        Self { path, value, ..*self }
    }

    fn is_left(&self) -> bool {
        match (self.choice.verdict(&self.path), self.value) {
            (Verdict::Shown, _) => true,
            (Verdict::Entered, Value::Map(map)) => {
                map.iter().any(|(key, value)| self.child(Some(&key), value).is_left())
            }
            (Verdict::Entered, Value::List(list)) => {
                list.iter().any(|item| self.child(None, item).is_left())
            }
            _ => false,
        }
    }
}

impl Serialize for Shown<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.value {
            Value::Map(map) => {
                let all =
                    map.iter().map(|(key, value)| (key.as_str(), self.child(Some(&key), value)));
                serializer.collect_map(all.filter(|(_, child)| child.is_left()))
            }
            Value::List(list) => {
                let items = list.iter().map(|item| self.child(None, item)).filter(Self::is_left);
                let keeps = |member: &str| self.child(Some(member), Value::Null).is_left();
                match self
                    .spells_stacks
                    .then(|| stacks::as_text(&self.path, self.value, keeps))
                    .flatten()
                {
                    Some(text) => serializer.serialize_str(&text),
                    None => serializer.collect_seq(items),
                }
            }
            value => value.serialize(serializer),
        }
    }
}
