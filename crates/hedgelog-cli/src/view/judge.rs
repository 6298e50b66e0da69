//! Parses, selects and formats a batch of lines. Any thread can do that for any batch.

use std::io;
use std::ops::Range;

use hedgelog_core::{Level, Record, Timestamp};

use super::doubts::{self, Doubts, Topic};
use super::group;
use super::look::{Layout, Widths};
use super::ranking;
use super::render::{Context, Renderer, Timed};
use super::setup::Setup;
use crate::frame::{Frames, Line};
use crate::input::MAX_LINE;
use crate::parse::{Digits, Parsed, Parser, Purpose, Scratch};

/// What is wanted of the records.
#[derive(Clone, Copy)]
pub(super) enum Task {
    /// The selected ones, formatted.
    Show,
    /// The selected ones.
    Select,
    /// The ids of the groups, of the selected records or of all.
    Group { takes_all: bool },
    /// The selected ones, and what each error says.
    Count,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Record,
    /// A record that was read from prose. It is masked as text too.
    Loose,
    /// Text with a time.
    Timed,
    Text,
    /// The start of a line that is too long.
    Cut,
}

/// A line that the output has a use for, or that the masking of text must see.
pub(super) struct Entry {
    /// Of the line in its batch.
    pub(super) index: usize,
    pub(super) sort: Sort,
    pub(super) is_selected: bool,
    pub(super) level: Level,
    /// Its own or that of a record before it. `None` if the batch had none so far.
    pub(super) time: Option<Timestamp>,
    /// Where the batch has it formatted, and the widths of the columns after that.
    pub(super) shown: Option<(Range<usize>, Widths)>,
    /// Its group's id, or what its error says.
    pub(super) key: Option<String>,
}

#[derive(Default)]
pub(super) struct Batch {
    pub(super) source: usize,
    pub(super) frames: Frames,
    /// The time of the last record before the batch, and the widths of the columns, as far as they
    /// were known when it was read.
    pub(super) time_before: Timestamp,
    pub(super) widths: Widths,

    pub(super) entries: Vec<Entry>,
    pub(super) shown: Vec<u8>,
    /// Whether a record took `time_before`.
    pub(super) inherits_time: bool,
    pub(super) first_time: Option<Timestamp>,
    pub(super) last_time: Option<Timestamp>,
    pub(super) has_records: bool,
    pub(super) has_text: bool,
    pub(super) doubts: Doubts,
}

pub(super) struct Judge<'s> {
    setup: &'s Setup,
    task: Task,
    renderer: Renderer<'s>,
    /// It is never masked, and never shown.
    record: Record,
}

impl<'s> Judge<'s> {
    pub(super) fn new(setup: &'s Setup, task: Task) -> anyhow::Result<Self> {
        // HTML has the columns of `pretty` out of reach, so it is formatted in order.
        let task = match task {
            Task::Show if setup.layout == Layout::Html => Task::Select,
            task => task,
        };
        Ok(Self { setup, task, renderer: Renderer::new(setup)?, record: Record::empty() })
    }

    pub(super) fn batch(&mut self, batch: &mut Batch) -> io::Result<()> {
        let frames = std::mem::take(&mut batch.frames);
        batch.entries.clear();
        batch.shown.clear();
        (batch.inherits_time, batch.has_records, batch.has_text) = (false, false, false);
        (batch.first_time, batch.last_time, batch.doubts) = Default::default();
        self.renderer.formats.set_widths(batch.widths);
        for index in 0..frames.len() {
            let (line, scratch) = (frames.get(index), Scratch::default());
            if line.bytes.len() > MAX_LINE {
                self.text(index, line, Sort::Cut, batch);
                continue;
            }
            match &self.renderer.parser.parse(line.bytes, &scratch) {
                Some(parsed) if parsed.is_record() => self.record(index, line, parsed, batch)?,
                Some(parsed) => {
                    batch.doubts.note(Topic::NoRecord, line.number, || doubts::pairs(parsed));
                    self.text(index, line, Sort::Text, batch);
                }
                None if self.is_damaged_and_unwanted(line) => batch.has_records = true,
                None => self.text(index, line, Sort::Text, batch),
            }
            batch.first_time = batch.first_time.or(batch.last_time);
        }
        batch.frames = frames;
        Ok(())
    }

    /// A kind may yet raise a level as far as the next named one.
    fn is_damaged_and_unwanted(&self, line: Line<'_>) -> bool {
        let Some(wanted) = self.setup.selection.level else { return false };
        !matches!(self.task, Task::Group { takes_all: true })
            && Parser::early_level(line.bytes)
                .is_some_and(|level| Level::band(level.to_tracing()).1 < wanted)
    }

    fn record(
        &mut self,
        index: usize,
        line: Line<'_>,
        parsed: &Parsed<'_>,
        batch: &mut Batch,
    ) -> io::Result<()> {
        let setup = self.setup;
        let own_time = parsed.time.or(line.stamp.map(|stamp| stamp.time));
        if own_time.is_none() {
            batch.doubts.note(Topic::Time, line.number, || doubts::time(parsed, setup.needs_time));
        }
        if parsed.level.is_none() || parsed.is_level_guessed {
            batch
                .doubts
                .note(Topic::Level, line.number, || doubts::level(parsed, setup.needs_level));
        }
        batch.has_records = true;
        batch.last_time = own_time.or(batch.last_time);
        batch.inherits_time |= batch.last_time.is_none();
        let time = batch.last_time.unwrap_or(batch.time_before);
        let level = parsed.level.unwrap_or(Level::INFO);
        let record = &mut self.record;
        let is_selected = setup.selection.keeps(level, time, || {
            parsed.build(Purpose::Selection, record);
            if parsed.has_template() {
                crate::parse::fill_in(record);
            }
            record
        });

        let (mut shown, mut key) = (None, None);
        match self.task {
            Task::Show if is_selected => {
                let context = Context { source: batch.source, time, elapsed: None };
                let start = batch.shown.len();
                self.renderer.record(parsed, line, context, &mut batch.shown)?;
                shown = Some((start..batch.shown.len(), self.renderer.formats.widths()));
            }
            Task::Group { takes_all } if is_selected || takes_all => {
                parsed.build(Purpose::Data(Digits::Text), &mut self.record);
                key = group::id(&self.record, &setup.group_by).map(|(_, id)| id);
            }
            Task::Count if is_selected && level >= Level::ERROR => {
                let masked = parsed.is_loose.then(|| setup.masker.mask_bytes(line.bytes));
                key = self
                    .renderer
                    .masked(masked.as_deref().unwrap_or(line.bytes))
                    .map(ranking::gist);
            }
            _ => {}
        }
        if is_selected || key.is_some() || parsed.is_loose {
            let sort = if parsed.is_loose { Sort::Loose } else { Sort::Record };
            batch.entries.push(Entry {
                index,
                sort,
                is_selected,
                level,
                time: batch.last_time,
                shown,
                key,
            });
        }
        Ok(())
    }

    fn text(&mut self, index: usize, line: Line<'_>, mut sort: Sort, batch: &mut Batch) {
        let (selection, level) = (&self.setup.selection, Level::INFO);
        let mut is_selected = !selection.records_only;
        batch.has_text |= !line.bytes.trim_ascii().is_empty();
        if let Some(timed) = Timed::of(line).filter(|_| sort == Sort::Text) {
            (sort, batch.last_time, batch.has_records) = (Sort::Timed, Some(timed.time), true);
            // It may be a crash's last words, so only its time can rule it out unasked.
            is_selected = if selection.records_only {
                let record = &mut self.record;
                selection.keeps(level, timed.time, || {
                    timed.build(Purpose::Selection, record);
                    record
                })
            } else {
                let doubt = || selection.level.map(|_| doubts::level_of_text());
                batch.doubts.note(Topic::Level, line.number, doubt);
                selection.keeps_time(timed.time)
            };
        }
        let time = batch.last_time;
        batch.entries.push(Entry { index, sort, is_selected, level, time, shown: None, key: None });
    }
}
