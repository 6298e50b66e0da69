//! Schemas: which keys a line has, as data.

mod entry;
pub(crate) mod mapping;
pub(crate) mod meaning;
mod presets;

use std::collections::BTreeMap;

pub use entry::{Builtin, KeyPath};
pub(crate) use entry::{Constant, Entry, Pick, Shape, Source};
use hedgelog_core::internal::Name;
use hedgelog_core::{Level, Value};
pub(crate) use presets::PRESETS;

use crate::TimeFormat;

/// The keys of a [`Json`](crate::Json) or [`Logfmt`](crate::Logfmt) line, and what goes under each.
///
/// Start from a preset, or parse its name, and alter it. Methods name a key as the line has it so
/// far. No alteration can put a key in a line twice: a field whose name the schema uses is written
/// as `fields.NAME`, and the second of two equal keys of the schema gets a number.
///
/// ```
/// use hedgelog_core::{Format, Level, Record};
/// use hedgelog_format::{Json, Schema};
///
/// let schema = Schema::new()
///     .omit("timestamp")
///     .rename("level", "severity")
///     .level(Level::WARN, "WARNING")
///     .nest("http", ["method"]);
///
/// let mut record = Record::new(Level::WARN, "shop");
/// record.set("method", "GET");
/// let mut line = Vec::new();
/// Json::with_schema(schema).format(&record, &mut line)?;
/// assert_eq!(line, br#"{"severity":"WARNING","target":"shop","http":{"method":"GET"}}"#);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Schema {
    pub(crate) entries: Vec<Entry>,
    pub(crate) omitted: Vec<&'static Name>,
    pub(crate) reserved: Vec<String>,
    /// Keys that start with one of these are reserved too.
    pub(crate) reserved_starts: &'static [&'static str],
    /// Set if the line ends up under the ECS [`mapping`] of an Elasticsearch.
    pub(crate) mapping: Option<&'static mapping::Mapping>,
    /// Each label serves from its level up to the next one's. Never empty.
    pub(crate) levels: BTreeMap<Level, Constant>,
    pub(crate) time: TimeFormat,
    /// What follows an error's key in the key of its causes.
    pub(crate) causes: &'static str,
    pub(crate) is_gelf: bool,
    pub(crate) max_depth: usize,
    pub(crate) max_breadth: usize,
}

impl Schema {
    /// Moves what stands under `from` to `to`. If the schema has no such key, `from` is the name
    /// of a field, whether the event's, a span's or an enricher's.
    pub fn rename(mut self, from: impl Into<KeyPath>, to: impl Into<KeyPath>) -> Self {
        let (KeyPath(from), KeyPath(to)) = (from.into(), to.into());
        if self.has(&from) {
            for entry in self.entries.iter_mut().filter(|entry| entry.path.starts_with(&from)) {
                entry.path.splice(..from.len(), to.iter().cloned());
            }
            return self;
        }
        let name = field_name(&from);
        self.release(name);
        match self.entries.iter_mut().find(|entry| entry.path == to) {
            Some(Entry { source: Source::Field(pick), .. }) => pick.names.push(name),
            _ => self.insert(to, Source::Field(Pick::new(vec![name], Shape::Any))),
        }
        self
    }

    /// Leaves out what stands under `key`. If the schema has no such key, it is the name of a
    /// field.
    pub fn omit(mut self, key: impl Into<KeyPath>) -> Self {
        let KeyPath(key) = key.into();
        if self.has(&key) {
            self.entries.retain(|entry| !entry.path.starts_with(&key));
        } else {
            let name = field_name(&key);
            self.release(name);
            self.omitted.push(name);
        }
        self
    }

    /// Writes `builtin` under `key`, in place of whatever the schema had there. Other keys that
    /// hold it stay, so this also makes an alias.
    pub fn with(self, key: impl Into<KeyPath>, builtin: Builtin) -> Self {
        self.set(key, builtin)
    }

    /// Writes `value` under `key` in every line, in place of whatever the schema had there.
    pub fn constant<'v>(self, key: impl Into<KeyPath>, value: impl Into<Value<'v>>) -> Self {
        self.set(key, Source::Constant(value.into().into()))
    }

    /// Gathers `keys`, the schema's or those of fields, in an object under `parent`.
    pub fn nest(
        self,
        parent: impl Into<KeyPath>,
        keys: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let KeyPath(parent) = parent.into();
        keys.into_iter().fold(self, |schema, key| {
            schema.rename(key.as_ref(), [&parent[..], &[key.as_ref().to_owned()]].concat())
        })
    }

    /// Puts all fields that have no place of their own in an object under `parent`. The empty path,
    /// `[]`, is the line itself.
    pub fn nest_fields(mut self, parent: impl Into<KeyPath>) -> Self {
        let KeyPath(path) = parent.into();
        match self.entries.iter_mut().find(|entry| matches!(entry.source, Source::Fields(_))) {
            Some(entry) => entry.path = path,
            None => self.entries.push(Entry { path, source: Source::Fields(String::new()) }),
        }
        self
    }

    /// Keeps fields off keys that mean something to the reader: they become `fields.NAME`.
    pub fn reserve(mut self, keys: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.reserved.extend(keys.into_iter().map(|key| key.as_ref().to_owned()));
        self
    }

    /// Writes `label`, a name or a number, for `level` and those up to the next that has one.
    pub fn level<'v>(mut self, level: impl Into<Level>, label: impl Into<Value<'v>>) -> Self {
        self.levels.insert(level.into(), label.into().into());
        self
    }

    /// Sets the form and zone of the timestamp.
    pub fn time(self, time: TimeFormat) -> Self {
        Self { time, ..self }
    }

    /// Writes `"[cut]"` for lists and maps that lie deeper than `levels` in a field.
    pub fn max_depth(self, levels: usize) -> Self {
        Self { max_depth: levels, ..self }
    }

    /// Keeps the first `items` of each list and map in a field. A list then ends in `"[cut]"`, and
    /// a map has the number left out under that key.
    pub fn max_breadth(self, items: usize) -> Self {
        Self { max_breadth: items, ..self }
    }

    fn has(&self, path: &[String]) -> bool {
        !path.is_empty() && self.entries.iter().any(|entry| entry.path.starts_with(path))
    }

    /// Takes a field out of the places that it had.
    fn release(&mut self, name: &Name) {
        for entry in &mut self.entries {
            if let Source::Field(pick) = &mut entry.source {
                pick.names.retain(|other| !std::ptr::eq(*other, name));
            }
        }
    }

    fn set(mut self, key: impl Into<KeyPath>, source: impl Into<Source>) -> Self {
        let (KeyPath(path), source) = (key.into(), source.into());
        let is_replaced = |entry: &Entry| {
            !path.is_empty()
                && entry.path.starts_with(&path)
                && !matches!(entry.source, Source::Fields(_))
        };
        let place = self.entries.iter().position(is_replaced);
        self.entries.retain(|entry| !is_replaced(entry));
        match place {
            Some(place) => self.entries.insert(place, Entry { path, source }),
            None => self.insert(path, source),
        }
        self
    }

    /// Adds an entry at the end, but before the other fields if they come last.
    fn insert(&mut self, path: Vec<String>, source: Source) {
        let fields_last =
            matches!(self.entries.last(), Some(Entry { source: Source::Fields(_), .. }));
        self.entries.insert(self.entries.len() - usize::from(fields_last), Entry { path, source });
    }
}

fn field_name(path: &[String]) -> &'static Name {
    Name::intern(path.last().map_or("", String::as_str))
}

impl Default for Schema {
    fn default() -> Self {
        Self::new()
    }
}
