//! The storage behind a record: named values in a few reusable buffers.
//!
//! All text lies end to end in one string, so masking and escaping can each clear a whole record
//! with one scan, and a warm record never allocates.

mod data;
mod json;
mod plain;
mod print;
mod rewrite;
mod serialize;
mod siblings;
mod store;
mod value;

use std::fmt;

use data::{Chain, Label, Range};
pub(crate) use data::{Children, Data, Node};
pub(crate) use json::Digest;
pub use json::json;
pub use plain::{Plain, Slot};
pub use rewrite::Rewrite;
pub use siblings::named_by_siblings;
pub use value::{ErrorChain, List, Map, Value};

use crate::name::{KeySet, SiteKeys};
use crate::{Key, Limits};

/// Ends a value that met a limit, and stands for what is left out.
pub(crate) const CUT: &str = "[cut]";

/// How far past its limit a value is kept until it is masked.
const MARGIN: usize = 64 << 10;

/// A buffer that grew past this many bytes is freed, not reused.
const KEPT_CAPACITY: usize = 64 << 10;

/// Named values in order, no name twice.
#[derive(Default)]
pub struct Fields {
    top: Vec<Node>,
    /// The content of lists, maps and errors, each node with the index of its next sibling.
    nested: Vec<(Node, u32)>,
    text: String,
    bytes: Vec<u8>,
    keys: KeySet,
    site_keys: Option<&'static SiteKeys>,
    limits: Limits,
    /// Some value is past its limit, and waits for [`Fields::cut`].
    oversized: bool,
}

impl Fields {
    /// Empties the fields for reuse.
    #[inline]
    pub fn reset(&mut self, limits: Limits) {
        let nodes = self.nested.capacity() + self.top.capacity();
        if self.text.capacity() + self.bytes.capacity() + nodes * size_of::<Node>() > KEPT_CAPACITY
        {
            self.free();
        }
        self.top.clear();
        self.nested.clear();
        self.text.clear();
        self.bytes.clear();
        self.keys = KeySet::default();
        self.site_keys = None;
        self.limits = limits;
        self.oversized = false;
    }

    #[cold]
    fn free(&mut self) {
        *self = Self::default();
    }

    /// The fields in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Key<'_>, Value<'_>)> + Clone {
        self.top.iter().map(|node| self.entry(node))
    }

    /// The keys in order.
    pub fn keys(&self) -> impl ExactSizeIterator<Item = Key<'_>> + Clone {
        self.top.iter().map(|node| self.key(node.label))
    }

    /// The value under `key`.
    pub fn get(&self, key: Key<'_>) -> Option<Value<'_>> {
        self.find(key).map(|data| self.value(data))
    }

    #[inline(always)]
    pub(crate) fn find(&self, key: Key<'_>) -> Option<Data> {
        self.position(key).map(|index| self.top[index].data)
    }

    /// Whether there is a value under `key`.
    #[inline(always)]
    pub fn contains(&self, key: Key<'_>) -> bool {
        self.position(key).is_some()
    }

    /// Whether any key is in both.
    #[inline(always)]
    pub fn overlaps(&self, other: &Self) -> bool {
        fn compare(a: &Fields, b: &Fields) -> bool {
            a.keys().any(|key| b.contains(key))
        }
        self.keys.may_overlap(&other.keys) && compare(self, other)
    }

    /// Every stored text end to end, with nothing between: strings and keys that are not interned,
    /// at any depth, and the stored parts of the owning record. It may hold replaced text too, so
    /// it serves only to prove that something is absent.
    pub fn all_text(&self) -> &str {
        &self.text
    }

    /// The keys of the call site, while the fields are as it gave them. Then no other key is here,
    /// and no interned value.
    pub fn site_keys(&self) -> Option<&'static SiteKeys> {
        self.site_keys
    }

    pub(crate) fn remove(&mut self, key: Key<'_>) -> bool {
        self.position(key).map(|index| self.top.remove(index)).is_some()
    }

    pub(crate) fn is_oversized(&self) -> bool {
        self.oversized
    }

    pub(crate) fn limits(&self) -> Limits {
        self.limits
    }

    /// Makes [`cut`](Self::cut) go by `limits`, whatever those were when the values were stored.
    pub(crate) fn set_limits(&mut self, limits: Limits) {
        self.oversized |= limits.value_bytes < self.limits.value_bytes;
        self.limits = limits;
    }

    /// The bytes in use, replaced values included.
    pub(crate) fn size(&self) -> usize {
        self.text.len()
            + self.bytes.len()
            + (self.top.len() + self.nested.len()) * size_of::<Node>()
    }

    #[inline(always)]
    fn position(&self, key: Key<'_>) -> Option<usize> {
        if !self.keys.may_hold(key.hash()) {
            return None;
        }
        // Interned names, the usual kind, are told apart by their addresses.
        let is_other = |node: &&Node| match (node.label, key.name()) {
            (Label::Named(own), Some(name)) => !std::ptr::eq(own, name),
            _ => false,
        };
        let start = self.top.iter().take_while(is_other).count();
        match self.top.get(start)?.label {
            Label::Named(_) if key.name().is_some() => Some(start),
            _ => self.position_by_text(key, start),
        }
    }

    fn position_by_text(&self, key: Key<'_>, start: usize) -> Option<usize> {
        (start..self.top.len()).find(|&index| self.key(self.top[index].label) == key)
    }

    #[inline]
    fn key(&self, label: Label) -> Key<'_> {
        match label {
            Label::Named(name) => name.into(),
            Label::Stored(range) => self.str(range).into(),
        }
    }

    #[inline]
    pub(crate) fn str(&self, range: Range) -> &str {
        self.text.get(range.get()).unwrap_or_default()
    }

    #[inline(always)]
    pub(crate) fn entry(&self, node: &Node) -> (Key<'_>, Value<'_>) {
        (self.key(node.label), self.value(node.data))
    }

    #[inline(always)]
    pub(crate) fn value(&self, data: Data) -> Value<'_> {
        match data {
            Data::Null => Value::Null,
            Data::False => Value::Bool(false),
            Data::True => Value::Bool(true),
            Data::I64(value) => Value::I64(value),
            Data::U64(value) => Value::U64(value),
            Data::F64(bits) => Value::F64(f64::from_bits(bits)),
            Data::Named(name) => Value::Str(name.as_str()),
            Data::Str(range) => Value::Str(self.str(range)),
            Data::Bytes(range) => Value::Bytes(self.bytes.get(range.get()).unwrap_or_default()),
            Data::Error(children) => Value::Error(ErrorChain(List(self, children))),
            Data::List(children) => Value::List(List(self, children)),
            Data::Map(children) => Value::Map(Map(self, children)),
        }
    }

    fn indices(&self, children: Children) -> impl ExactSizeIterator<Item = usize> + Clone {
        let mut next = children.first();
        (0..children.len()).map(move |_| {
            let index = next;
            next = self.nested[index].1 as usize;
            index
        })
    }

    pub(crate) fn children(
        &self,
        children: Children,
    ) -> impl ExactSizeIterator<Item = &Node> + Clone {
        self.indices(children).map(|index| &self.nested[index].0)
    }
}

impl Clone for Fields {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.top.clone_from(&source.top);
        self.nested.clone_from(&source.nested);
        self.text.clone_from(&source.text);
        self.bytes.clone_from(&source.bytes);
        self.keys = source.keys;
        self.site_keys = source.site_keys;
        self.limits = source.limits;
        self.oversized = source.oversized;
    }
}

impl fmt::Debug for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
