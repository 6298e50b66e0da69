//! State that is found by a scope and a label.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use hedgelog_core::Level;

use crate::Console;
use crate::console::Entry;

/// Bounds the memory of a program that makes up labels and never ends them.
const MAX_LABELS: usize = 10_000;

type Scopes<T> = BTreeMap<Option<&'static str>, BTreeMap<String, T>>;

/// A value for each label of each scope, for the whole process.
pub(crate) struct Labels<T>(Mutex<Scopes<T>>);

impl<T> Labels<T> {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    /// Runs `work`, which must not log, on the labels of the console's scope.
    pub(crate) fn with<R>(
        &self,
        console: &Console,
        work: impl FnOnce(&mut BTreeMap<String, T>) -> R,
    ) -> R {
        let mut scopes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        work(scopes.entry(console.scope).or_default())
    }

    /// Runs `work` on the value of `label`, which is `first` if the label is new. A new label that
    /// there is no room for is warned about, and its value forgotten.
    #[track_caller]
    pub(crate) fn update<R>(
        &self,
        console: &Console,
        label: &str,
        mut first: T,
        work: impl FnOnce(&mut T) -> R,
    ) -> R {
        let (result, is_kept) = self.with(console, |labels| {
            if let Some(value) = labels.get_mut(label) {
                return (work(value), true);
            }
            let (result, has_room) = (work(&mut first), labels.len() < MAX_LABELS);
            if has_room {
                labels.insert(label.to_owned(), first);
            }
            (result, has_room)
        });
        if !is_kept {
            console.level(Level::WARN).log(Entry {
                message: Some(&format_args!("not kept: {MAX_LABELS} labels are in use")),
                fields: &[("label", Some(&label))],
                ..Entry::default()
            });
        }
        result
    }
}
