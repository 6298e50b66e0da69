//! One plain line for each record.

use std::io;

use hedgelog_core::internal::Part;
use hedgelog_core::{ColorDepth, Format, Record, Surface};

use super::fields::{Context, write_name, write_plain_field, write_word};
use super::ink::{PLAIN, Pen};
use super::look::{Message, location};
use crate::time::write_timestamp;

/// The facts of [`Pretty`](super::Pretty) on one plain line, for files and `grep`.
///
/// ```text
/// 2026-12-21T10:15:32.123456Z INFO  [shop:db] shop::orders: stored order_id=48213 #audit @request request_id=7f3c
/// ```
///
/// That is the time in UTC, the level, the kind in parentheses, the scope, the target, the message,
/// the event's fields, its tags, its span and the fields it inherits. A record is always one line:
/// line feeds and other control characters are written as escapes.
#[derive(Clone, Debug)]
pub struct Text {
    time: bool,
    file: bool,
    keep_colors: bool,
    context: Context,
    surface: Surface,
}

impl Text {
    /// The format as shown above.
    pub fn new() -> Self {
        let (context, surface) = (Context::all(), Surface::default());
        Self { time: true, file: false, keep_colors: false, context, surface }
    }

    /// Sets whether lines start with the time. On by default; a journal adds its own.
    #[must_use]
    pub fn time(self, shown: bool) -> Self {
        Self { time: shown, ..self }
    }

    /// Sets whether lines end with the file and line that logged them. Off by default.
    #[must_use]
    pub fn file(self, shown: bool) -> Self {
        Self { file: shown, ..self }
    }

    /// Sets whether colour codes in messages are honoured, as by
    /// [`Pretty::keep_colors`](super::Pretty::keep_colors). Off by default.
    #[must_use]
    pub fn keep_colors(self, keep: bool) -> Self {
        Self { keep_colors: keep, ..self }
    }
}

impl Default for Text {
    fn default() -> Self {
        Self::new()
    }
}

impl Format for Text {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        const LEVELS: [&[u8; 6]; 6] =
            [b"TRACE ", b"DEBUG ", b"INFO  ", b"WARN  ", b"ERROR ", b"FATAL "];
        let colors = if self.keep_colors { self.surface.colors() } else { ColorDepth::None };
        let pen = &mut Pen::new(out, colors);
        if self.time {
            pen.ascii_with(|out| write_timestamp(record.time(), out));
            pen.ascii(" ");
        }
        pen.ascii(LEVELS[record.level().index()]);
        if let Some(kind) = record.kind().filter(|&kind| kind != record.level().name()) {
            pen.ascii("(");
            pen.text(kind);
            pen.ascii(") ");
        }
        if let Some(scope) = record.scope() {
            pen.ascii("[");
            pen.text(scope);
            pen.ascii("] ");
        }
        match record.part(Part::Target).filter(|target| !target.is_empty()) {
            None => pen.trim_end(),
            Some(target) => {
                if !pen.try_name(target) {
                    pen.text(&target);
                }
                pen.ascii(":");
            }
        }
        if let Some(message) = Message::of(record, self.keep_colors, self.surface.link()) {
            pen.ascii(" ");
            message.write(pen, PLAIN, false);
        }
        for (key, value) in record.own_fields().iter() {
            pen.ascii(" ");
            write_plain_field(pen, key, value);
        }
        if record.has_marks() {
            for tag in record.tags() {
                pen.ascii(" #");
                write_word(pen, tag);
            }
        }
        if let Some(span) = record.part(Part::Span) {
            pen.ascii(" @");
            write_name(pen, span);
        }
        self.context.write(pen, record);
        if self.file
            && let Some(location) = location(record)
        {
            pen.display(format_args!(" ({location})"));
        }
        Ok(())
    }

    fn prepare(&mut self, surface: &Surface) {
        self.surface = surface.clone();
    }

    fn is_masked(&self) -> bool {
        true
    }
}
