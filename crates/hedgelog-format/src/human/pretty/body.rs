//! What follows the head: the message and fields, then whatever needs lines of its own.

use std::fmt;

use hedgelog_core::{Color, ErrorChain, Level, Record, Style, Value};

use super::tree::{is_indented, write_causes, write_entry};
use super::{Entry, Page};
use crate::human::fields::{ERROR, value_style, write_bare, write_field, write_marked};
use crate::human::ink::{DIM, PLAIN};
use crate::human::look::{Message, location, mask};

const TAG: Style = Style::new().fg(Color::MAGENTA);

/// The fields that say how one record's message looks.
const DECORATIONS: [&str; 3] = ["log.prefix", "log.suffix", "log.underline"];

/// The record's own values for [`DECORATIONS`].
fn decorations(record: &Record) -> [Option<Value<'_>>; 3] {
    let fields = record.own_fields();
    match fields.keys().any(|key| key.starts_with("log.")) {
        true => DECORATIONS.map(|key| fields.get(key.into())),
        false => [None; 3],
    }
}

/// Where and how a field is shown.
enum Place<'a> {
    Inline,
    /// One of [`DECORATIONS`].
    Message,
    Checkpoint(&'a str),
    Duration(f64),
    Causes(ErrorChain<'a>),
    Tree,
    Table,
    Backtrace(&'a str),
}

impl Entry<'_> {
    pub(super) fn write_body(&self, page: &mut Page<'_>) {
        let Self { record, settings, .. } = *self;
        self.write_message(page);
        let mut has_blocks = false;
        for (key, value) in record.own_fields().iter() {
            match self.place(&key, value) {
                Place::Inline => page.unit(|pen| write_field(pen, key, value)),
                Place::Checkpoint(name) => page.unit(|pen| pen.display(format_args!("({name})"))),
                Place::Duration(millis) => page.unit(|pen| {
                    pen.styled(value_style(value), |pen| pen.display(self.duration(&key, millis)));
                }),
                Place::Message => {}
                _ => has_blocks = true,
            }
        }
        if record.has_marks() {
            for tag in record.tags() {
                page.unit(|pen| pen.styled(TAG, |pen| write_marked(pen, "#", tag)));
            }
        }
        let has_inherited_lines = settings.context && self.write_context(page);
        if settings.file
            && let Some(location) = location(record)
        {
            page.unit(|pen| pen.styled(DIM, |pen| pen.display(format_args!("({location})"))));
        }
        if has_blocks {
            self.write_blocks(page);
        }
        if has_inherited_lines {
            self.write_inherited_lines(page);
        }
        if settings.backtrace && record.level() >= Level::ERROR && record.get("backtrace").is_none()
        {
            let backtrace = std::backtrace::Backtrace::force_capture().to_string();
            super::backtrace::write(page, &self.surface.link().mask(&backtrace));
        }
    }

    /// The message, between its prefixes and its suffixes.
    fn write_message(&self, page: &mut Page<'_>) {
        let Self { record, settings, .. } = *self;
        let [prefix, suffix, underline] = decorations(record);
        self.write_affix(page, &settings.prefix);
        prefix.into_iter().for_each(|text| page.unit(|pen| write_bare(pen, text, false)));
        if let Some(message) = Message::of(record, settings.keep_colors, self.surface.link()) {
            let mut style = self.message_style();
            if underline.map_or(settings.underline_message, |value| value == Value::Bool(true)) {
                style = style.underline();
            }
            match self.multiline.keeps(record.message().unwrap_or_default()) {
                true => page.flow(|pen| message.write(pen, style, true)),
                false => page.flow_line(|pen| message.write(pen, style, false)),
            }
        }
        suffix.into_iter().for_each(|text| page.unit(|pen| write_bare(pen, text, false)));
        self.write_affix(page, &settings.suffix);
    }

    fn message_style(&self) -> Style {
        match self.record.level() {
            level if level >= Level::FATAL => ERROR.bold(),
            level if level >= Level::ERROR || self.view == "group" => PLAIN.bold(),
            _ => PLAIN,
        }
    }

    fn write_affix(&self, page: &mut Page<'_>, text: &str) {
        if !text.is_empty() {
            let text = mask(text, self.surface.link());
            page.unit(|pen| pen.text(&text));
        }
    }

    #[inline(always)]
    fn place<'v>(&self, key: &str, value: Value<'v>) -> Place<'v> {
        match value {
            _ if key.starts_with("log.") && DECORATIONS.contains(&key) => Place::Message,
            Value::Str(text) if key == "backtrace" && text.contains('\n') => Place::Backtrace(text),
            Value::Str(text) if self.multiline.splits(text) => Place::Tree,
            Value::Str(text) if self.view == "timer" && key == "checkpoint" => {
                Place::Checkpoint(text)
            }
            Value::F64(millis) if self.view == "timer" && key.ends_with("_ms") => {
                Place::Duration(millis)
            }
            Value::Error(error)
                if error.causes().len() > 0 || self.multiline.splits(error.message()) =>
            {
                Place::Causes(error)
            }
            Value::List(_) | Value::Map(_) if self.view == "table" && key == "rows" => Place::Table,
            Value::List(_) | Value::Map(_) if is_indented(value, self.depth(), self.multiline) => {
                Place::Tree
            }
            _ => Place::Inline,
        }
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

    fn write_blocks(&self, page: &mut Page<'_>) {
        let multiline = self.multiline;
        for (key, value) in self.record.own_fields().iter() {
            match self.place(&key, value) {
                Place::Inline | Place::Message | Place::Checkpoint(_) | Place::Duration(_) => {}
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
