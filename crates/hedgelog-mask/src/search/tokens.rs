//! The tokens of providers, known by their prefixes. `providers.txt` lists them.

use std::ops::Range;
use std::sync::LazyLock;

use super::syntax::starts_token;
use crate::looks::is_identifier;
use crate::sieve::{Anchors, ByteSet, Pattern};

/// A prefix this long is no part of a word, so it needs no boundary before it.
const DISTINCT_PREFIX: usize = 10;

/// No provider's prefix, but a parameter whose name is too common to be one of the sieve's stems.
pub(super) const OAUTH_CODE: &[u8] = b"code=";

struct Prefix {
    name: &'static str,
    text: &'static [u8],
    /// The offset in `text` of the bytes that the sieve looks for.
    anchor: usize,
    reaches_back: bool,
    /// What follows `text`: the rest of a run of these bytes, with one of these lengths.
    alphabet: ByteSet,
    lengths: Range<usize>,
}

struct Table {
    prefixes: Vec<Prefix>,
    /// The first three bytes of each anchor, and the index of its prefix. In order.
    keys: Vec<([u8; 3], u16)>,
    /// What the anchors of each kind have in common.
    kinds: [Pattern; Anchors::KINDS],
}

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let mut table = Table { prefixes: Vec::new(), keys: Vec::new(), kinds: Default::default() };
    for line in include_str!("providers.txt").lines().filter(|line| !line.starts_with('#')) {
        let mut words = line.split_ascii_whitespace();
        let [name, alphabet, length] = [(); 3].map(|()| words.next().unwrap_or_default());
        let (class, more) = alphabet.as_bytes().split_at(ByteSet::LOWER.run(alphabet.as_bytes()));
        let alphabet = match class {
            b"hex" => ByteSet::HEX,
            b"upper" => ByteSet::UPPER.or(ByteSet::DIGIT),
            _ => ByteSet::ALNUM,
        };
        let least = length.trim_start_matches('=').parse().unwrap_or(usize::MAX);
        let lengths = least..if length.starts_with('=') { least + 1 } else { usize::MAX };
        words.for_each(|word| table.add(name, word.as_bytes(), alphabet.and(more), &lengths));
    }
    table.add("", OAUTH_CODE, ByteSet::ANY, &(0..0));
    table.keys.sort_unstable();
    table
});

impl Table {
    fn add(&mut self, name: &'static str, word: &'static [u8], set: ByteSet, sizes: &Range<usize>) {
        let text = word.strip_prefix(b"*").unwrap_or(word);
        // Anchors of one kind have their rarest byte in the same place, so that all of them
        // together still let little through.
        let joint = (2..text.len()).find(|&at| !text[at].is_ascii_alphanumeric());
        let (anchor, kind) = match joint.map(|at| (at - 2, text[at])) {
            _ if text[0].is_ascii_uppercase() => (0, 0),
            Some((anchor, b'_')) => (anchor, 1),
            Some((anchor, b'-')) => (anchor, 2),
            Some((anchor, _)) => (anchor, 3),
            // Small letters are common, so such prefixes get all the kinds that are left.
            None => (0, 4 + usize::from(text[0] % 4)),
        };
        let (anchor, kind) = if text.starts_with(b":A") { (1, 0) } else { (anchor, kind) };
        let literal = text[anchor..].iter().map(|&byte| ByteSet::of(&[byte]));
        self.kinds[kind] = self.kinds[kind].or(Pattern::new(literal.chain([set, set])));
        let index = self.prefixes.len() as u16;
        match text[anchor..] {
            [a, b, c, ..] => self.keys.push(([a, b, c], index)),
            [a, b] => {
                self.keys.extend((0..127).filter(|&c| set.has(c)).map(|c| ([a, b, c], index)))
            }
            _ => {}
        }
        let (reaches_back, lengths) = (text.len() < word.len(), sizes.clone());
        self.prefixes.push(Prefix { name, text, anchor, reaches_back, alphabet: set, lengths });
    }

    /// The prefixes whose anchor is at `at`, each with its start.
    fn at<'a>(&'a self, text: &'a [u8], at: usize) -> impl Iterator<Item = (&'a Prefix, usize)> {
        let key: [u8; 3] = text[at..].first_chunk().copied().unwrap_or_default();
        let keys = &self.keys[self.keys.partition_point(|(other, _)| *other < key)..];
        keys.iter().take_while(move |(other, _)| *other == key).filter_map(move |(_, index)| {
            let prefix = &self.prefixes[usize::from(*index)];
            let start = at.checked_sub(prefix.anchor)?;
            text[start..].starts_with(prefix.text).then_some((prefix, start))
        })
    }
}

/// Where the sieve is to point at a prefix.
pub(super) fn anchors() -> Anchors {
    let keys = TABLE.keys.iter().map(|(key, _)| *key);
    Anchors::new(TABLE.kinds, keys, |text, at| TABLE.at(text, at).next().is_some())
}

/// A signed token has three parts, the second of them JSON too; an encrypted one has five.
fn is_jwt(body: &[u8]) -> bool {
    let mut parts = body.split(|&byte| byte == b'.');
    let (header, claims) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    header.len() >= 10 && (claims.starts_with(b"ey") && claims.len() >= 10 || parts.count() >= 3)
}

impl Prefix {
    fn is_token(&self, body: &[u8], next: Option<&u8>) -> bool {
        let is_exact = self.lengths.end < usize::MAX;
        // A short prefix may as well be the start of a name in a program.
        let may_be_name = self.text.len() < 5 || !body.iter().all(u8::is_ascii_alphanumeric);
        self.lengths.contains(&body.len())
            && !(is_exact && next.is_some_and(u8::is_ascii_alphanumeric))
            && !(may_be_name && is_identifier(body))
            && (self.text != b"eyJ" || is_jwt(body))
    }
}

/// Looks for tokens in one text, from left to right.
#[derive(Default)]
pub(super) struct Tokens {
    /// The end of the last token.
    found_to: usize,
    /// The end of the last run that began like a token and was none, and how many more tries it gets.
    tried: (usize, u8),
}

impl Tokens {
    /// The longest token whose anchor is at `at`, and its name.
    pub(super) fn find(&mut self, text: &[u8], at: usize) -> Option<(Range<usize>, &'static str)> {
        let tokens = TABLE.at(text, at).filter_map(|(prefix, start)| {
            let is_apart = prefix.reaches_back
                || prefix.text.len() >= DISTINCT_PREFIX
                || starts_token(text, start);
            Some((is_apart.then(|| self.measure(text, start, prefix))??, prefix))
        });
        let (range, prefix) =
            tokens.max_by_key(|(range, prefix)| (range.end, prefix.text.len()))?;
        self.found_to = self.found_to.max(range.end);
        Some((range, prefix.name))
    }

    fn measure(&mut self, text: &[u8], start: usize, prefix: &Prefix) -> Option<Range<usize>> {
        // A long run with many prefixes in it is read to its end only a few times. After that,
        // only the next bytes are, and deep inside a token none.
        const NEAR: usize = 256;
        let body = start + prefix.text.len();
        if body + NEAR < self.found_to || prefix.lengths.is_empty() {
            return None;
        }
        let is_worn = body < self.tried.0 && self.tried.1 == 0;
        let limit = if is_worn { text.len().min(body + NEAR) } else { text.len() };
        let mut end = body + prefix.alphabet.run(&text[body..limit]);
        if end - body < prefix.lengths.start {
            return None;
        }
        // A full stop after a token ends the sentence.
        let stop =
            |end: usize| usize::from(text[end - 1] == b'.' && end - body > prefix.lengths.start);
        if !prefix.is_token(&text[body..end - stop(end)], text.get(end - stop(end))) {
            let tries = if body < self.tried.0 { self.tried.1.saturating_sub(1) } else { 8 };
            self.tried = (self.tried.0.max(end), tries);
            return None;
        }
        if end == limit {
            end += prefix.alphabet.run(&text[end..]);
        }
        let start = if prefix.text.ends_with(b"/") {
            body
        } else if prefix.reaches_back {
            let back = start - prefix.alphabet.without(b"=:").run_back(&text[..start], NEAR);
            // The rest of an escape or a colour code is no part of the token.
            let is_escaped = matches!(text[..back], [.., b'\\' | b'%' | b'[' | b';']);
            let inner = (back + 1..start.min(back + 6)).find(|&at| starts_token(text, at));
            inner.filter(|&at| is_escaped && text[at - 1].is_ascii_alphanumeric()).unwrap_or(back)
        } else {
            start
        };
        Some(start..end - stop(end))
    }
}
