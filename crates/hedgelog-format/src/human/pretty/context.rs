//! What a record inherits: its span's name, and the fields of its spans and its pipeline.

use hedgelog_core::Value;

use super::repeats::Id;
use super::settings::has_line_feed;
use super::tree::write_label;
use super::{Entry, Page};
use crate::human::fields::{is_group, write_bare, write_marked, write_plain_field};
use crate::human::ink::{DIM, Pen};

impl Entry<'_> {
    /// The span's name and the inherited fields, all faint, as they repeat from line to line. It
    /// leaves out the fields of several lines, and says whether there are any.
    pub(super) fn write_context(&self, page: &mut Page<'_>) -> bool {
        let record = self.record;
        let span = record.span_name().filter(|&name| !is_group(record, name));
        let blocks = record.blocks();
        let blocks = || blocks.iter().flatten();
        let has_fields = blocks().any(|(block, _)| block.fields().iter().len() > 0);
        if span.is_none() && !has_fields {
            return false;
        }
        let has_lines = blocks().any(|(block, _)| has_line_feed(block.fields().all_text()));
        let write_span =
            |pen: &mut Pen<'_>, span| pen.styled(DIM, |pen| write_marked(pen, "@", span));
        let write_fields = |pen: &mut Pen<'_>| {
            if has_fields {
                pen.styled(DIM, |pen| self.context.write(pen, record));
            }
        };
        let write_all = |pen: &mut Pen<'_>| {
            if let Some(span) = span {
                pen.ascii(" ");
                write_span(pen, span);
            }
            write_fields(pen);
        };
        if !has_lines && page.try_append(write_all) {
            return false;
        }
        if let Some(id) = self.repeated {
            self.write_id(page, id);
            return false;
        }
        span.into_iter().for_each(|span| page.unit(|pen| write_span(pen, span)));
        if has_lines || !page.try_append(write_fields) {
            for (key, value) in self.context.fields(record).filter(|field| !self.has_lines(field.1))
            {
                page.unit(|pen| pen.styled(DIM, |pen| write_plain_field(pen, key, value)));
            }
        }
        has_lines
    }

    /// Writes `request_id=…4e5f6a7b`, or `@…4e5f6a7b` if that saves a line.
    fn write_id(&self, page: &mut Page<'_>, Id { key, tail }: Id<'_>) {
        let dots = if self.settings.ascii { "..." } else { "…" };
        let long = |pen: &mut Pen<'_>| {
            pen.styled(DIM, |pen| pen.display(format_args!("{key}={dots}{tail}")))
        };
        let short =
            |pen: &mut Pen<'_>| pen.styled(DIM, |pen| pen.display(format_args!("@{dots}{tail}")));
        if !page.try_write(long) && !page.try_write(short) {
            page.unit(long);
        }
    }

    fn has_lines(&self, value: Value<'_>) -> bool {
        matches!(value, Value::Str(text) if self.settings.multiline.splits(text))
    }

    pub(super) fn write_inherited_lines(&self, page: &mut Page<'_>) {
        for (key, value) in self.context.fields(self.record).filter(|field| self.has_lines(field.1))
        {
            page.next_line();
            write_label(page, &key);
            page.indented(2, |page| {
                page.new_line();
                page.flow(|pen| pen.styled(DIM, |pen| write_bare(pen, value, true)));
            });
        }
    }
}
