//! Putting values into [`Fields`], within the limits.

use std::error::Error;
use std::fmt;

use super::{CUT, Chain, Children, Data, Fields, Label, MARGIN, Node, Range};
use crate::contain::contain;
use crate::name::{KeySet, Name, SiteKeys};
use crate::{ErrorChain, Key, List, Map, Value};

/// Leaves as much again for what masking adds, within the offsets that a [`Range`] can hold.
const MAX_BUFFER: usize = Range::END / 2;

impl Fields {
    /// Sets `key` to `value`.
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

    /// As [`set`](Self::set), for a key that is known to be new.
    #[inline(always)]
    pub(crate) fn set_new(&mut self, key: Key<'_>, value: Value<'_>) {
        let data = self.store(value);
        self.push(key, data);
    }

    /// Sets every field of `other` here.
    pub(crate) fn set_all(&mut self, other: &Self) {
        for node in &other.top {
            let data = self.copy(other, node.data);
            self.put(other.key(node.label), data);
        }
    }

    /// Appends the fields of `other`, whose keys are known to be new.
    pub(crate) fn push_all(&mut self, other: &Self) {
        for node in &other.top {
            let data = self.copy(other, node.data);
            self.push(other.key(node.label), data);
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

    pub(crate) fn put(&mut self, key: Key<'_>, data: Data) {
        self.site_keys = None;
        match self.position(key) {
            Some(index) => self.top[index].data = data,
            None => self.push(key, data),
        }
    }

    /// Appends a field whose key is known to be new.
    #[inline]
    pub(crate) fn push(&mut self, key: Key<'_>, data: Data) {
        self.site_keys = None;
        self.keys.insert(key.hash());
        let label = self.store_key(key);
        self.top.push(Node { label, data });
    }

    /// Announces the keys that [`push_announced`](Self::push_announced) may be given.
    #[inline]
    pub(crate) fn announce(&mut self, keys: &'static SiteKeys) {
        self.keys.extend(&keys.set);
        self.site_keys = self.top.is_empty().then_some(keys);
    }

    /// The same for keys that are not known beforehand.
    pub(crate) fn announce_any(&mut self) {
        (self.keys, self.site_keys) = (KeySet::ALL, None);
    }

    /// Whether the next field fits without an allocation, and so without a call.
    pub(crate) fn has_spare_place(&self) -> bool {
        self.top.len() < self.top.capacity()
    }

    #[inline]
    pub(crate) fn push_announced(&mut self, name: &'static Name, data: Data) {
        // Masking trusts `site_keys`, and this alone adds a field without clearing them.
        debug_assert!(self.site_keys.is_none_or(|keys| keys.names.contains(&name)));
        debug_assert!(!matches!(data, Data::Named(_)));
        self.top.push(Node { label: Label::Named(name), data });
    }

    #[inline]
    pub(super) fn store_key(&mut self, key: Key<'_>) -> Label {
        if let Some(name) = key.name() {
            return Label::Named(name);
        }
        // Keys are never cut, since part of a key may be part of a secret.
        let fits = key.len() <= (self.limits.value_bytes as usize).max(MARGIN).min(self.room());
        Label::Stored(self.append_text(if fits { &key } else { CUT }))
    }

    #[inline(always)]
    pub(crate) fn store(&mut self, value: Value<'_>) -> Data {
        match value {
            Value::Null => Data::Null,
            Value::Bool(value) => Data::bool(value),
            Value::I64(value) => Data::I64(value),
            Value::U64(value) => Data::U64(value),
            Value::F64(value) => Data::float(value),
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
    pub(super) fn room(&self) -> usize {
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

    /// Whether `more` bytes of text are within the limit, even with all the other text.
    pub(super) fn is_well_within(&self, more: usize) -> bool {
        self.text.len() + more <= self.limits.value_bytes as usize
    }

    #[inline(always)]
    pub(crate) fn store_str(&mut self, text: &str) -> Data {
        if self.is_well_within(text.len()) {
            return Data::Str(self.append_text(text));
        }
        self.store_long_str(text)
    }

    #[cold]
    fn store_long_str(&mut self, text: &str) -> Data {
        let kept = &text[..text.floor_char_boundary(self.room())];
        self.oversized = true;
        Data::Str(self.append_text(kept).partial_if(kept.len() < text.len()))
    }

    pub(crate) fn store_bytes(&mut self, bytes: &[u8]) -> Data {
        let kept = &bytes[..bytes.len().min(self.room())];
        let partial = kept.len() < bytes.len();
        self.oversized |= partial || bytes.len() > self.limits.value_bytes as usize;
        Data::Bytes(self.append_bytes(kept).partial_if(partial))
    }

    /// A number where it fits 64 bits, else its digits.
    pub(crate) fn store_wide<N>(&mut self, number: N) -> Data
    where
        N: Copy + fmt::Display + TryInto<u64> + TryInto<i64>,
    {
        let narrow = number.try_into().map(Data::U64).or_else(|_| number.try_into().map(Data::I64));
        narrow.unwrap_or_else(|_| self.store_text(format_args!("{number}")))
    }

    pub(crate) fn store_error(&mut self, error: &(dyn Error + 'static)) -> Data {
        let budget = self.size() + (self.limits.value_bytes as usize).max(MARGIN);
        let mut chain = Chain::default();
        let mut next = Some(error);
        while let Some(error) = next {
            if chain.children.len() > self.limits.depth as usize || self.size() > budget {
                let cut = self.store_mark(CUT);
                self.append(&mut chain, Label::NONE, cut);
                break;
            }
            let message = self.store_text(format_args!("{error}"));
            self.append(&mut chain, Label::NONE, message);
            next = contain(|| error.source()).ok().flatten();
        }
        Data::Error(chain.children)
    }

    /// The text `data` with `prefix` and a separator before it.
    pub(crate) fn prepend(&mut self, prefix: &str, separator: char, data: Data) -> Data {
        let Data::Str(range) = data else { return data };
        let start = self.append_text(prefix).get().start;
        self.text.push(separator);
        self.text.extend_from_within(range.get());
        self.oversized |= self.text.len() - start > self.limits.value_bytes as usize;
        Data::Str(Range::new(start, self.text.len()).partial_if(range.is_partial()))
    }

    /// Stores a text that is known to be short enough.
    pub(crate) fn store_mark(&mut self, mark: &str) -> Data {
        Data::Str(self.append_text(mark))
    }

    pub(super) fn append(&mut self, chain: &mut Chain, label: Label, data: Data) {
        let index = self.nested.len();
        self.nested.push((Node { label, data }, 0));
        if let Some(last) = chain.add(index) {
            self.nested[last].1 = index as u32;
        }
    }

    /// Stores a value of `from` here. It is already within limits, or marked for cutting.
    pub(crate) fn copy(&mut self, from: &Self, data: Data) -> Data {
        self.oversized |= from.oversized;
        match data {
            Data::Str(_) | Data::Bytes(_) if self.room() == 0 => self.store_mark(CUT),
            Data::Str(range) => {
                Data::Str(self.append_text(from.str(range)).partial_if(range.is_partial()))
            }
            Data::Bytes(range) => {
                let copy = self.append_bytes(&from.bytes[range.get()]);
                Data::Bytes(copy.partial_if(range.is_partial()))
            }
            Data::Error(children) => Data::Error(self.copy_children(from, children)),
            Data::List(children) => Data::List(self.copy_children(from, children)),
            Data::Map(children) => Data::Map(self.copy_children(from, children)),
            scalar => scalar,
        }
    }

    fn copy_children(&mut self, from: &Self, children: Children) -> Children {
        let mut copies = Chain::default();
        for node in from.children(children) {
            let label = self.store_key(from.key(node.label));
            let data = self.copy(from, node.data);
            self.append(&mut copies, label, data);
        }
        copies.children
    }
}
