//! Cuts a stream into lines, and masks each.

use std::ops::Range;
use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::context::Context;
use super::key_block::KeyBlock;
use crate::rules::Rules;
use crate::search::{Cause, Span, Spans};
use crate::sieve::ByteSet;

/// An unfinished line is held back whole up to this length.
const MAX_LINE: usize = 4 << 20;

/// Of a longer line, so much stays in view on each side of what is written.
const MARGIN: usize = 1 << 20;

/// Lines are searched about so many bytes at a time, which stay in the processor's cache.
const BATCH: usize = 16 << 10;

/// The rows of a list of numbers are held back up to this length.
const MAX_ROWS: usize = 256 << 10;

static KEY_HEADER: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("PRIVATE KEY"));

/// Masks line by line, so that the result does not depend on how the writes were split.
#[derive(Default)]
pub(super) struct Lines {
    /// The unfinished line.
    line: Vec<u8>,
    /// So much of `line` is already written, and only kept as context.
    written: usize,
    /// The rest of the line belongs to a secret whose placeholder is written.
    is_skipping: bool,
    key: KeyBlock,
    context: Context,
    /// The rows of a list of numbers so far. `{:#?}` has one for each byte, which alone tells nothing.
    rows: Vec<u8>,
    pub(super) out: Vec<u8>,
    pub(super) masked: u64,
}

impl Lines {
    pub(super) fn push(&mut self, rules: &Rules, mut bytes: &[u8]) {
        if rules.searcher.is_none() {
            return self.out.extend_from_slice(bytes);
        }
        if (!self.line.is_empty() || self.is_skipping)
            && let Some(end) = memchr::memchr(b'\n', bytes)
        {
            self.end_line(rules, &bytes[..=end]);
            bytes = &bytes[end + 1..];
        }
        let (mut whole, rest) =
            bytes.split_at(memchr::memrchr(b'\n', bytes).map_or(0, |end| end + 1));
        while !whole.is_empty() {
            let least = BATCH.min(whole.len() - 1);
            let end = least + memchr::memchr(b'\n', &whole[least..]).unwrap_or_default();
            self.batch(rules, &whole[..=end]);
            whole = &whole[end + 1..];
        }
        if !self.is_skipping {
            self.line.extend_from_slice(rest);
        }
        if self.line.len() > MAX_LINE {
            self.shorten(rules);
        }
    }

    /// Writes all that is held back.
    pub(super) fn finish(&mut self, rules: &Rules) {
        self.end_line(rules, &[]);
        self.write_rows(rules);
    }

    /// One search of all the lines tells which need a search of their own.
    fn batch(&mut self, rules: &Rules, lines: &[u8]) {
        let Some(searcher) = &rules.searcher else { return };
        let (spans, openings) = searcher.find_in_lines(lines, true);
        let has_key = KEY_HEADER.find(lines).is_some();
        // A pattern can be anchored to the start of a line.
        let has_match = rules.settings.patterns.may_match(lines);
        let (mut spans, mut openings, mut start) =
            (spans.iter().peekable(), openings.iter().peekable(), 0);
        for end in memchr::memchr_iter(b'\n', lines).map(|end| end + 1) {
            let line = &lines[start..end];
            while spans.next_if(|span| span.range.end <= start).is_some() {}
            while openings.next_if(|&&at| at < start).is_some() {}
            let needs_search = has_key
                || spans.peek().is_some_and(|span| span.range.start < end)
                || openings.peek().is_some_and(|&&at| at < end)
                || self.key.is_open()
                || self.context.is_open()
                || !self.rows.is_empty()
                || is_row(line) && line.trim_ascii_end().ends_with(b",")
                || opens_array(line)
                || self.context.is_echoed_in(line)
                || has_match && rules.settings.patterns.may_match(line);
            if needs_search {
                self.whole_line(rules, line, 0);
            } else {
                self.context.count_line();
                self.out.extend_from_slice(line);
            }
            start = end;
        }
    }

    /// Writes the unfinished line, of which `rest` is the end.
    fn end_line(&mut self, rules: &Rules, rest: &[u8]) {
        let mut line = std::mem::take(&mut self.line);
        if std::mem::take(&mut self.is_skipping) {
            self.out.extend_from_slice(split_end(rest).1);
        } else {
            line.extend_from_slice(rest);
            let written = std::mem::take(&mut self.written);
            self.whole_line(rules, &line, written);
        }
        line.clear();
        line.shrink_to(BATCH);
        self.line = line;
    }

    fn whole_line(&mut self, rules: &Rules, line: &[u8], written: usize) {
        let goes_on = line.trim_ascii_end().ends_with(b",");
        if written == 0 && is_row(line) && (goes_on || !self.rows.is_empty()) {
            self.rows.extend_from_slice(line);
            if !goes_on || self.rows.len() > MAX_ROWS {
                self.write_rows(rules);
            }
            return;
        }
        self.write_rows(rules);
        self.write_line(rules, line, written, Vec::new());
    }

    fn write_rows(&mut self, rules: &Rules) {
        if let Some(searcher) = rules.searcher.as_ref().filter(|_| !self.rows.is_empty()) {
            let rows = std::mem::take(&mut self.rows);
            self.write_line(rules, &rows, 0, searcher.find_in_list(&rows));
        }
    }

    fn write_line(&mut self, rules: &Rules, line: &[u8], written: usize, found: Vec<Span>) {
        let (text, end) = split_end(line);
        let spans = self.spans(rules, line, found);
        self.write(rules, text, written..text.len().max(written), spans);
        self.out.extend_from_slice(end);
    }

    /// The secrets of `line`, with those that were `found` already.
    fn spans(&mut self, rules: &Rules, line: &[u8], found: Vec<Span>) -> Vec<Span> {
        let Some(searcher) = &rules.searcher else { return found };
        let (text, (own, openings)) = (split_end(line).0, searcher.find_in_lines(line, false));
        let mut spans = Spans::default();
        spans.extend(found.into_iter().chain(own));
        self.key
            .follow(text)
            .into_iter()
            .for_each(|part| spans.add(part, Cause::Shape("private-key")));
        let all = self.context.before(line);
        let start = all.len() - line.len();
        if start > 0 {
            // A private key is followed apart, since its header and footer stay in a stream.
            let goes_on =
                |span: &Span| span.range.start >= start || !matches!(span.cause, Cause::Shape(_));
            let indent = text.len() - text.trim_ascii_start().len();
            for mut span in searcher.find(&all).into_iter().filter(goes_on) {
                span.quotes = span.quotes.filter(|_| span.range.start >= start);
                span.range = span.range.start.saturating_sub(start).max(indent)
                    ..span.range.end.saturating_sub(start);
                span.cause = span.cause.unspelled();
                spans.push(span);
            }
        }
        self.context.count_line();
        let mut spans = self.context.with_echoes(line, spans.merged());
        for span in &mut spans {
            span.range = start + span.range.start..start + span.range.end.min(text.len());
        }
        spans.retain(|span| !span.range.is_empty());
        let is_cut = spans.last().is_some_and(|span| span.range.end + 1 >= start + text.len());
        rules.tidy(&all, &mut spans);
        for span in &mut spans {
            span.range = span.range.start.saturating_sub(start)..span.range.end - start;
            span.scalar = span.scalar.map(|(quote, end)| (quote, end - start));
        }
        self.context.push(line, is_cut || !openings.is_empty() || opens_array(line));
        spans
    }

    /// Writes the `part` of `text`, in which `spans` were found.
    fn write(&mut self, rules: &Rules, text: &[u8], part: Range<usize>, mut spans: Vec<Span>) {
        spans.retain(|span| span.range.end > part.start && span.range.start < part.end);
        for span in &mut spans {
            span.range = span.range.start.saturating_sub(part.start)
                ..span.range.end.min(part.end) - part.start;
            span.scalar = span.scalar.filter(|_| part.len() == text.len());
        }
        self.masked += spans.len() as u64;
        let text = text.get(part).unwrap_or_default();
        if spans.is_empty() {
            self.out.extend_from_slice(text);
        } else {
            self.out.extend(rules.settle(rules.replace(text, &spans)));
        }
    }

    /// Writes the middle of an over-long line, with the text before and after it in view.
    fn shorten(&mut self, rules: &Rules) {
        let mut line = std::mem::take(&mut self.line);
        self.write_rows(rules);
        let spans = self.spans(rules, &line, Vec::new());
        let cut = line.len() - MARGIN;
        let across = spans.iter().find(|span| span.range.start < cut && span.range.end > cut);
        let cut = across.map_or(cut, |span| span.range.end);
        self.write(rules, &line, self.written..cut, spans);
        // A secret that runs to the end of what is in view has no end that could be found.
        self.is_skipping = cut + 8 >= line.len();
        self.written = if self.is_skipping { 0 } else { MARGIN };
        line.drain(..if self.is_skipping { line.len() } else { cut - MARGIN });
        self.line = line;
    }
}

/// The text of `line`, and its line end.
fn split_end(line: &[u8]) -> (&[u8], &[u8]) {
    let text =
        line.strip_suffix(b"\n").map_or(line, |text| text.strip_suffix(b"\r").unwrap_or(text));
    line.split_at(text.len())
}

/// Whether `line` is indented, and holds only the numbers of a list.
fn is_row(line: &[u8]) -> bool {
    line.starts_with(b" ")
        && matches!(line.trim_ascii_start(), [b'0'..=b'9' | b'-', ..])
        && ByteSet::HEX.and(b"x-, \r\n").has_all(line)
}

/// Whether `line` opens an array of JSON, in which a placeholder needs quotes.
fn opens_array(line: &[u8]) -> bool {
    split_end(line).0.ends_with(b"\": [")
}
