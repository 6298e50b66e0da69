//! Finds the secrets in a text.
//!
//! Two passes reject clean text: [`Needles`] samples it for known values, and the [`Sieve`] points
//! at the few places where any other rule could match. The exact rules run only there.

mod escapes;
mod grams;
mod needles;
pub(crate) mod pairs;
mod patterns;
pub(crate) mod shapes;
mod spans;
#[cfg(test)]
mod tests;
mod tokens;
pub(crate) mod values;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use hedgelog_core::internal::with_scratch;

pub(crate) use escapes::Encoding;
pub(crate) use needles::Needles;
pub(crate) use patterns::UserPattern;
pub(crate) use spans::{Cause, Span, Spans};

use crate::names::Verdict;
use crate::settings::Settings;
use crate::sieve::{ByteSet, Hit, Hits, Marks, Pattern, Sieve};

/// How many layers of escapes are undone.
const MAX_DEPTH: u8 = 3;

/// A shorter list of numbers is not read as bytes.
pub(crate) const MIN_BYTE_LIST: usize = 8;

/// Where [`Search::mark`] can find something.
static MARKS: LazyLock<Marks> = LazyLock::new(|| {
    let (digit, hex, of) = (ByteSet::DIGIT, ByteSet::HEX, ByteSet::of);
    let fixed = [
        Pattern::exact(b"@"),
        Pattern::new([of(b"%"), hex, hex]),
        // The escapes that can stand for any byte, or begin another escape.
        Pattern::new([of(b"\\"), of(b"uUx0123\\%")]),
        Pattern::new([of(b"["), hex, hex.and(b", x")]),
        Pattern::new([of(b"["), of(b"\r\n\\")]),
        Pattern::new([of(b"-"), of(b"-"), ByteSet::LOWER]),
        Pattern::exact(b"-BEG"),
        Pattern::folded(b"rer").with(3, of(b" +")),
        Pattern::folded(b"sic").with(3, of(b" +")),
        Pattern::new([digit, digit, of(b":"), of(b"A")]),
        Pattern::new([digit, of(b"Q"), of(b"~")]),
    ];
    Marks::new(tokens::marks().chain(fixed).collect())
});

/// Every rule for text, ready to run.
pub(crate) struct Searcher {
    pub(crate) settings: Arc<Settings>,
    pub(crate) needles: Needles,
    sieve: Sieve,
}

impl Searcher {
    pub(crate) fn new(settings: Arc<Settings>, needles: Needles) -> Self {
        let escapes_needle = |letter: &u8| {
            let escape = Encoding::Backslash.escape_at(&[b'\\', *letter], 0);
            escape.is_some_and(|escape| needles.use_byte(escape.first_byte()))
        };
        let letters: Vec<u8> = (b' '..=b'~').filter(escapes_needle).collect();
        let escapes = Pattern::new([ByteSet::of(b"\\"), ByteSet::of(&letters)]);
        let digits = Pattern::new([ByteSet::DIGIT; 4]).with(0, ByteSet::of(b"23456"));
        let marks = MARKS.and(&[escapes, digits][..1 + usize::from(settings.card_numbers)]);
        let sieve = Sieve::new(settings.names.stems(), &marks, pairs::separators());
        Self { settings, needles, sieve }
    }

    /// The secrets in `text`, in order and apart.
    #[inline]
    pub(crate) fn find(&self, text: &[u8]) -> Vec<Span> {
        Search::new(self, text, 0).run()
    }

    /// Whether the texts that lie end to end in `joined` are sure to hold no secret, the user's
    /// patterns aside. `text_at` gives the range of the text that holds an offset, or gives up.
    #[inline(always)]
    pub(crate) fn all_are_clean(
        &self,
        joined: &[u8],
        text_at: impl FnMut(usize) -> Option<Range<usize>>,
    ) -> bool {
        let mut hits = self.sieve.hits(joined);
        !self.needles.is_in(joined)
            && hits.next().is_none_or(|first| self.are_harmless(joined, first, hits, text_at))
    }

    #[inline(never)]
    fn are_harmless(
        &self,
        joined: &[u8],
        first: Hit,
        rest: Hits<'_>,
        mut text_at: impl FnMut(usize) -> Option<Range<usize>>,
    ) -> bool {
        let mut current: Option<(Range<usize>, Search<'_>)> = None;
        std::iter::once(first).chain(rest).all(|hit| {
            let (range, search) = match &mut current {
                Some(current) if current.0.contains(&hit.offset()) => current,
                _ => match text_at(hit.offset()) {
                    Some(range) => {
                        current.insert((range.clone(), Search::new(self, &joined[range], 0)))
                    }
                    None => return false,
                },
            };
            search.examine(hit.at(hit.offset() - range.start));
            search.spans.is_empty()
        })
    }

    /// What the name of a field says of its value.
    #[inline]
    pub(crate) fn verdict(&self, name: &str) -> Verdict {
        if !self.sieve.has_stem(name.as_bytes()) {
            return Verdict::Plain;
        }
        self.settings.names.field(name.as_bytes())
    }

    /// Whether the digits of a number can be a secret.
    pub(crate) fn matches_numbers(&self) -> bool {
        self.needles.has_number()
            || self.settings.card_numbers
            || !self.settings.patterns.is_empty()
    }
}

/// One search of one text. Its rules remember how far they have read, which keeps it linear.
struct Search<'a> {
    searcher: &'a Searcher,
    text: &'a [u8],
    depth: u8,
    /// What `text` was before its percent-encoding was undone.
    encoded: &'a [u8],
    /// Where `text` has the quotes and backslashes that were not encoded, once that was asked.
    walls: Option<Vec<usize>>,
    spans: Spans,
    tokens: tokens::Tokens,
    pairs_to: usize,
    shapes_to: usize,
    has_undone_percent: bool,
    has_undone_backslash: bool,
}

impl<'a> Search<'a> {
    #[inline]
    fn new(searcher: &'a Searcher, text: &'a [u8], depth: u8) -> Self {
        Self {
            searcher,
            text,
            depth,
            encoded: &[],
            walls: None,
            spans: Spans::default(),
            tokens: tokens::Tokens::default(),
            pairs_to: 0,
            shapes_to: 0,
            has_undone_percent: false,
            has_undone_backslash: false,
        }
    }

    fn run(mut self) -> Vec<Span> {
        self.searcher.sieve.hits(self.text).for_each(|hit| self.examine(hit));
        self.finish()
    }

    /// Adds what the rules that need no sieve find.
    #[inline]
    fn finish(mut self) -> Vec<Span> {
        self.searcher.needles.find(self.text, false, &mut self.spans);
        for (index, pattern) in self.searcher.settings.patterns.iter().enumerate() {
            pattern.find(self.text, |range| self.spans.add(range, Cause::Pattern(index as u32)));
        }
        self.spans.merged()
    }

    #[inline(never)]
    fn examine(&mut self, hit: Hit) {
        match hit {
            Hit::Pair(at) => self.pair(at),
            Hit::Mark(at) => self.mark(at),
        }
    }

    fn pair(&mut self, at: usize) {
        let (text, names) = (self.text, &self.searcher.settings.names);
        if at < self.pairs_to {
            return;
        }
        if text[at] == b'%' {
            if !self.has_undone_percent && pairs::follows_secret_name(text, at, names) {
                self.undo(Encoding::Percent);
            }
        } else if let Some(span) = pairs::value_after(text, at, names, &mut self.pairs_to) {
            self.add_value(span);
        }
    }

    /// Adds the value of a pair. An encoded one does not reach out of the string that holds it.
    fn add_value(&mut self, mut span: Span) {
        let (text, start) = (self.text, span.range.start);
        let walls = self.walls.get_or_insert_with(|| escapes::unencoded_quotes(self.encoded));
        let (before, after) = walls.split_at(walls.partition_point(|&wall| wall < start));
        let is_outside = before.last().is_some_and(|&wall| text[wall..start] == *b"\"")
            && values::ends_string(&text[start..]);
        let wall = if is_outside { Some(start) } else { after.first().copied() };
        if let Some(wall) = wall.filter(|&wall| wall < span.range.end) {
            (span.range.end, self.pairs_to) = (wall, wall);
        }
        self.spans.push(span);
    }

    fn mark(&mut self, at: usize) {
        let (text, settings) = (self.text, &*self.searcher.settings);
        match text[at..] {
            [b'%', ..] => self.escape(Encoding::Percent, at),
            [b'\\', ..] => self.escape(Encoding::Backslash, at),
            [b'[', ..] => self.list(at),
            [b'@', ..] => {
                let credential = shapes::url_credential(text, at);
                if let Some(range) = credential {
                    self.spans.add(range, Cause::Setting("url-password"));
                } else if settings.emails
                    && let Some(range) = shapes::email(text, at)
                {
                    self.spans.add(range, Cause::Setting("email"));
                }
            }
            [b'-', b'-', ..] if at >= self.pairs_to => {
                if let Some(span) = pairs::flag_value(text, at, &settings.names, &mut self.pairs_to)
                {
                    self.add_value(span);
                }
            }
            [b'-', b'B', ..] => self.shape(at, shapes::private_key, Cause::Shape("private-key")),
            [b'0'..=b'9', ..] => {
                self.shape(at, shapes::telegram_token, Cause::Shape("telegram-token"));
                self.shape(at, shapes::azure_secret, Cause::Shape("azure-secret"));
                if settings.card_numbers {
                    self.shape(at, shapes::card_number, Cause::Shape("card-number"));
                }
            }
            [b'r' | b'R', b'e' | b'E', ..] => {
                self.shape(at, shapes::bearer, Cause::Setting("bearer-token"));
            }
            [b's' | b'S', b'i' | b'I', ..] => {
                self.shape(at, shapes::basic, Cause::Setting("basic-credentials"));
            }
            _ => {
                if let Some((range, name)) = self.tokens.find(text, at) {
                    self.spans.add(range, Cause::Shape(name));
                }
            }
        }
    }

    #[inline]
    fn shape(
        &mut self,
        at: usize,
        find: impl Fn(&[u8], usize) -> Option<Range<usize>>,
        cause: Cause,
    ) {
        // Within the last shape, only one that starts near its end can reach further.
        if at + 32 >= self.shapes_to
            && let Some(range) = find(self.text, at)
        {
            self.shapes_to = self.shapes_to.max(range.end);
            self.spans.add(range, cause);
        }
    }

    /// Undoes the text's escapes if the one at `at` may be a part of a secret.
    fn escape(&mut self, encoding: Encoding, at: usize) {
        let Some(byte) = encoding.escape_at(self.text, at).map(|escape| escape.first_byte()) else {
            return;
        };
        let hides_shape = encoding == Encoding::Percent
            && (byte == b'@' || byte == b' ' && self.text[..at].ends_with(b"asic"));
        if hides_shape || matches!(byte, b'\\' | b'%') || self.searcher.needles.use_byte(byte) {
            self.undo(encoding);
        }
    }

    fn undo(&mut self, encoding: Encoding) {
        let done = match encoding {
            Encoding::Percent => &mut self.has_undone_percent,
            _ => &mut self.has_undone_backslash,
        };
        if !std::mem::replace(done, true) {
            self.search_decoded(encoding, 0);
        }
    }

    fn list(&mut self, at: usize) {
        let text = &self.text[at..];
        let starts_with_item = match text[1..] {
            [b'\r' | b'\n' | b'\\', ..] | [b'0', b'x', ..] => true,
            [first, b',' | b' ', ..]
            | [first, b'0'..=b'9' | b'a'..=b'f' | b'A'..=b'F', b',' | b' ', ..]
            | [first, b'0'..=b'9', b'0'..=b'9', b',' | b' ', ..] => first.is_ascii_hexdigit(),
            _ => false,
        };
        if starts_with_item {
            for encoding in [10, 16].map(Encoding::List) {
                if encoding.escapes(text).nth(MIN_BYTE_LIST - 1).is_some() {
                    self.search_decoded(encoding, at);
                }
            }
        }
    }

    /// Searches what the text from `start` on stands for.
    fn search_decoded(&mut self, encoding: Encoding, start: usize) {
        if self.depth == MAX_DEPTH {
            return;
        }
        let text = &self.text[start..];
        let mut spans = with_scratch(|decoded| {
            encoding.decode(text, decoded);
            let mut search = Search::new(self.searcher, decoded, self.depth + 1);
            if encoding == Encoding::Backslash {
                // The other rules read through backslashes, and need them to tell quotes apart.
                for at in memchr::memchr3_iter(b'\\', b'%', b'[', decoded) {
                    search.mark(at);
                }
                let mut spans = Spans::default();
                let is_known =
                    |span: &Span| matches!(span.cause, Cause::Known(_) | Cause::Pattern(_));
                search.finish().into_iter().filter(is_known).for_each(|span| spans.push(span));
                spans.merged()
            } else {
                search.encoded = if encoding == Encoding::Percent { text } else { &[] };
                search.run()
            }
        });
        encoding.trace_back(text, &mut spans);
        for Span { range, cause, .. } in spans {
            let cause = if let Cause::Name(..) = cause { Cause::Name(0, 0) } else { cause };
            self.spans.add(start + range.start..start + range.end, cause);
        }
    }
}

/// Whether `at` is not in the middle of a word. An escape such as `%20` or `\n` ends a word, and
/// so does a terminal's colour code.
#[inline]
fn starts_token(text: &[u8], at: usize) -> bool {
    match text[..at] {
        [.., b'\\', b'n' | b'r' | b't'] | [.., b'\\', b'u', b'0', b'0', _, _] => true,
        [.., b'%', high, low] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => true,
        [.., b'0'..=b'9' | b'[', b'm'] => {
            let codes = ByteSet::DIGIT.and(b";").run_back(&text[..at - 1], 24);
            text[..at - 1 - codes].ends_with(b"[")
        }
        [.., last] => !last.is_ascii_alphanumeric(),
        [] => true,
    }
}
