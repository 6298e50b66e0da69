//! A name among others, whose value has the same place in each row that follows: a table, CSV, or
//! the tuples of SQL.

use std::ops::Range;

use super::end::Around;
use super::{Pair, Proof, Reader};
use crate::looks::is_stand_in;
use crate::search::spans::Span;
use crate::search::syntax::{BLANK, Quote, line_end, skip_space, step};
use crate::sieve::ByteSet;

/// What a row of names is made of. Drawn bars are above ASCII.
const HEADER: ByteSet = ByteSet::NAME.and(b" \t|,()\"`\x80");

/// A longer row of names, or of values, is not read.
const MAX_HEADER: usize = 512;
const MAX_ROW: usize = 2048;

/// So many names of one header are read, each of which takes a pass over its rows.
const MAX_COLUMNS: u8 = 8;

/// What parts the cells of a row: the first of these that its header has.
const DIVIDERS: [&str; 5] = ["│", "|", "\t", ",", "  "];

/// How far the last table was read, which keeps a search linear.
#[derive(Default)]
pub(super) struct LastTable {
    header_to: usize,
    rows_to: usize,
    columns: u8,
}

/// A row of names.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    divider: &'static [u8],
    cells: usize,
}

impl Header {
    /// The header that `line` ends in, if it may be one.
    pub(crate) fn ending(line: &[u8]) -> Option<Self> {
        let line = line.trim_ascii_end();
        Self::of(&line[line.len() - HEADER.run_back(line, MAX_HEADER)..])
    }

    fn of(names: &[u8]) -> Option<Self> {
        let names = names.trim_ascii();
        let has = |divider: &&[u8]| memchr::memmem::find(names, divider).is_some();
        let divider = DIVIDERS.into_iter().map(str::as_bytes).find(has)?;
        Some(Self { divider, cells: cells(names, 0..names.len(), divider).count() })
    }

    /// Whether `line` belongs to the table: as a row, or as a rule between rows.
    pub(crate) fn has_row(self, line: &[u8]) -> bool {
        let line = line.trim_ascii();
        let is_rule = line.len() >= 3 && ByteSet::of(b"-+=|: \x80").has_all(line);
        is_rule
            || line.len() <= MAX_ROW
                && cells(line, 0..line.len(), self.divider).count() == self.cells
    }
}

/// The cells of the `row` of `text`, without their blanks. One in quotes may hold the divider.
fn cells(text: &[u8], row: Range<usize>, divider: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let (text, mut next) = (&text[..row.end], Some(row.start));
    let around = Around { text, nesting: Default::default(), lead: b',' };
    std::iter::from_fn(move || {
        let start = next? + ByteSet::of(b" ").run(&text[next?..]);
        let quoted = Quote::at(text, start).map(|quote| around.string(start + quote.len(), quote));
        let mut end = quoted.filter(|&close| close < text.len()).unwrap_or(start);
        while end < text.len() && !text[end..].starts_with(divider) {
            end = step(text, end);
        }
        next = (end < text.len()).then_some(end + divider.len());
        Some(start..end - BLANK.run_back(&text[start..end], usize::MAX))
    })
}

/// `cell` without its quotes, if it has any. A statement that was cut short lacks the second.
fn unquoted(text: &[u8], cell: &Range<usize>) -> Option<Range<usize>> {
    let quote = Quote::at(text, cell.start).filter(|quote| cell.len() > quote.len())?;
    let start = cell.start + quote.len();
    let content = text[start..cell.end].split(|&byte| byte == b'\n').next()?;
    let closing = Quote::ending(content).filter(|&closing| closing == quote);
    Some(start..start + content.len() - closing.map_or(0, Quote::len))
}

impl<'a> Reader<'a> {
    /// Reads the values of the name, if it heads a column.
    pub(super) fn column(&mut self, pair: &Pair) {
        let (name, last) = (&pair.name, &mut self.table);
        if name.start >= last.rows_to {
            *last = LastTable::default();
        }
        if last.columns == MAX_COLUMNS || last.columns > 0 && name.start > last.header_to {
            return;
        }
        let text = self.text;
        let header_to =
            name.end + HEADER.run(&text[name.end..text.len().min(name.end + MAX_HEADER)]);
        let rows_to = self.tuples(pair).or_else(|| self.rows(pair, header_to));
        let rows_to = rows_to.unwrap_or(header_to).max(self.table.rows_to);
        self.table = LastTable { header_to, rows_to, columns: self.table.columns + 1 };
    }

    /// `(name, password) VALUES ('ann', '…')` and `(token)=(…)`. Gives the end of the last tuple.
    fn tuples(&mut self, pair: &Pair) -> Option<usize> {
        const NAMES: ByteSet = ByteSet::NAME.and(b" ,\"`\\");
        let (text, name) = (self.text, &pair.name);
        let end = name.end + NAMES.run(&text[name.end..text.len().min(name.end + MAX_HEADER)]);
        let word = skip_space(text, text[end..].starts_with(b")").then_some(end + 1)?);
        let is_word = |own: &&[u8]| {
            text[word..].get(..own.len()).is_some_and(|it| it.eq_ignore_ascii_case(own))
        };
        let mut at = word + [&b"="[..], b"values"].into_iter().find(is_word)?.len();
        let start = name.start - NAMES.run_back(&text[..name.start], MAX_HEADER);
        text[..start].strip_suffix(b"(")?;
        let index = memchr::memchr_iter(b',', &text[start..name.start]).count();
        let around = self.around(pair, at);
        while let open = skip_space(text, at) + 1
            && text.get(open - 1) == Some(&b'(')
        {
            at = around.brackets(open);
            if let Some(cell) = cells(text, open..at, b",").nth(index) {
                // What a statement has without quotes is a parameter or an expression.
                let is_literal = unquoted(text, &cell).is_some();
                let is_bare = text[word] == b'=' && Proof::NotWords.holds(&text[cell.clone()]);
                self.take_cell(pair, cell, is_literal || is_bare);
            }
            if !text[at..].starts_with(b"),") {
                break;
            }
            at += 2;
        }
        Some(at)
    }

    /// The lines under a header whose names run to `end`. Gives the end of the last.
    fn rows(&mut self, pair: &Pair, end: usize) -> Option<usize> {
        let (text, name) = (self.text, &pair.name);
        if line_end(text, end) == 0 {
            return None;
        }
        let start = name.start - HEADER.run_back(&text[..name.start], MAX_HEADER);
        let header = Header::of(&text[start..end])?;
        let cells = |row: Range<usize>| {
            let start = row.start + BLANK.run(&text[row.clone()]);
            cells(text, start..start + text[start..row.end].trim_ascii_end().len(), header.divider)
        };
        // A cell that is a sentence only mentions the name.
        let is_own =
            |cell: Range<usize>| cell.contains(&name.start) && cell.len() <= name.len() + 16;
        let (index, mut at) = (cells(start..end).position(is_own)?, end);
        let around = self.around(pair, end);
        while line_end(text, at) > 0 {
            let start = at + line_end(text, at);
            let near = Around { text: &text[..text.len().min(start + MAX_ROW + 2)], ..around };
            let row = start..near.line(start);
            if !header.has_row(&text[row.clone()]) {
                break;
            }
            at = row.end;
            cells(row).nth(index).into_iter().for_each(|cell| self.take_cell(pair, cell, false));
        }
        Some(at)
    }

    /// What stands around `at`, a little after the name. Further names may lie between the two.
    fn around(&mut self, pair: &Pair, at: usize) -> Around<'a> {
        let mut nesting = self.nesting.advance(self.text, pair.name.start);
        Around { text: self.text, nesting: nesting.advance(self.text, at), lead: b',' }
    }

    /// Adds `cell`, if its place `is_proof` or it looks like a secret.
    fn take_cell(&mut self, pair: &Pair, cell: Range<usize>, is_proof: bool) {
        let range = unquoted(self.text, &cell).unwrap_or(cell);
        let value = &self.text[range.clone()];
        let is_one_word = !value.iter().any(|byte| b" \"".contains(byte));
        let is_secret = is_proof || is_one_word && Proof::Random.holds(value);
        if is_secret && !is_stand_in(value) && pair.verdict.hides_text(value) {
            self.found.push(Span::new(range, pair.cause()));
        }
    }
}
