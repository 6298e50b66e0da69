//! Hands the items of all inputs to a presenter, in the order of their times.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use hedgelog_core::Timestamp;

use super::doubts::{self, Topic};
use super::pool::Pool;
use super::printer::{Presenter, Printer};
use super::source::{Appetite, Loaded, POLL, Source};
use crate::progress::Progress;
use crate::{input, os};

/// The bytes of a batch: the inputs share the first, within the other two.
const SHARED_BYTES: usize = 8 << 20;
const MIN_BYTES: usize = 4 << 10;
const MAX_BYTES: usize = 128 << 10;

/// Among more files than this, each is opened only when the time of its first record has come. So
/// a year of archives takes the memory of one.
const FEW: usize = 8;
/// In how many small batches that record is looked for.
const PEEKS: usize = 64;

pub(super) struct Merge<'a, 's> {
    paths: &'a [PathBuf],
    is_following: bool,
    /// For a first reading, which says nothing and shows no progress.
    is_quiet: bool,
    pool: Pool<'s>,
    sources: Vec<Option<Box<Source<'a>>>>,
    open: usize,
    /// The inputs that have an item or are still to be opened, the earliest first.
    ready: BinaryHeap<Reverse<(Timestamp, usize)>>,
    /// The followed inputs that had nothing more.
    waiting: Vec<usize>,
    /// For each input, whether it has had a record, and whether it has had other text.
    seen: Vec<[bool; 2]>,
    is_said: [bool; 3],
    has_failed: bool,
}

impl<'a, 's> Merge<'a, 's> {
    pub(super) fn new(
        paths: &'a [PathBuf],
        is_following: bool,
        is_quiet: bool,
        pool: Pool<'s>,
    ) -> Self {
        Self {
            paths,
            is_following,
            is_quiet,
            pool,
            sources: paths.iter().map(|_| None).collect(),
            open: 0,
            ready: BinaryHeap::new(),
            waiting: Vec::new(),
            seen: vec![[false; 2]; paths.len()],
            is_said: [is_quiet; 3],
            has_failed: false,
        }
    }

    /// Says whether every input could be read.
    pub(super) fn run(
        mut self,
        presenter: &mut dyn Presenter,
        printer: &mut Printer<'_>,
    ) -> io::Result<bool> {
        for index in 0..self.paths.len() {
            match self.first_time(index, printer) {
                Some(time) => self.ready.push(Reverse((time, index))),
                None => self.advance(index, printer)?,
            }
        }
        let mut polled = Instant::now();
        loop {
            if let Some(Reverse((_, index))) = self.ready.pop() {
                self.drain(index, presenter, printer)?;
                self.advance(index, printer)?;
                if self.waiting.is_empty() || polled.elapsed() < POLL {
                    continue;
                }
            } else if self.waiting.is_empty() {
                break;
            } else {
                presenter.idle(printer)?;
                printer.flush()?;
                printer.screen.check()?;
                self.pause();
            }
            polled = Instant::now();
            for index in std::mem::take(&mut self.waiting) {
                self.advance(index, printer)?;
            }
        }
        presenter.finish(printer)?;
        printer.flush()?;
        Ok(!self.has_failed)
    }

    /// Presents the items of one input's batch, up to the next of another input.
    fn drain(
        &mut self,
        index: usize,
        presenter: &mut dyn Presenter,
        printer: &mut Printer<'_>,
    ) -> io::Result<()> {
        let Some(source) = &mut self.sources[index] else { return Ok(()) };
        let rival = self.ready.peek().map(|Reverse(rival)| *rival);
        while source.next_time().is_some_and(|time| rival.is_none_or(|rival| (time, index) < rival))
        {
            if let Some(item) = source.take(&printer.setup.masker)? {
                presenter.take(&item, printer)?;
            }
        }
        Ok(())
    }

    /// Reads an input until it has an item, has to wait, or ends.
    fn advance(&mut self, index: usize, printer: &mut Printer<'_>) -> io::Result<()> {
        if self.sources[index].is_none() {
            let progress = if self.is_quiet { &Progress::new(0) } else { &printer.screen.progress };
            let (path, masker) = (&self.paths[index], &printer.setup.masker);
            match Source::open(index, path, self.is_following, masker, progress) {
                Ok(source) => self.sources[index] = Some(Box::new(source)),
                Err(error) => return self.fail(index, &error, printer),
            }
            self.open += 1;
        }
        while let Some(source) = &mut self.sources[index] {
            if let Some(time) = source.next_time() {
                self.ready.push(Reverse((time, index)));
                break;
            }
            printer.flush()?;
            printer.screen.check()?;
            // Those that are still to be opened may all overlap.
            let bytes = SHARED_BYTES / (self.paths.len() / FEW + 1).max(self.open);
            let appetite = Appetite {
                batches: self.pool.capacity().div_ceil(self.open).max(2),
                bytes: bytes.clamp(MIN_BYTES, MAX_BYTES),
                is_following: self.is_following,
            };
            match source.load(&mut self.pool, appetite, printer.widths())? {
                Loaded::Batch => self.note_batch(index, printer)?,
                Loaded::Nothing => {
                    self.waiting.push(index);
                    // A program may print a banner before its first record, but a file has had time.
                    let is_file =
                        self.seen[index] == [false, true] && input::is_file(&self.paths[index]);
                    return if is_file { self.note_end(index, printer) } else { Ok(()) };
                }
                Loaded::End(result) => {
                    (self.sources[index], self.open) = (None, self.open - 1);
                    return match result {
                        Ok(()) => self.note_end(index, printer),
                        Err(error) => self.fail(index, &error, printer),
                    };
                }
            }
        }
        Ok(())
    }

    /// The time of the first record of one among many files.
    fn first_time(&mut self, index: usize, printer: &Printer<'_>) -> Option<Timestamp> {
        let path = &self.paths[index];
        if self.paths.len() <= FEW || self.is_following || !input::is_file(path) {
            return None;
        }
        let mut source =
            Source::open(index, path, false, &printer.setup.masker, &Progress::new(0)).ok()?;
        let appetite = Appetite { batches: 1, bytes: MIN_BYTES / 4, is_following: false };
        for _ in 0..PEEKS {
            let Loaded::Batch = source.load(&mut self.pool, appetite, printer.widths()).ok()?
            else {
                break;
            };
            if source.batch.first_time.is_some() {
                return source.batch.first_time;
            }
        }
        Some(Timestamp::default())
    }

    /// Waits until it is time to look at the followed inputs again, or stdin has more.
    fn pause(&self) {
        let has_stdin =
            self.waiting.iter().any(|&index| self.paths[index] == Path::new(input::STDIN));
        if has_stdin.then(|| os::stdin_is_ready(POLL)).flatten().is_none() {
            std::thread::sleep(POLL);
        }
    }

    fn note_batch(&mut self, index: usize, printer: &mut Printer<'_>) -> io::Result<()> {
        let Some(source) = &self.sources[index] else { return Ok(()) };
        let [has_records, has_text] = &mut self.seen[index];
        *has_records |= source.batch.has_records;
        *has_text |= source.batch.has_text;
        for (is_said, doubt) in self.is_said.iter_mut().zip(&source.batch.doubts.0) {
            if let Some((number, doubt)) = doubt
                && !std::mem::replace(is_said, true)
            {
                printer.say(&format!("{}:{number}: {doubt}", printer.setup.names[index]))?;
            }
        }
        Ok(())
    }

    fn note_end(&mut self, index: usize, printer: &mut Printer<'_>) -> io::Result<()> {
        let is_said = &mut self.is_said[Topic::NoRecord as usize];
        if self.seen[index] != [false, true] || std::mem::replace(is_said, true) {
            return Ok(());
        }
        printer.say(&format!("{}: {}", printer.setup.names[index], doubts::no_record()))
    }

    fn fail(
        &mut self,
        index: usize,
        error: &io::Error,
        printer: &mut Printer<'_>,
    ) -> io::Result<()> {
        self.has_failed = true;
        if self.is_quiet {
            return Ok(());
        }
        printer.say(&format!("cannot read {}: {error}", printer.setup.names[index]))
    }
}
