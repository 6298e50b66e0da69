//! A value on the lines under its name: YAML's blocks and lists, pretty JSON, `{:#?}`.
//!
//! Each line is read on its own, and keeps its keys and brackets. So the document still parses,
//! and a stream, which has written the lines before, comes to the same result.

use std::ops::Range;

use super::end::Around;
use crate::looks::{is_absent, is_generated, is_path, is_stand_in, is_status};
use crate::names::{Names, Verdict};
use crate::search::syntax::{BLANK, Quote, line_end};
use crate::sieve::ByteSet;

/// How the lines of a block are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// After YAML's `|` or `>`, or three quotes: every line is text.
    Text,
    Yaml,
    /// After an opening bracket.
    Brackets,
}

/// Whether `line` can belong to the value of a name that is indented by `outer`.
pub(crate) fn is_under(line: &[u8], outer: usize) -> bool {
    let indent = BLANK.run(line);
    indent > outer
        || indent == outer && line[indent..].starts_with(b"- ")
        || line.trim_ascii().is_empty()
}

/// Where a name at the start of `line` would stand: after the indentation and the dashes of lists.
pub(crate) fn indentation(line: &[u8]) -> usize {
    let mut at = BLANK.run(line);
    while line[at..].starts_with(b"- ") {
        at += 1 + BLANK.run(&line[at + 1..]);
    }
    at
}

impl Around<'_> {
    /// The lines after the line end at `at` that are under a name indented by `outer`.
    pub(super) fn lines_under(
        &self,
        mut at: usize,
        outer: usize,
    ) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            let start = at + Some(line_end(self.text, at)).filter(|&length| length > 0)?;
            let end = self.line(start);
            at = end;
            is_under(&self.text[start..end], outer).then_some(start..end)
        })
    }

    /// What is secret in one `line` of a block, and whether that stands in quotes.
    pub(super) fn leaf(
        &self,
        line: Range<usize>,
        style: Style,
        names: &Names,
        verdict: Verdict,
    ) -> Option<(Range<usize>, bool)> {
        let text = &self.text[..line.start + self.text[line.clone()].trim_ascii_end().len()];
        let (around, line) = (Around { text, ..*self }, line.start..text.len());
        if style == Style::Text {
            return Some((line.start + BLANK.run(&text[line.clone()])..line.end, true));
        }
        let mut at = line.start + indentation(&text[line]);
        let string = |at: usize| {
            let quote = Quote::at(text, at)?;
            let end = around.string(at + quote.len(), quote);
            Some((at + quote.len()..end, text.len().min(end + quote.len())))
        };
        let bare = at..at + ByteSet::NAME.and(b"/").run(&text[at..]);
        let (key, after) = string(at).unwrap_or((bare.clone(), bare.end));
        let joint = after + BLANK.run(&text[after..]);
        if matches!(text[joint..], [b':'] | [b':' | b'=', b' ', ..])
            && !is_generated(&text[key.clone()])
        {
            if names.field(&text[key]) == Verdict::Exempt {
                return None;
            }
            at = joint + 1 + BLANK.run(&text[joint + 1..]);
        }
        let end = text.len() - usize::from(style == Style::Brackets && text[at..].ends_with(b","));
        let (range, is_quoted) = match string(at) {
            Some((content, after))
                if after >= end || text[after] == b':' && text.ends_with(b"{") =>
            {
                (content, true)
            }
            _ => (at..end, false),
        };
        let value = &text[range.clone()];
        let is_syntax = ByteSet::of(b"{}[](),.|>+-").has_all(value)
            || value.starts_with(b"#")
            || style == Style::Brackets && matches!(value, [.., b'{' | b'[' | b'(']);
        let is_word = value.first().is_some_and(u8::is_ascii_alphabetic) && is_status(value)
            || verdict != Verdict::Password && is_path(value);
        let is_harmless =
            is_stand_in(value) || is_word || !is_quoted && (is_syntax || is_absent(value));
        (!is_harmless).then_some((range, is_quoted))
    }
}
