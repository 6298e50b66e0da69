//! Takes the value of a pair, on its name's line or on those below, if it passes the pair's proof.

use std::ops::Range;

use super::block::{Style, indentation};
use super::end::Around;
use super::value::Value;
use super::{Joint, Pair, Proof, Reader};
use crate::looks::{is_generated, is_identifier, is_made_up, is_scrambled, is_words};
use crate::names::Verdict;
use crate::search::spans::Span;
use crate::search::syntax::{Quote, line_end, skip_space};
use crate::sieve::ByteSet;
use crate::word_list::is_listed;

/// How much of a value is read to tell whether it looks like a secret.
const MAX_PROOF: usize = 128;

impl Reader<'_> {
    /// Adds what is secret of the value of `pair`, which starts at `start`.
    pub(super) fn value(&mut self, pair: &Pair, start: usize) {
        let text = self.text;
        let start = start + preamble(&text[start..], pair);
        let lead = &text[..pair.name.start];
        let lead = match lead[..lead.len() - ByteSet::NAME.and(b"[]").run_back(lead, 64)] {
            [] => b'\n',
            ref lead
                if lead.ends_with(b"\\u0026")
                    || lead.ends_with(b"\\") && text[lead.len()..].starts_with(b"u0026") =>
            {
                b'&'
            }
            [.., last] => last,
        };
        let around = Around { text, nesting: self.nesting.advance(text, start), lead };
        let mut value = Value { around, pair, read_to: self.read_to };
        if pair.proof != Proof::Nothing {
            // A value that fails is searched for further pairs, so only its start is read.
            let text = &text[..text.len().min(start + MAX_PROOF)];
            let mut near = Value { around: Around { text, ..around }, ..value };
            if !near.secret(start).is_some_and(|span| pair.proof.holds(&text[span.range])) {
                return;
            }
        } else if self.block(&value, start) {
            return;
        }
        let span = value.secret(start);
        self.read_to = value.read_to;
        if let Some(span) =
            span.filter(|span| span.quotes.is_none() || !self.only_describes(&around, span, pair))
        {
            let pieces = around.next_literals(span.range.end);
            self.found.push(span);
            self.found.extend(pieces.map(|piece| Span::new(piece, pair.cause())));
        }
    }

    /// Reads the value if it is on the lines below, and says whether it is.
    fn block(&mut self, value: &Value<'_>, start: usize) -> bool {
        let Value { around, pair, .. } = value;
        let text = self.text;
        let near = Around { text: &text[..text.len().min(start + 96)], ..*around };
        let end = near.line(start);
        if line_end(text, end) == 0 || pair.joint == Joint::Element {
            return false;
        }
        // The name's line, which may start after an escaped line end or a quote.
        let before = &text[pair.column.saturating_sub(256)..pair.column];
        let is_first = |at: usize| match before[..at] {
            [] | [.., b'\n'] => true,
            [.., b'\\', b'n'] => around.nesting.is_in_string(),
            _ => false,
        };
        let line = &before[(0..=before.len()).rfind(|&at| is_first(at)).unwrap_or(0)..];
        let outer = indentation(line);
        let starts_line = line.len() <= outer + 2 || Quote::ending(line).is_some();
        let rest = text[start..end].trim_ascii();
        // After YAML's anchors and tags, such as `!!binary`.
        let last =
            rest.rsplit(|&byte| byte == b' ').next().filter(|_| matches!(rest, [b'&' | b'!', ..]));
        let style = match last.unwrap_or(rest) {
            [b'|' | b'>', how @ ..] if how.len() <= 2 && ByteSet::DIGIT.and(b"+-").has_all(how) => {
                Style::Text
            }
            [name @ .., b'{' | b'[' | b'(']
                if !name.ends_with(b"Error ") && value.opens(start, end) =>
            {
                Style::Brackets
            }
            [] if text[start - 1] == b'(' => Style::Brackets,
            [] | [b'#', b' ', ..]
                if starts_line && pair.joint != Joint::Flag && text[start - 1] != b'=' =>
            {
                Style::Yaml
            }
            _ => return false,
        };
        if start < self.block_to {
            return true;
        }
        let mut lines = around.lines_under(end, outer).peekable();
        let is_block = lines.peek().is_some() || style != Style::Brackets;
        for line in lines {
            self.block_to = line.end;
            if let Some((range, is_quoted)) = around.leaf(line, style, self.names, pair.verdict) {
                let mut span = Span::new(range, pair.cause());
                span.quotes = pair
                    .json
                    .filter(|_| !is_quoted && style == Style::Brackets)
                    .map(|quote| quote.backslashes);
                self.found.push(span);
            }
        }
        is_block || end + line_end(text, end) == text.len()
    }

    /// Whether `span` is an object of JSON whose members only tell about a credential.
    fn only_describes(&self, around: &Around<'_>, span: &Span, pair: &Pair) -> bool {
        let (text, Range { start: mut at, end }) = (self.text, span.range.clone());
        let Some(quote) =
            pair.json.filter(|_| text[at] == b'{' && pair.verdict != Verdict::Password)
        else {
            return false;
        };
        // Steps over a string or a bare value, and gives its content.
        let item = |at: &mut usize| {
            let start = skip_space(text, *at + 1);
            let (content, after) = match Quote::at(text, start) {
                Some(_) => {
                    let close = around.string(start + quote.len(), quote);
                    (start + quote.len()..close, close + quote.len())
                }
                None => {
                    let close = start + ByteSet::NAME.run(&text[start..]);
                    (start..close, close)
                }
            };
            *at = skip_space(text, after);
            text.get(content).filter(|_| *at < end)
        };
        while let (Some(key), Some(value)) = (item(&mut at), item(&mut at)) {
            if !self.names.only_describes(key, value) || text[at] != b',' {
                return at + 1 == end && self.names.only_describes(key, value);
            }
        }
        false
    }
}

/// The length of what `value` starts with that is no part of it: the empty value that a plan of
/// changes replaces, or an anchor of YAML.
fn preamble(value: &[u8], pair: &Pair) -> usize {
    match value {
        [b'"', b'"', b' ', b'-', b'>', b' ', ..] => 6,
        [b'&', rest @ ..] if pair.joint == Joint::Loose => {
            let (anchor, rest) = rest.split_at(ByteSet::NAME.run(&rest[..rest.len().min(64)]));
            let has_value = matches!(rest, [b' ', next, ..] if !b"!#=|>\r\n".contains(next));
            let is_anchor =
                has_value && is_identifier(anchor) && !is_listed("dyn impl mut", anchor);
            if is_anchor && !anchor.is_empty() { anchor.len() + 2 } else { 0 }
        }
        _ => 0,
    }
}

impl Proof {
    pub(super) fn holds(self, value: &[u8]) -> bool {
        let first = value.split(|&byte| byte == b' ').next().unwrap_or_default();
        match self {
            Self::Nothing => true,
            Self::NotWords => !is_words(first) && (first == value || is_scrambled(first)),
            Self::Scrambled => {
                let is_mixed = first.len() >= 8 && first.iter().any(u8::is_ascii_digit);
                is_mixed && is_scrambled(first) && !first.starts_with(b"/")
            }
            Self::Password => Self::Scrambled.holds(value) || is_made_up(first),
            // A query may end in a divider.
            Self::Generated => is_generated(value.strip_suffix(b"&").unwrap_or(value)),
            Self::Random => Self::Password.holds(value) || Self::Generated.holds(first),
        }
    }
}
