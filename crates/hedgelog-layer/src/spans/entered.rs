//! The spans that a thread is in.
//!
//! A subscriber tells only its innermost span, which may be one that the pipeline does not want.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use tracing_core::span;

struct Entry {
    tree: u64,
    id: span::Id,
    /// The thread was in the span already, so entering it did not make it the innermost.
    is_repeat: bool,
}

thread_local! {
    /// The outermost first. It has no destructor, because other thread-locals may log in theirs.
    static STACK: ManuallyDrop<RefCell<Vec<Entry>>> =
        const { ManuallyDrop::new(RefCell::new(Vec::new())) };
    static CLEANER: Cleaner = const { Cleaner };
}

/// Frees the stack when its thread ends.
struct Cleaner;

impl Drop for Cleaner {
    fn drop(&mut self) {
        STACK.with(|stack| stack.borrow_mut().shrink_to_fit());
    }
}

pub(super) fn push(tree: u64, id: &span::Id) {
    STACK.with(|stack| {
        let mut stack = stack.borrow_mut();
        let is_repeat = stack.iter().any(|entry| entry.tree == tree && entry.id == *id);
        stack.push(Entry { tree, id: id.clone(), is_repeat });
    });
}

pub(super) fn pop(tree: u64, id: &span::Id) {
    STACK.with(|stack| {
        let mut stack = stack.borrow_mut();
        if let Some(index) = stack.iter().rposition(|entry| entry.tree == tree && entry.id == *id) {
            stack.remove(index);
        }
        // Asking for the cleaner starts it. Once it has run, each exit does its work.
        if CLEANER.try_with(|_| ()).is_err() {
            stack.shrink_to_fit();
        }
    });
}

/// The first answer of `find` for the thread's spans in `tree`, from the innermost outwards.
pub(super) fn find_map<T>(tree: u64, find: impl FnMut(&span::Id) -> Option<T>) -> Option<T> {
    STACK.with(|stack| {
        let stack = stack.try_borrow().ok()?;
        let entries = stack.iter().rev().filter(|entry| entry.tree == tree && !entry.is_repeat);
        entries.map(|entry| &entry.id).find_map(find)
    })
}
