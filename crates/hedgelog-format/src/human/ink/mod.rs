//! Styled text for a terminal: escape codes, colours, widths and line breaks.

mod palette;
mod pen;
pub(super) mod sgr;
mod visible;
pub(super) mod wrap;

use std::cell::Cell;

use hedgelog_core::Style;
pub(super) use palette::{rgb, scope_color};
pub(super) use pen::Pen;

pub(super) const PLAIN: Style = Style::new();
pub(super) const DIM: Style = Style::new().dim();

/// Lends `work` an empty buffer, which is reused. Calls may nest.
pub(super) fn with_scratch<R>(work: impl FnOnce(&mut Vec<u8>) -> R) -> R {
    const KEPT_CAPACITY: usize = 64 << 10;
    thread_local! {
        static SPARE: Cell<Vec<Vec<u8>>> = const { Cell::new(Vec::new()) };
    }
    fn with_spare<R>(work: impl FnOnce(&mut Vec<Vec<u8>>) -> R) -> Option<R> {
        let lend = |slot: &Cell<_>| {
            let mut spare = slot.take();
            let result = work(&mut spare);
            slot.set(spare);
            result
        };
        SPARE.try_with(lend).ok()
    }

    let mut buffer = with_spare(Vec::pop).flatten().unwrap_or_default();
    let result = work(&mut buffer);
    buffer.clear();
    buffer.shrink_to(KEPT_CAPACITY);
    with_spare(|spare| spare.push(buffer));
    result
}
