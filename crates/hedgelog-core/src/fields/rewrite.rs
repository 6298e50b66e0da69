//! Changing stored values in place: masking them, cutting them, and keeping keys unique.

use std::collections::HashSet;

use super::{CUT, Children, Data, Fields, Label, MARGIN, Node, Range};
use crate::{Key, Value};

/// Visits every key and value of a record, and may replace each.
pub trait Rewrite {
    /// The replacement for `value`, itself a scalar, text or bytes. The content of a list, map
    /// or error is visited unless it is replaced whole.
    ///
    /// `key` is `None` for the items of a list, the messages of an error and a record's own parts.
    /// A value that is [named by a sibling](super::named_by_siblings) is first shown under that name.
    fn value(&mut self, key: Option<Key<'_>>, value: Value<'_>) -> Option<Value<'_>>;

    /// The replacement for the text of a key. It is asked after the key's value was visited.
    fn key(&mut self, key: Key<'_>) -> Option<&str>;
}

impl Fields {
    /// Lets `rewrite` replace keys and values at any depth.
    pub fn rewrite(&mut self, rewrite: &mut dyn Rewrite) {
        let mut renamed = false;
        self.site_keys = None;
        for index in 0..self.top.len() {
            self.top[index] = self.rewrite_node(self.top[index], rewrite, &mut renamed);
        }
        if renamed {
            let labels = self.distinct(self.top.iter().map(|node| node.label).collect());
            for (index, label) in labels.into_iter().enumerate() {
                self.top[index].label = label;
                self.keys.insert(self.key(label).hash());
            }
        }
    }

    fn rewrite_node(&mut self, node: Node, rewrite: &mut dyn Rewrite, renamed: &mut bool) -> Node {
        let data = self.rewrite_data(Some(node.label), node.data, rewrite);
        let label = rewrite.key(self.key(node.label)).map_or(node.label, |key| {
            *renamed = true;
            self.store_key(key.into())
        });
        Node { label, data }
    }

    pub(crate) fn rewrite_data(
        &mut self,
        label: Option<Label>,
        data: Data,
        rewrite: &mut dyn Rewrite,
    ) -> Data {
        if let Some(value) = rewrite.value(label.map(|label| self.key(label)), self.value(data)) {
            return self.replace(data, value);
        }
        for (name, index) in self.named_by_siblings(data).collect::<Vec<_>>() {
            let old = self.nested[index].0.data;
            if let Some(value) = rewrite.value(Some(self.str(name).into()), self.value(old)) {
                self.nested[index].0.data = self.replace(old, value);
            }
        }
        if let Data::Error(children) | Data::List(children) | Data::Map(children) = data {
            let mut renamed = false;
            let mut index = children.first();
            for _ in 0..children.len() {
                let (node, next) = self.nested[index];
                self.nested[index].0 = match data {
                    Data::Map(_) => self.rewrite_node(node, rewrite, &mut renamed),
                    _ => Node { data: self.rewrite_data(None, node.data, rewrite), ..node },
                };
                index = next as usize;
            }
            if renamed {
                self.make_distinct(children);
            }
        }
        data
    }

    /// Stores `value` in place of `old`. What ended too early still does.
    fn replace(&mut self, old: Data, value: Value<'_>) -> Data {
        let limit = self.limits.value_bytes as usize;
        let partial = matches!(old, Data::Str(range) | Data::Bytes(range) if range.is_partial());
        let (len, data) = match value {
            Value::Str(text) => (text.len(), Data::Str(self.append_text(text).partial_if(partial))),
            Value::Bytes(bytes) => {
                (bytes.len(), Data::Bytes(self.append_bytes(bytes).partial_if(partial)))
            }
            other => (0, self.store(other)),
        };
        self.oversized |= len > limit;
        data
    }

    /// Gives a suffix to every key of a map that an earlier key equals.
    pub(super) fn make_distinct(&mut self, map: Children) {
        let keys = || self.children(map).map(|node| self.key(node.label));
        let few_and_distinct = map.len() <= 16
            && keys().enumerate().all(|(index, key)| keys().take(index).all(|other| other != key));
        if !few_and_distinct {
            let indices: Vec<usize> = self.indices(map).collect();
            let labels =
                self.distinct(indices.iter().map(|&index| self.nested[index].0.label).collect());
            for (index, label) in indices.into_iter().zip(labels) {
                self.nested[index].0.label = label;
            }
        }
    }

    fn distinct(&mut self, mut labels: Vec<Label>) -> Vec<Label> {
        let mut taken = HashSet::new();
        let repeats: Vec<usize> = (0..labels.len())
            .filter(|&index| !taken.insert(self.key(labels[index]).as_str()))
            .collect();
        // One counter for all keys keeps the work linear, and the new keys apart.
        let mut suffixes = 2_u64..;
        let renames: Vec<String> = (repeats.iter().map(|&index| self.key(labels[index])))
            .filter_map(|key| {
                suffixes.by_ref().map(|n| format!("{key}_{n}")).find(|new| !taken.contains(&**new))
            })
            .collect();
        for (index, key) in repeats.into_iter().zip(renames) {
            labels[index] = Label::Stored(self.append_text(&key));
        }
        labels
    }

    /// Cuts oversized values to the limit, and says whether there may have been one. Call it after
    /// masking.
    #[inline]
    pub fn cut(&mut self) -> bool {
        let is_oversized = self.oversized;
        self.cut_with(&mut []);
        is_oversized
    }

    #[inline]
    pub(crate) fn cut_with(&mut self, parts: &mut [Data]) {
        if self.oversized {
            self.cut_all(parts);
        }
    }

    #[cold]
    fn cut_all(&mut self, parts: &mut [Data]) {
        self.oversized = false;
        for part in parts {
            *part = self.cut_data(*part);
        }
        for index in 0..self.top.len() {
            self.top[index].data = self.cut_data(self.top[index].data);
        }
        for index in 0..self.nested.len() {
            self.nested[index].0.data = self.cut_data(self.nested[index].0.data);
        }
    }

    fn cut_data(&mut self, data: Data) -> Data {
        let (Data::Str(range) | Data::Bytes(range)) = data else {
            return data;
        };
        let (std::ops::Range { start, end }, partial) = (range.get(), range.is_partial());
        // The end of a partial value was not examined whole, wherever masking has moved it to.
        let examined = (end - start).saturating_sub(if partial { MARGIN } else { 0 });
        let keep = examined.min(self.limits.value_bytes as usize);
        if !partial && keep == end - start {
            return data;
        }
        if let Data::Str(_) = data {
            let new = self.text.len();
            self.text.extend_from_within(start..self.text.floor_char_boundary(start + keep));
            self.text.push_str(CUT);
            Data::Str(Range::new(new, self.text.len()))
        } else {
            let new = self.bytes.len();
            self.bytes.extend_from_within(start..start + keep);
            self.bytes.extend_from_slice(CUT.as_bytes());
            Data::Bytes(Range::new(new, self.bytes.len()))
        }
    }
}
