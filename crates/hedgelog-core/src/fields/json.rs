//! Nested data through `tracing`, which on stable Rust carries only scalars and text.
//!
//! [`json`] displays as JSON text, so every layer can show it. It also leaves the typed tree behind
//! in a thread-local. When capture finds that this text was the whole of a field, it takes the tree.

use std::cell::Cell;
use std::fmt;

use serde::Serialize;

use crate::Limits;
use crate::fields::{Data, Fields};

/// Logs any `Serialize` value as nested data.
///
/// JSON outputs nest it, filters can look into it, and masking checks its keys at every depth.
/// Other layers, and a message that it is only a part of, get compact JSON text.
///
/// ```
/// let sizes = std::collections::BTreeMap::from([("S", 2), ("XL", 1)]);
/// // tracing::info!(sizes = %hedgelog::json(&sizes), "stored");
/// assert_eq!(hedgelog_core::json(&sizes).to_string(), r#"{"S":2,"XL":1}"#);
/// ```
pub fn json<T: Serialize + ?Sized>(value: &T) -> impl fmt::Display + fmt::Debug + use<'_, T> {
    Json(value)
}

struct Json<'a, T: ?Sized>(&'a T);

thread_local! {
    static HANDOFF: Cell<Handoff> = const { Cell::new(Handoff::Idle) };
    static LEFT: Cell<(Data, Digest)> = const { Cell::new((Data::Null, Digest::EMPTY)) };
    static TREE: Cell<Option<Box<Fields>>> = const { Cell::new(None) };
}

#[derive(Clone, Copy)]
pub(crate) enum Handoff {
    Idle,
    /// A field is being captured within these limits.
    Wanted(Limits),
    /// `TREE` holds what [`left`] describes.
    Left,
}

/// The root of the tree that was left behind, and the text that it was written as.
pub(crate) fn left() -> (Data, Digest) {
    LEFT.get()
}

/// Enough of a text to tell it from one that a wrapping `Display` has changed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Digest {
    pub(crate) len: usize,
    sum: u32,
}

impl Digest {
    const EMPTY: Self = Self { len: 0, sum: 0 };

    pub(crate) fn of(bytes: &[u8]) -> Self {
        let mut digest = Self::EMPTY;
        digest.add(bytes);
        digest
    }

    fn add(&mut self, bytes: &[u8]) {
        self.len += bytes.len();
        self.sum = bytes.iter().fold(self.sum, |sum, &byte| sum.wrapping_add(byte.into()));
    }
}

impl Handoff {
    /// Makes this the thread's state, and returns the one before.
    pub(crate) fn install(self) -> Self {
        HANDOFF.replace(self)
    }

    /// Returns to this state after a capture, which may have used the tree, and returns the
    /// capture's.
    pub(crate) fn restore(self) -> Self {
        HANDOFF.replace(if let Self::Left = self { Self::Idle } else { self })
    }
}

/// Lends out the thread's tree.
pub(crate) fn with_tree<R>(work: impl FnOnce(&mut Fields) -> R) -> R {
    let mut tree = TREE.try_with(Cell::take).ok().flatten().unwrap_or_default();
    let result = work(&mut tree);
    let _ = TREE.try_with(|slot| slot.set(Some(tree)));
    result
}

impl<T: Serialize + ?Sized> fmt::Display for Json<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let handoff = Handoff::Idle.install();
        with_tree(|tree| {
            tree.reset(if let Handoff::Wanted(limits) = handoff { limits } else { Limits::new() });
            let root = tree.store_serialized(self.0);
            let mut text = Digest::EMPTY;
            let result = tree.value(root).write_json(f, |bytes| text.add(bytes));
            match handoff {
                // While the thread exits, there may be no place to leave the tree in.
                Handoff::Wanted(_) if TREE.try_with(|_| ()).is_ok() => {
                    LEFT.set((root, text));
                    Handoff::Left.install();
                }
                _ => tree.reset(Limits::new()),
            }
            result
        })
    }
}

impl<T: Serialize + ?Sized> fmt::Debug for Json<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
