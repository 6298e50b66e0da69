//! Styled text for a terminal: escape codes, colours, widths and line breaks.

mod palette;
mod pen;
pub(super) mod sgr;
mod visible;
pub(super) mod wrap;

use hedgelog_core::Style;
pub(super) use palette::{rgb, scope_color};
pub(super) use pen::{Mark, Pen};

pub(super) const PLAIN: Style = Style::new();
pub(super) const DIM: Style = Style::new().dim();
