//! Putting values into [`Fields`], within the limits, whatever the values' own code does.

use std::error::Error;
use std::fmt::{self, Write};

use super::{CUT, Children, Data, Fields, Label, MARGIN, Node, Range};
use crate::contain::contain;
use crate::json::{self, Digest, Handoff};
use crate::name::{KeySet, Name};
use crate::{ErrorChain, Key, List, Map, Value};

/// Keeps every offset within the `u32` of a [`Range`].
const MAX_BUFFER: usize = 1 << 31;

impl Fields {
    /// Sets `key` to `value`.
    #[inline]
    pub fn set(&mut self, key: Key<'_>, value: Value<'_>) {
        let data = self.store(value);
        self.put(key, data);
    }

    /// Sets `key` to what `value` prints, or to its tree if it is a [`json`](crate::json()) value.
    pub fn set_debug(&mut self, key: Key<'_>, value: &dyn fmt::Debug) {
        let data = self.store_debug(value);
        self.put(key, data);
    }

    /// Sets `key` to the messages of `error` and its sources.
    pub fn set_error(&mut self, key: Key<'_>, error: &(dyn Error + 'static)) {
        let data = self.store_error(error);
        self.put(key, data);
    }

    /// Sets every field of `other` here.
    pub(crate) fn set_all(&mut self, other: &Self) {
        for node in &other.top {
            let data = self.copy(other, node.data);
            self.put(other.key(node.label), data);
        }
    }

    /// Sets the fields of `other` that are not here yet.
    pub(crate) fn add_all(&mut self, other: &Self) {
        for node in &other.top {
            let key = other.key(node.label);
            if !self.contains(key) {
                let data = self.copy(other, node.data);
                self.push(key, data);
            }
        }
    }

    #[inline]
    pub(crate) fn put(&mut self, key: Key<'_>, data: Data) {
        match self.position(key) {
            Some(index) => self.top[index].data = data,
            None => self.push(key, data),
        }
    }

    /// Appends a field whose key is known to be new.
    #[inline]
    pub(crate) fn push(&mut self, key: Key<'_>, data: Data) {
        self.keys.insert(key.hash());
        let label = self.store_key(key);
        self.top.push(Node { label, data });
    }

    /// Announces the keys that [`push_announced`](Self::push_announced) may be given.
    #[inline]
    pub(crate) fn announce(&mut self, keys: &KeySet) {
        self.keys.extend(keys);
    }

    #[inline]
    pub(crate) fn push_announced(&mut self, name: &'static Name, data: Data) {
        self.top.push(Node { label: Label::Named(name), data });
    }

    #[inline]
    pub(super) fn store_key(&mut self, key: Key<'_>) -> Label {
        if let Some(name) = key.name() {
            return Label::Named(name);
        }
        self.has_stored_keys = true;
        // Keys are never cut, since part of a key may be part of a secret.
        let fits = key.len() <= (self.limits.value_bytes as usize).max(MARGIN).min(self.room());
        Label::Stored(self.append_text(if fits { &key } else { CUT }))
    }

    #[inline]
    pub(crate) fn store(&mut self, value: Value<'_>) -> Data {
        match value {
            Value::Null => Data::Null,
            Value::Bool(value) => Data::Bool(value),
            Value::I64(value) => Data::I64(value),
            Value::U64(value) => Data::U64(value),
            Value::F64(value) => Data::F64(value),
            Value::Str(text) => self.store_str(text),
            Value::Bytes(bytes) => self.store_bytes(bytes),
            Value::Error(ErrorChain(List(from, children))) => {
                self.copy(from, Data::Error(children))
            }
            Value::List(List(from, children)) => self.copy(from, Data::List(children)),
            Value::Map(Map(from, children)) => self.copy(from, Data::Map(children)),
        }
    }

    /// How many bytes the next value may take before it is masked.
    #[inline]
    fn room(&self) -> usize {
        let free = MAX_BUFFER.saturating_sub(self.text.len() + self.bytes.len());
        free.min(self.limits.value_bytes as usize + MARGIN)
    }

    #[inline]
    pub(super) fn append_text(&mut self, text: &str) -> Range {
        let start = self.text.len();
        self.text.push_str(text);
        Range::new(start, self.text.len())
    }

    pub(super) fn append_bytes(&mut self, bytes: &[u8]) -> Range {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        Range::new(start, self.bytes.len())
    }

    #[inline(always)]
    pub(crate) fn store_str(&mut self, text: &str) -> Data {
        if self.text.len() + text.len() <= self.limits.value_bytes as usize {
            return Data::Str { range: self.append_text(text), partial: false };
        }
        self.store_long_str(text)
    }

    #[cold]
    fn store_long_str(&mut self, text: &str) -> Data {
        let kept = &text[..text.floor_char_boundary(self.room())];
        self.oversized = true;
        Data::Str { range: self.append_text(kept), partial: kept.len() < text.len() }
    }

    pub(crate) fn store_bytes(&mut self, bytes: &[u8]) -> Data {
        let kept = &bytes[..bytes.len().min(self.room())];
        let partial = kept.len() < bytes.len();
        self.oversized |= partial || bytes.len() > self.limits.value_bytes as usize;
        Data::Bytes { range: self.append_bytes(kept), partial }
    }

    /// A number where it fits 64 bits, else its digits.
    pub(crate) fn store_wide<N>(&mut self, number: N) -> Data
    where
        N: Copy + fmt::Display + TryInto<u64> + TryInto<i64>,
    {
        let narrow = number.try_into().map(Data::U64).or_else(|_| number.try_into().map(Data::I64));
        narrow.unwrap_or_else(|_| self.store_text(format_args!("{number}")))
    }

    /// Stores what `value` prints, or its tree if all it prints is one `json` value.
    #[inline(always)]
    pub(crate) fn store_debug(&mut self, value: &dyn fmt::Debug) -> Data {
        let outer = Handoff::Wanted(self.limits).install();
        let (data, offered) = self.print(format_args!("{value:?}"));
        match outer.restore() {
            Handoff::Left { root, text } if text.len == offered => self.adopt(root, text, data),
            _ => data,
        }
    }

    /// Takes the tree that `json` left behind, if its `text` is what was `printed`.
    #[inline(never)]
    fn adopt(&mut self, root: Data, text: Digest, printed: Data) -> Data {
        match printed {
            Data::Str { range, partial }
                if partial || text == Digest::of(self.str(range).as_bytes()) =>
            {
                self.text.truncate(range.get().start);
                json::with_tree(|tree| {
                    let data = self.copy(tree, root);
                    tree.reset(self.limits);
                    data
                })
            }
            _ => printed,
        }
    }

    #[inline]
    pub(crate) fn store_text(&mut self, text: fmt::Arguments<'_>) -> Data {
        self.print(text).0
    }

    /// Returns the stored text, and how many bytes were offered for it.
    #[inline(always)]
    fn print(&mut self, text: fmt::Arguments<'_>) -> (Data, usize) {
        let (start, room) = (self.text.len(), self.room());
        let mut printer = Printer { text: &mut self.text, room, offered: 0 };
        let outcome = contain(|| printer.write_fmt(text));
        let offered = printer.offered;
        let partial = offered > room;
        self.oversized |= partial || offered > self.limits.value_bytes as usize;
        match outcome {
            Ok(result) if result.is_ok() || partial => {
                (Data::Str { range: Range::new(start, self.text.len()), partial }, offered)
            }
            Ok(_) => (self.failed(start, "<failed to format>"), 0),
            Err(panic) => (self.panicked(start, panic), 0),
        }
    }

    #[cold]
    fn panicked(&mut self, start: usize, panic: String) -> Data {
        self.failed(start, &format!("<panicked: {panic}>"))
    }

    /// Replaces what a value printed before it failed, which may stop inside a secret.
    #[cold]
    fn failed(&mut self, start: usize, note: &str) -> Data {
        self.text.truncate(start);
        self.store_str(note)
    }

    pub(crate) fn store_error(&mut self, error: &(dyn Error + 'static)) -> Data {
        let budget = self.size() + (self.limits.value_bytes as usize).max(MARGIN);
        let mut chain = Children::default();
        let mut next = Some(error);
        while let Some(error) = next {
            if chain.len > self.limits.depth || self.size() > budget {
                let cut = self.store_mark(CUT);
                self.append(&mut chain, Label::NONE, cut);
                break;
            }
            let message = self.store_text(format_args!("{error}"));
            self.append(&mut chain, Label::NONE, message);
            next = contain(|| error.source()).ok().flatten();
        }
        Data::Error(chain)
    }

    /// The text `data` with `prefix` and a separator before it.
    pub(crate) fn prepend(&mut self, prefix: &str, separator: char, data: Data) -> Data {
        let Data::Str { range, partial } = data else { return data };
        let start = self.append_text(prefix).get().start;
        self.text.push(separator);
        self.text.extend_from_within(range.get());
        self.oversized |= self.text.len() - start > self.limits.value_bytes as usize;
        Data::Str { range: Range::new(start, self.text.len()), partial }
    }

    /// Stores a text that is known to be short enough.
    pub(crate) fn store_mark(&mut self, mark: &str) -> Data {
        Data::Str { range: self.append_text(mark), partial: false }
    }

    pub(super) fn append(&mut self, children: &mut Children, label: Label, data: Data) {
        let index = self.nested.len() as u32;
        self.nested.push((Node { label, data }, 0));
        match children.len {
            0 => children.first = index,
            _ => self.nested[children.last as usize].1 = index,
        }
        children.last = index;
        children.len += 1;
    }

    /// Stores a value of `from` here. It is already within limits, or marked for cutting.
    #[inline]
    pub(crate) fn copy(&mut self, from: &Self, data: Data) -> Data {
        self.oversized |= from.oversized;
        match data {
            Data::Str { .. } | Data::Bytes { .. } if self.room() == 0 => self.store_mark(CUT),
            Data::Str { range, partial } => {
                Data::Str { range: self.append_text(from.str(range)), partial }
            }
            Data::Bytes { range, partial } => {
                Data::Bytes { range: self.append_bytes(&from.bytes[range.get()]), partial }
            }
            Data::Error(children) => Data::Error(self.copy_children(from, children)),
            Data::List(children) => Data::List(self.copy_children(from, children)),
            Data::Map(children) => Data::Map(self.copy_children(from, children)),
            scalar => scalar,
        }
    }

    fn copy_children(&mut self, from: &Self, children: Children) -> Children {
        let mut copies = Children::default();
        for node in from.children(children) {
            let label = self.store_key(from.key(node.label));
            let data = self.copy(from, node.data);
            self.append(&mut copies, label, data);
        }
        copies
    }
}

/// Takes `room` bytes, then fails, which stops even a value that would print for ever.
struct Printer<'a> {
    text: &'a mut String,
    room: usize,
    offered: usize,
}

impl Write for Printer<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let offered = self.offered + text.len();
        if offered > self.room || text.len() > self.text.capacity() - self.text.len() {
            return self.write_rarely(text);
        }
        self.offered = offered;
        match text.as_bytes() {
            // Numbers and separators come in such pieces, which are not worth a call to copy.
            [byte @ 0..=0x7f] => self.text.push(char::from(*byte)),
            _ => self.text.push_str(text),
        }
        Ok(())
    }
}

impl Printer<'_> {
    #[cold]
    fn write_rarely(&mut self, text: &str) -> fmt::Result {
        let left = self.room.saturating_sub(self.offered);
        self.offered = self.offered.saturating_add(text.len()).min(usize::MAX / 2);
        self.text.push_str(&text[..text.floor_char_boundary(left)]);
        if self.offered > self.room { Err(fmt::Error) } else { Ok(()) }
    }
}
