//! Layouts that a record asks for by name: tables, boxes and raw text.
//!
//! They are laid out here, from masked values, and not by whoever logs them: a secret that was
//! wrapped or padded before masking would no longer be recognised.

use std::collections::HashMap;

use hedgelog_core::{ColorDepth, Style, Value};

use super::{Entry, Page};
use crate::human::fields::{value_style, write_bare};
use crate::human::ink::wrap::{self, LongWords, split_line};
use crate::human::ink::{DIM, Mark, PLAIN, Pen};
use crate::human::look::{Look, Message};

/// Text in a frame wraps at this width even where lines have no limit.
const MAX_TEXT_WIDTH: usize = 120;

/// Rows that share no keys would make a table whose size is the square of theirs.
const MAX_COLUMNS: usize = 32;

/// Padding can make a table of one very long cell thousands of times the size of its rows.
const MAX_TABLE_BYTES: usize = 16 << 20;

/// A table's columns are not squeezed below this.
const MIN_COLUMN_WIDTH: usize = 6;

/// The glyphs of a frame. Each rule has a left end, a crossing and a right end.
struct Border {
    top: [&'static str; 3],
    middle: [&'static str; 3],
    bottom: [&'static str; 3],
    horizontal: &'static str,
    vertical: &'static str,
}

const ROUNDED: Border = Border {
    top: ["╭", "┬", "╮"],
    middle: ["├", "┼", "┤"],
    bottom: ["╰", "┴", "╯"],
    horizontal: "─",
    vertical: "│",
};

const ASCII: Border =
    Border { top: ["+"; 3], middle: ["+"; 3], bottom: ["+"; 3], horizontal: "-", vertical: "|" };

impl Border {
    fn write_stretch(&self, pen: &mut Pen<'_>, columns: usize) {
        (0..columns).for_each(|_| pen.verbatim(self.horizontal, 1));
    }

    fn write_rule(&self, pen: &mut Pen<'_>, [left, crossing, right]: [&str; 3], widths: &[usize]) {
        for (index, width) in widths.iter().enumerate() {
            pen.verbatim(if index == 0 { left } else { crossing }, 1);
            self.write_stretch(pen, width + 2);
        }
        pen.verbatim(right, 1);
    }

    fn write_side(&self, pen: &mut Pen<'_>, style: Style) {
        pen.styled(style, |pen| pen.verbatim(self.vertical, 1));
    }
}

impl Entry<'_> {
    fn border(&self) -> &'static Border {
        if self.settings.ascii { &ASCII } else { &ROUNDED }
    }

    fn message(&self) -> Option<Message<'_>> {
        Message::of(self.record, self.settings.keep_colors, self.surface.link())
    }

    /// The message alone.
    pub(super) fn write_raw(&self, page: &mut Page<'_>) {
        if let Some(message) = self.message() {
            message.write(&mut page.pen, PLAIN, true);
        }
        if page.pen.column() > 0 || self.record.message().is_none_or(str::is_empty) {
            page.pen.end_line();
        }
    }

    /// The message in a frame of the kind's colour, under the field `title`.
    pub(super) fn write_box(&self, page: &mut Page<'_>) {
        /// The border and two spaces, on either side.
        const MARGINS: usize = 6;
        let pen = &mut page.pen;
        let (border, style) = (self.border(), Look::of(self.record).style());
        let draft = |write: &dyn Fn(&mut Pen<'_>)| Pen::draft(pen.colors(), write, str::to_owned);
        let mut text =
            draft(&|pen| self.message().iter().for_each(|text| text.write(pen, PLAIN, true)));
        let mut title = draft(&|pen| {
            if let Some(title) = self.record.own_fields().get("title".into()) {
                pen.styled(PLAIN.bold(), |pen| write_bare(pen, title, false));
            }
        });
        let room = self.settings.width.saturating_sub(MARGINS).clamp(2, MAX_TEXT_WIDTH);
        if wrap::width(&title) > room {
            text = format!("{}\n\n{text}", std::mem::take(&mut title));
        }
        let mut lines = vec![""];
        let mut rest = Some(&*text);
        while let Some((line, after)) = rest.map(|text| split_line(text, room, LongWords::Break)) {
            lines.push(line);
            rest = after;
        }
        lines.push("");
        let title_width = wrap::width(&title);
        let width = lines.iter().map(|line| wrap::width(line)).fold(title_width, usize::max);

        let [left, _, right] = border.top;
        pen.styled(style, |pen| {
            pen.verbatim(left, 1);
            border.write_stretch(pen, 1);
        });
        if title_width > 0 {
            pen.verbatim(format!(" {title} "), title_width + 2);
        }
        pen.styled(style, |pen| {
            border.write_stretch(pen, width + MARGINS - 1 - pen.column());
            pen.verbatim(right, 1);
        });
        let mut text_style = PLAIN;
        for line in lines {
            pen.end_line();
            border.write_side(pen, style);
            pen.spaces(2);
            pen.copy(line, &mut text_style);
            pen.pad_to(width + MARGINS - 1);
            border.write_side(pen, style);
        }
        pen.end_line();
        pen.styled(style, |pen| border.write_rule(pen, border.bottom, &[width + 2]));
    }

    /// Writes `rows` as a table, unless it would be too wide or too large, and says whether it did.
    pub(super) fn write_table(&self, page: &mut Page<'_>, rows: Value<'_>) -> bool {
        let Some(table) = Table::new(rows, page.pen.colors()) else { return false };
        if table.columns.is_empty() {
            page.unit(|pen| pen.paint(DIM, "(empty)"));
            return true;
        }
        let borders = 3 * table.columns.len() + 1;
        page.reserve(borders + table.columns.iter().map(|column| column.width).sum::<usize>());
        let Some(widths) = squeeze(&table.columns, page.room().saturating_sub(borders)) else {
            return false;
        };
        let border = self.border();
        let rule = |page: &mut Page<'_>, ends| {
            page.new_line();
            page.pen.styled(DIM, |pen| border.write_rule(pen, ends, &widths));
        };
        let start = page.pen.mark();
        rule(page, border.top);
        if table.columns.iter().any(|column| !column.title.is_empty()) {
            let titles = table.columns.iter().map(|column| &*column.title);
            table.write_row(page, border, &widths, titles, start);
            rule(page, border.middle);
        }
        for row in &table.rows {
            let cells = (0..widths.len()).map(|index| row.get(index).map_or("", String::as_str));
            table.write_row(page, border, &widths, cells, start);
            if page.pen.size_since(start) > MAX_TABLE_BYTES {
                page.pen.rewind(start);
                return false;
            }
        }
        rule(page, border.bottom);
        true
    }
}

/// The widths at which `columns` fit `room`, if any. The widest give way, but no number is broken.
fn squeeze(columns: &[Column], room: usize) -> Option<Vec<usize>> {
    let widths = |limit: usize| {
        columns.iter().map(move |column| column.width.min(limit).max(column.widest_number))
    };
    let limit =
        (MIN_COLUMN_WIDTH..=MAX_TEXT_WIDTH).rfind(|&limit| widths(limit).sum::<usize>() <= room)?;
    Some(widths(limit).collect())
}

/// Drafted cells. A column is a key of the rows that are maps, or a position in those that are lists.
struct Table<'a> {
    columns: Vec<Column>,
    positions: HashMap<Heading<'a>, usize>,
    rows: Vec<Vec<String>>,
    colors: ColorDepth,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Heading<'a> {
    /// The names of the rows, when they are a map.
    RowName,
    Key(&'a str),
    Position(usize),
}

struct Column {
    title: String,
    width: usize,
    widest_number: usize,
    is_numeric: bool,
}

impl<'a> Table<'a> {
    fn new(rows: Value<'a>, colors: ColorDepth) -> Option<Self> {
        let mut table =
            Self { columns: Vec::new(), positions: HashMap::new(), rows: Vec::new(), colors };
        match rows {
            Value::List(rows) => rows.iter().try_for_each(|row| table.add_row(None, row)),
            Value::Map(rows) => {
                rows.iter().try_for_each(|(name, row)| table.add_row(Some(name.as_str()), row))
            }
            _ => None,
        }?;
        Some(table)
    }

    fn add_row(&mut self, name: Option<&'a str>, row: Value<'a>) -> Option<()> {
        let mut cells = Vec::new();
        let mut add = |heading, value| {
            self.add_cell(&mut cells, heading, value);
            (self.columns.len() <= MAX_COLUMNS).then_some(())
        };
        if let Some(name) = name {
            add(Heading::RowName, name.into())?;
        }
        match row {
            Value::Map(map) => {
                map.iter().try_for_each(|(key, cell)| add(Heading::Key(key.as_str()), cell))
            }
            Value::List(list) => (0..)
                .zip(list.iter())
                .try_for_each(|(index, cell)| add(Heading::Position(index), cell)),
            cell => add(Heading::Position(0), cell),
        }?;
        self.rows.push(cells);
        Some(())
    }

    fn add_cell(&mut self, cells: &mut Vec<String>, heading: Heading<'a>, value: Value<'_>) {
        let draft = |write: &dyn Fn(&mut Pen<'_>)| Pen::draft(self.colors, write, str::to_owned);
        let index = *self.positions.entry(heading).or_insert_with(|| {
            let title = match heading {
                Heading::Key(key) => draft(&|pen| pen.paint(PLAIN.bold(), key)),
                _ => String::new(),
            };
            self.columns.push(Column {
                width: wrap::width(&title),
                title,
                widest_number: 0,
                is_numeric: true,
            });
            self.columns.len() - 1
        });
        let text = draft(&|pen| {
            pen.styled(value_style(value), |pen| write_bare(pen, value, true));
        });
        let column = &mut self.columns[index];
        column.width = column.width.max(wrap::width(&text));
        if value.as_f64().is_some() {
            column.widest_number = column.widest_number.max(wrap::width(&text));
        }
        column.is_numeric &= value.as_f64().is_some() || value == Value::Null;
        cells.resize(cells.len().max(index + 1), String::new());
        cells[index] = text;
    }

    /// Writes a row over as many lines as its cells wrap to.
    fn write_row<'c>(
        &self,
        page: &mut Page<'_>,
        border: &Border,
        widths: &[usize],
        cells: impl Iterator<Item = &'c str>,
        table_start: Mark,
    ) {
        let mut cells: Vec<_> = cells.map(|cell| (Some(cell), PLAIN)).collect();
        while cells.iter().any(|(rest, _)| rest.is_some())
            && page.pen.size_since(table_start) <= MAX_TABLE_BYTES
        {
            page.new_line();
            let pen = &mut page.pen;
            for (((rest, style), &width), column) in cells.iter_mut().zip(widths).zip(&self.columns)
            {
                let line;
                (line, *rest) = split_line(rest.unwrap_or_default(), width, LongWords::Break);
                border.write_side(pen, DIM);
                let end = pen.column() + 1 + width;
                let padding =
                    if column.is_numeric { width.saturating_sub(wrap::width(line)) } else { 0 };
                pen.spaces(1 + padding);
                pen.copy(line, style);
                pen.pad_to(end + 1);
            }
            border.write_side(pen, DIM);
        }
    }
}
