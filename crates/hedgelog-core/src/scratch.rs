//! Spare buffers, so that work in passing allocates nothing.

use std::cell::RefCell;

thread_local! {
    static SPARE: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

/// Lends out an empty buffer that the thread reuses.
pub fn with_scratch<R>(work: impl FnOnce(&mut Vec<u8>) -> R) -> R {
    let mut scratch = take();
    let result = work(&mut scratch);
    give_back(scratch);
    result
}

fn take() -> Vec<u8> {
    SPARE.try_with(|spare| spare.borrow_mut().pop()).ok().flatten().unwrap_or_default()
}

fn give_back(mut scratch: Vec<u8>) {
    scratch.clear();
    scratch.shrink_to(64 << 10);
    let _ = SPARE.try_with(|spare| spare.borrow_mut().push(scratch));
}
