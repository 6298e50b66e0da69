//! The little syntax that all formats share: quotes, brackets, lines and colour codes.
//!
//! A text may be escaped any number of times, as JSON inside a string of JSON is. Each function
//! reads through the backslashes, so the readers above need no copy of the text.

use hedgelog_core::internal::ansi;

use crate::sieve::ByteSet;

pub(crate) const BLANK: ByteSet = ByteSet::of(b" \t");
const BACKSLASH: ByteSet = ByteSet::of(b"\\");

/// A quotation mark after so many backslashes: 0, 1, 3 or 7, as its text was escaped again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Quote {
    pub(super) mark: u8,
    pub(super) backslashes: u8,
}

impl Quote {
    /// The quote of a text that was not escaped.
    pub(super) const PLAIN: Self = Self { mark: b'"', backslashes: 0 };

    pub(super) fn at(text: &[u8], at: usize) -> Option<Self> {
        let rest = text.get(at..)?;
        let backslashes = rest.iter().take(15).take_while(|&&byte| byte == b'\\').count();
        let mark = *rest.get(backslashes).filter(|mark| matches!(mark, b'"' | b'\'' | b'`'))?;
        (backslashes + 1).is_power_of_two().then_some(Self { mark, backslashes: backslashes as u8 })
    }

    /// The quote that `text` ends in.
    pub(super) fn ending(text: &[u8]) -> Option<Self> {
        let (_, before) = text.split_last()?;
        Self::at(text, before.len() - own(BACKSLASH.run_back(before, 64)))
    }

    pub(super) fn len(self) -> usize {
        usize::from(self.backslashes) + 1
    }
}

/// How many of the backslashes before a quote are its own. The others stand for backslashes.
fn own(backslashes: usize) -> usize {
    (1 << backslashes.trailing_ones().min(4)) - 1
}

/// Steps over one byte, one quote, or the backslashes at `at` but for those of what they escape.
pub(super) fn step(text: &[u8], at: usize) -> usize {
    let run = BACKSLASH.run(&text[at..]);
    let kept = match text.get(at + run) {
        Some(b'"' | b'\'' | b'`') => own(run),
        _ => run % 2,
    };
    at + if run > kept { run - kept } else { Quote::at(text, at).map_or(1, Quote::len) }
}

/// What is open at a place in a line.
#[derive(Clone, Copy, Default)]
pub(crate) struct Nesting {
    /// The place. It only moves on, so a text is read once however often it is asked about.
    at: usize,
    /// The outermost first.
    quotes: [Quote; 4],
    strings: usize,
    /// Those inside the innermost string.
    pub(super) brackets: u32,
    /// Those outside each string.
    outer_brackets: [u32; 4],
}

impl Nesting {
    /// Moves on to `to`.
    pub(super) fn advance(&mut self, text: &[u8], to: usize) -> Self {
        if let Some(end) = text.get(self.at..to).and_then(|read| memchr::memrchr(b'\n', read)) {
            *self = Self { at: self.at + end + 1, ..Self::default() };
        }
        while self.at < to {
            let at = self.at;
            self.at += 1;
            match text[at] {
                b'(' | b'[' | b'{' => self.brackets += 1,
                b')' | b']' | b'}' => self.brackets = self.brackets.saturating_sub(1),
                b'"' | b'\'' | b'`' | b'\\' => {
                    self.at = step(text, at);
                    Quote::at(text, at).inspect(|&quote| self.pass(text, at, quote));
                }
                _ => {}
            }
        }
        *self
    }

    fn pass(&mut self, text: &[u8], at: usize, quote: Quote) {
        let is_prefix =
            matches!(text[..at], [.., b'b' | b'r' | b'E']) && starts_token(text, at - 1);
        if let Some(level) = self.level(quote) {
            // An apostrophe closes nothing.
            if quote.mark == b'"' || !text.get(self.at).is_some_and(u8::is_ascii_alphanumeric) {
                (self.strings, self.brackets) = (level, self.outer_brackets[level]);
            }
        } else if self.strings < self.quotes.len() && (is_prefix || starts_token(text, at)) {
            self.quotes[self.strings] = quote;
            self.outer_brackets[self.strings] = std::mem::take(&mut self.brackets);
            self.strings += 1;
        }
    }

    fn level(&self, quote: Quote) -> Option<usize> {
        let level = self.quotes[..self.strings].iter().position(|&open| open == quote)?;
        // Inside the double quotes of JSON, other marks close nothing.
        let is_shielded = self.quotes[level + 1..self.strings].contains(&Quote::PLAIN);
        (!is_shielded).then_some(level)
    }

    /// Whether the same strings are open, inside as many brackets, as at `other`.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.outer_brackets[0] == other.outer_brackets[0]
            && self.quotes[..self.strings] == other.quotes[..other.strings]
    }

    pub(super) fn is_in_string(&self) -> bool {
        self.strings > 0
    }

    pub(super) fn is_inside(&self, quote: Quote) -> bool {
        self.quotes[..self.strings].contains(&quote)
    }

    /// Whether one of the open strings ends at `at`. No value reaches past that.
    pub(super) fn ends_at(&self, text: &[u8], at: usize) -> bool {
        Quote::at(text, at).is_some_and(|quote| self.is_inside(quote) && closes(text, at, quote))
    }
}

/// Whether the `quote` at `at` can close a string. One that a word follows is a part of it.
pub(super) fn closes(text: &[u8], at: usize, quote: Quote) -> bool {
    const AFTER: ByteSet = ByteSet::of(b" \t\r\n,;:.)]}>/<&|\\\"'`\x1b");
    glue(text, at) == 0 && text.get(at + quote.len()).is_none_or(|&next| AFTER.has(next))
}

/// The length of what shells and SQL write for a `'` inside single quotes, if that is at `at`.
pub(super) fn glue(text: &[u8], at: usize) -> usize {
    let glues = [&br"'\''"[..], br"'\\''", br#"'"'"'"#, br#"'\"'\"'"#, b"''"];
    glues.iter().find(|glue| text[at..].starts_with(glue)).map_or(0, |glue| glue.len())
}

/// The length of the line end at `at`, which may be escaped. 0 if there is none.
pub(super) fn line_end(text: &[u8], at: usize) -> usize {
    match text[at..] {
        [b'\n', ..] => 1,
        [b'\r', b'\n', ..] | [b'\\', b'n', ..] => 2,
        [b'\\', b'r', b'\\', b'n', ..] => 4,
        _ => 0,
    }
}

/// Steps over blanks and line ends. From past the end of `text`, it gives that end.
pub(super) fn skip_space(text: &[u8], at: usize) -> usize {
    let mut at = at.min(text.len());
    loop {
        at += BLANK.run(&text[at..]);
        match line_end(text, at) {
            0 => return at,
            length => at += length,
        }
    }
}

/// Steps over a terminal's colour codes.
pub(super) fn skip_colors(text: &[u8], mut at: usize) -> usize {
    for _ in 0..4 {
        let Some(length) = ansi::style_length(&text[at..]) else { break };
        at += length;
    }
    at
}

/// The end of the colour code that holds `at`, or else `at`.
pub(super) fn after_color(text: &[u8], at: usize) -> usize {
    let near = at.saturating_sub(24);
    let start = text[near..at].iter().rposition(|&byte| byte == ansi::ESCAPE);
    let end =
        start.and_then(|start| Some(near + start + ansi::style_length(&text[near + start..])?));
    end.map_or(at, |end| end.max(at))
}

/// Whether `at` is not in the middle of a word. An escape such as `%20` or `\n` ends a word, and
/// so does a terminal's colour code.
pub(super) fn starts_token(text: &[u8], at: usize) -> bool {
    match text[..at] {
        [.., b'\\', b'n' | b'r' | b't']
        | [.., b'\\', b'u', b'0', b'0', _, _]
        | [.., b'\\', b'x', _, _] => true,
        [.., b'%', high, low] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => true,
        [.., b'0'..=b'9' | b'[', b'm'] => after_color(text, at - 1) == at,
        [.., last] => !last.is_ascii_alphanumeric(),
        [] => true,
    }
}

/// Whether `text` ends in `word`, in any letter case.
pub(super) fn ends_in(text: &[u8], word: &[u8]) -> bool {
    text.len() >= word.len() && text[text.len() - word.len()..].eq_ignore_ascii_case(word)
}
