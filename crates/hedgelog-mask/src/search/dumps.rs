//! Bytes that are written as numbers: lists, spaced hex, and the rows of `xxd`, `od` and their like.
//!
//! No tool's layout is known here. A dump is a run of cells of one kind, which may go on in the same
//! column of the next line, and may have its bytes again as text at the end of each row.

use std::ops::Range;
use std::sync::LazyLock;

use super::escapes::number;
use super::syntax::{line_end, skip_space};
use crate::sieve::{ByteSet, Pattern};

/// A shorter list of numbers is not read as bytes.
pub(crate) const MIN_BYTE_LIST: usize = 8;

/// What no row of text in a dump is without, and little else holds.
pub(super) static MARKS: LazyLock<[Pattern; 8]> = LazyLock::new(|| {
    let (of, hex, high) = (ByteSet::of, ByteSet::HEX, ByteSet::of(b"234567"));
    [
        Pattern::new([of(b"["), hex, hex.and(b", x")]),
        Pattern::new([of(b"["), of(b"\r\n\\ -"), ByteSet::DIGIT.and(b" \n\tn")]),
        Pattern::new([high, hex, of(b" "), high]),
        Pattern::new([of(b"x"), high, hex, of(b", ")]),
        Pattern::new([of(b"1"), of(b"01"), ByteSet::DIGIT, of(b", ")]),
        Pattern::new([of(b":"), of(b"67"), hex, of(b":")]),
        Pattern::new([of(b"-"), of(b"34567"), hex, of(b"-")]),
        Pattern::new([of(b" "), ByteSet::ALNUM, of(b" "), of(b" ")]),
    ]
});

/// Whether one of the [`MARKS`] is at `at`.
pub(super) fn may_start(text: &[u8], at: usize) -> bool {
    static ANY: LazyLock<Pattern> =
        LazyLock::new(|| MARKS.iter().copied().fold(Pattern::default(), Pattern::or));
    at + 4 <= text.len()
        && ANY.matches(&text[at..])
        && MARKS.iter().any(|mark| mark.matches(&text[at..]))
}

/// How a dump writes its bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cell {
    /// One byte in this radix, which may have a sign.
    Byte(u32),
    /// So many bytes in hex, perhaps the last first.
    Word { bytes: usize, is_swapped: bool },
    /// One character in four columns, as `od -c` writes.
    Char,
}

/// The bytes of a dump, and where the text has them.
pub(super) struct Dump<'a> {
    text: &'a [u8],
    cell: Cell,
    pub(super) bytes: Vec<u8>,
    /// For each byte.
    sources: Vec<Range<usize>>,
    /// The index of the first byte of each row. A list is one row, however many lines it takes.
    rows: Vec<usize>,
    pub(super) end: usize,
}

/// The dumps that the text around `at` can be read as. None starts before `floor`.
pub(super) fn around(text: &[u8], at: usize, floor: usize) -> impl Iterator<Item = Dump<'_>> {
    let at = if text[at] == b'[' { skip_space(text, at + 1) } else { at };
    let inner = at + ByteSet::of(b" :-").run(&text[at..text.len().min(at + 1)]);
    let token = ByteSet::ALNUM.run_back(&text[..inner], 9)
        + ByteSet::ALNUM.run(&text[inner..text.len().min(inner + 9)]);
    let word = |is_swapped| Cell::Word { bytes: token / 2, is_swapped };
    // Most numbers stand alone.
    let numbers = ByteSet::HEX.and(b"x ,:-\r\n\t\\n");
    let stretch = numbers.run_back(&text[..inner], 11)
        + numbers.run(&text[inner..text.len().min(inner + 11)]);
    let cells = match token {
        2.. if stretch < 11 => [None; 3],
        4 | 8 if !text[inner.saturating_sub(2)..].iter().take(4).any(|&byte| byte == b'x') => {
            [Some(word(false)), Some(word(true)), None]
        }
        1 if text[inner..].get(1..3) == Some(b"  ") => [Some(Cell::Char), None, None],
        1..=4 => [16, 10, 8].map(|radix| Some(Cell::Byte(radix))),
        _ => [None; 3],
    };
    cells
        .into_iter()
        .flatten()
        .filter_map(move |cell| Dump::read(text, cell, inner, floor.min(inner)))
}

impl<'a> Dump<'a> {
    fn read(text: &'a [u8], cell: Cell, at: usize, floor: usize) -> Option<Self> {
        let mut dump =
            Self { text, cell, bytes: Vec::new(), sources: Vec::new(), rows: vec![0], end: 0 };
        let mut start = at;
        if cell == Cell::Char {
            while start >= floor + 7 && text[start - 7] == b' ' {
                start -= 4;
            }
            dump.row(start);
        } else {
            start -= ByteSet::HEX.and(b"x ,:-").run_back(&text[floor..at], 80);
            // Of the runs in that stretch, the one that holds `at`.
            loop {
                let is_apart = start == 0 || !text[start - 1].is_ascii_alphanumeric();
                if is_apart && dump.row(start) && dump.end > at {
                    break;
                }
                dump.bytes.clear();
                dump.sources.clear();
                start = Some(dump.end.max(start + 1)).filter(|&next| next <= at)?;
            }
        }
        let is_list = text[start..dump.end.max(start)].contains(&b',');
        if dump.bytes.len() < if is_list || cell == Cell::Byte(8) { MIN_BYTE_LIST } else { 5 } {
            return None;
        }
        let line = &text[start.saturating_sub(256)..start];
        let column = (0..line.len())
            .take_while(|back| {
                !matches!(line[..line.len() - back], [.., b'\n'] | [.., b'\\', b'n'])
            })
            .count();
        while !is_list && let Some(line) = dump.next_line() {
            let first = dump.bytes.len();
            // Decimal cells are flush right.
            let slack = if cell == Cell::Byte(10) { 2 } else { 0 };
            let mut starts =
                (column.saturating_sub(slack)..=column + slack).map(|column| line + column);
            let is_apart = |lead: &[u8]| {
                !lead.contains(&b'\n') && !lead.last().is_some_and(u8::is_ascii_alphanumeric)
            };
            if !starts.any(|start| {
                text.get(line..start).is_some_and(|lead| cell == Cell::Char || is_apart(lead))
                    && dump.row(start)
            }) {
                break;
            }
            dump.rows.push(first);
        }
        Some(dump)
    }

    /// The end of the line that holds `at`, if that is near.
    fn end_of_line(&self, at: usize) -> usize {
        let near = &self.text[at..self.text.len().min(at + 160)];
        // In a row's text, a backslash may come before an `n` by chance.
        let real = memchr::memchr2(b'\r', b'\n', near);
        at + real.or_else(|| memchr::memmem::find(near, b"\\n")).unwrap_or(near.len())
    }

    fn next_line(&self) -> Option<usize> {
        let end = self.end_of_line(self.end);
        Some(line_end(self.text, end)).filter(|&length| length > 0).map(|length| end + length)
    }

    /// Reads the cells from `at` on, and says whether there was one.
    fn row(&mut self, mut at: usize) -> bool {
        let (text, first, mut divider) = (self.text, self.bytes.len(), None);
        while let Some(end) = self.cell(at, self.bytes.len() > first) {
            self.end = end;
            let count = self.bytes.len() - first;
            let blanks = ByteSet::of(b" ").run(&text[end..text.len().min(end + 5)]);
            at = match text[end..] {
                _ if self.cell == Cell::Char => end + 3,
                [b',', ..] => skip_space(text, end + 1),
                // OpenSSL has a dash in the middle of a row.
                [b'-', ..] if count == 8 && divider == Some(b' ') => {
                    at = end + 1;
                    continue;
                }
                [b':' | b'-', ..] => end + 1,
                // A wider gap comes before the row's text.
                _ if blanks == 1 || blanks == 2 && !count.is_multiple_of(16) => end + blanks,
                _ if (2..=4).contains(&blanks) && self.cell == Cell::Byte(10) => end + blanks,
                _ => break,
            };
            if self.cell != Cell::Char && *divider.get_or_insert(text[end]) != text[end] {
                break;
            }
        }
        self.bytes.len() > first
    }

    /// Reads the cell at `at`, and gives its end.
    fn cell(&mut self, at: usize, may_be_short: bool) -> Option<usize> {
        let text = self.text;
        let rest = text.get(at..text.len().min(at + 12))?;
        let lead = match (self.cell, rest) {
            (Cell::Char, [byte @ b' '..=u8::MAX, ..])
                if text.get(at.checked_sub(3)?) == Some(&b' ')
                    && !text[at - 2..at].contains(&b'\n') =>
            {
                // Any other byte is in octal, or an escape.
                let shown = text[at - 2..=at].trim_ascii_start();
                let octal = number(shown, 8).and_then(|octal| octal.try_into().ok());
                self.bytes.push(if shown.len() <= 1 { *byte } else { octal.unwrap_or(b'\n') });
                self.sources.push(at + 1 - shown.len().max(1)..at + 1);
                return Some(at + 1);
            }
            (Cell::Char, _) => return None,
            (Cell::Byte(16), [b'0', b'x', ..]) => 2,
            (Cell::Byte(10), [b'-', ..]) => 1,
            _ => 0,
        };
        let digits = &rest[lead..lead + ByteSet::ALNUM.run(&rest[lead..])];
        let end = at + lead + digits.len();
        // An offset.
        if text[end..].starts_with(b": ") {
            return None;
        }
        match self.cell {
            Cell::Byte(radix) => {
                let in_list =
                    text[end..].starts_with(b",") || text[..at].trim_ascii_end().ends_with(b",");
                let fits = match radix {
                    16 => digits.len() == 2 || digits.len() == 1 && in_list,
                    10 => digits.len() <= 3,
                    _ => digits.len() == 3,
                };
                let byte = u8::try_from(number(digits, radix).filter(|_| fits)?).ok()?;
                self.bytes.push(if lead == 1 { byte.wrapping_neg() } else { byte });
                self.sources.push(at..end);
            }
            Cell::Word { bytes, is_swapped } => {
                let count = digits.len() / 2;
                let fits =
                    digits.len() % 2 == 0 && (count == bytes || may_be_short && count < bytes);
                let word = number(digits, 16).filter(|_| fits)?.to_be_bytes();
                for index in 0..count {
                    let index = if is_swapped { count - 1 - index } else { index };
                    self.bytes.push(word[4 - count + index]);
                    self.sources.push(if is_swapped {
                        at..end
                    } else {
                        at + 2 * index..at + 2 * index + 2
                    });
                }
            }
            Cell::Char => {}
        }
        Some(end)
    }

    /// The places in the text that show the `part` of the bytes: some cells of each row, and their text.
    pub(super) fn sources(&self, part: Range<usize>, mut found: impl FnMut(Range<usize>)) {
        let first = self.rows.partition_point(|&row| row <= part.start) - 1;
        for (index, &start) in
            self.rows.iter().enumerate().skip(first).take_while(|(_, row)| **row < part.end)
        {
            let end = self.rows.get(index + 1).copied().unwrap_or(self.bytes.len());
            let own = part.start.max(start)..part.end.min(end);
            found(self.sources[own.start].start..self.sources[own.end - 1].end);
            if end - start > 64 {
                continue;
            }
            // Tools differ in what they show for anything but letters and digits.
            let (row, after) = (&self.bytes[start..end], self.sources[end - 1].end);
            let shows = |shown: &[u8], row: &[u8]| {
                row.iter().any(u8::is_ascii_alphanumeric)
                    && row
                        .iter()
                        .zip(shown)
                        .all(|(byte, shown)| byte == shown || !byte.is_ascii_alphanumeric())
            };
            let rest = &self.text[after..self.end_of_line(after)];
            let secret = &self.bytes[own.clone()];
            match rest.windows(row.len()).position(|shown| shows(shown, row)) {
                Some(column) => {
                    found(after + column + own.start - start..after + column + own.end - start)
                }
                // The text has gaps or escapes of its own.
                None if secret
                    .windows(3)
                    .any(|piece| rest.windows(3).any(|shown| shown == piece)) =>
                {
                    found(after + ByteSet::of(b" |").run(rest)..after + rest.len());
                }
                None => {}
            }
        }
    }
}
