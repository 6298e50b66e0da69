//! What a stream keeps of the lines that it has written, since a secret may go on from them.

use std::borrow::Cow;

use memchr::memmem::Finder;

use crate::search::pairs::block::{indentation, is_under};
use crate::search::pairs::table::Rows;
use crate::search::{Cause, MAX_ECHOES, Span, Spans, echoes};

/// A name and its value, or two rows of a dump, are at most so many lines apart.
const RECENT: u8 = 6;

/// No more lines than this are kept, and none that is longer than [`MAX_LENGTH`].
const MAX_LINES: usize = 16;
const MAX_LENGTH: usize = 2048;

/// For so many lines, a value that its name gave away is masked where it is repeated.
const ECHO_LINES: u8 = 64;

struct Line {
    /// With its line end.
    text: Vec<u8>,
    /// How many lines have come since.
    age: u8,
    /// Something starts in it that may go on.
    opens: bool,
    /// Besides, all lines since are indented under it.
    encloses: bool,
    /// It may be the header of a table, and all lines since are its rows.
    rows: Option<Rows>,
}

/// The lines since the last one that opened something, and those that the present one is under.
#[derive(Default)]
pub(super) struct Context {
    lines: Vec<Line>,
    echoes: Vec<(Finder<'static>, Cause, u8)>,
}

impl Context {
    pub(super) fn is_open(&self) -> bool {
        !self.lines.is_empty()
    }

    /// The lines that are kept, end to end, and then `line`.
    pub(super) fn before<'a>(&self, line: &'a [u8]) -> Cow<'a, [u8]> {
        if !self.is_open() {
            return line.into();
        }
        let kept = self.lines.iter().map(|kept| kept.text.as_slice());
        kept.chain([line]).collect::<Vec<_>>().concat().into()
    }

    /// Takes note of `line`, which is written now.
    pub(super) fn push(&mut self, line: &[u8], opens: bool) {
        self.lines.retain_mut(|kept| {
            kept.age = kept.age.saturating_add(1);
            kept.encloses &= is_under(line, indentation(&kept.text));
            kept.rows = kept.rows.filter(|rows| rows.hold(line));
            kept.encloses || kept.rows.is_some() || kept.age < RECENT
        });
        let idle = self.lines.iter().take_while(|kept| !kept.opens).count();
        self.lines.drain(..idle);
        if self.lines.len() == MAX_LINES {
            self.lines.remove(MAX_LINES / 2);
        }
        if line.len() > MAX_LENGTH {
            self.lines.retain(|kept| kept.encloses);
        } else if opens || self.is_open() {
            let is_row = self.lines.iter().any(|kept| kept.rows.is_some());
            let rows = Rows::under(line).filter(|_| opens && !is_row);
            self.lines.push(Line { text: line.to_vec(), age: 0, opens, encloses: opens, rows });
        }
    }

    /// Whether `line` repeats a value that was masked shortly before.
    pub(super) fn is_echoed_in(&self, line: &[u8]) -> bool {
        self.echoes.iter().any(|(echo, ..)| echo.find(line).is_some())
    }

    /// Counts a line towards forgetting those values.
    pub(super) fn count_line(&mut self) {
        self.echoes.retain_mut(|(.., age)| {
            *age += 1;
            *age < ECHO_LINES
        });
    }

    /// `found`, which are the secrets of `line`, and the earlier ones that it repeats.
    pub(super) fn with_echoes(&mut self, line: &[u8], found: Vec<Span>) -> Vec<Span> {
        let mut spans = Spans::default();
        for (echo, cause, _) in &self.echoes {
            echo.find_iter(line).for_each(|at| spans.add(at..at + echo.needle().len(), *cause));
        }
        for (echo, cause) in echoes(line, &found).take(MAX_ECHOES) {
            self.echoes.retain(|(known, ..)| known.needle() != echo);
            self.echoes.insert(0, (Finder::new(echo).into_owned(), cause.unspelled(), 0));
            self.echoes.truncate(MAX_ECHOES);
        }
        spans.extend(found);
        spans.merged()
    }
}
