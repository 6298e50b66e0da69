//! Reading a table key by key. The keys that were asked for are the ones that it may have.

use hedgelog_filter::internal::nearest;

use super::document::{Data, Fault, Node, Result};

pub(super) struct Table<'a> {
    node: &'a Node,
    entries: &'a [(String, Node)],
    asked: Vec<&'static str>,
}

impl Node {
    /// Reads a table of fixed keys. A key that `read` does not ask for is an error.
    pub(super) fn read<'a, T>(
        &'a self,
        read: impl FnOnce(&mut Table<'a>) -> Result<T>,
    ) -> Result<T> {
        let mut table = Table { node: self, entries: self.entries()?, asked: Vec::new() };
        let value = read(&mut table)?;
        let unknown = table.unasked().next();
        unknown.map_or(Ok(value), |(key, node)| Err(unknown_key(key, node, &table.asked)))
    }

    /// The value under `key`, if this is a table that has one.
    pub(super) fn entry(&self, key: &str) -> Option<&Self> {
        self.entries().ok()?.iter().find(|(name, _)| name == key).map(|(_, node)| node)
    }

    /// The entries of a table whose keys are the user's to choose.
    pub(super) fn entries(&self) -> Result<&[(String, Self)]> {
        match &self.data {
            Data::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table")),
        }
    }
}

impl<'a> Table<'a> {
    pub(super) fn get(&mut self, key: &'static str) -> Option<&'a Node> {
        self.asked.push(key);
        self.node.entry(key)
    }

    pub(super) fn optional<T>(
        &mut self,
        key: &'static str,
        read: impl FnOnce(&'a Node) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub(super) fn required(&mut self, key: &'static str) -> Result<&'a Node> {
        self.get(key).ok_or_else(|| {
            match self.unasked().find(|(name, _)| nearest(name, [key]).is_some()) {
                Some((name, node)) => unknown_key(name, node, &[key]),
                None => self.node.fault(format_args!("the key `{key}` is missing")),
            }
        })
    }

    /// The entries that nothing has asked for yet.
    pub(super) fn unasked(&self) -> impl Iterator<Item = &'a (String, Node)> {
        self.entries.iter().filter(|(key, _)| !self.asked.contains(&key.as_str()))
    }

    /// Starts a chain that hands keys to the methods of a builder.
    pub(super) fn fill<T>(&mut self, built: T) -> Fill<'_, 'a, T> {
        Fill { table: self, built: Ok(built) }
    }
}

fn unknown_key(key: &str, node: &Node, known: &[&'static str]) -> Fault {
    // Beside slips of the finger: a word of the right key, as `size` is of `max_size`.
    let is_part = |name: &&str| name.split('_').any(|word| word.eq_ignore_ascii_case(key));
    match nearest(key, known.iter().copied()).or_else(|| known.iter().copied().find(is_part)) {
        Some(meant) => node.fault(format_args!("unknown key; did you mean `{meant}`?")),
        None => node.fault(format_args!("unknown key; the keys here are {}", known.join(", "))),
    }
}

/// A builder on its way through a table, or the first fault that it met.
#[must_use]
pub(super) struct Fill<'t, 'a, T> {
    table: &'t mut Table<'a>,
    built: Result<T>,
}

type Change<'c, 'a, T> = Box<dyn FnOnce(T, &'a Node) -> Result<T> + 'c>;

impl<'a, T> Fill<'_, 'a, T> {
    /// If the table has `key`, lets `change` deal with its value.
    pub(super) fn with(
        self,
        key: &'static str,
        change: impl FnOnce(T, &'a Node) -> Result<T>,
    ) -> Self {
        // One copy of the code for each kind of builder, and not for each key.
        self.with_boxed(key, Box::new(change))
    }

    fn with_boxed(self, key: &'static str, change: Change<'_, 'a, T>) -> Self {
        let built = match self.table.get(key) {
            Some(node) => self.built.and_then(|built| change(built, node)),
            None => self.built,
        };
        Self { built, ..self }
    }

    /// Gives `set` the value of `key`.
    pub(super) fn key<V>(
        self,
        key: &'static str,
        read: impl FnOnce(&'a Node) -> Result<V>,
        set: impl FnOnce(T, V) -> T,
    ) -> Self {
        self.with(key, |built, node| Ok(set(built, read(node)?)))
    }

    /// Calls `set` if `key` is `true`.
    pub(super) fn switch(self, key: &'static str, set: impl FnOnce(T) -> T) -> Self {
        self.key(key, Node::flag, |built, is_on| if is_on { set(built) } else { built })
    }

    /// Gives `add` each item of the list under `key`.
    pub(super) fn items<V>(
        self,
        key: &'static str,
        read: impl Fn(&'a Node) -> Result<V>,
        add: impl Fn(T, V) -> T,
    ) -> Self {
        self.with(key, |built, list| {
            list.items().iter().try_fold(built, |built, item| Ok(add(built, read(item)?)))
        })
    }

    /// Gives `add` each name and value of the table under `key`.
    pub(super) fn entries<V>(
        self,
        key: &'static str,
        read: impl Fn(&'a Node) -> Result<V>,
        add: impl Fn(T, &'a str, V) -> T,
    ) -> Self {
        self.with(key, |built, table| {
            let mut entries = table.entries()?.iter();
            entries.try_fold(built, |built, (name, value)| Ok(add(built, name, read(value)?)))
        })
    }

    pub(super) fn done(self) -> Result<T> {
        self.built
    }
}
