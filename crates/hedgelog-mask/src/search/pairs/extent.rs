//! How far the value of a pair reaches, and whether it is a secret after all.

use std::ops::Range;

use super::{Joint, Pair, Proof};
use crate::names::{Names, Verdict};
use crate::search::values::{
    BLANK, Quote, bare_end, closing_bracket, ends_string, is_absent, is_generated, is_prose,
    is_stand_in, is_words, skip_space,
};
use crate::search::{Cause, Span};
use crate::sieve::ByteSet;

/// Inside more layers of `Some(…)` and the like, a value is masked with the rest of them.
const MAX_WRAPPERS: usize = 8;

/// A longer value is not searched for further pairs, even if it is not masked.
const MAX_REREAD: usize = 256;

/// How much of a value is read to tell whether it looks like a secret.
const MAX_PROOF: usize = 128;

impl Pair<'_> {
    pub(super) fn value(&self, start: usize, read_to: &mut usize) -> Option<Span> {
        if self.proof != Proof::Nothing {
            // A value that fails is searched for further pairs, so only its start is read.
            let text = &self.text[..self.text.len().min(start + MAX_PROOF)];
            let near = Pair { text, name: self.name.clone(), ..*self };
            let value = &text[near.secret(start, &mut 0)?.range];
            let is_proven = match self.proof {
                Proof::Generated => is_generated(value),
                _ => !value.iter().any(u8::is_ascii_whitespace) && !is_words(value),
            };
            is_proven.then_some(())?;
        }
        self.secret(start, read_to)
    }

    fn secret(&self, start: usize, read_to: &mut usize) -> Option<Span> {
        let text = self.text;
        if is_index(&text[start..]) {
            return None;
        }
        // `Some(Secret("value"))`
        let (mut at, mut wrapped) = (start, None);
        for _ in 0..MAX_WRAPPERS {
            let Some(open) = self.after_type(at).filter(|&open| text[open] == b'(') else { break };
            wrapped = wrapped.or(Some(open + 1));
            at = skip_space(text, open + 1);
        }
        at += usize::from(text.get(at) == Some(&b'b') && Quote::at(text, at + 1).is_some());
        let quote = Quote::at(text, at);
        let mut range = match (quote, self.joint) {
            (_, Joint::Element) => self.content(start)?,
            (Some(quote), _) => self.quoted(at, quote)?,
            (None, Joint::Newtype) => return None,
            (None, _) => self.unquoted(at, wrapped.is_some(), read_to)?,
        };
        // `Some(("user", "password"))` and `Credentials("user", "password")`
        let is_tuple = text[self.name.end] == b'(';
        if let Some(inside) = wrapped.or(is_tuple.then_some(start)) {
            let after = text.len().min(range.end + quote.map_or(0, Quote::len));
            let after = skip_space(text, after + usize::from(text.get(after) == Some(&b',')));
            let goes_on = wrapped.is_some() || Quote::at(text, after).is_some();
            if goes_on && text.get(after).is_some_and(|&byte| byte != b')') && quote.is_some() {
                range = inside..closing_bracket(text, inside, self.json);
            }
        }
        let value = &text[range.clone()];
        *read_to = if value.len() > MAX_REREAD { range.end } else { *read_to };
        let is_count = !self.verdict.hides_all() && quote.is_none() && is_number(value);
        let is_switch = quote.is_none() && is_absent(value);
        let is_word = matches!(self.joint, Joint::Flag | Joint::Newtype)
            && (value.starts_with(b"-") || self.may_be_prose(range.clone()) && value.len() < 16);
        if is_count || is_switch || is_word || is_stand_in(value) || !self.verdict.hides_text(value)
        {
            return None;
        }
        // The quote after a mention may have closed a string, and the next one opened a value.
        *read_to = if self.joint == Joint::Mention { *read_to } else { range.end };
        let mut span = Span::new(range, Cause::Name(self.name.start, self.name.end));
        if quote.is_none() && wrapped.is_none() {
            span.quotes = self.json.map(|quote| quote.backslashes);
        }
        Some(span)
    }

    /// The offset of the bracket after the name of a type at `at`: `Some(`, `Login {`, `Array [`.
    fn after_type(&self, at: usize) -> Option<usize> {
        let rest = &self.text[at..self.text.len().min(at + 64)];
        let length = ByteSet::ALNUM.and(b"_").run(rest);
        let open = match rest[length..] {
            [b'(', ..] if self.joint != Joint::Firm || rest[..length] == *b"Some" => length,
            [b'(', b'"' | b'\\' | b'\n' | b'[', ..] => length,
            [b' ', b'{' | b'[', b' ' | b'\n' | b'\\' | b'"', ..] => length + 1,
            [b' ', b'[', ..] if rest[..length] == *b"Array" => length + 1,
            _ => return None,
        };
        (rest[0].is_ascii_uppercase() && is_words(&rest[..length])).then_some(at + open)
    }

    /// The same for the name of any other type: `JWTToken(`, `jwt::HS256 {`, `Zeroizing<String>(`.
    /// It may be a part of the secret, and so is masked with what its brackets hold.
    fn after_odd_type(&self, at: usize) -> Option<usize> {
        let rest = &self.text[at..self.text.len().min(at + 96)];
        let length = ByteSet::ALNUM.and(b"_:<>").run(rest);
        let open = match rest[length..] {
            [b'(', b'"' | b'\\' | b'\n' | b'[' | b'A'..=b'Z', ..] => length,
            [b' ', b'{', b' ' | b'\n' | b'\\', ..] => length + 1,
            _ => return None,
        };
        // `cannot fetch a token: reqwest::Error { … }` says why there is none.
        let name = &rest[..length];
        let is_type = name.iter().any(u8::is_ascii_uppercase) && !name.ends_with(b":");
        (is_type && !name.ends_with(b"Error")).then_some(at + open)
    }

    fn content(&self, start: usize) -> Option<Range<usize>> {
        if let Some(data) = self.text[start..].strip_prefix(b"<![CDATA[") {
            let length = memchr::memmem::find(&data[..data.len().min(MAX_REREAD)], b"]]>")?;
            let leaves_string = memchr::memmem::find(&data[..length], b"\",\"").is_some();
            let start = self.text.len() - data.len();
            return (!leaves_string).then_some(start..start + length);
        }
        let end = start + memchr::memchr2(b'<', b'>', &self.text[start..])?;
        let leaves_string = memchr::memmem::find(&self.text[start..end], b"\",\"").is_some();
        (self.text[end..].starts_with(b"</") && !leaves_string).then_some(start..end)
    }

    fn quoted(&self, at: usize, quote: Quote) -> Option<Range<usize>> {
        let (text, start) = (self.text, at + quote.len());
        if self.json.is_some_and(|json| quote.mark == b'"' && quote.backslashes < json.backslashes)
        {
            return None;
        }
        // `"""value"""`, but not from one string of JSON into the next.
        let triple = [quote.mark; 3];
        if let Some(rest) = text[at..].strip_prefix(&triple)
            && let Some(length) = memchr::memmem::find(&rest[..rest.len().min(4096)], &triple)
            && (quote.mark == b'"' || !rest[..length].contains(&b'"'))
        {
            return Some(at + 3..at + 3 + length);
        }
        // In `"enter a password:", "next"`, the quote closes a string.
        if self.json.is_none() && (ends_string(&text[start..]) || text[start] == b' ') {
            let near = &text[at.saturating_sub(1024)..at];
            let line = &near[memchr::memrchr(b'\n', near).unwrap_or(0)..];
            let is_alike = |&mark: &usize| {
                ByteSet::of(b"\\").run_back(&line[..mark], 64) % (2 * quote.len())
                    == quote.backslashes
            };
            if memchr::memchr_iter(quote.mark, line).filter(is_alike).count() % 2 == 1 {
                return None;
            }
        }
        Some(start..quote.end(text, start))
    }

    fn unquoted(
        &self,
        start: usize,
        is_wrapped: bool,
        read_to: &mut usize,
    ) -> Option<Range<usize>> {
        let text = self.text;
        let lead = &text[..self.name.start];
        let before = lead[..lead.len() - ByteSet::NAME.and(b"[]").run_back(lead, 64)].last();
        let in_query = matches!(before, Some(b'?' | b'&'));
        let open = self.after_type(start).unwrap_or(start);
        if matches!(text.get(open)?, b'{' | b'[' | b'(') && self.joint != Joint::Flag {
            let close = closing_bracket(text, open + 1, self.json);
            let is_closed = matches!(text.get(close), Some(b'}' | b']' | b')'));
            let end = if is_closed { bare_end(text, close + 1, in_query) } else { close };
            let inside = &text[open + 1..close];
            let is_remark =
                self.joint == Joint::Loose && inside.split(|&byte| byte == b' ').all(is_words);
            if end <= close + 1 && (is_remark || skip_space(text, open + 1) >= close) {
                *read_to = close;
                return None;
            }
            return Some(start..end);
        }
        if self.joint != Joint::Flag
            && let Some(open) = self.after_odd_type(start)
        {
            let close = closing_bracket(text, open + 1, self.json);
            let is_closed = matches!(text.get(close), Some(b'}' | b']' | b')'));
            return Some(
                start..if is_closed { bare_end(text, close + 1, in_query) } else { close },
            );
        }
        let end = bare_end(text, start, in_query);
        if self.name_ends_in(b"authorization")
            && let Some(credential) = self.after_scheme(start..end)
        {
            return credential;
        }
        if self.joint == Joint::Loose && !is_wrapped && self.may_be_prose(start..end) {
            *read_to = if end - start > MAX_REREAD { end } else { *read_to };
            return None;
        }
        let end = if self.name_ends_in(b"cookie") || self.name_ends_in(b"cookies") {
            self.end_of_list(end, b"; ")
        } else if before == Some(&b';') {
            // In a connection string, only a semicolon ends a value.
            let rest = &text[end..text.len().min(end + 64)];
            let more = ByteSet::ANY.without(b";=\"\\\r\n").run(rest);
            if rest.get(more) == Some(&b';') { end + more } else { end }
        } else {
            end
        };
        Some(start..end)
    }

    fn name_ends_in(&self, word: &[u8]) -> bool {
        let name = &self.text[self.name.clone()];
        name.len() >= word.len() && name[name.len() - word.len()..].eq_ignore_ascii_case(word)
    }

    /// If `word` is a scheme of the `Authorization` header, what is secret after it.
    fn after_scheme(&self, word: Range<usize>) -> Option<Option<Range<usize>>> {
        const SCHEMES: &str =
            "apikey basic bearer bot digest hawk key negotiate ntlm oauth signature splunk token";
        let (text, scheme) = (self.text, &self.text[word.clone()]);
        let start = word.end + BLANK.run(&text[word.end..]);
        if start == word.end || scheme.len() > 24 {
            return None;
        }
        let token = start..bare_end(text, start, false);
        let is_known =
            SCHEMES.split(' ').any(|known| known.as_bytes().eq_ignore_ascii_case(scheme));
        let credential = &text[token.clone()];
        if !is_known && (credential.len() < 16 || is_words(credential)) {
            return None;
        }
        // A scheme that is not known may be a secret itself.
        let start = if is_known || is_words(scheme) { start } else { word.start };
        let end = self.end_of_list(token.end, b", ");
        Some((!is_prose(credential)).then_some(start..end))
    }

    /// Extends a value that ends at `end` over further `name=value` items after `divider`.
    fn end_of_list(&self, mut end: usize, divider: &[u8; 2]) -> usize {
        let text = self.text;
        loop {
            if text[..end].ends_with(b"=")
                && let Some(quote) = Quote::at(text, end)
                && let Some(range) = self.quoted(end, quote)
                && Quote::at(text, range.end) == Some(quote)
            {
                end = range.end + quote.len();
            }
            let item = end + ByteSet::of(divider).run(&text[end..]);
            let name = ByteSet::NAME.run(&text[item..]);
            if text.get(end) != Some(&divider[0]) || text.get(item + name) != Some(&b'=') {
                return end;
            }
            end = bare_end(text, item + name + 1, false);
        }
    }

    /// Whether the value reads as the next word of a sentence, as in `bad token: it has expired`.
    fn may_be_prose(&self, range: Range<usize>) -> bool {
        let (value, rest) = (&self.text[range.clone()], &self.text[range.end..]);
        let is_password = self.verdict != Verdict::Secret;
        let name = &self.text[self.name.clone()];
        // The name of a file, as in `passwd.c: fix a typo` and `secrets.c:85:40: warning`.
        let is_place = value.len() <= 12
            && value.contains(&b':')
            && ByteSet::DIGIT.and(b":").run(value) == value.len();
        if (is_place || is_words(value))
            && let Some(dot) = memchr::memrchr(b'.', name)
            && !Names::default().field(&name[dot + 1..]).may_hide()
            && Names::default().field(&name[..dot]).may_hide()
        {
            return true;
        }
        if !is_words(value) {
            // A port, a line or a status; or a tag, as in `python3-jwt:amd64`.
            let is_number =
                value.len() <= 5 && is_number(value.strip_suffix(b":").unwrap_or(value));
            let is_tag =
                range.start == self.name.end + 1 && name.contains(&b'-') && value.len() < 8;
            return !is_password && is_number || is_tag && self.joint == Joint::Loose;
        }
        let word = &value[..ByteSet::LETTER.run(value)];
        let is_one_word =
            ByteSet::of(b".:!?").run(&value[word.len()..]) == value.len() - word.len();
        let is_code = ByteSet::of(b"&`<*/").has(*value.first().unwrap_or(&b'&'))
            || value.iter().any(|byte| matches!(byte, b'(' | b'<' | b':' | b'`' | b'\''))
            || value.eq_ignore_ascii_case(name);
        let goes_on = matches!(rest, [b' ', next, ..] if next.is_ascii_alphabetic());
        is_code
            || is_one_word && is_prose(word)
            || self.joint == Joint::Flag && ByteSet::UPPER.and(b"_[]").run(value) == value.len()
            || !is_password
                && (self.joint != Joint::Loose || is_one_word && (goes_on || word.len() < 8))
    }
}

fn is_number(value: &[u8]) -> bool {
    ByteSet::DIGIT.and(b"-./%").run(value) == value.len()
}

/// Whether `text` starts with the `Token(7)` of an event loop or a parser. A one-time code is longer.
fn is_index(text: &[u8]) -> bool {
    text.strip_prefix(b"Token(").is_some_and(|rest| {
        let digits = ByteSet::DIGIT.run(&rest[..rest.len().min(3)]);
        digits > 0 && rest[digits..].starts_with(b")")
    })
}
