//! Finds the secrets in a text.
//!
//! Two passes reject clean text: [`Needles`] samples it for known values, and the [`Sieve`] points
//! at the few places where any other rule could match. The exact rules run only there.

mod dumps;
mod escapes;
mod grams;
pub(crate) mod key;
mod needles;
pub(crate) mod pairs;
mod shapes;
mod spans;
pub(crate) mod structure;
pub(crate) mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
pub(crate) mod url;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use hedgelog_core::internal::with_scratch;
use memchr::memmem;

pub(crate) use dumps::MIN_BYTE_LIST;
pub(crate) use escapes::Encoding;
use needles::{Cut, Needles};
pub(crate) use spans::{Cause, Span, Spans};
use syntax::{BLANK, Nesting, Quote, line_end};

use crate::looks::{is_generated, is_made_up};
use crate::names::{Names, Verdict};
use crate::secrets::Secrets;
use crate::settings::Settings;
use crate::sieve::{ByteSet, Hit, Hits, Marks, Pattern, Sieve};

/// How many layers of escapes are undone.
const MAX_DEPTH: u8 = 3;

/// So many values that their names gave away are looked for in the rest of a text.
pub(crate) const MAX_ECHOES: usize = 4;

/// The ends of the names that one blank may part from their values: `password`, `token` and their like.
const MENTIONS: [&[u8; 3]; 11] =
    [b"ord", b"ken", b"key", b"ret", b"kie", b"ORD", b"KEN", b"KEY", b"RET", b"ASS", b"UTH"];

/// Where [`Search::mark`] can find something other than a provider's token.
static MARKS: LazyLock<Marks> = LazyLock::new(|| {
    let (digit, hex, of) = (ByteSet::DIGIT, ByteSet::HEX, ByteSet::of);
    let fixed = [
        Pattern::new([of(b"@`")]),
        Pattern::exact(b"|"),
        Pattern::new([of(b"%"), hex, hex]),
        // The escapes that can stand for any byte, or begin another escape.
        Pattern::new([of(b"\\"), of(b"uUx0123\\%")]),
        Pattern::new([of(b"-"), of(b"-"), ByteSet::LOWER]),
        Pattern::new([of(b" \"'"), of(b"-"), of(pairs::options::SHORT)]),
        Pattern::exact(b"-BEG"),
        // The ends of `bearer` and `basic`.
        Pattern::folded(b"rer").with(3, of(b" +")),
        Pattern::folded(b"sic").with(3, of(b" +")),
        Pattern::exact(b"BY '"),
        Pattern::new([digit, digit, of(b":"), of(b"A")]),
    ];
    let mentions = MENTIONS.map(|end| Pattern::exact(end).with(3, BLANK));
    Marks::new(fixed.into_iter().chain(mentions).chain(*dumps::MARKS).collect())
});

/// Every rule for text, ready to run.
pub(crate) struct Searcher {
    pub(crate) settings: Arc<Settings>,
    /// Those of the settings, and the variables whose values are too weak to look for.
    pub(crate) names: Names,
    pub(crate) needles: Needles,
    sieve: Sieve,
}

impl Searcher {
    pub(crate) fn new(settings: Arc<Settings>, secrets: &Secrets) -> Self {
        let (needles, names) =
            (Needles::new(secrets), settings.names.and_variables(&secrets.by_name));
        let escapes_needle = |letter: &u8| {
            let escape = Encoding::Backslash.escape_at(&[b'\\', *letter], 0);
            escape.is_some_and(|escape| needles.use_byte(escape.first_byte()))
        };
        let mut more = Vec::new();
        if !secrets.is_empty() {
            let letters: Vec<u8> = (b' '..=b'~').filter(escapes_needle).chain([b'n']).collect();
            more.push(Pattern::new([ByteSet::of(b"\\"), ByteSet::of(&letters)]));
            more.push(Pattern::exact(b"\n"));
            more.push(Pattern::exact(b"&#"));
        }
        if b"&<>\"'".iter().any(|&byte| needles.use_byte(byte)) {
            more.push(Pattern::new([b"&", &b"aqlg"[..], b"mput"].map(ByteSet::of)));
        }
        if settings.card_numbers {
            more.push(Pattern::new([ByteSet::DIGIT; 4]).with(0, ByteSet::of(b"23456")));
        }
        let sieve =
            Sieve::new(names.stems(), &MARKS.and(&more), tokens::anchors(), pairs::separators());
        Self { settings, names, needles, sieve }
    }

    /// The secrets in `text`, in order and apart.
    pub(crate) fn find(&self, text: &[u8]) -> Vec<Span> {
        Search::new(self, text, 0).run()
    }

    /// As [`find`](Self::find), for lines of a stream. Also gives the places, in order, where
    /// something starts that may go on in later lines.
    ///
    /// A row may read as a dump alone and not among its neighbours. So if the lines `are_several`,
    /// every place where one might start is given.
    pub(crate) fn find_in_lines(&self, text: &[u8], are_several: bool) -> (Vec<Span>, Vec<usize>) {
        let (mut search, mut openings) = (Search::new(self, text, 0), Vec::new());
        search.wrapped(0, 0);
        for hit in self.sieve.hits(text) {
            search.examine(hit);
            let at = hit.offset();
            let is_dump = at < search.dumps_to || are_several && dumps::may_start(text, at);
            if std::mem::take(&mut search.pairs.has_seen_name) || is_dump {
                openings.push(at);
            }
        }
        (search.finish(), openings)
    }

    /// The secrets in the rows of a list of numbers, whose bracket is out of view.
    pub(crate) fn find_in_list(&self, rows: &[u8]) -> Vec<Span> {
        let mut search = Search::new(self, rows, 0);
        search.dump(BLANK.run(rows));
        search.spans.merged()
    }

    /// Whether the texts that lie end to end in `joined` are sure to hold no secret.
    /// `text_at` gives the range of the text that holds an offset, or gives up.
    #[inline(always)]
    pub(crate) fn all_are_clean(
        &self,
        joined: &[u8],
        text_at: impl FnMut(usize) -> Option<Range<usize>>,
    ) -> bool {
        let mut hits = self.sieve.hits(joined);
        !self.needles.is_in(joined)
            && !self.settings.patterns.may_match(joined)
            && hits.next().is_none_or(|first| self.are_harmless(joined, first, hits, text_at))
    }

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
    pub(crate) fn verdict(&self, name: &str) -> Verdict {
        if !self.sieve.has_stem(name.as_bytes()) {
            return Verdict::Plain;
        }
        self.names.field(name.as_bytes())
    }

    /// Whether the digits of a number can be a secret.
    pub(crate) fn matches_numbers(&self) -> bool {
        self.needles.has_number()
            || self.settings.card_numbers
            || self.settings.patterns.may_match_number()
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
    pairs: pairs::Reader<'a>,
    /// At the last URL or private key.
    nesting: Nesting,
    shapes_to: usize,
    dumps_to: usize,
    /// The encodings that were undone, a bit for each.
    undone: u8,
}

impl<'a> Search<'a> {
    fn new(searcher: &'a Searcher, text: &'a [u8], depth: u8) -> Self {
        Self {
            searcher,
            text,
            depth,
            encoded: &[],
            walls: None,
            spans: Spans::default(),
            tokens: tokens::Tokens::default(),
            pairs: pairs::Reader::new(text, &searcher.names),
            nesting: Nesting::default(),
            shapes_to: 0,
            dumps_to: 0,
            undone: 0,
        }
    }

    fn run(mut self) -> Vec<Span> {
        self.searcher.sieve.hits(self.text).for_each(|hit| self.examine(hit));
        self.finish()
    }

    /// Adds what the rules that need no sieve find.
    fn finish(mut self) -> Vec<Span> {
        let (text, spans) = (self.text, &mut self.spans);
        self.searcher.needles.find(text, false, spans);
        let patterns = &self.searcher.settings.patterns;
        patterns.find(text, &mut |index, range| spans.add(range, Cause::Pattern(index)));
        let found = self.spans.merged();
        if found.is_empty() {
            return found;
        }
        let mut spans = Spans::default();
        for (echo, cause) in echoes(text, &found).take(MAX_ECHOES) {
            memmem::find_iter(text, echo).for_each(|at| spans.add(at..at + echo.len(), cause));
        }
        spans.extend(found);
        spans.merged()
    }

    fn examine(&mut self, hit: Hit) {
        match hit {
            Hit::Pair(at) => self.pair(at),
            Hit::Mark(at) => self.mark(at),
        }
        if !self.pairs.found.is_empty() {
            std::mem::take(&mut self.pairs.found).into_iter().for_each(|span| self.add_value(span));
        }
    }

    fn pair(&mut self, at: usize) {
        match self.text[at..] {
            [b'%', ..] if self.pairs.follows_name(at) => self.undo(Encoding::Percent),
            // How nginx and PHP write a quote.
            [b'\\', b'x', b'2', ..] | [b'\\', b'u', b'0', b'0', b'2', b'2' | b'7', ..] => {
                if self.pairs.follows_name(at) {
                    self.search_decoded(Encoding::Backslash, true);
                }
            }
            _ => self.pairs.pair(at),
        }
    }

    /// Adds the value of a pair, or a key. An encoded one does not reach out of the string that holds it.
    fn add_value(&mut self, mut span: Span) {
        let (text, start) = (self.text, span.range.start);
        let walls = self.walls.get_or_insert_with(|| escapes::unencoded_quotes(self.encoded));
        let (before, after) = walls.split_at(walls.partition_point(|&wall| wall < start));
        let is_outside = before.last().is_some_and(|&wall| text[wall..start] == *b"\"")
            && syntax::closes(text, start - 1, Quote::PLAIN);
        let wall = if is_outside { Some(start) } else { after.first().copied() };
        if let Some(wall) = wall.filter(|&wall| wall < span.range.end) {
            (span.range.end, self.pairs.read_to) = (wall, wall);
        }
        self.spans.push(span);
    }

    fn mark(&mut self, at: usize) {
        let (text, settings) = (self.text, &*self.searcher.settings);
        match text[at..] {
            [b'%', ..] => self.escape(Encoding::Percent, at),
            [b'&', ..] => self.escape(Encoding::Entity, at),
            [b'\\' | b'\n', ..] => {
                if line_end(text, at) > 0 {
                    self.wrapped(at, at + line_end(text, at));
                }
                if text[at] == b'\\' {
                    self.escape(Encoding::Backslash, at);
                }
            }
            [b'@', ..] => {
                if let Some(range) = url::credential(text, at, &mut self.nesting) {
                    self.spans.add(range, Cause::Setting("url-password"));
                } else if settings.emails
                    && let Some(range) = shapes::email(text, at)
                {
                    self.spans.add(range, Cause::Setting("email"));
                }
            }
            // The halves of these are those of letters, so they cannot be separators.
            [b'`' | b'|', ..] => {
                let end = at - BLANK.run_back(&text[..at], 1);
                if end > 0 && ByteSet::NAME.has(text[end - 1]) {
                    self.pairs.pair(end);
                }
            }
            [b'-', b'-', ..] => self.pairs.option(at),
            [b' ' | b'"' | b'\'', b'-', letter, ..] if letter != b'-' => self.pairs.option(at + 1),
            [b'-', b'B', b'E', ..] if at >= self.shapes_to => {
                if let Some(range) = key::find(text, at, self.nesting.advance(text, at)) {
                    self.shapes_to = range.end;
                    self.add_value(Span::new(range, Cause::Shape("private-key")));
                }
            }
            [b'r' | b'R', b'e' | b'E', b'r' | b'R', b' ' | b'+', ..] => {
                self.shape(at, shapes::bearer, Cause::Setting("bearer-token"));
            }
            [b's' | b'S', b'i' | b'I', b'c' | b'C', b' ' | b'+', ..] => {
                self.shape(at, shapes::basic, Cause::Setting("basic-credentials"));
            }
            [a, b, c, b' ' | b'\t', ..] if MENTIONS.contains(&&[a, b, c]) => {
                self.pairs.mention(at + 3)
            }
            [b'B', b'Y', b' ', b'\'', ..] => self.pairs.identified_by(at),
            [b'd', b'e', b'=', ..] if at >= 2 => self.pairs.oauth_code(at - 2),
            _ => {
                if text[at].is_ascii_digit() {
                    self.shape(at, shapes::telegram_token, Cause::Shape("telegram-token"));
                    if settings.card_numbers {
                        self.shape(at, shapes::card_number, Cause::Shape("card-number"));
                    }
                }
                if let Some((range, name)) = self.tokens.find(text, at) {
                    self.spans.add(range, Cause::Shape(name));
                } else if dumps::may_start(text, at) {
                    self.dump(at);
                }
            }
        }
    }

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

    /// Looks for a known value that was wrapped between the line before `end` and the one at `start`.
    fn wrapped(&mut self, end: usize, start: usize) {
        const NEAR: usize = 96;
        let text = self.text;
        let before = &text[end.saturating_sub(NEAR)..end];
        let from =
            end - memchr::memrchr(b'\n', before).map_or(before.len(), |at| before.len() - at - 1);
        let end = end
            - if text[..end].ends_with(b"\\r") {
                2
            } else {
                ByteSet::of(b" \r").run_back(&text[from..end], 2)
            };
        // A shell's backslash says that the line goes on.
        let end = end - usize::from(end > from && text[end - 1] == b'\\');
        let start = start + BLANK.run(&text[start..text.len().min(start + NEAR)]);
        let after = &text[start..text.len().min(start + NEAR)];
        let to = start + memchr::memchr2(b'\r', b'\n', after).unwrap_or(after.len());
        let cut = Cut { before: from.min(end)..end, after: start..to, is_dump: false };
        self.searcher.needles.find_at(text, &cut, &mut self.spans);
        // The lines may be strings that a language joins, or those of quoted-printable mail.
        let closing = match text[cut.before.clone()] {
            [.., b'\'' | b'"', b' ', b'+'] => 3,
            [.., b'\'' | b'"' | b'='] => 1,
            _ => 0,
        };
        let opening = match text[cut.after.clone()] {
            [b'b', b'\'' | b'"', ..] => 2,
            [b'\'' | b'"', ..] => 1,
            _ => 0,
        };
        if closing + opening > 0 {
            let (before, after) = (cut.before.start..end - closing, start + opening..to);
            self.searcher.needles.find_at(text, &Cut { before, after, ..cut }, &mut self.spans);
        }
    }

    /// Searches the bytes of the dump at `at`.
    fn dump(&mut self, at: usize) {
        if at < self.dumps_to || self.depth == MAX_DEPTH {
            return;
        }
        for dump in dumps::around(self.text, at, self.dumps_to) {
            let (bytes, end) = (&dump.bytes, dump.bytes.len());
            let mut search = Search::new(self.searcher, bytes, self.depth + 1);
            for (before, after) in [(0..0, 0..end), (0..end, end..end)] {
                self.searcher.needles.find_at(
                    bytes,
                    &Cut { before, after, is_dump: true },
                    &mut search.spans,
                );
            }
            for span in search.run() {
                dump.sources(span.range, |range| self.spans.add(range, span.cause.unspelled()));
            }
            self.dumps_to = self.dumps_to.max(dump.end);
        }
    }

    /// Undoes the text's escapes if the one at `at` may be a part of a secret.
    fn escape(&mut self, encoding: Encoding, at: usize) {
        let Some(byte) = encoding.escape_at(self.text, at).map(|escape| escape.first_byte()) else {
            return;
        };
        let hides_shape = encoding == Encoding::Percent
            && (byte == b'@' || byte == b' ' && self.text[..at].ends_with(b"asic"));
        let starts_escape = matches!(byte, b'\\' | b'%') && encoding != Encoding::Entity;
        if hides_shape || starts_escape || self.searcher.needles.use_byte(byte) {
            self.undo(encoding);
        }
    }

    fn undo(&mut self, encoding: Encoding) {
        // The other rules read through backslashes, and need them to tell quotes apart.
        self.search_decoded(encoding, encoding == Encoding::Percent);
    }

    /// Searches what the text stands for, once: by all rules, or for known values and patterns.
    fn search_decoded(&mut self, encoding: Encoding, by_all: bool) {
        let bit = 1 << (2 * encoding as u8 + u8::from(by_all));
        if self.depth == MAX_DEPTH || self.undone & bit != 0 {
            return;
        }
        self.undone |= bit;
        let text = self.text;
        let mut spans = with_scratch(|decoded| {
            encoding.decode(text, decoded);
            let mut search = Search::new(self.searcher, decoded, self.depth + 1);
            if by_all {
                search.encoded = if encoding == Encoding::Percent { text } else { &[] };
                return search.run();
            }
            for at in memchr::memchr3_iter(b'\\', b'%', b'[', decoded) {
                search.mark(at);
            }
            let mut spans = search.finish();
            spans.retain(|span| matches!(span.cause, Cause::Known(_) | Cause::Pattern(_)));
            spans
        });
        encoding.trace_back(text, &mut spans);
        spans.into_iter().for_each(|span| self.spans.add(span.range, span.cause.unspelled()));
    }
}

/// The random values among `spans` that only their place gave away. A text may repeat one where
/// nothing does, as git repeats the user of a URL.
pub(crate) fn echoes<'a>(
    text: &'a [u8],
    spans: &'a [Span],
) -> impl Iterator<Item = (&'a [u8], Cause)> {
    let by_place = spans.iter().filter(|span| {
        matches!(span.cause, Cause::Name(..) | Cause::Setting(_)) && span.range.len() <= 512
    });
    by_place.filter_map(|span| {
        let mut parts = text[span.range.clone()].split(|byte| b" =;,\"".contains(byte));
        Some((parts.find(|part| is_generated(part) || is_made_up(part))?, span.cause))
    })
}
