//! Masking for a stream of bytes.

mod key_block;
mod nest;

use std::fmt;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::LazyLock;

use key_block::KeyBlock;
use memchr::memmem::Finder;
use nest::Nest;

use crate::Masker;
use crate::rules::Rules;
use crate::search::{Cause, Span, Spans};

/// An unfinished line is held back whole up to this length.
const MAX_LINE: usize = 4 << 20;

/// Of a longer line, so much stays in view on each side of what is written.
const MARGIN: usize = 1 << 20;

/// Lines are searched about so many bytes at a time, which stay in the processor's cache.
const BATCH: usize = 16 << 10;

static KEY_HEADER: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("PRIVATE KEY"));

/// A writer that masks what goes through it, from [`Masker::writer`].
///
/// Each complete line is masked and passed on at once, and every other byte stays as it is. An
/// unfinished line is held back, even by `flush`, because the rest of a secret may follow; it is
/// written by [`finish`](Self::finish), or when the writer is dropped. Memory is bounded however
/// long a line is. The masker's [`Policy`](crate::Policy) plays no part.
///
/// ```
/// use std::io::Write;
///
/// let masker = hedgelog_mask::Masker::from_env();
/// masker.add_secret("SESSION", "k3Jx9vTq2LmZ");
///
/// let mut writer = masker.writer(Vec::new());
/// writer.write_all(b"resumed k3Jx9v")?;
/// writer.write_all(b"Tq2LmZ\n")?;
/// assert_eq!(writer.finish()?, b"resumed [REDACTED:SESSION]\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct MaskWriter<W: Write> {
    masker: Masker,
    /// Taken only by `finish`.
    inner: Option<W>,
    lines: Lines,
}

impl<W: Write> MaskWriter<W> {
    pub(crate) fn new(masker: Masker, inner: W) -> Self {
        Self { masker, inner: Some(inner), lines: Lines::default() }
    }

    /// The wrapped writer.
    pub fn get_ref(&self) -> &W {
        self.inner.as_ref().expect("only `finish` takes the writer")
    }

    /// How many secrets have been masked so far.
    pub fn masked(&self) -> u64 {
        self.lines.masked
    }

    /// Writes the unfinished last line, flushes, and returns the wrapped writer.
    ///
    /// # Errors
    /// Those of the wrapped writer.
    pub fn finish(mut self) -> io::Result<W> {
        self.end()?;
        Ok(self.inner.take().expect("only `finish` takes the writer"))
    }

    fn end(&mut self) -> io::Result<()> {
        self.masker.with_rules(|rules| self.lines.end_line(rules, &[]));
        self.flush()
    }

    /// Passes on what is masked. What the wrapped writer refuses is kept for the next call.
    fn drain(&mut self) -> io::Result<()> {
        let (Some(inner), out) = (&mut self.inner, &mut self.lines.out) else { return Ok(()) };
        while !out.is_empty() {
            match inner.write(out) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(count) => drop(out.drain(..count)),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl<W: Write> Write for MaskWriter<W> {
    /// Once bytes are taken, an error of the wrapped writer is returned by the next call.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.drain()?;
        let bytes = &bytes[..bytes.len().min(256 << 10)];
        self.masker.with_rules(|rules| self.lines.push(rules, bytes));
        let _ = self.drain();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain()?;
        self.inner.as_mut().map_or(Ok(()), Write::flush)
    }
}

impl<W: Write> Drop for MaskWriter<W> {
    fn drop(&mut self) {
        let _ = self.end();
    }
}

impl<W: Write> fmt::Debug for MaskWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MaskWriter").field("masked", &self.lines.masked).finish_non_exhaustive()
    }
}

/// Masks each line on its own, so that the result does not depend on how the writes were split.
#[derive(Default)]
struct Lines {
    /// The unfinished line.
    line: Vec<u8>,
    /// So much of `line` is already written, and only kept as context.
    written: usize,
    /// The rest of the line belongs to a secret whose placeholder is written.
    is_skipping: bool,
    key: KeyBlock,
    nest: Nest,
    out: Vec<u8>,
    masked: u64,
}

impl Lines {
    fn push(&mut self, rules: &Rules, mut bytes: &[u8]) {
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

    /// One search of all the lines tells which need a search of their own.
    fn batch(&mut self, rules: &Rules, lines: &[u8]) {
        let spans = rules.searcher.as_ref().map_or_else(Vec::new, |searcher| searcher.find(lines));
        // A pattern can be anchored to the start of a line.
        let needs_all = !rules.settings.patterns.is_empty() || KEY_HEADER.find(lines).is_some();
        if spans.is_empty() && !needs_all && !self.is_following() && !Nest::may_open(lines) {
            return self.out.extend_from_slice(lines);
        }
        let (mut spans, mut start) = (spans.iter().peekable(), 0);
        for end in memchr::memchr_iter(b'\n', lines).map(|end| end + 1) {
            while spans.next_if(|span| span.range.end <= start).is_some() {}
            let has_span = spans.peek().is_some_and(|span| span.range.start < end);
            if has_span || needs_all || self.is_following() || Nest::may_open(&lines[start..end]) {
                self.whole_line(rules, &lines[start..end], 0);
            } else {
                self.out.extend_from_slice(&lines[start..end]);
            }
            start = end;
        }
    }

    fn is_following(&self) -> bool {
        self.key.is_open() || self.nest.is_open()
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
        let (text, end) = split_end(line);
        let spans = self.spans(rules, text);
        self.write(rules, text, written..text.len().max(written), spans);
        self.out.extend_from_slice(end);
    }

    fn spans(&mut self, rules: &Rules, text: &[u8]) -> Vec<Span> {
        let mut spans = Spans::default();
        rules
            .spans(text)
            .into_iter()
            .chain(self.nest.follow(rules, text))
            .for_each(|span| spans.push(span));
        self.key
            .follow(text)
            .into_iter()
            .for_each(|part| spans.add(part, Cause::Shape("private-key")));
        spans.merged()
    }

    /// Writes the `part` of `text`, in which `spans` were found.
    fn write(&mut self, rules: &Rules, text: &[u8], part: Range<usize>, mut spans: Vec<Span>) {
        spans.retain(|span| span.range.end > part.start && span.range.start < part.end);
        for span in &mut spans {
            span.range = span.range.start.saturating_sub(part.start)..span.range.end - part.start;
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
    #[cold]
    fn shorten(&mut self, rules: &Rules) {
        let mut line = std::mem::take(&mut self.line);
        let spans = self.spans(rules, &line);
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
