//! Nested values whose name is not their key, but a value beside them.

use super::{Children, Data, Fields, Range};
use crate::{List, Map, Value};

/// The names and values in `[["name", value], …]` and in `{"name": "name", "value": value}`, which
/// is how headers and variables are often listed. The member `key` does for `name` too.
/// In a list of arguments, an option such as `--password` names the next item.
pub fn named_by_siblings(value: Value<'_>) -> impl Iterator<Item = (&str, Value<'_>)> {
    let container = match value {
        Value::List(List(fields, children)) => Some((fields, Data::List(children))),
        Value::Map(Map(fields, children)) => Some((fields, Data::Map(children))),
        _ => None,
    };
    container.into_iter().flat_map(|(fields, data)| {
        let open = |(name, index): (Range, usize)| {
            (fields.str(name), fields.value(fields.nested[index].0.data))
        };
        fields.named_by_siblings(data).map(open)
    })
}

impl Fields {
    /// The text of each name, and the index of its value among the nested nodes.
    pub(super) fn named_by_siblings(&self, data: Data) -> impl Iterator<Item = (Range, usize)> {
        let (items, members) = match data {
            Data::List(items) => (items, Children::default()),
            Data::Map(members) => (Children::default(), members),
            _ => Default::default(),
        };
        let text = |index: usize| match self.nested[index].0.data {
            Data::Str(range) => Some(range),
            _ => None,
        };
        let tuples = self.children(items).filter_map(move |item| match item.data {
            Data::List(pair) if pair.len() == 2 => {
                text(pair.first()).zip(self.indices(pair).last())
            }
            _ => None,
        });
        let options = self.indices(items).zip(self.indices(items).skip(1)).filter_map(
            move |(option, next)| {
                let is_option = |name: &Range| self.str(*name).starts_with('-');
                Some((text(option).filter(is_option)?, next))
            },
        );
        let member = |wanted: &str| {
            let key = |index: usize| self.key(self.nested[index].0.label);
            self.indices(members).find(|&index| key(index).eq_ignore_ascii_case(wanted))
        };
        let name = || member("name").or_else(|| member("key")).and_then(text);
        tuples.chain(options).chain(member("value").and_then(|value| Some((name()?, value))))
    }
}
