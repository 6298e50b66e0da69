//! The columns before the message: time, badge, label and scope.

use std::sync::atomic::{AtomicUsize, Ordering};

use hedgelog_core::Level;

use super::{Entry, Padding, Page};
use crate::human::ink::{DIM, Pen};
use crate::human::look::{Look, mask, scope_style};

/// The width of the longest built-in label.
const LABEL_WIDTH: usize = "complete".len();
const MAX_LABEL_WIDTH: usize = 16;
const MIN_SCOPE_WIDTH: usize = 8;
/// Deeper groups are not indented further.
const MAX_GROUPS: usize = 16;

/// The widest label and scope so far.
#[derive(Debug, Default)]
pub(super) struct Columns {
    label: Widest,
    scope: Widest,
}

impl Columns {
    pub(super) fn get(&self) -> [usize; 2] {
        [self.label.with(0), self.scope.with(0)]
    }

    pub(super) fn set(&self, [label, scope]: [usize; 2]) {
        self.label.0.store(label, Ordering::Relaxed);
        self.scope.0.store(scope, Ordering::Relaxed);
    }
}

#[derive(Debug, Default)]
struct Widest(AtomicUsize);

impl Widest {
    /// Notes `width`, and returns the widest. It writes only when that grows.
    fn with(&self, width: usize) -> usize {
        let widest = self.0.load(Ordering::Relaxed);
        if width > widest {
            self.0.fetch_max(width, Ordering::Relaxed);
        }
        widest.max(width)
    }
}

impl Entry<'_> {
    pub(super) fn write_head(&self, page: &mut Page<'_>) {
        let Self { record, settings, .. } = *self;
        let look = Look::of(record);
        if record.level() >= Level::WARN {
            page.gutter_style = look.style();
        }
        let pen = &mut page.pen;
        if !settings.clock.is_empty() {
            let reading = settings.zone.read(record.time());
            pen.styled(DIM, |pen| pen.ascii(&reading[settings.clock.clone()]));
            pen.ascii(" ");
        }
        self.write_kind(pen, &look);
        if settings.scope && self.write_scope(pen) && settings.separator.as_deref() != Some("") {
            match &settings.separator {
                Some(text) => pen.paint(DIM, &mask(text, self.surface.link())),
                None if settings.ascii => pen.styled(DIM, |pen| pen.ascii(">")),
                None => pen.styled(DIM, |pen| pen.verbatim("›", 1)),
            }
            pen.ascii(" ");
        }
        page.begin(2 * record.indent().min(MAX_GROUPS));
    }

    fn write_kind(&self, pen: &mut Pen<'_>, look: &Look<'_>) {
        let Self { settings, .. } = *self;
        let label_width = settings.kinds.write(pen, look, self.record.level(), self.surface.link());
        if settings.kinds.has_label() {
            let width = self.columns.label.with(label_width.clamp(LABEL_WIDTH, MAX_LABEL_WIDTH));
            pen.spaces(width.saturating_sub(label_width) + 1);
        }
    }

    /// Writes the scope's column, and says whether there is one.
    fn write_scope(&self, pen: &mut Pen<'_>) -> bool {
        let Self { record, settings, .. } = *self;
        let start = pen.column();
        if let Some(scope) = record.scope() {
            let style =
                settings.scope_style.unwrap_or_else(|| scope_style(record, scope, pen.colors()));
            pen.styled(style, |pen| match &settings.scope_separator {
                None => pen.text(scope),
                Some(separator) => {
                    let separator = mask(separator, self.surface.link());
                    for (index, segment) in scope.split(':').enumerate() {
                        pen.text(if index > 0 { &separator } else { "" });
                        pen.text(segment);
                    }
                }
            });
        } else if let Some(label) = &settings.default_scope {
            pen.paint(settings.scope_style.unwrap_or(DIM), &mask(label, self.surface.link()));
        } else if settings.target && !record.target().is_empty() {
            pen.styled(DIM, |pen| pen.text(shorten(record.target(), settings.scope_limit)));
        }
        let width = match (settings.scope_padding, pen.column() - start) {
            (Padding::Off, _) => 0,
            (Padding::Fixed(width), _) => width.into(),
            (Padding::Auto, 0) => self.columns.scope.with(0),
            (Padding::Auto, width) => {
                self.columns.scope.with(width.clamp(MIN_SCOPE_WIDTH, settings.scope_limit))
            }
        };
        pen.pad_to(start + width);
        let is_shown = pen.column() > start;
        if is_shown {
            pen.ascii(" ");
        }
        is_shown
    }
}

/// Drops the last modules of `target` until it fits. What is left still selects it in a directive.
fn shorten(target: &str, limit: usize) -> &str {
    let Some(fitting) = target.as_bytes().get(..=limit) else { return target };
    let end = fitting.iter().rposition(|&byte| byte == b':').or_else(|| target.find(':'));
    end.map_or(target, |end| target[..end].trim_end_matches(':'))
}
