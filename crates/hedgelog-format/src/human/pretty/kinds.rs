//! The badge and label of a record's kind.

use hedgelog_core::{ColorDepth, Level, Link};

use crate::human::ink::Pen;
use crate::human::look::Look;

/// What is shown of a kind.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shown {
    pub(super) badge: bool,
    pub(super) label: bool,
    pub(super) underline: bool,
    pub(super) ascii: bool,
}

impl Shown {
    /// Writes the badge and the label, and returns the label's width.
    fn draw(self, pen: &mut Pen<'_>, look: &Look<'_>, link: &Link) -> usize {
        let style = look.style();
        if self.badge {
            pen.paint(style, &look.badge(self.ascii, link));
            pen.ascii(" ");
        }
        let start = pen.column();
        if self.label {
            pen.paint(if self.underline { style.underline() } else { style }, &look.label(link));
        }
        pen.column() - start
    }
}

/// Writes badges and labels. Those of the plain levels are drawn once.
#[derive(Debug)]
pub(super) struct Kinds {
    shown: Shown,
    /// In the order of [`Level::index`].
    levels: [Option<Drawn>; 6],
}

#[derive(Debug)]
struct Drawn {
    look: Look<'static>,
    bytes: Vec<u8>,
    columns: usize,
    label_width: usize,
}

impl Kinds {
    pub(super) fn new(shown: Shown, colors: ColorDepth) -> Self {
        let draw = |level| {
            let look = Some(Look::of_level(level)).filter(|look| look.is_fixed(shown.ascii))?;
            let mut bytes = Vec::new();
            let mut pen = Pen::new(&mut bytes, colors);
            let label_width = shown.draw(&mut pen, &look, &Link::default());
            Some(Drawn { look, columns: pen.column(), label_width, bytes })
        };
        let levels =
            [Level::TRACE, Level::DEBUG, Level::INFO, Level::WARN, Level::ERROR, Level::FATAL];
        Self { shown, levels: levels.map(draw) }
    }

    pub(super) fn has_label(&self) -> bool {
        self.shown.label
    }

    /// Writes the badge and label of a record of `level`, and returns the label's width.
    pub(super) fn write(
        &self,
        pen: &mut Pen<'_>,
        look: &Look<'_>,
        level: Level,
        link: &Link,
    ) -> usize {
        match &self.levels[level.index()] {
            Some(drawn) if drawn.look.is_same(look) => {
                pen.verbatim(&drawn.bytes, drawn.columns);
                drawn.label_width
            }
            _ => self.shown.draw(pen, look, link),
        }
    }
}
