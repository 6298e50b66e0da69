//! What of the text after a secret name is its value, and whether that is a secret after all.

use std::ops::Range;

use super::end::Around;
use super::{Joint, Pair};
use crate::looks::{
    is_absent, is_count, is_identifier, is_prose, is_scrambled, is_stand_in, is_status, is_words,
};
use crate::names::Verdict;
use crate::search::spans::{Cause, Span};
use crate::search::syntax::{BLANK, Quote, ends_in, line_end, skip_space};
use crate::sieve::ByteSet;
use crate::word_list::is_listed;

/// Inside more layers of `Some(…)` and the like, a value is masked with the rest of them.
const MAX_WRAPPERS: usize = 8;

/// A longer value is not searched for further pairs, even if it is not masked.
const MAX_REREAD: usize = 256;

/// The value of one pair.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    pub(super) around: Around<'a>,
    pub(super) pair: &'a Pair,
    /// The text before this need not be searched for further pairs.
    pub(super) read_to: usize,
}

impl Value<'_> {
    pub(super) fn secret(&mut self, start: usize) -> Option<Span> {
        let (text, pair) = (self.around.text, self.pair);
        if is_index(&text[start..]) {
            return None;
        }
        // `Some(Secret("value"))`
        let (mut at, mut wrapped) = (start, None);
        for _ in 0..MAX_WRAPPERS {
            let Some(open) = self.after_type(at).filter(|&open| text[open] == b'(') else { break };
            wrapped = wrapped.or(Some(open + 1));
            at = skip_space(text, open + 1);
            self.around.nesting.brackets += 1;
        }
        // The prefix of Rust's and Python's bytes, or of the strings of SQL and shells with escapes.
        let has_prefix =
            matches!(text.get(at)?, b'b' | b'E' | b'$') && Quote::at(text, at + 1).is_some();
        let quote = self.opening_quote(at + usize::from(has_prefix));
        at += usize::from(has_prefix && quote.is_some());
        let mut range = match (quote, pair.joint) {
            (_, Joint::Element) => self.content(start)?,
            (_, Joint::Line) => start..self.around.line(start),
            (Some(quote), _) => self.quoted(at, quote),
            (None, Joint::Newtype) => return None,
            (None, _) => self.unquoted(at, wrapped.is_some())?,
        };
        // `Some(("user", "password"))` and `Credentials("user", "password")`
        let is_tuple = text.get(pair.name.end) == Some(&b'(');
        if let Some(inside) = wrapped.or(is_tuple.then_some(start))
            && let Some(quote) = quote
        {
            let after = text.len().min(range.end + quote.len());
            let after = skip_space(text, after + usize::from(text.get(after) == Some(&b',')));
            let goes_on = wrapped.is_some() || Quote::at(text, after).is_some();
            if goes_on
                && text.get(after).is_some_and(|&byte| byte != b')')
                && !self.around.is_wall(range.end)
            {
                range = inside..self.around.brackets(inside);
            }
        }
        let value = &text[range.clone()];
        if value.len() > MAX_REREAD {
            self.read_to = range.end;
        }
        let is_word = matches!(pair.joint, Joint::Flag | Joint::Newtype)
            && (value.starts_with(b"-") && !is_scrambled(value)
                || value.len() < 16 && self.may_be_prose(range.clone()));
        let is_switch = quote.is_none()
            && (is_absent(value)
                || self.is_sql_parameter(value)
                || !pair.verdict.hides_all() && is_count(value, 20));
        // `--password=PASS` in a program's help.
        let is_usage = text[pair.name.start] == b'-'
            && ByteSet::UPPER.has_all(value)
            && is_listed("key pass password secret string token value", value);
        if is_word || is_usage || is_switch || is_stand_in(value) || !pair.verdict.hides_text(value)
        {
            return None;
        }
        // The quote after a mention may have closed a string, and the next one opened a value.
        if pair.joint != Joint::Mention {
            self.read_to = range.end;
        }
        let mut span = Span::new(range, pair.cause());
        if quote.is_none() && wrapped.is_none() {
            span.quotes = pair.json.map(|quote| quote.backslashes);
            let first = self.around.word(span.range.start);
            let is_phrase = span.quotes.is_none() && first < span.range.end && text[first] == b' ';
            span.doubt = is_phrase.then_some(first);
        }
        Some(span)
    }

    /// Whether `value` is a parameter of SQL: `$12`, `@p0`, or the name again in `:token_1`.
    fn is_sql_parameter(&self, value: &[u8]) -> bool {
        match value {
            [b'$', b'1'..=b'9', b'0'..=b'9'] | [b'@', b'p', b'0'..=b'9'] => true,
            [b':', name @ ..] | [b'%', b'(', name @ .., b')', b's'] => {
                let name = &name[..name.len() - ByteSet::DIGIT.and(b"_").run_back(name, 3)];
                name.len() >= 3 && self.name_ends_in(name)
            }
            _ => false,
        }
    }

    /// The quote at `at`, unless it closes the string around the name: `"enter a password:", 1`.
    fn opening_quote(&self, at: usize) -> Option<Quote> {
        let (around, text) = (self.around, self.around.text);
        let quote = Quote::at(text, at).filter(|_| !around.is_wall(at))?;
        // A variable's line has its value as it is, and that may start with a quote.
        let is_variable = around.lead == b'\n' && text[at - 1] == b'=' && quote.mark != b'"';
        let goes_on = || {
            let close =
                if text[at..].starts_with(b"''") { at + 1 } else { around.string(at + 1, quote) };
            text.get(close) == Some(&quote.mark)
                && is_scrambled(&text[at..around.word(close + 1)])
                && text
                    .get(close + 1)
                    .is_some_and(|next| next.is_ascii_graphic() && !b"&),;|\\'\"".contains(next))
        };
        (!is_variable || !goes_on()).then_some(quote)
    }

    /// Whether the text from `start` to `end` only opens brackets: `[`, `Some(`, `Login {`.
    pub(super) fn opens(&self, start: usize, end: usize) -> bool {
        let rest = &self.around.text[start..end];
        ByteSet::ALNUM.and(b"_:<> ([{").has_all(rest)
            && (rest.len() <= 2
                || self.after_type(start).or(self.after_odd_type(start)).is_some()
                    && !is_scrambled(rest)
                || rest.ends_with(b" {"))
    }

    /// The offset of the bracket after the name of a type at `at`: `Some(`, `Login {`, `Array [`.
    fn after_type(&self, at: usize) -> Option<usize> {
        let text = self.around.text;
        let rest = &text[at..text.len().min(at + 64)];
        let name = &rest[..ByteSet::ALNUM.and(b"_").run(rest)];
        let open = match rest[name.len()..] {
            // Go's `[]string{"…"}`
            [b'[', b']', ref item @ ..] if name.is_empty() => {
                let open = ByteSet::LOWER.and(b"8").run(item);
                return (open > 0 && item.get(open) == Some(&b'{')).then_some(at + 2 + open);
            }
            [b'(', b'"' | b'\'' | b'\\' | b'\n' | b'[', ..] if name.len() > 3 || name == b"Ok" => {
                name.len()
            }
            [b'(', ..] if name == b"Some" || self.pair.joint != Joint::Firm && name.len() > 3 => {
                name.len()
            }
            [b' ', b'{' | b'[', b' ' | b'\n' | b'\\' | b'"', ..] => name.len() + 1,
            [b' ', b'[', ..] if name == b"Array" => name.len() + 1,
            _ => return None,
        };
        (rest[0].is_ascii_uppercase() && is_words(name)).then_some(at + open)
    }

    /// The same for the name of any other type: `JWTToken(`, `jwt::HS256 {`, `Zeroizing<String>(`.
    /// It may be a part of the secret, and so is masked with what its brackets hold.
    fn after_odd_type(&self, at: usize) -> Option<usize> {
        let text = self.around.text;
        let rest = &text[at..text.len().min(at + 96)];
        let name = &rest[..ByteSet::ALNUM.and(b"_:<>").run(rest)];
        let open = match rest[name.len()..] {
            [b'(', b'"' | b'\\' | b'\n' | b'[' | b'A'..=b'Z', ..] => name.len(),
            [b' ', b'{', b' ' | b'\n' | b'\\', ..] => name.len() + 1,
            _ => return None,
        };
        // `cannot fetch a token: reqwest::Error { … }` says why there is none.
        let is_type = name.iter().any(u8::is_ascii_uppercase) && !name.ends_with(b":");
        (is_type && !name.ends_with(b"Error")).then_some(at + open)
    }

    /// The content of an XML element.
    fn content(&self, start: usize) -> Option<Range<usize>> {
        let text = self.around.text;
        let (start, end) = if text[start..].starts_with(b"<![CDATA[") {
            let data = &text[start + 9..text.len().min(start + MAX_REREAD)];
            (start + 9, start + 9 + memchr::memmem::find(data, b"]]>")?)
        } else {
            // A `<` that starts no tag was not escaped.
            let is_tag = |&at: &usize| {
                let name = ByteSet::NAME.and(b"/:").run(&text[at + 1..text.len().min(at + 64)]);
                name > 0 && matches!(text[at + 1 + name..], [b'>' | b' ', ..])
            };
            let start = skip_space(text, start);
            let tag = memchr::memchr_iter(b'<', &text[start..]).map(|at| start + at).find(is_tag);
            let is_below = text[start - 1].is_ascii_whitespace() && start > self.pair.name.end + 2;
            match tag {
                Some(tag) if text[tag + 1] == b'/' => (start, tag),
                // The closing tag is on a line that a stream has yet to get.
                None if is_below => (start, text.len()),
                _ => return None,
            }
        };
        let end =
            Around { text: &text[..text.len().min(end + 2)], ..self.around }.line(start).min(end);
        let is_open =
            !text[skip_space(text, end)..].starts_with(b"</") && !text[end..].starts_with(b"]]>");
        (!is_open || !text[start..end].contains(&b' ') && !is_words(&text[start..end]))
            .then_some(start..end)
    }

    fn quoted(&self, at: usize, quote: Quote) -> Range<usize> {
        let text = self.around.text;
        // `"""value"""`, but not from one string of JSON into the next.
        let triple = [quote.mark; 3];
        if let Some(rest) = text[at..].strip_prefix(&triple)
            && !self.around.nesting.is_in_string()
        {
            let length = memchr::memmem::find(&rest[..rest.len().min(4096)], &triple);
            let is_open = rest.len() <= 4096 && line_end(rest, 0) > 0;
            if let Some(length) = length.or(is_open.then_some(rest.len())) {
                return at + 3..at + 3 + length;
            }
        }
        // In `''`, the second quote closes the first.
        let start = at + quote.len();
        let is_empty = text[at..].starts_with(b"''")
            && !text[at..].starts_with(br"''\")
            && !text[at..].starts_with(b"'''");
        start..if is_empty { start } else { self.around.string(start, quote) }
    }

    fn unquoted(&mut self, start: usize, is_wrapped: bool) -> Option<Range<usize>> {
        let (around, pair) = (self.around, self.pair);
        let text = around.text;
        if self.starts_with_stand_in(start) {
            return None;
        }
        let typed = self.after_type(start);
        let plain = matches!(text.get(start)?, b'{' | b'[' | b'(').then_some(start);
        if pair.joint != Joint::Flag
            && let Some(open) = typed.or(plain).or_else(|| self.after_odd_type(start))
        {
            let close = around.brackets(open + 1);
            let is_closed = matches!(text.get(close), Some(b'}' | b']' | b')'));
            // A password may hold a bracket. One of a nested value is not followed by a whole word.
            let word = around.word(start);
            if !is_closed
                && pair.json.is_none()
                && word > open + 2
                && Quote::at(text, open + 1).is_none()
                && !matches!(text[word - 1..], [b':' | b'{' | b'[' | b'(', ..] | [_, b',', ..])
            {
                return Some(start..self.rest(start..word));
            }
            let end = match pair.json {
                _ if !is_closed => close,
                Some(_) => close + 1,
                None => around.word(close + 1),
            };
            let inside = &text[open + 1..close];
            let is_remark = pair.joint == Joint::Loose
                && pair.verdict != Verdict::Password
                && inside.split(|&byte| byte == b' ').all(is_words)
                || inside.contains(&b' ')
                    && inside.split(|&byte| byte == b' ').all(|word| {
                        is_words(word) && !word.contains(&b'\'') && !word.ends_with(b",")
                    });
            if end <= close + 1
                && (is_remark && pair.json.is_none() || skip_space(text, open + 1) >= close)
            {
                self.read_to = close;
                return None;
            }
            return Some(start..end);
        }
        if pair.json.is_some() {
            let scalar = start + ByteSet::NAME.and(b"+").run(&text[start..]);
            if matches!(text[scalar..], [b',' | b'}', ..]) {
                return Some(start..scalar);
            }
        }
        let end = around.word(start);
        if self.name_ends_in(b"authorization")
            && let Some(credential) = self.after_scheme(start..end)
        {
            return credential;
        }
        if pair.joint == Joint::Loose && !is_wrapped && self.may_be_prose(start..end) {
            self.read_to = if end - start > MAX_REREAD { end } else { self.read_to };
            return None;
        }
        Some(start..self.rest(start..end))
    }

    /// Whether the word at `start` is a stand-in in brackets, which may hold blanks: `{{ token }}`.
    fn starts_with_stand_in(&self, start: usize) -> bool {
        let text = self.around.text;
        let near = &text[start..text.len().min(start + 96)];
        let close: &[u8] = match near {
            [b'<', ..] => b">",
            [b'{', b'{', ..] | [b'$', b'{', b'{', ..] => b"}}",
            _ => return false,
        };
        let length = memchr::memmem::find(near, close).map(|at| at + close.len());
        length.is_some_and(|length| {
            is_stand_in(&near[..length]) && self.around.word(start + length) == start + length
        })
    }

    /// The end of a value whose first word is `first`.
    fn rest(&self, first: Range<usize>) -> usize {
        let (around, end) = (&self.around, first.end);
        let text = around.text;
        if first.is_empty() || is_absent(&text[first.clone()]) {
            return end;
        } else if self.name_ends_in(b"cookie") || self.name_ends_in(b"cookies") {
            return around.words(around.list(end, b';'), is_scrambled);
        } else if self.name_ends_in(b"headers") {
            return around.list(around.words(around.list(end, b','), |word| !is_words(word)), b',');
        } else if around.lead == b';' {
            // In a connection string, only a semicolon ends a value.
            let rest = &text[end..text.len().min(end + 64)];
            let more = ByteSet::ANY.without(b";=\"\\\r\n").run(rest);
            if rest.get(more) == Some(&b';') {
                return end + more;
            }
        }
        // A setting on a line of its own has all of that line, if it starts as a phrase would.
        let lead = &text[..self.pair.name.start];
        let starts_line = matches!(lead[..lead.len() - BLANK.run_back(lead, 64)], [] | [.., b'\n']);
        if starts_line && self.pair.verdict == Verdict::Password && is_words(&text[first]) {
            let phrase =
                around.words(end, |word| !is_prose(word) || word.len() <= 4 && !is_status(word));
            if around.is_wall(phrase) {
                return phrase;
            }
        }
        around.words(end, is_scrambled)
    }

    fn name_ends_in(&self, word: &[u8]) -> bool {
        ends_in(&self.around.text[self.pair.name.clone()], word)
    }

    /// If `word` is a scheme of the `Authorization` header, what is secret after it.
    fn after_scheme(&self, word: Range<usize>) -> Option<Option<Range<usize>>> {
        const SCHEMES: &str =
            "apikey basic bearer bot digest hawk key negotiate ntlm oauth signature splunk token";
        let (around, text) = (Around { lead: b',', ..self.around }, self.around.text);
        let (scheme, start) = (&text[word.clone()], word.end + BLANK.run(&text[word.end..]));
        if start == word.end || scheme.len() > 24 {
            return None;
        }
        let token = start..around.word(start);
        let (is_known, credential) = (is_listed(SCHEMES, scheme), &text[token.clone()]);
        if !is_known && (credential.len() < 16 || is_words(credential)) {
            return None;
        }
        // A scheme that is not known may be a secret itself.
        let start = if is_known || is_words(scheme) { start } else { word.start };
        let end = around.words(around.list(token.end, b','), is_scrambled);
        Some((!is_prose(credential)).then_some(start..end))
    }

    /// Whether the value reads as the next word of a sentence, as in `bad token: it has expired`.
    fn may_be_prose(&self, range: Range<usize>) -> bool {
        let (text, pair) = (self.around.text, self.pair);
        let (value, rest, name) =
            (&text[range.clone()], &text[range.end..], &text[pair.name.clone()]);
        let is_password = matches!(pair.verdict, Verdict::Password | Verdict::Pass | Verdict::Pwd);
        // What a test runner says.
        if name == b"PASS"
            && (is_words(value)
                || value.to_ascii_lowercase().windows(4).any(|word| word == b"test"))
        {
            return true;
        }
        // `os.environ["DB_PASSWORD"]`, and `16 bytes`.
        let is_lookup = match *value.split(|&byte| byte == b'"').take(4).collect::<Vec<_>>() {
            [getter, variable, b"]" | b")"] => {
                getter.contains(&b'.')
                    && is_words(getter)
                    && ByteSet::UPPER.and(b"_").has_all(variable)
            }
            _ => false,
        };
        let is_size =
            is_count(value, 3) && (rest.starts_with(b" bytes") || rest.starts_with(b" char"));
        if is_lookup || is_size {
            return true;
        }
        if !is_words(value) {
            // A port, a line or a status; or a tag, as in `python3-jwt:amd64`.
            let is_number =
                value.len() <= 5 && is_count(value.strip_suffix(b":").unwrap_or(value), 5);
            let is_tag =
                range.start == pair.name.end + 1 && name.contains(&b'-') && value.len() < 8;
            let is_variant = matches!(value, [_, b'A'..=b'Z', ..])
                && is_identifier(&value[1..])
                && value.len() < 8;
            return !is_password && (is_number || is_variant && ByteSet::LETTER.has_all(value))
                || is_tag && pair.joint == Joint::Loose;
        }
        let word = &value[..ByteSet::LETTER.run(value)];
        let is_one_word = ByteSet::of(b".:!?").has_all(&value[word.len()..]);
        let is_code = ByteSet::of(b"&`<*/").has(*value.first().unwrap_or(&b'&'))
            || value.iter().any(|byte| matches!(byte, b'(' | b'<' | b':' | b'`' | b'\''))
            || value.eq_ignore_ascii_case(name);
        let goes_on = matches!(rest, [b' ', next, ..] if next.is_ascii_alphabetic());
        is_code
            || is_one_word && is_prose(word)
            || pair.joint == Joint::Flag
                && (value == b"via" || ByteSet::UPPER.and(b"_[]").has_all(value))
            || !is_password
                && (pair.joint != Joint::Loose || is_one_word && (goes_on || word.len() < 8))
    }
}

impl Pair {
    pub(super) fn cause(&self) -> Cause {
        Cause::Name(self.name.start, self.name.end)
    }
}

/// Whether `text` starts with the `Token(7)` of an event loop or a parser. A one-time code is longer.
fn is_index(text: &[u8]) -> bool {
    text.strip_prefix(b"Token(").is_some_and(|rest| {
        let digits = ByteSet::DIGIT.run(&rest[..rest.len().min(3)]);
        digits > 0 && rest[digits..].starts_with(b")")
    })
}
