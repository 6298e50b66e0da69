//! Kinds that a config file defines, while it is checked and before they are registered.

use std::cell::RefCell;

use hedgelog_core::{Kind, Level, ParseError};

thread_local! {
    static DRAFTS: RefCell<Vec<Kind>> = const { RefCell::new(Vec::new()) };
}

/// Runs `parse`, in which directives and conditions may name `kinds` as if they were registered.
pub fn with_kinds<R>(kinds: &[Kind], parse: impl FnOnce() -> R) -> R {
    struct Restore(Vec<Kind>);
    impl Drop for Restore {
        fn drop(&mut self) {
            DRAFTS.set(std::mem::take(&mut self.0));
        }
    }
    let _restore = Restore(DRAFTS.replace(kinds.to_vec()));
    parse()
}

/// The level or kind of this name, those of [`with_kinds`] first.
///
/// # Errors
/// There is none.
pub fn level_named(name: &str) -> Result<Level, ParseError> {
    let is_named = |kind: &&Kind| kind.name().eq_ignore_ascii_case(name.trim());
    let draft = DRAFTS.try_with(|kinds| kinds.borrow().iter().find(is_named).map(Kind::level));
    draft.ok().flatten().map_or_else(|| name.parse(), Ok)
}
