//! A name among others, whose value has the same place in each row that follows: a table, CSV, or
//! the tuples of SQL.

use std::ops::Range;

use super::end::Around;
use super::{Pair, Proof, Reader};
use crate::looks::is_stand_in;
use crate::search::spans::Span;
use crate::search::syntax::{Quote, ends_in, line_end, skip_space, step};
use crate::sieve::ByteSet;

/// What a row of names is made of. Drawn bars are above ASCII.
const HEADER: ByteSet = ByteSet::NAME.and(b" \t|,()/$#\"`\x80");

/// What stands around a cell or a row, and is no part of it.
const PADDING: ByteSet = ByteSet::of(b" \r\n");

/// A longer row of names, or of values, is not read.
const MAX_HEADER: usize = 512;
const MAX_ROW: usize = 2048;

/// So many names of one header are read, each of which takes a pass over its rows.
const MAX_COLUMNS: u8 = 8;

/// What parts the cells of a row: the first of these that its header has.
const DIVIDERS: [&[u8]; 5] = ["│".as_bytes(), b"|", b"\t", b",", ALIGNED];
const ALIGNED: &[u8] = b"  ";

/// How far the last table was read, which keeps a search linear.
#[derive(Default)]
pub(super) struct LastTable {
    name_to: usize,
    header_to: usize,
    rows_to: usize,
    columns: u8,
}

/// How the rows under some names are written.
#[derive(Clone, Copy)]
pub(crate) enum Rows {
    Lines { divider: &'static [u8], cells: usize },
    Tuples,
}

impl Rows {
    /// The rows that would follow `line`, if it may be a header.
    pub(crate) fn under(line: &[u8]) -> Option<Self> {
        let line = &line[trimmed(line, 0..line.len())];
        if ends_in(line, b"values") || line.ends_with(b"),") {
            return Some(Self::Tuples);
        }
        Self::of_header(line, line.len() - HEADER.run_back(line, MAX_HEADER)..line.len())
    }

    fn of_header(text: &[u8], names: Range<usize>) -> Option<Self> {
        let names = trimmed(text, names);
        let has = |divider: &&[u8]| memchr::memmem::find(&text[names.clone()], divider).is_some();
        let divider = DIVIDERS.into_iter().find(has)?;
        // A line that ends in a comma is an item of a list.
        let is_item = text[names.clone()].ends_with(b",");
        let cells = Self::Lines { divider, cells: 0 }.cells(text, names).count();
        (!is_item).then_some(Self::Lines { divider, cells })
    }

    /// Whether `line` is one of them, or a rule between them.
    pub(crate) fn hold(self, line: &[u8]) -> bool {
        let Self::Lines { divider, cells } = self else {
            return line.trim_ascii_start().starts_with(b"(");
        };
        let is_rule = line.trim_ascii().len() >= 3 && PADDING.and(b"-+=|:\x80").has_all(line);
        // Between aligned columns, an empty cell leaves no trace.
        let least = if divider == ALIGNED { 2 } else { cells };
        is_rule
            || line.len() <= MAX_ROW
                && (least..=cells).contains(&self.cells(line, 0..line.len()).count())
    }

    /// The cells of the `row` of `text`. Quotes, and in SQL brackets, may hold the divider.
    fn cells(self, text: &[u8], row: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let (divider, is_sql) = match self {
            Self::Lines { divider, .. } => (divider, false),
            Self::Tuples => (&b","[..], true),
        };
        let row = trimmed(text, row);
        let (text, mut next) = (&text[..row.end], Some(row.start));
        std::iter::from_fn(move || {
            let start = next? + PADDING.run(&text[next?..]);
            let has_strings = is_sql || Quote::at(text, start).is_some();
            let (mut end, mut open, mut depth) = (start, None, 0_usize);
            while end < text.len()
                && (open.is_some() || depth > 0 || !text[end..].starts_with(divider))
            {
                match (text[end], Quote::at(text, end).filter(|_| has_strings)) {
                    (_, Some(quote)) => {
                        open = if open == Some(quote) { None } else { open.or(Some(quote)) }
                    }
                    _ if open.is_some() || !is_sql => {}
                    (b'(' | b'[', _) => depth += 1,
                    (b')' | b']', _) => depth = depth.saturating_sub(1),
                    _ => {}
                }
                end = step(text, end);
            }
            next = (end < text.len()).then_some(end + divider.len());
            Some(trimmed(text, start..end))
        })
    }
}

fn trimmed(text: &[u8], Range { start, end }: Range<usize>) -> Range<usize> {
    let start = start + PADDING.run(&text[start..end]);
    start..end - PADDING.run_back(&text[start..end], usize::MAX)
}

/// The content of the string that `cell` starts with. A statement that was cut short lacks its end.
fn string(text: &[u8], cell: &Range<usize>) -> Option<Range<usize>> {
    let quote = Quote::at(text, cell.start).filter(|quote| cell.len() > quote.len())?;
    let start = cell.start + quote.len();
    let line = text[start..cell.end].split(|&byte| byte == b'\n').next()?;
    let close = (1..=line.len()).rfind(|&end| Quote::ending(&line[..end]) == Some(quote));
    Some(start..start + close.map_or(line.len(), |end| end - quote.len()))
}

impl<'a> Reader<'a> {
    /// Reads the values of the name, if it heads a column.
    pub(super) fn column(&mut self, pair: &Pair) {
        let (text, name, last) = (self.text, &pair.name, &mut self.table);
        if name.start >= last.rows_to {
            *last = LastTable::default();
        }
        let is_in_row = last.columns > 0 && name.start > last.header_to;
        if is_in_row || name.end == last.name_to || last.columns == MAX_COLUMNS {
            return;
        }
        let header_to =
            name.end + HEADER.run(&text[name.end..text.len().min(name.end + MAX_HEADER)]);
        let rows_to = self.tuples(pair).or_else(|| self.lines(pair, header_to));
        let rows_to = rows_to.unwrap_or(header_to).max(self.table.rows_to);
        let columns = self.table.columns + 1;
        self.table = LastTable { name_to: name.end, header_to, rows_to, columns };
    }

    /// `(name, password) VALUES ('ann', '…')` and `(token)=(…)`. Gives the end of the last tuple.
    fn tuples(&mut self, pair: &Pair) -> Option<usize> {
        const NAMES: ByteSet = ByteSet::NAME.or(PADDING).and(b"\t,\"`[]\\");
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
            at = around.brackets(skip_space(text, open));
            if let Some(cell) = Rows::Tuples.cells(text, open..at).nth(index) {
                // What a statement has without quotes is a parameter or an expression.
                let is_literal = string(text, &cell).is_some();
                let is_bare = text[word] == b'=' && Proof::NotWords.holds(&text[cell.clone()]);
                self.take_cell(pair, cell, is_literal || is_bare);
            }
            let comma = skip_space(text, at + 1);
            if !text[at..].starts_with(b")") || !text[comma..].starts_with(b",") {
                break;
            }
            at = comma + 1;
        }
        Some(at)
    }

    /// The lines under a header whose names run to `end`. Gives the end of the last.
    fn lines(&mut self, pair: &Pair, end: usize) -> Option<usize> {
        let (text, name) = (self.text, &pair.name);
        if line_end(text, end) == 0 {
            return None;
        }
        let start = name.start - HEADER.run_back(&text[..name.start], MAX_HEADER);
        // A quote without a partner opens the string that holds the table.
        let quotes = || memchr::memchr_iter(b'"', &text[start..end]).map(|at| start + at);
        let opening = quotes().next().filter(|_| quotes().count() % 2 == 1);
        let header = opening.map_or(start, |quote| quote + 1)..end;
        let rows = Rows::of_header(text, header.clone())?;
        // A sentence only mentions the name. It has commas too, so there a cell has no other word.
        let slack = if matches!(rows, Rows::Lines { divider: b",", .. }) { 2 } else { 16 };
        let is_own =
            |cell: Range<usize>| cell.contains(&name.start) && cell.len() <= name.len() + slack;
        let (index, mut at) = (rows.cells(text, header).position(is_own)?, end);
        let around = self.around(pair, end);
        while line_end(text, at) > 0 {
            let start = at + line_end(text, at);
            let near = Around { text: &text[..text.len().min(start + MAX_ROW + 2)], ..around };
            let row = start..near.line(start);
            if !rows.hold(&text[row.clone()]) {
                break;
            }
            at = row.end;
            if let Some(cell) = rows.cells(text, row).nth(index) {
                self.take_cell(pair, cell, false);
            }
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
        let range = string(self.text, &cell).unwrap_or(cell);
        let value = &self.text[range.clone()];
        let is_one_word = !value.iter().any(|byte| b" \"".contains(byte));
        let is_secret = is_proof || is_one_word && Proof::Random.holds(value);
        if is_secret && !is_stand_in(value) && pair.verdict.hides_text(value) {
            self.found.push(Span::new(range, pair.cause()));
        }
    }
}
