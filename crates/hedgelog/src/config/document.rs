//! From the text of a file to a tree that knows where each value stands.

use hedgelog_core::internal::sort_by_key;

use std::{fmt, thread};

use serde::{Serialize, Serializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// How deep tables and lists nest.
const MAX_DEPTH: usize = 16;

/// What is wrong with a file, and at which byte of its text.
pub(super) struct Fault {
    pub(super) at: Option<usize>,
    pub(super) problem: String,
    /// The file could be right elsewhere: in another environment, or with other features.
    pub(super) is_local: bool,
}

pub(super) type Result<T> = std::result::Result<T, Fault>;

impl Fault {
    pub(super) fn new(at: Option<usize>, problem: impl fmt::Display) -> Self {
        Self { at, problem: problem.to_string(), is_local: false }
    }

    pub(super) fn local(self) -> Self {
        Self { is_local: true, ..self }
    }
}

/// A value. Two are equal if they say the same, wherever they stand.
#[derive(Clone)]
pub(super) struct Node {
    /// Where its key starts, or where it starts itself if it is in a list.
    at: Option<usize>,
    pub(super) data: Data,
}

#[derive(Clone, PartialEq)]
pub(super) enum Data {
    Bool(bool),
    Integer(i64),
    Float(f64),
    Text(String),
    List(Vec<Node>),
    /// In the order of the file.
    Table(Vec<(String, Node)>),
}

impl Node {
    pub(super) fn parse(text: &str) -> Result<Self> {
        // The parser bounds dots and brackets each by itself. Together they nest thousands deep,
        // and dropping that tree takes more stack than the caller may have.
        if text.matches(['.', '[', '{']).count() < 200 {
            return Self::parse_here(text);
        }
        thread::scope(|scope| {
            let roomy = thread::Builder::new().stack_size(64 << 20);
            let parser = roomy.spawn_scoped(scope, || Self::parse_here(text));
            let parser = parser
                .map_err(|error| Fault::new(None, format_args!("cannot be parsed: {error}")))?;
            parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn parse_here(text: &str) -> Result<Self> {
        // The parser's own rendering of an error would quote the line, which may hold a secret.
        let table = DeTable::parse(text).map_err(|error| {
            let at = error.span().map(|span| span.start);
            let problem = match error.message() {
                message if message.contains("recurs") => too_deep(),
                message => format!("not valid TOML: {message}{}", hint(text, at)),
            };
            Fault::new(at, problem)
        })?;
        Ok(Self { at: None, data: Self::table(table.get_ref(), 0)? })
    }

    fn table(table: &DeTable<'_>, depth: usize) -> Result<Data> {
        let mut entries: Vec<_> = table.iter().collect();
        sort_by_key(&mut entries, |(key, _)| key.span().start);
        let entries = entries.into_iter().map(|(key, value)| {
            Ok((key.get_ref().to_string(), Self::of(key.span().start, value, depth + 1)?))
        });
        entries.collect::<Result<_>>().map(Data::Table)
    }

    fn of(at: usize, value: &Spanned<DeValue<'_>>, depth: usize) -> Result<Self> {
        let fault = |problem: &str| Fault::new(Some(at), problem);
        if depth > MAX_DEPTH {
            return Err(fault(&too_deep()));
        }
        let data = match value.get_ref() {
            DeValue::Boolean(flag) => Data::Bool(*flag),
            DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
                .map(Data::Integer)
                .map_err(|_| fault("this number does not fit in 64 bits"))?,
            DeValue::Float(number) => {
                Data::Float(number.as_str().parse().map_err(|_| fault("not a number"))?)
            }
            DeValue::String(text) => Data::Text(text.to_string()),
            DeValue::Datetime(time) => Data::Text(time.to_string()),
            DeValue::Array(items) => {
                let items = items.iter().map(|item| Self::of(item.span().start, item, depth + 1));
                Data::List(items.collect::<Result<_>>()?)
            }
            DeValue::Table(table) => Self::table(table, depth)?,
        };
        Ok(Self { at: Some(at), data })
    }

    /// A value in the same place.
    pub(super) fn holding(&self, data: Data) -> Self {
        Self { at: self.at, data }
    }

    pub(super) fn fault(&self, problem: impl fmt::Display) -> Fault {
        Fault::new(self.at, problem)
    }

    /// The key of the value at byte `at`, such as `output[2].path`. Items count from 1.
    pub(super) fn key_at(&self, at: usize) -> Option<String> {
        let inside = match &self.data {
            Data::List(items) => (items.iter().zip(1..))
                .find_map(|(item, number)| Some(format!("[{number}]{}", item.key_at(at)?))),
            Data::Table(entries) => entries.iter().find_map(|(key, value)| {
                let dot = if self.at.is_some() { "." } else { "" };
                value.key_at(at).map(|rest| format!("{dot}{key}{rest}"))
            }),
            _ => None,
        };
        inside.or((self.at == Some(at)).then(String::new))
    }

    /// Lays a profile over this value. Tables merge, and anything else replaces what was there; but
    /// the lists of `[mask]` grow, so that no profile drops a rule by adding one.
    pub(super) fn overlay(&mut self, profile: &Self, lists_grow: bool) {
        match (&mut self.data, &profile.data) {
            (Data::Table(entries), Data::Table(changes)) => {
                // Sorted, so that a large table is not searched once for each change.
                let mut order: Vec<usize> = (0..entries.len()).collect();
                sort_by_key(&mut order, |&index| &entries[index].0);
                for (key, change) in changes {
                    let lists_grow = lists_grow || (self.at.is_none() && key == "mask");
                    match order.binary_search_by_key(&key, |&index| &entries[index].0) {
                        Ok(found) => entries[order[found]].1.overlay(change, lists_grow),
                        Err(_) => entries.push((key.clone(), change.clone())),
                    }
                }
            }
            (Data::List(_), _) | (_, Data::List(_)) if lists_grow => {
                self.data = Data::List([self.items(), profile.items()].concat());
            }
            _ => *self = profile.clone(),
        }
    }

    /// The items of a list. Any other value stands for a list of one.
    pub(super) fn items(&self) -> &[Self] {
        if let Data::List(items) = &self.data { items } else { std::slice::from_ref(self) }
    }
}

/// Names what a word processor, a web page or Windows may have left in the line of a syntax error.
fn hint(text: &str, at: Option<usize>) -> &'static str {
    let before = &text[..text.floor_char_boundary(at.unwrap_or_default())];
    let line =
        text[before.rfind('\n').map_or(0, |end| end + 1)..].lines().next().unwrap_or_default();
    let is_odd_space =
        |c: char| !c.is_ascii() && (c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
    if line.contains(is_odd_space) {
        " (the line has a non-breaking or invisible space)"
    } else if line.contains(['“', '”', '‘', '’']) {
        " (the line has curly quotes)"
    } else if line.starts_with("```") {
        " (the line is a Markdown fence)"
    } else if line.contains('\\') && line.contains('"') {
        " (put text with backslashes in 'single quotes')"
    } else {
        ""
    }
}

fn too_deep() -> String {
    format!("nested more than {MAX_DEPTH} deep")
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.data == other.data
    }
}

impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        match &self.data {
            Data::Bool(flag) => flag.serialize(serializer),
            Data::Integer(number) => number.serialize(serializer),
            Data::Float(number) => number.serialize(serializer),
            Data::Text(text) => text.serialize(serializer),
            Data::List(items) => items.serialize(serializer),
            Data::Table(entries) => serializer.collect_map(entries.iter().map(|(k, v)| (k, v))),
        }
    }
}
