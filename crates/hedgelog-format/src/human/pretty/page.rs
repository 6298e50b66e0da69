//! The lines of one record: the gutter, and what goes on which line.

use hedgelog_core::{ColorDepth, Style};

use super::Settings;
use crate::human::ink::wrap::{self, LongWords, split_line};
use crate::human::ink::{DIM, PLAIN, Pen};

/// With less room than this after the head, further lines start at the left edge. It is enough for
/// `request_id=` and a UUID.
const MIN_ROOM: usize = 47;

/// Places pieces of text within the terminal's width.
pub(super) struct Page<'a> {
    pub(super) pen: Pen<'a>,
    width: usize,
    is_ascii: bool,
    /// The column of the gutter.
    gutter: usize,
    pub(super) gutter_style: Style,
    /// The spaces between the gutter's own and the text of a further line.
    indent: usize,
    /// The column at which this line's text starts.
    start: usize,
    /// Whether a line was too long behind a gutter that is not at the left edge.
    has_overflowed: bool,
}

impl<'a> Page<'a> {
    pub(super) fn new(out: &'a mut Vec<u8>, colors: ColorDepth, settings: &Settings) -> Self {
        Self {
            pen: Pen::new(out, colors),
            width: settings.width,
            is_ascii: settings.ascii,
            gutter: 0,
            gutter_style: DIM,
            indent: 0,
            start: 0,
            has_overflowed: false,
        }
    }

    /// Lets `write` write a record. If a line is too long, it starts over with the gutter at the left
    /// edge, since the terminal would break that line across the gutter.
    pub(super) fn fill(&mut self, write: impl Fn(&mut Self)) {
        let start = self.pen.mark();
        loop {
            let is_last_try = self.has_overflowed;
            write(self);
            self.finish_line();
            if is_last_try || !self.has_overflowed {
                return;
            }
            self.pen.rewind(start);
        }
    }

    fn finish_line(&mut self) {
        self.pen.trim_end();
        self.has_overflowed |= self.gutter > 0 && self.pen.column() > self.width;
    }

    /// Ends the head. Further lines start below what comes next.
    pub(super) fn begin(&mut self, indent: usize) {
        (self.gutter, self.indent) = (self.pen.column().saturating_sub(2), indent);
        self.reserve(if self.has_overflowed { usize::MAX } else { MIN_ROOM });
        self.pen.spaces(indent);
        self.start = self.pen.column();
    }

    /// Moves the gutter to the left edge, unless further lines have `columns` of room as it is.
    pub(super) fn reserve(&mut self, columns: usize) {
        if self.room() < columns {
            self.gutter = 0;
        }
    }

    /// The columns that a further line has for text.
    pub(super) fn room(&self) -> usize {
        self.width.saturating_sub(self.gutter + 2 + self.indent)
    }

    pub(super) fn new_line(&mut self) {
        self.finish_line();
        self.pen.end_line();
        self.pen.spaces(self.gutter);
        let bar = if self.is_ascii { "|" } else { "│" };
        self.pen.styled(self.gutter_style, |pen| pen.verbatim(bar, 1));
        self.pen.spaces(1 + self.indent.min(self.width / 2));
        self.start = self.pen.column();
    }

    /// Starts a line, unless this one has no text yet.
    pub(super) fn next_line(&mut self) {
        if !self.is_line_empty() {
            self.new_line();
        }
    }

    /// Marks this line as the start of an item in a list.
    pub(super) fn bullet(&mut self) {
        self.pen.styled(DIM, |pen| pen.ascii("-"));
        self.pen.ascii(" ");
        self.start = self.pen.column();
    }

    /// Runs `write` with further lines indented by `columns` more.
    pub(super) fn indented(&mut self, columns: usize, write: impl FnOnce(&mut Self)) {
        self.indent += columns;
        write(self);
        self.indent -= columns;
    }

    /// Adds text after a space, and wraps it between words.
    pub(super) fn flow(&mut self, write: impl Fn(&mut Pen<'_>)) {
        let mark = self.pen.mark();
        if !self.try_write(&write) || self.pen.has_ended_line(mark) {
            self.pen.rewind(mark);
            self.wrap(&write);
        }
    }

    /// [`flow`](Self::flow) for text that has no line feed.
    pub(super) fn flow_line(&mut self, write: impl Fn(&mut Pen<'_>) + Copy) {
        if !self.try_write(write) {
            self.wrap(&write);
        }
    }

    /// Adds text that has no line feed. It moves to the next line whole before it is wrapped.
    pub(super) fn unit(&mut self, write: impl Fn(&mut Pen<'_>) + Copy) {
        if !self.try_write(write) {
            self.next_line();
            self.wrap(&write);
        }
    }

    /// Adds text that starts with a space of its own, if it fits a line that has text already.
    pub(super) fn try_append(&mut self, write: impl FnOnce(&mut Pen<'_>)) -> bool {
        !self.is_line_empty() && self.try_fit(|page| write(&mut page.pen))
    }

    /// Adds text that has no line feed after a space, if it fits the line, and says whether it did.
    pub(super) fn try_write(&mut self, write: impl FnOnce(&mut Pen<'_>)) -> bool {
        self.try_fit(|page| {
            page.space();
            write(&mut page.pen);
        })
    }

    /// Keeps what `write` writes if it fits the line, and says whether it did.
    fn try_fit(&mut self, write: impl FnOnce(&mut Self)) -> bool {
        let mark = self.pen.mark();
        write(self);
        let fits = self.pen.column() <= self.width;
        if !fits {
            self.pen.rewind(mark);
        }
        fits
    }

    fn is_line_empty(&self) -> bool {
        self.pen.column() == self.start
    }

    fn space(&mut self) {
        if !self.is_line_empty() {
            self.pen.ascii(" ");
        }
    }

    #[cold]
    fn wrap(&mut self, write: &dyn Fn(&mut Pen<'_>)) {
        self.space();
        Pen::draft(self.pen.colors(), write, |draft| {
            let (mut rest, mut style) = (Some(draft), PLAIN);
            // The rest of an indented line hangs below its start.
            let mut hang = 0;
            while let Some(text) = rest {
                let room = self.width.saturating_sub(self.pen.column());
                let (line, after) = split_line(text, room, LongWords::Overflow);
                // A word that overflows does so from the start of a further line.
                let is_late = self.pen.column() > self.gutter + 2 + self.indent;
                if is_late && wrap::width(line) > room {
                    self.new_line();
                    continue;
                }
                self.pen.copy(line, &mut style);
                rest = after;
                let Some(after) = after else { break };
                self.new_line();
                if text[..text.len() - after.len()].ends_with('\n') {
                    let indent = after.len() - after.trim_start_matches(' ').len();
                    hang = if indent > 0 { (indent + 2).min(self.room() / 2) } else { 0 };
                } else {
                    self.pen.spaces(hang);
                }
            }
        });
    }
}
