//! Spare buffers, so that work in passing allocates nothing.

use std::cell::Cell;

/// Lends out an empty buffer that the thread reuses.
pub fn with_scratch<R>(work: impl FnOnce(&mut Vec<u8>) -> R) -> R {
    thread_local! {
        static SPARE: Cell<Vec<Vec<u8>>> = const { Cell::new(Vec::new()) };
    }
    fn with_spare<R>(work: impl FnOnce(&mut Vec<Vec<u8>>) -> R) -> Option<R> {
        let lend = |slot: &Cell<Vec<Vec<u8>>>| {
            let mut spare = slot.take();
            let result = work(&mut spare);
            slot.set(spare);
            result
        };
        SPARE.try_with(lend).ok()
    }

    let mut scratch = with_spare(Vec::pop).flatten().unwrap_or_default();
    let result = work(&mut scratch);
    scratch.clear();
    scratch.shrink_to(64 << 10);
    with_spare(|spare| spare.push(scratch));
    result
}
