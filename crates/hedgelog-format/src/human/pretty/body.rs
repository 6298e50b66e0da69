//! What follows the head: the message and fields, then whatever needs lines of its own.

use std::fmt;

use hedgelog_core::{Color, ErrorChain, Level, Style, Value};

use super::{Entry, Page};
use crate::human::fields::{
    ERROR, is_group, value_style, write_bare, write_field, write_plain_field, write_value,
    write_word,
};
use crate::human::ink::{DIM, PLAIN, Pen};
use crate::human::look::{Message, location, mask};

const TAG: Style = Style::new().fg(Color::MAGENTA);

/// Where and how a field is shown.
enum Place<'a> {
    Inline,
    Checkpoint(&'a str),
    Duration(f64),
    Causes(ErrorChain<'a>),
    Tree,
    Table,
    Backtrace(&'a str),
}

impl Entry<'_> {
    #[inline]
    pub(super) fn write_body(&self, page: &mut Page<'_>) {
        let Self { record, settings, .. } = *self;
        self.write_affix(page, &settings.prefix);
        if let Some(message) = Message::of(record, settings.keep_colors, self.surface.link()) {
            let style = self.message_style();
            match settings.multiline {
                true => page.flow(|pen| message.write(pen, style, true)),
                false => page.flow_line(|pen| message.write(pen, style, false)),
            }
        }
        self.write_affix(page, &settings.suffix);
        let mut has_blocks = false;
        for (key, value) in record.own_fields().iter() {
            match self.place(&key, value) {
                Place::Inline => page.unit(|pen| write_field(pen, key, value)),
                Place::Checkpoint(name) => page.unit(|pen| pen.display(format_args!("({name})"))),
                Place::Duration(millis) => page.unit(|pen| {
                    pen.styled(value_style(value), |pen| pen.display(self.duration(&key, millis)));
                }),
                _ => has_blocks = true,
            }
        }
        if record.has_marks() {
            for tag in record.tags() {
                page.unit(|pen| pen.styled(TAG, |pen| write_marked(pen, "#", tag)));
            }
        }
        if settings.context {
            self.write_context(page);
        }
        if settings.file
            && let Some(location) = location(record)
        {
            page.unit(|pen| pen.styled(DIM, |pen| pen.display(format_args!("({location})"))));
        }
        if has_blocks {
            self.write_blocks(page);
        }
        if settings.backtrace && record.level() >= Level::ERROR && record.get("backtrace").is_none()
        {
            let backtrace = std::backtrace::Backtrace::force_capture().to_string();
            super::backtrace::write(page, &self.surface.link().mask(&backtrace));
        }
        page.pen.trim_end();
    }

    #[inline]
    fn message_style(&self) -> Style {
        match self.record.level() {
            level if level >= Level::FATAL => ERROR.bold(),
            level if level >= Level::ERROR || self.view == "group" => PLAIN.bold(),
            _ => PLAIN,
        }
    }

    #[inline(always)]
    fn write_affix(&self, page: &mut Page<'_>, text: &str) {
        if !text.is_empty() {
            std::hint::cold_path();
            let text = mask(text, self.surface.link());
            page.unit(|pen| pen.text(&text));
        }
    }

    #[inline(always)]
    fn place<'v>(&self, key: &str, value: Value<'v>) -> Place<'v> {
        match value {
            Value::Str(text) if key == "backtrace" && text.contains('\n') => Place::Backtrace(text),
            Value::Str(text) if self.keeps_lines() && text.trim_end().contains('\n') => Place::Tree,
            Value::Str(text) if self.view == "timer" && key == "checkpoint" => {
                Place::Checkpoint(text)
            }
            Value::F64(millis) if self.view == "timer" && key.ends_with("_ms") => {
                Place::Duration(millis)
            }
            Value::Error(error) if error.causes().len() > 0 => Place::Causes(error),
            Value::List(_) | Value::Map(_) if self.view == "table" && key == "rows" => Place::Table,
            Value::List(_) | Value::Map(_) if is_indented(value, self.depth()) => Place::Tree,
            _ => Place::Inline,
        }
    }

    #[inline]
    fn keeps_lines(&self) -> bool {
        self.settings.multiline || self.view == "inspect"
    }

    fn depth(&self) -> usize {
        if self.view == "inspect" { usize::MAX } else { self.settings.depth }
    }

    /// A timer's reading in the unit that suits it. A lap reads `+12ms`.
    fn duration(&self, key: &str, millis: f64) -> impl fmt::Display {
        let sign = if key == "lap_ms" { "+" } else { "" };
        let micro = if self.settings.ascii { "us" } else { "µs" };
        let seconds = (millis / 1e3).round() as u64;
        fmt::from_fn(move |f| match millis {
            ..0.9995 => write!(f, "{sign}{:.0}{micro}", millis * 1e3),
            ..99.95 => write!(f, "{sign}{millis:.1}ms"),
            ..999.5 => write!(f, "{sign}{millis:.0}ms"),
            ..59_995.0 => write!(f, "{sign}{:.2}s", millis / 1e3),
            _ if seconds < 3600 => write!(f, "{sign}{}m{:02}s", seconds / 60, seconds % 60),
            _ => write!(f, "{sign}{}h{:02}m", seconds / 3600, seconds / 60 % 60),
        })
    }

    /// The span's name and the inherited fields, all faint, as they repeat from line to line.
    #[inline]
    fn write_context(&self, page: &mut Page<'_>) {
        let record = self.record;
        let span = record.span_name().filter(|&name| !is_group(record, name));
        if let Some(span) = span {
            page.unit(|pen| pen.styled(DIM, |pen| write_marked(pen, "@", span)));
        }
        if record.blocks().into_iter().flatten().all(|(block, _)| block.fields().iter().len() == 0)
        {
            return;
        }
        if !page.try_append(|pen| pen.styled(DIM, |pen| self.context.write(pen, record))) {
            for (key, value) in self.context.fields(record) {
                page.unit(|pen| pen.styled(DIM, |pen| write_plain_field(pen, key, value)));
            }
        }
    }

    #[cold]
    fn write_blocks(&self, page: &mut Page<'_>) {
        let multiline = self.keeps_lines();
        for (key, value) in self.record.own_fields().iter() {
            match self.place(&key, value) {
                Place::Inline | Place::Checkpoint(_) | Place::Duration(_) => {}
                Place::Causes(error) => write_causes(page, &key, error, multiline),
                Place::Table if self.write_table(page, value) => {}
                Place::Tree | Place::Table => {
                    page.next_line();
                    write_entry(page, &key, value, self.depth(), multiline);
                }
                Place::Backtrace(text) => super::backtrace::write(page, text),
            }
        }
    }
}

#[inline]
fn write_marked(pen: &mut Pen<'_>, mark: &str, name: &str) {
    pen.ascii(mark);
    write_word(pen, name);
}

fn write_label(page: &mut Page<'_>, label: &str) {
    page.unit(|pen| {
        pen.styled(DIM, |pen| {
            pen.text(label);
            pen.ascii(":");
        });
    });
}

fn write_causes(page: &mut Page<'_>, key: &str, error: ErrorChain<'_>, multiline: bool) {
    let write = |page: &mut Page<'_>, label: &str, style: Style, text: &str| {
        page.next_line();
        write_label(page, label);
        page.indented(2, |page| {
            page.flow(|pen| pen.styled(style, |pen| write_bare(pen, text.into(), multiline)));
        });
    };
    write(page, key, ERROR, error.message());
    page.indented(2, |page| {
        error.causes().for_each(|cause| write(page, "caused by", PLAIN, cause))
    });
}

/// Whether `value` takes a line for each entry. A list of scalars reads better without.
fn is_indented(value: Value<'_>, depth: usize) -> bool {
    depth > 0
        && match value {
            Value::Map(map) => map.iter().len() > 0,
            Value::List(list) => {
                list.iter().any(|item| matches!(item, Value::List(_) | Value::Map(_)))
            }
            _ => false,
        }
}

/// Writes `key: value`, from the current line on.
fn write_entry(page: &mut Page<'_>, key: &str, value: Value<'_>, depth: usize, multiline: bool) {
    write_label(page, key);
    page.indented(2, |page| {
        let has_lines = multiline && value.as_str().is_some_and(|text| text.contains('\n'));
        if has_lines || is_indented(value, depth) {
            write_children(page, value, depth, multiline);
        } else {
            write_leaf(page, value, multiline);
        }
    });
}

/// Writes the content of `value` in YAML's manner, from the next empty line on.
fn write_children(page: &mut Page<'_>, value: Value<'_>, depth: usize, multiline: bool) {
    match value {
        Value::Map(map) if is_indented(value, depth) => {
            for (key, value) in map.iter() {
                page.next_line();
                write_entry(page, &key, value, depth - 1, multiline);
            }
        }
        Value::List(list) if is_indented(value, depth) => {
            for item in list.iter() {
                page.next_line();
                page.bullet();
                page.indented(2, |page| write_children(page, item, depth - 1, multiline));
            }
        }
        _ => {
            page.next_line();
            write_leaf(page, value, multiline);
        }
    }
}

fn write_leaf(page: &mut Page<'_>, value: Value<'_>, multiline: bool) {
    page.flow(|pen| {
        pen.styled(value_style(value), |pen| match value {
            Value::Str("") => write_value(pen, value),
            _ => write_bare(pen, value, multiline),
        });
    });
}
