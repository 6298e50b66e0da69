//! Splits a text into lines, in bounded memory.

use std::io::{self, Read};

/// The most that is kept of one line.
pub(crate) const MAX_LINE: usize = 2 << 20;

/// Gives the most that is kept of a line with this start, which is at least [`MAX_LINE`].
pub(crate) type Limit = fn(&[u8]) -> usize;

pub(crate) enum Line<'a> {
    Whole(&'a [u8]),
    /// The start of a line past its limit. The rest is skipped.
    Cut(&'a [u8]),
}

/// Lines that end in LF, CRLF, CR or NUL.
///
/// Only [`fill`](Self::fill) reads, so the caller can flush its output before it waits.
pub(crate) struct Lines {
    reader: Box<dyn Read>,
    limit: Limit,
    buffer: Vec<u8>,
    /// The bytes from `start` to `end` are not given out yet. None before `searched` ends a line.
    start: usize,
    searched: usize,
    end: usize,
    /// The last line ended in CR or NUL, so more of those and one LF belong to its end.
    is_ending: bool,
    is_skipping: bool,
    is_exhausted: bool,
}

impl Lines {
    pub(crate) fn new(reader: Box<dyn Read>, limit: Limit) -> Self {
        Self {
            reader,
            limit,
            buffer: Vec::new(),
            start: 0,
            searched: 0,
            end: 0,
            is_ending: false,
            is_skipping: false,
            is_exhausted: false,
        }
    }

    /// The next line among what was read, without its end.
    pub(crate) fn next(&mut self) -> Option<Line<'_>> {
        loop {
            let unsearched = &self.buffer[self.searched..self.end];
            let found = memchr::memchr3(b'\n', b'\r', 0, unsearched).map(|at| self.searched + at);
            let line = self.start..found.unwrap_or(self.end);
            let is_over = found.is_some() || self.is_exhausted;
            let fits =
                line.len() <= MAX_LINE || line.len() <= (self.limit)(&self.buffer[line.clone()]);
            if !is_over && !self.is_skipping && fits {
                self.searched = self.end;
                return None;
            }
            self.start = found.map_or(self.end, |at| at + 1);
            self.searched = self.start;
            if found.is_none() && line.is_empty() {
                return None;
            }
            let is_soft = found.is_some_and(|at| self.buffer[at] != b'\n');
            let was_ending = std::mem::replace(&mut self.is_ending, is_soft);
            let was_skipping = std::mem::replace(&mut self.is_skipping, !is_over);
            if was_skipping || (was_ending && line.is_empty()) {
                continue;
            }
            let line = &self.buffer[line];
            return Some(if fits { Line::Whole(line) } else { Line::Cut(&line[..MAX_LINE]) });
        }
    }

    /// Whether the input has ended. [`next`](Self::next) then gives an unfinished line too.
    pub(crate) fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// Reads once, at most `size` bytes. Any error but `WouldBlock` ends the input.
    pub(crate) fn fill(&mut self, size: usize) -> io::Result<()> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.searched, self.end) = (self.searched - self.start, self.end - self.start);
            self.start = 0;
        }
        if self.buffer.len() < self.end + size {
            self.buffer.resize(self.end + size, 0);
        }
        let result = super::read_some(&mut self.reader, &mut self.buffer[self.end..][..size]);
        self.is_exhausted = match &result {
            Ok(count) => *count == 0,
            Err(error) => error.kind() != io::ErrorKind::WouldBlock,
        };
        self.end += result?;
        Ok(())
    }
}
