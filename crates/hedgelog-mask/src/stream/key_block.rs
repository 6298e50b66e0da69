//! Follows a private key through the lines of a stream, which cannot wait for its footer.

use std::ops::Range;

use memchr::memmem;

use crate::looks::is_words;
use crate::search::key::{self, BASE64};
use crate::sieve::ByteSet;

/// A key whose footer is missing ends after so many lines in a row that are none of it.
const MAX_STRAY_LINES: u8 = 16;

/// The lines of a key may each have a time or a JSON object around them, and others between them.
#[derive(Debug, Default)]
pub(super) struct KeyBlock {
    /// While inside a key: how many more lines may be none of it.
    patience: u8,
    /// Where its last line of base64 began. Until there is one, the header may only be spoken of.
    column: Option<usize>,
}

impl KeyBlock {
    pub(super) fn is_open(&self) -> bool {
        self.patience > 0
    }

    /// The parts of `line` that belong to a key which began in an earlier line.
    pub(super) fn follow(&mut self, line: &[u8]) -> Vec<Range<usize>> {
        let parts = if self.is_open() { self.parts(line) } else { Vec::new() };
        let header = memmem::rfind(line, b"-BEGIN ").and_then(|at| key::header(line, at));
        if header.is_some_and(|end| key::footer(&line[end..]).is_none()) {
            *self = Self { patience: MAX_STRAY_LINES, column: None };
        }
        parts
    }

    fn parts(&mut self, line: &[u8]) -> Vec<Range<usize>> {
        let footer = memmem::find(line, b"-END ");
        let body = &line[..footer.unwrap_or(line.len())];
        let alone = match footer {
            Some(_) => body[..body.len() - ByteSet::of(b"-").run_back(body, 4)].trim_ascii(),
            None => body.trim_ascii(),
        };
        let (mut parts, mut at) = (Vec::new(), 0);
        while at < body.len() {
            let run = &body[at..at + BASE64.run(&body[at..])];
            let is_first = self.patience == MAX_STRAY_LINES && run.len() == alone.len();
            let is_long = key::is_material(run) || is_first && run.len() >= 16 && !is_words(run);
            // The last line is short, and so is PGP's checksum.
            let is_last =
                footer.is_none() && self.column == Some(at) && run.len() % 4 <= 1 && !is_words(run);
            let is_rest =
                self.column.is_some() && run.len() == alone.len() && (is_first || !is_words(run));
            if !run.is_empty() && (is_long || is_last || is_rest) {
                self.column = Some(at).filter(|_| is_long).or(self.column);
                parts.push(at..at + run.len());
            }
            at += run.len() + 1;
        }
        self.patience = match footer {
            Some(_) => 0,
            None if parts.is_empty() => self.patience - 1,
            None => MAX_STRAY_LINES,
        };
        parts
    }
}
