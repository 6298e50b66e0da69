//! Where a value ends.
//!
//! A password may hold any punctuation. So punctuation ends a value only if what stands before the
//! name calls for it, or if the text goes on as a list of pairs would.

use std::ops::Range;

use crate::looks::{is_identifier, is_scrambled};
use crate::search::syntax::{BLANK, Nesting, Quote, closes, glue, line_end, step};
use crate::sieve::ByteSet;

/// What stands around a value.
#[derive(Clone, Copy)]
pub(super) struct Around<'a> {
    pub(super) text: &'a [u8],
    pub(super) nesting: Nesting,
    /// The byte before the name, such as the `&` of a query or the `;` of a connection string.
    pub(super) lead: u8,
}

impl Around<'_> {
    /// Whether the line, or a string around the value, ends at `at`.
    pub(super) fn is_wall(&self, at: usize) -> bool {
        matches!(self.text[at..], [] | [b'\n' | b'\r', ..]) || self.nesting.ends_at(self.text, at)
    }

    /// The end of the line, which may be an escaped one, or of the string around `at`.
    pub(super) fn line(&self, mut at: usize) -> usize {
        while !(self.is_wall(at) || self.nesting.is_in_string() && line_end(self.text, at) > 0) {
            at = step(self.text, at);
        }
        at
    }

    /// The end of the string whose content starts at `at`: its closing quote, or else a wall.
    pub(super) fn string(&self, mut at: usize, quote: Quote) -> usize {
        let text = self.text;
        while !self.is_wall(at) || self.is_folded(at, quote) {
            match Quote::at(text, at) {
                Some(found) if found == quote && closes(text, at, quote) => break,
                Some(found) if found.mark == quote.mark && found.len() < quote.len() => break,
                _ => at = step(text, at).max(at + glue(text, at)),
            }
        }
        at
    }

    /// Whether a string goes on after the line end at `at`, as one of YAML can: in indented lines,
    /// the last of which ends in its `quote`.
    fn is_folded(&self, at: usize, quote: Quote) -> bool {
        let near = &self.text[at..self.text.len().min(at + 1024)];
        let Some(below) = near.strip_prefix(b"\n").filter(|_| !self.nesting.is_in_string()) else {
            return false;
        };
        let lines = below.split(|&byte| byte == b'\n');
        let mut lines = lines.take_while(|line| matches!(line, [] | [b' ', ..]));
        lines
            .find(|line| line.ends_with(&[quote.mark]))
            .is_some_and(|line| !line.windows(2).any(|pair| pair == b": "))
    }

    /// The strings that go with the one whose quote is at `close`: its further pieces on the next
    /// lines, in Python, or its replacement after an arrow, in a plan of changes.
    pub(super) fn next_literals(&self, mut close: usize) -> impl Iterator<Item = Range<usize>> {
        let text = self.text;
        std::iter::from_fn(move || {
            let open = match text[close..] {
                [b'\'' | b'"', b'\n', ref line @ ..] => {
                    close + 2 + Some(BLANK.run(line)).filter(|&indent| indent > 0)?
                }
                [b'"', b' ', b'-' | b'=', b'>', b' ', ..] => close + 5,
                _ => return None,
            };
            let open = open + usize::from(text.get(open) == Some(&b'b'));
            let quote = Quote::at(text, open).filter(|quote| quote.len() == 1)?;
            close = self.string(open + 1, quote);
            // A key of YAML would be followed by a colon.
            let is_piece = matches!(text[close..], [_] | [_, b',' | b'}' | b')' | b'\n', ..])
                || text[close..].starts_with(b"\" #");
            (is_piece && text[close] == quote.mark).then_some(open + 1..close)
        })
    }

    /// The bracket that closes the one before `at`, or else where the value must end without one.
    pub(super) fn brackets(&self, mut at: usize) -> usize {
        let (text, mut depth) = (self.text, 0_usize);
        while !self.is_wall(at) {
            match (text[at], Quote::at(text, at)) {
                (_, Some(quote))
                    if quote.mark == b'"' || matches!(text[at - 1], b' ' | b'[' | b'(' | b'{') =>
                {
                    at = self.string(at + quote.len(), quote);
                    if Quote::at(text, at) != Some(quote) || self.is_wall(at) {
                        break;
                    }
                }
                (b'(' | b'[' | b'{', _) => depth += 1,
                (b')' | b']' | b'}', _) if depth == 0 => break,
                (b')' | b']' | b'}', _) => depth -= 1,
                _ => {}
            }
            at = step(text, at);
            // Indented lines, and the one that closes them, belong to the value.
            if matches!(text[at..], [b'\r' | b'\n', ..])
                && matches!(
                    text.get(at + line_end(text, at)),
                    Some(b' ' | b'\t' | b'"' | b'}' | b']' | b')')
                )
            {
                at += line_end(text, at);
            }
        }
        at
    }

    /// The end of a value without quotes, up to the first blank at most.
    pub(super) fn word(&self, mut at: usize) -> usize {
        const CLOSERS: ByteSet = ByteSet::of(b",;)]}>");
        let (text, start, mut depth) = (self.text, at, 0_u32);
        while !self.ends_word(at) {
            match text[at] {
                b'(' | b'[' | b'{' | b'<' => depth += 1,
                b')' | b']' | b'}' | b'>' if depth > 0 => depth -= 1,
                b',' | b';' | b'&' if self.starts_pair(at) => break,
                byte if CLOSERS.has(byte) => {
                    let after = at + CLOSERS.run(&text[at..text.len().min(at + 8)]);
                    let is_expected = match byte {
                        b',' | b';' => after < text.len() || self.lead != b'\n',
                        b'>' => self.lead != b'\n' && at > start,
                        _ => self.nesting.brackets > 0,
                    };
                    let goes_on = self.ends_word(after)
                        || self.nesting.brackets > 0
                            && (text[after - 1] == b',' && matches!(text[after], b'"' | b'{')
                                || matches!(text[after], b':' | b'.') && self.ends_word(after + 1)
                                || self.starts_pair(after - 1) && after > at + 1);
                    if is_expected && goes_on {
                        break;
                    }
                }
                _ => {}
            }
            at = step(text, at).max(at + glue(text, at));
        }
        at
    }

    fn ends_word(&self, at: usize) -> bool {
        let (text, in_query) = (self.text, matches!(self.lead, b'?' | b'&'));
        match text[at..] {
            [] | [0..=b' ', ..] => true,
            // A piece of JSON may have lost the quote that opened its string.
            [b'"', b',', b'"', ..] | [b'\\', b'r', b'\\', b'n', ..] => true,
            [b'<', b'/', ref tag @ ..] => {
                let name = ByteSet::NAME.and(b":").run(&tag[..tag.len().min(48)]);
                name > 0 && tag.get(name) == Some(&b'>')
            }
            [b'\\', b'n' | b'r' | b't', ..] => {
                self.nesting.is_in_string() || self.starts_pair(at + 1)
            }
            [b'\\', b'u', b'0', b'0', b'2', b'6', ..] => in_query || self.starts_pair(at + 5),
            [b'&' | b'#', ref rest @ ..] if in_query => {
                let name = ByteSet::NAME.and(b"[]%").run(&rest[..rest.len().min(48)]);
                let is_last = matches!(rest[name..], [] | [0..=b' ' | b'"' | b'&', ..]);
                name > 0
                    && (rest.get(name) == Some(&b'=') || is_last && is_identifier(&rest[..name]))
            }
            _ => self.nesting.ends_at(text, at),
        }
    }

    /// Whether another pair follows the divider at `at`.
    fn starts_pair(&self, at: usize) -> bool {
        let rest = &self.text[at + 1..self.text.len().min(at + 48)];
        // The names in a connection string may have several words.
        let name = &rest
            [..ByteSet::NAME.and(if self.text[at] == b';' { b" []" } else { b"[]" }).run(rest)];
        // Unless the same divider came before, it takes a real word to tell a name from chance.
        let is_name = name.first().is_some_and(u8::is_ascii_alphabetic)
            && (self.lead == self.text[at]
                || (ByteSet::LETTER.run(name) >= 3 || name == b"id")
                    && name.split(|byte| b" []".contains(byte)).all(is_identifier));
        match rest[name.len()..] {
            [b'=', ..] | [b':', b' ', ..] => is_name,
            [b':', ..] => is_name && (self.lead == self.text[at] || self.nesting.brackets > 0),
            _ => false,
        }
    }

    /// Extends a value that ends at `end` over each further word that `belongs` to it.
    pub(super) fn words(&self, mut end: usize, belongs: impl Fn(&[u8]) -> bool) -> usize {
        while self.text.get(end) == Some(&b' ') {
            let next = self.word(end + 1);
            let word = &self.text[end + 1..next];
            let name = ByteSet::NAME.run(word);
            let is_pair =
                matches!(word.get(name), Some(b'=' | b':')) && !is_scrambled(&word[..name]);
            if matches!(word, [] | [b'-' | b'[' | b'(' | b'{' | b'#' | b'/' | b'"', ..])
                || is_pair
                || !belongs(word)
            {
                break;
            }
            end = next;
        }
        end
    }

    /// Extends a value that ends at `end` over further `name=value` items after `divider`.
    pub(super) fn list(&self, mut end: usize, divider: u8) -> usize {
        let (text, items) = (self.text, Self { lead: divider, ..*self });
        loop {
            // An item's value in quotes may hold blanks.
            let near = &text[end.saturating_sub(256)..end];
            if let Some(equals) = memchr::memrchr(b'=', near).map(|at| end - near.len() + at + 1)
                && let Some(quote) = Quote::at(text, equals).filter(|_| equals < end)
                && let close = self.string(equals + quote.len(), quote)
                && Quote::at(text, close) == Some(quote)
                && !self.is_wall(close)
            {
                end = end.max(close + quote.len());
            }
            let item = end + ByteSet::of(&[divider, b' ']).run(&text[end..]);
            let name = ByteSet::NAME.run(&text[item..]);
            if text.get(end) != Some(&divider) || text.get(item + name) != Some(&b'=') {
                return end;
            }
            end = items.word(item + name + 1);
        }
    }
}
