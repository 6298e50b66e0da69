//! Names and their values inside text: `Debug` output, JSON, YAML, XML, headers, queries, commands.
//!
//! No format is parsed. From the end of a secret name, the [`Reader`] works out how the name is
//! joined to a value, and `take` adds it: `value` says what of it is secret, and `end` and `block` how
//! far it reaches.

mod apart;
pub(crate) mod block;
mod end;
pub(super) mod options;
pub(crate) mod table;
mod take;
mod value;

use std::ops::Range;

use super::spans::Span;
use super::syntax::{
    BLANK, Nesting, Quote, after_color, ends_in, line_end, skip_colors, skip_space, starts_token,
};
use super::tokens::OAUTH_CODE;
use crate::looks::is_generated;
use crate::names::{MAX_NAME, Names, Verdict};
use crate::sieve::{Anchors, ByteSet, Pattern};
use crate::word_list::{WordList, is_listed};

/// What can follow the name of a pair. Each is told from a letter by the halves of its first byte.
pub(super) fn separators() -> [Pattern; 3] {
    [
        Pattern::new([ByteSet::of(b"\"'%(),\t\x1b")]),
        Pattern::new([ByteSet::of(b"=:<>\\[]\r\n")]),
        Pattern::new([BLANK, BLANK.and(b"=:\"'\\E")]),
    ]
}

/// How a name is joined to its value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Joint {
    /// `name=value`, or any joint after a name in quotes. Sentences do not look like this.
    Firm,
    /// `name: value` or `name = value`, which may as well be prose or code.
    Loose,
    /// `--name value`
    Flag,
    /// `Name("value")` or `"name", "value"`
    Newtype,
    /// `<name>value</name>`
    Element,
    /// `name 'value'`, as in SQL, and in sentences that quote something.
    Mention,
    /// The value is a line of its own, as in a multipart body.
    Line,
}

/// What a value must look like, where its place alone does not tell that it is a secret.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Proof {
    Nothing,
    NotWords,
    Scrambled,
    /// That, or made up by a person.
    Password,
    Generated,
    /// Either of the two before.
    Random,
}

struct Pair {
    name: Range<usize>,
    /// Where the key starts that the value is indented under.
    column: usize,
    verdict: Verdict,
    joint: Joint,
    proof: Proof,
    /// The quote of the key, if the pair is a member of a JSON object.
    json: Option<Quote>,
}

/// Reads the pairs of one text, from left to right.
pub(crate) struct Reader<'a> {
    text: &'a [u8],
    names: &'a Names,
    nesting: Nesting,
    /// The text before this need not be searched for further pairs.
    pub(super) read_to: usize,
    /// The end of the last block.
    block_to: usize,
    table: table::LastTable,
    /// The secret values so far.
    pub(super) found: Vec<Span>,
    /// Whether a secret name was seen, whose value may be on a later line.
    pub(super) has_seen_name: bool,
}

/// The secret values of all the pairs in `text`.
pub(crate) fn values(text: &[u8], names: &Names) -> Vec<Span> {
    let mut reader = Reader::new(text, names);
    for at in 0..text.len() {
        if text[at] == b'-' {
            reader.option(at);
        } else if at > 0 && ByteSet::NAME.has(text[at - 1]) && !ByteSet::NAME.has(text[at]) {
            reader.pair(at);
        }
    }
    reader.found
}

impl<'a> Reader<'a> {
    pub(super) fn new(text: &'a [u8], names: &'a Names) -> Self {
        let nesting = Nesting::default();
        Self {
            text,
            names,
            nesting,
            read_to: 0,
            block_to: 0,
            table: table::LastTable::default(),
            found: Vec::new(),
            has_seen_name: false,
        }
    }

    /// The name that ends at `end`.
    fn name_before(&self, end: usize) -> Option<Range<usize>> {
        let text = self.text;
        let start = end - ByteSet::NAME.run_back(&text[..end], MAX_NAME);
        // The rest of an escape is no part of the name.
        let start = match (&text[..start], &text[start..end]) {
            ([.., b'\\'], [b'n' | b'r' | b't', ..]) => start + 1,
            ([.., b'\\'], [b'u', b'0', b'0', _, _, ..]) => start + 5,
            ([.., b'%'], [b'0'..=b'7', _, ..]) => start + 2,
            ([.., b'[' | b';'], [b'0'..=b'9' | b'm', ..]) => after_color(text, start).min(end),
            _ => start,
        };
        // In a sentence, the word before tells what kind of key or token is meant.
        let word = match text[..start] {
            [ref before @ .., b' '] if text.get(end) != Some(&b'=') => {
                &before[before.len() - ByteSet::LETTER.run_back(before, 16)..]
            }
            _ => &[],
        };
        let is_qualified = !word.is_empty() && text[start..end].eq_ignore_ascii_case(b"key")
            || text[start..end] == *b"token" && word.eq_ignore_ascii_case(b"unexpected");
        (start < end).then(|| if is_qualified { start - word.len() - 1..end } else { start..end })
    }

    /// The pair that the name before `end` would make, if its value may be secret.
    fn named(&mut self, end: usize) -> Option<Pair> {
        let name = self.name_before(end)?;
        let (before, spelled) = (&self.text[..name.start], &self.text[name.clone()]);
        let (verdict, proof) = match self.names.field(spelled) {
            Verdict::Exempt => return None,
            Verdict::Plain => {
                let is_variable = !spelled.iter().any(u8::is_ascii_lowercase)
                    && self.names.is_key_variable(spelled);
                let is_parameter = matches!(spelled, b"key" | b"sig") && self.is_parameter(&name);
                let is_session = is_listed("sid sessionid", spelled) && !before.ends_with(b" ");
                (is_variable || is_parameter || is_session)
                    .then_some((Verdict::Secret, Proof::Generated))?
            }
            verdict => (verdict, Proof::Nothing),
        };
        self.has_seen_name = true;
        Some(Pair { column: name.start, name, verdict, joint: Joint::Firm, proof, json: None })
    }

    /// Whether `name` is that of a parameter in a query, which may have come without its URL.
    fn is_parameter(&self, name: &Range<usize>) -> bool {
        let (before, after) = (&self.text[..name.start], &self.text[name.end..]);
        let value = ByteSet::ANY.without(b"& \r\n").run(&after[..after.len().min(2048)]);
        matches!(before, [] | [.., b'\n' | b'?' | b'&' | b'#'])
            || before.ends_with(b"\\u0026")
            || !ByteSet::NAME.has(before[before.len() - 1]) && after.get(value) == Some(&b'&')
    }

    /// Whether a secret name ends at `end`.
    pub(super) fn follows_name(&mut self, end: usize) -> bool {
        end >= self.read_to && self.named(end).is_some()
    }

    /// Reads the pair whose name ends at `end`.
    pub(super) fn pair(&mut self, end: usize) {
        // After one blank, only some kernels point here. That is left to `mention`.
        let is_spaced = matches!(self.text[end..], [b' ', next, ..] if !BLANK.has(next));
        if end < self.read_to {
            return;
        }
        let Some(mut pair) = self.named(end) else { return };
        if !is_spaced || self.text[end + 1] == b'|' {
            self.column(&pair);
        }
        let start = (self.joined(&mut pair))
            .or_else(|| self.beside(&mut pair))
            .or_else(|| self.apart(&mut pair).filter(|_| !is_spaced));
        if let Some(start) = start {
            self.value(&pair, start);
        }
    }

    /// Reads what follows a word such as `password` and one blank, which ends at `end`.
    pub(super) fn mention(&mut self, end: usize) {
        let Some(mut pair) = self.named(end).filter(|_| end >= self.read_to) else { return };
        let (text, start) = (self.text, end + 1);
        self.column(&pair);
        // `Added cookie session="…"`
        let cookie = ByteSet::NAME.run(&text[start..text.len().min(start + 64)]);
        if text[..end].ends_with(b"ookie") && text.get(start + cookie) == Some(&b'=') {
            pair.proof = Proof::NotWords;
            self.value(&pair, start + cookie + 1);
        } else if Quote::at(text, start).is_none()
            && text[pair.name.start] != b'-'
            && let Some(start) = self.apart(&mut pair)
        {
            let count = self.found.len();
            self.value(&pair, start);
            if self.found.len() == count {
                self.announced(&mut pair);
            }
        }
    }

    /// Reads OAuth's `code`, if that parameter starts at `start`.
    pub(super) fn oauth_code(&mut self, start: usize) {
        let name = start..start + OAUTH_CODE.len() - 1;
        // The sieve is sure to point only at a long run, so a shorter one never counts.
        let run = self.text[start..]
            .strip_prefix(OAUTH_CODE)
            .and_then(|rest| rest.get(..Anchors::RUN - 3));
        if start >= self.read_to
            && run.is_some_and(|run| ByteSet::NAME.and(b"&+/~=%").has_all(run))
            && self.is_parameter(&name)
        {
            let near = &self.text[start.saturating_sub(256)..self.text.len().min(start + 256)];
            let is_flow = ["state=", "redirect_uri=", "grant_type="]
                .iter()
                .any(|other| memchr::memmem::find(near, other.as_bytes()).is_some());
            let proof = if is_flow { Proof::NotWords } else { Proof::Generated };
            let (verdict, joint) = (Verdict::Secret, Joint::Firm);
            self.value(
                &Pair { column: start, name, verdict, joint, proof, json: None },
                start + OAUTH_CODE.len(),
            );
        }
    }

    /// Where the value starts, if the name is joined to one.
    fn joined(&self, pair: &mut Pair) -> Option<usize> {
        let (text, end) = (self.text, pair.name.end);
        let quote = Quote::at(text, end);
        let mut at = end + quote.map_or(0, Quote::len);
        let is_index = text.get(at) == Some(&b']');
        at += usize::from(is_index);
        // `passwords[0]=`
        if let [b'[', ref rest @ ..] = text[at..] {
            let digits = ByteSet::DIGIT.run(&rest[..rest.len().min(8)]);
            at += if rest[digits..].starts_with(b"]=") { digits + 2 } else { 0 };
        }
        at = skip_colors(text, at);
        let (before, gap) = (&text[..pair.name.start], BLANK.run(&text[at..]));
        let is_keyword = text[pair.name.clone()] == *b"PASSWORD";
        let has_prefix = is_keyword && text[at + gap..].starts_with(b"E'");
        let (length, joint) = match text[at + gap..] {
            [b'=', b'=', b' ' | b'=', ..] | [b':', b':', ..] | [b':', b'/', b'/', ..] => {
                return None;
            }
            [b'=', b'=', ..] if gap > 0 => return None,
            [b'=', b'>', ..] if gap > 0 || quote.is_some() => (2, Joint::Loose),
            [b':', b'=', ..] => (2, Joint::Loose),
            [b'=', b' ', ..] if gap == 0 && quote.is_none() => return None,
            [b'=', ..] if gap == 0 => (1, Joint::Firm),
            [b'=' | b':', ..] => (1, Joint::Loose),
            [b',', ..] if quote.is_some() && !self.is_labelled(pair) => (1, Joint::Newtype),
            [b'(', ..] if at + gap == end => (1, Joint::Newtype),
            [b'>', ..] if at + gap == end => (1, Joint::Element),
            _ if at == end
                && (gap == 1 || is_keyword)
                && (has_prefix || Quote::at(text, at + gap).is_some()) =>
            {
                (0, Joint::Mention)
            }
            _ => return None,
        };
        let separator = text[at + gap];
        // `"Client Secret": …`
        let words =
            if separator == b':' { ByteSet::LETTER.and(b" /").run_back(before, 32) } else { 0 };
        let is_quoted = quote.is_some() && quote == Quote::ending(&before[..before.len() - words]);
        let is_pair = match separator {
            // `user[password]=`, but not `[auth]: ` or a placeholder.
            _ if is_index => separator == b'=' && (is_quoted || before.ends_with(b"[")),
            _ if joint == Joint::Mention => {
                pair.proof = match pair.verdict {
                    Verdict::Password if is_keyword => Proof::Nothing,
                    Verdict::Password => Proof::NotWords,
                    _ => Proof::Random,
                };
                true
            }
            b',' => {
                // `("name", "value")` is a pair, but `["name", "value"]` may be a list of names.
                let outside = &before[..before.len().saturating_sub(quote?.len())];
                let is_inner = matches!(outside, [.., b'[' | b',', b'['] | [.., b',', b' ', b'[']);
                pair.proof = match outside {
                    _ if pair.proof != Proof::Nothing => pair.proof,
                    [.., b'('] | [.., b'(', b'b'] => Proof::Nothing,
                    _ if is_inner => Proof::NotWords,
                    _ if self.text[pair.name.clone()].eq_ignore_ascii_case(b"authorization") => {
                        Proof::Nothing
                    }
                    _ => Proof::Random,
                };
                is_quoted && text[pair.name.start] != b'-'
            }
            b'(' => {
                // A call, such as `setPassword("…")`, is more often given a name than a secret.
                if !text[pair.name.start].is_ascii_uppercase() {
                    pair.proof = Proof::Scrambled;
                }
                true
            }
            b'>' => before.ends_with(b"<") || before.ends_with(b":"),
            // A path, a module, the user of a URL, or the kind of resource in an ARN.
            b':' => {
                is_quoted
                    || !(before.ends_with(b"/")
                        || before.ends_with(b"::")
                        || is_arn(before)
                        || is_file(text, pair))
            }
            _ => true,
        };
        if !is_pair || quote.is_some() && !is_quoted {
            return None;
        }
        pair.json = quote.filter(|quote| quote.mark == b'"' && separator == b':');
        pair.joint = if is_quoted && joint == Joint::Loose { Joint::Firm } else { joint };
        let start = skip_colors(text, at + gap + length);
        let next = skip_space(text, start);
        if let Some(string) = apart::after_length(text, next) {
            return Some(string);
        }
        let is_below = pair.json.is_some()
            || separator == b','
            || separator == b'(' && Quote::at(text, next).is_some();
        Some(skip_colors(text, if is_below { next } else { start + BLANK.run(&text[start..]) }))
    }

    /// Whether the name is itself the value of a label: `name: "DB_PASSWORD"`, `<key>ApiKey`.
    fn is_labelled(&self, pair: &Pair) -> bool {
        let before = &self.text[..pair.name.start];
        let before = &before[..before.len() - ByteSet::NAME.and(b"/").run_back(before, 64)];
        let joint = ByteSet::of(b"\"'\\:=> ").run_back(before, 12);
        let (label, joint) = before.split_at(before.len() - joint);
        joint.iter().any(|byte| b":=>".contains(byte))
            && (ends_in(label, b"name") || ends_in(label, b"key"))
    }

    /// Where the value starts, if the name is itself a value and the secret stands beside it: in a
    /// member called `value`, in the element that it names, or in its part of a multipart body.
    fn beside(&self, pair: &mut Pair) -> Option<usize> {
        let (text, end) = (self.text, pair.name.end);
        let quote = Quote::at(text, end);
        let after = end + quote.map_or(0, Quote::len);
        let is_labelled = self.is_labelled(pair);
        if !is_labelled && quote.is_none() {
            return None;
        }
        if is_labelled && quote.is_some() {
            if text.get(after) == Some(&b'>')
                && !text[skip_space(text, after + 1)..].starts_with(b"<")
            {
                pair.joint = Joint::Element;
                return Some(after + 1);
            }
            if text[..pair.name.start].ends_with(b"\"")
                && let Some(body) = self.after_headers(after)
            {
                pair.joint = Joint::Line;
                return Some(body);
            }
        }
        let mut at = after;
        while at < text.len().min(after + 160) {
            at = skip_space(text, at);
            let word = &text[at..at + ByteSet::LETTER.run(&text[at..text.len().min(at + 32)])];
            let closing = Quote::at(text, at + word.len());
            let joint = at + word.len() + closing.map_or(0, Quote::len);
            let joint = joint + BLANK.run(&text[joint..]);
            let is_key = matches!(text.get(joint), Some(b':' | b'=' | b'>'))
                && !text[..at].ends_with(b"/")
                && starts_token(text, at);
            let is_called = |own: &[u8]| is_key && ends_in(word, own);
            if is_called(b"value") {
                pair.column = at;
                pair.json = closing.filter(|quote| quote.mark == b'"' && text[joint] == b':');
                pair.joint = if text[joint] == b'>' { Joint::Element } else { Joint::Firm };
                return Some(joint + 1 + BLANK.run(&text[joint + 1..]));
            }
            let is_over = matches!(
                text[at..],
                [] | [b'}' | b')' | b']' | b'{', ..] | [b'/', b'>', ..] | [b'-', b' ', ..]
            );
            if is_over
                || is_called(b"name")
                || is_called(b"key")
                || !is_labelled && !word.is_empty()
            {
                return None;
            }
            at += word.len().max(1);
        }
        None
    }

    /// The start of a part's body, if its headers end within two lines of `at`.
    fn after_headers(&self, mut at: usize) -> Option<usize> {
        let text = self.text;
        // `curl --trace-ascii` starts each line with its offset.
        let next_line = |end: usize| {
            let start = end + Some(line_end(text, end)).filter(|&length| length > 0)?;
            let is_offset = matches!(text[start..], [b'0', _, _, _, b':', b' ', ..]);
            Some(if is_offset { start + 6 } else { start })
        };
        for _ in 0..3 {
            at = next_line(at)?;
            if let Some(body) = next_line(at) {
                return Some(body);
            }
            text[at..].get(..8).filter(|start| start.eq_ignore_ascii_case(b"content-"))?;
            at += ByteSet::ANY.without(b"\r\n\\").run(&text[at..text.len().min(at + 96)]);
        }
        None
    }
}

/// Whether the name is that of a file, as in `passwd.c: fix a typo` and `Secrets.java:88`.
fn is_file(text: &[u8], pair: &Pair) -> bool {
    static EXTENSIONS: WordList = WordList::new(
        "c cc cpp cs ex go h java js json jsx kt md php py rb scala sh swift toml \
        ts tsx yaml yml",
    );
    let name = &text[pair.name.clone()];
    let value = &text[pair.name.end + 1..text.len().min(pair.name.end + 128)];
    let value = value.trim_ascii_start().split(u8::is_ascii_whitespace).next().unwrap_or_default();
    memchr::memrchr(b'.', name).is_some_and(|dot| EXTENSIONS.has(&name[dot + 1..]))
        && !is_generated(value)
}

/// Whether `text` ends in the part of an ARN that comes before the kind of a stored secret.
fn is_arn(text: &[u8]) -> bool {
    let Some(text) = text.strip_suffix(b":") else { return false };
    let arn = &text[text.len() - ByteSet::NAME.and(b":").run_back(text, 64)..];
    ByteSet::DIGIT.run_back(arn, 13) == 12
        && memchr::memmem::find(arn, b":secretsmanager:").is_some()
}
