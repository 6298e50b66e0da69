//! One input, read some batches ahead.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::Duration;

use hedgelog_core::Timestamp;
use hedgelog_mask::{MaskWriter, Masker};

use super::item::Item;
use super::judge::{Batch, Sort};
use super::look::Widths;
use super::pool::{Pending, Pool};
use crate::frame::{Framer, Line};
use crate::input::{self, Followed, Handle, MAX_LINE};
use crate::os;
use crate::progress::Progress;

/// How often followed files are looked at.
pub(super) const POLL: Duration = Duration::from_millis(100);

/// How much is dropped from the end of a line that was cut, since it may stop inside a secret.
const UNEXAMINED: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    /// A read never waits.
    File,
    /// A read fails with `WouldBlock` where it would wait.
    Followed,
    /// A read may wait.
    Pipe,
}

/// How far to read ahead.
#[derive(Clone, Copy)]
pub(super) struct Appetite {
    pub(super) batches: usize,
    pub(super) bytes: usize,
    /// Whether to leave a quiet pipe for later.
    pub(super) is_following: bool,
}

/// What came of [`Source::load`].
pub(super) enum Loaded {
    Batch,
    /// It is followed, and has nothing more for now.
    Nothing,
    End(io::Result<()>),
}

pub(super) struct Source<'a> {
    index: usize,
    path: &'a Path,
    flow: Flow,
    framer: Framer,
    /// Set when all is read.
    end: Option<io::Result<()>>,
    pending: VecDeque<Pending>,
    pub(super) batch: Box<Batch>,
    /// The index of the batch's next entry.
    cursor: usize,
    /// The index of the line after the last one that was an item, if it is in this batch.
    after_item: Option<usize>,
    /// Masks the lines that are not records, among which a private key can span many.
    text_masker: MaskWriter<Collected>,
    masked: Vec<u8>,
}

impl<'a> Source<'a> {
    pub(super) fn open(
        index: usize,
        path: &'a Path,
        follow: bool,
        masker: &Masker,
        progress: &Progress,
    ) -> io::Result<Self> {
        let (flow, reader): (_, Box<dyn Read>) = match input::is_file(path) {
            true if follow => (Flow::Followed, Box::new(Followed::open(path)?)),
            true => (Flow::File, Box::new(Handle::open(path)?)),
            false if input::size(path).is_some() => (Flow::File, input::open(path)?),
            false => (Flow::Pipe, input::open(path)?),
        };
        Ok(Self {
            index,
            path,
            flow,
            framer: Framer::new(progress.count(reader)),
            end: None,
            pending: VecDeque::new(),
            batch: Box::default(),
            cursor: 0,
            after_item: None,
            text_masker: masker.writer(Collected::default()),
            masked: Vec::new(),
        })
    }

    /// The time of the next item of the batch.
    pub(super) fn next_time(&self) -> Option<Timestamp> {
        self.batch
            .entries
            .get(self.cursor)
            .map(|entry| entry.time.unwrap_or(self.batch.time_before))
    }

    /// Passes the next entry of the batch. `None` if masking leaves nothing of it.
    pub(super) fn take(&mut self, masker: &Masker) -> io::Result<Option<Item<'_>>> {
        let batch = &*self.batch;
        let entry = &batch.entries[self.cursor];
        self.cursor += 1;
        let follows = self.after_item.replace(entry.index + 1) == Some(entry.index);
        let mut line = batch.frames.get(entry.index);
        let mut shown =
            entry.shown.as_ref().map(|(range, widths)| (&batch.shown[range.clone()], widths));
        if entry.sort != Sort::Record {
            if entry.sort == Sort::Cut {
                self.masked = cut(&line.bytes[..MAX_LINE], masker);
            } else {
                self.masked.clear();
                self.masked.extend([line.bytes, b"\n"].into_iter().flatten());
                self.text_masker.write_all(&self.masked)?;
                self.masked.clear();
                self.masked.append(&mut self.text_masker.get_ref().0.borrow_mut());
            }
            if self.masked.is_empty() {
                return Ok(None);
            }
            let bytes = self.masked.strip_suffix(b"\n").unwrap_or(&self.masked);
            shown = shown.filter(|_| bytes == line.bytes);
            line = Line { bytes, ..line };
        }
        Ok(Some(Item {
            source: self.index,
            line,
            sort: entry.sort,
            is_selected: entry.is_selected,
            level: entry.level,
            time: entry.time.unwrap_or(batch.time_before),
            shown,
            key: entry.key.as_deref(),
            follows,
        }))
    }

    /// Turns to the next batch. It may wait for a pipe.
    pub(super) fn load(
        &mut self,
        pool: &mut Pool<'_>,
        appetite: Appetite,
        widths: Widths,
    ) -> io::Result<Loaded> {
        let time = self.batch.last_time.unwrap_or(self.batch.time_before);
        while self.end.is_none() && self.pending.len() < appetite.batches && self.may_read(appetite)
        {
            let mut batch = pool.batch();
            (batch.source, batch.time_before, batch.widths) = (self.index, time, widths);
            let goes_on = self.read(appetite.bytes, &mut batch);
            // A batch that is far too large, as one of OTLP may be, is enough to hold.
            let is_full = batch.frames.size() > 2 * MAX_LINE;
            match batch.frames.len() {
                0 => pool.recycle(batch),
                _ => self.pending.push_back(pool.submit(batch)),
            }
            if !goes_on || is_full {
                break;
            }
        }
        let Some(pending) = self.pending.pop_front() else {
            return Ok(self.end.take().map_or(Loaded::Nothing, Loaded::End));
        };
        let mut batch = pending.wait()?;
        if std::mem::replace(&mut batch.time_before, time) != time && batch.inherits_time {
            pool.judge.batch(&mut batch)?;
        }
        self.after_item =
            self.after_item.filter(|&index| index == self.batch.frames.len()).map(|_| 0);
        pool.recycle(std::mem::replace(&mut self.batch, batch));
        self.cursor = 0;
        Ok(Loaded::Batch)
    }

    /// A read that may wait must not hold back lines that were read.
    fn may_read(&self, appetite: Appetite) -> bool {
        let is_stdin = self.path == Path::new(input::STDIN);
        let is_ready = |patience| is_stdin.then(|| os::stdin_is_ready(patience)).flatten();
        match self.flow {
            Flow::File | Flow::Followed => true,
            Flow::Pipe if !self.pending.is_empty() => is_ready(Duration::ZERO) == Some(true),
            Flow::Pipe => !appetite.is_following || is_ready(Duration::ZERO) != Some(false),
        }
    }

    /// Reads once, from the file that now has the path if the followed one has ended. Says whether
    /// there may be more at once.
    fn read(&mut self, size: usize, batch: &mut Batch) -> bool {
        let is_followed = self.flow == Flow::Followed;
        let result = match self.framer.is_exhausted() {
            true => Followed::open(self.path).map(|file| self.framer.resume(file)),
            false => self.framer.read(size, &mut batch.frames),
        };
        match result.as_ref().map_err(io::Error::kind) {
            Ok(()) if is_followed || !self.framer.is_exhausted() => return true,
            Err(io::ErrorKind::NotFound) if is_followed => {}
            // A pipe that the process was handed may be set not to block.
            Err(io::ErrorKind::WouldBlock) => {}
            _ => {
                self.framer.finish(&mut batch.frames);
                self.end = Some(result);
            }
        }
        false
    }
}

/// The start of a line that is too long, masked.
fn cut(start: &[u8], masker: &Masker) -> Vec<u8> {
    let masked = masker.mask_bytes(start);
    let mut end = masked.len().saturating_sub(UNEXAMINED);
    end -= masked[..=end]
        .iter()
        .rev()
        .take(3)
        .take_while(|&byte| byte & 0xc0 == 0x80)
        .count()
        .min(end);
    [&masked[..end], b"[cut]"].concat()
}

/// A buffer that can be emptied while a writer owns it.
#[derive(Default)]
struct Collected(RefCell<Vec<u8>>);

impl Write for Collected {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.get_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
