//! From the lines of a file to lines that each hold one record, and can be parsed in any order.

mod envelope;
mod otlp;
mod spread;

use std::io::{self, Read};
use std::ops::Range;

pub(crate) use self::envelope::Stamp;
use self::envelope::{Envelopes, Opened};
use self::spread::Spread;
use crate::input::{self, Lines, MAX_LINE};

/// One record, or a line that is none.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    /// Without its end. More than [`MAX_LINE`] bytes stand for the start of a longer line.
    pub(crate) bytes: &'a [u8],
    pub(crate) stamp: Option<Stamp>,
    /// Of the line of the input at which it ends, from 1.
    pub(crate) number: u64,
}

/// Lines that follow each other in one input.
#[derive(Default)]
pub(crate) struct Frames {
    bytes: Vec<u8>,
    lines: Vec<(Range<usize>, Option<Stamp>, u64)>,
}

impl Frames {
    pub(crate) fn len(&self) -> usize {
        self.lines.len()
    }

    /// Near the memory that they take.
    pub(crate) fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&*self.lines)
    }

    pub(crate) fn get(&self, index: usize) -> Line<'_> {
        let (range, stamp, number) = self.lines[index].clone();
        Line { bytes: &self.bytes[range], stamp, number }
    }

    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        self.lines.clear();
    }

    fn push(&mut self, line: &[u8], stamp: Option<Stamp>, number: u64) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&line[..line.len().min(MAX_LINE + 1)]);
        self.lines.push((start..self.bytes.len(), stamp, number));
    }

    fn add(&mut self, Opened { line, stamp }: &Opened<'_>, number: u64) {
        if otlp::is_batch(line)
            && let Some(records) = otlp::records(line, 2 * otlp::MAX_BATCH)
        {
            return records.iter().for_each(|record| self.push(record.as_bytes(), *stamp, number));
        }
        self.push(line, *stamp, number);
    }
}

/// Makes [`Frames`] of one input.
pub(crate) struct Framer {
    lines: Lines,
    envelopes: Envelopes,
    spread: Spread,
    number: u64,
}

impl Framer {
    /// Of the text of `reader`, however it is stored.
    pub(crate) fn new(reader: impl Read + 'static) -> Self {
        let limit = |start: &[u8]| if otlp::is_batch(start) { otlp::MAX_BATCH } else { MAX_LINE };
        let lines = Lines::new(input::text(reader), limit);
        Self { lines, envelopes: Envelopes::default(), spread: Spread::default(), number: 0 }
    }

    /// Goes on with another file, which may finish a line that a runtime split.
    pub(crate) fn resume(&mut self, reader: impl Read + 'static) {
        (self.lines, self.number) = (Self::new(reader).lines, 0);
    }

    /// Whether the input has ended, or failed.
    pub(crate) fn is_exhausted(&self) -> bool {
        self.lines.is_exhausted()
    }

    /// Reads once, at most `size` bytes, and adds the lines that are now whole.
    pub(crate) fn read(&mut self, size: usize, frames: &mut Frames) -> io::Result<()> {
        let result = self.lines.fill(size);
        while let Some(line) = self.lines.next() {
            self.number += 1;
            let line = match line {
                input::Line::Whole(line) => line,
                input::Line::Cut(start) => {
                    self.spread.unfinished().inspect(|held| frames.add(held, self.number));
                    frames.push(&[start, b" "].concat(), None, self.number);
                    continue;
                }
            };
            // Files that were joined have these marks in the middle too.
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
            let opened = match line {
                [0x1a] => None,
                [line @ .., 0x1a] | line => self.envelopes.open(line),
            };
            match opened {
                Some(opened) if self.spread.concerns(&opened.line) => {
                    self.spread
                        .add(opened)
                        .iter()
                        .flatten()
                        .for_each(|line| frames.add(line, self.number));
                }
                Some(opened) => frames.add(&opened, self.number),
                None => {}
            }
        }
        result
    }

    /// Adds what the input ended in the middle of.
    pub(crate) fn finish(&mut self, frames: &mut Frames) {
        while let Some(opened) = self.spread.unfinished().or_else(|| self.envelopes.unfinished()) {
            frames.add(&opened, self.number);
        }
    }
}
