//! Where a value in a text ends, and whether it looks like a secret.

use crate::sieve::ByteSet;

pub(crate) const BLANK: ByteSet = ByteSet::of(b" \t");
/// The parameters of a terminal's colour code.
pub(super) const COLOR: ByteSet = ByteSet::DIGIT.and(b";");
const SPACE: ByteSet = ByteSet::of(b" \t\r\n");

/// A quotation mark after so many backslashes: 0, 1, 3 or 7, as its text was escaped again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Quote {
    pub(super) mark: u8,
    pub(super) backslashes: usize,
}

impl Quote {
    #[inline]
    pub(crate) fn at(text: &[u8], at: usize) -> Option<Self> {
        let rest = text.get(at..)?;
        let backslashes = rest.iter().take(15).take_while(|&&byte| byte == b'\\').count();
        let mark = *rest.get(backslashes).filter(|mark| matches!(mark, b'"' | b'\''))?;
        (backslashes + 1).is_power_of_two().then_some(Self { mark, backslashes })
    }

    pub(crate) fn len(self) -> usize {
        self.backslashes + 1
    }

    /// Whether `text` ends in this quote.
    pub(super) fn ends(self, text: &[u8]) -> bool {
        let before = text.strip_suffix(&[self.mark]);
        before
            .is_some_and(|before| own(ByteSet::of(b"\\").run_back(before, 64)) == self.backslashes)
    }

    /// Where the string whose content starts at `from` ends: at its closing quote, or failing that
    /// with its line or with the string around it.
    pub(crate) fn end(self, text: &[u8], from: usize) -> usize {
        for at in memchr::memchr3_iter(self.mark, b'"', b'\n', &text[from..]).map(|at| from + at) {
            let backslashes = ByteSet::of(b"\\").run_back(&text[from..at], usize::MAX);
            if text[at] == b'\n' {
                return at - usize::from(text[from..at].ends_with(b"\r"));
            } else if text[at] != self.mark {
                if backslashes.is_multiple_of(2) && ends_string(&text[at + 1..]) {
                    return at;
                }
            } else if backslashes % (2 * self.len()) == self.backslashes {
                return at - self.backslashes;
            } else if own(backslashes) < self.backslashes {
                return at - own(backslashes);
            }
        }
        text.len()
    }
}

/// Whether a quote before `rest` looks like the end of a string in JSON or `Debug` output.
pub(super) fn ends_string(rest: &[u8]) -> bool {
    let closers = ByteSet::of(b",}])").run(&rest[..rest.len().min(32)]);
    match rest.get(closers) {
        None | Some(b'\r' | b'\n') => true,
        Some(next) => closers > 0 && matches!(next, b' ' | b'"' | b'\\' | b'{'),
    }
}

/// Steps over white space, line ends and their escapes.
pub(super) fn skip_space(text: &[u8], mut at: usize) -> usize {
    loop {
        at += SPACE.run(&text[at..]);
        if !text[at..].starts_with(b"\\n") {
            return at;
        }
        at += 2;
    }
}

/// Steps over a terminal's colour codes.
#[inline]
pub(super) fn skip_colors(text: &[u8], mut at: usize) -> usize {
    for _ in 0..4 {
        let Some(rest) = text[at..].strip_prefix(b"\x1b[") else { break };
        let length = COLOR.run(&rest[..rest.len().min(24)]);
        if rest.get(length) != Some(&b'm') {
            break;
        }
        at += length + 3;
    }
    at
}

/// How many of the backslashes before a quote are its own. The others stand for backslashes.
fn own(backslashes: usize) -> usize {
    (1 << backslashes.trailing_ones()) - 1
}

/// Steps over one byte, or over the backslashes at `at` but for those of a quote after them.
fn step(text: &[u8], at: usize) -> usize {
    let run = ByteSet::of(b"\\").run(&text[at..]);
    at + (run - if text.get(at + run) == Some(&b'"') { own(run) } else { 0 }).max(1)
}

/// The offset of the bracket that closes the one before `from`, or of the end of what holds it.
/// `json` is the quote of the value's own strings, if that is known.
pub(super) fn closing_bracket(text: &[u8], from: usize, json: Option<Quote>) -> usize {
    let (mut at, mut depth) = (from, 0_usize);
    while let Some(&byte) = text.get(at) {
        if let Some(quote) = Quote::at(text, at).filter(|quote| quote.mark == b'"') {
            let is_outer = |json: Quote| quote.backslashes < json.backslashes;
            if json.map_or_else(|| ends_string(&text[at + quote.len()..]), is_outer) {
                return at;
            }
            at = quote.end(text, at + quote.len());
            at += if Quote::at(text, at) == Some(quote) { quote.len() } else { 0 };
            continue;
        }
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' if depth == 0 => return at,
            b')' | b']' | b'}' => depth -= 1,
            _ => {}
        }
        at = step(text, at);
    }
    text.len()
}

/// The end of a value without quotes. Passwords hold punctuation, so punctuation ends the value
/// only where the text goes on as if it had: with a space, a quote or another pair.
pub(super) fn bare_end(text: &[u8], mut at: usize, in_query: bool) -> usize {
    const CLOSERS: ByteSet = ByteSet::of(b",;&)]}>'`");
    let is_end = |at: usize| match text[at..] {
        [] | [0..=b' ' | b'"', ..] | [b'<', b'/', ..] => true,
        [b'\\', b'n' | b'r' | b't', ..] => true,
        [b'\\', ..] => Quote::at(text, at).is_some() || text[at..].starts_with(b"\\u0026"),
        [b'&' | b'#', ..] => in_query,
        _ => false,
    };
    let mut depth = 0_usize;
    while !is_end(at) {
        let mut next = at;
        match text[at] {
            b'(' | b'[' | b'{' | b'<' => depth += 1,
            b')' | b']' | b'}' | b'>' if depth > 0 => depth -= 1,
            _ => next += CLOSERS.run(&text[at..]),
        }
        if next > at {
            let name = ByteSet::NAME.and(b" []").run(&text[next..text.len().min(next + 48)]);
            let starts_pair = name > 0 && matches!(text.get(next + name), Some(b'=' | b':'));
            let divides = text[at..next].iter().any(|byte| matches!(byte, b',' | b';' | b'&'));
            if is_end(next) || divides && starts_pair {
                break;
            }
        }
        at = next.max(step(text, at));
    }
    at
}

/// Whether `value` is empty, or only stands where a secret would: `***`, `<token>`, `${TOKEN}`.
pub(crate) fn is_stand_in(value: &[u8]) -> bool {
    const WORDS: ByteSet = ByteSet::LETTER.and(b"_-. :");
    let is_all = |set: ByteSet, text: &[u8]| set.run(text) == text.len();
    let is_name = |text: &[u8]| {
        is_all(ByteSet::UPPER.and(b"_"), text) || is_all(ByteSet::LOWER.and(b"_-. "), text)
    };
    match value {
        [b'<', inner @ .., b'>'] | [b'$' | b'%', b'{', inner @ .., b'}'] => is_all(WORDS, inner),
        [b'{', b'{', inner @ .., b'}', b'}'] | [b'{', inner @ .., b'}'] => is_name(inner),
        [b'`', inner @ .., b'`'] | [b'$', b'(', inner @ .., b')'] => is_name(inner),
        [b'$', name @ ..] => name.len() > 2 && is_all(ByteSet::UPPER.and(b"_"), name),
        [b'%', b's' | b'v' | b'q'] | [b'?'] | [b'[', b']'] => true,
        [b'[' | b'(', inner @ .., b']' | b')'] => {
            let word = &inner[..ByteSet::LETTER.run(inner)];
            is_all(WORDS, inner) && is_listed(ABSENT, word)
        }
        _ => is_all(ByteSet::of(b"*.-"), value) || value.eq_ignore_ascii_case(b"redacted"),
    }
}

/// Whether `value` says that there is no secret, or is a switch.
pub(super) fn is_absent(value: &[u8]) -> bool {
    is_listed(ABSENT, value)
}

const ABSENT: &str = "true false null none nil undefined yes no on off unset empty missing \
    redacted hidden filtered masked sensitive omitted required optional enabled disabled";

/// Whether `word` is more likely the start of a sentence, a status or a type than a password.
pub(super) fn is_prose(word: &[u8]) -> bool {
    const COMMON: &str = "a access account all an and any are as at authentication bad be bool \
        broken but by bytes can cannot check connection context could default denied do does done \
        enter eof error expected expired failed failure file for found from if illegal in incorrect \
        input insufficient int invalid io is it its key length may minimum must network new not of \
        ok one only operation option or os password permission please present read request revoked \
        see server set should signature str string success successful such that the there this time \
        timed timeout to token too unable unauthorized unexpected unknown unsupported use used user \
        valid value was we weak when which will with wrong you your";
    // What a change log says after the name of a function.
    const VERBS: &str = "add added allow avoid correct document ensure fix fixed handle ignore improve \
        normalize perform prevent reject remove removed rename return simplify support update updated";
    is_listed(COMMON, word) || is_listed(VERBS, word) || is_absent(word)
}

fn is_listed(list: &str, word: &[u8]) -> bool {
    word.len() <= 16
        && ByteSet::LETTER.run(word) == word.len()
        && list
            .as_bytes()
            .split(|&byte| byte == b' ')
            .any(|listed| listed.eq_ignore_ascii_case(word))
}

/// Whether `value` looks like a key that a program made: long, random, and no path or UUID.
pub(super) fn is_generated(value: &[u8]) -> bool {
    let is_uuid = value.len() == 36 && value[8] == b'-' && value[23] == b'-';
    let is_random = |part: &[u8]| {
        part.len() >= 12
            && part.iter().any(u8::is_ascii_digit)
            && part.iter().any(u8::is_ascii_alphabetic)
    };
    value.len() >= 16
        && ByteSet::BASE64.and(b"-_=%").run(value) == value.len()
        && !is_uuid
        && value.split(|byte| b"-_/".contains(byte)).any(is_random)
}

/// Whether `text` is made of words, as `read-only`, `io::Error` and `TokenStream` are. A generated
/// secret has digits, symbols or capitals in odd places, or goes on for longer than a word.
pub(crate) fn is_words(text: &[u8]) -> bool {
    let mut parts = text.split(|byte| b"-_./:'`&()<>[]*,!?".contains(byte));
    parts.all(|mut part| {
        if ByteSet::UPPER.run(part) == part.len() {
            return part.len() <= 12;
        }
        while !part.is_empty() {
            let capital = usize::from(part[0].is_ascii_uppercase());
            let length = capital + ByteSet::LOWER.run(&part[capital..]);
            if length == 0 || length > 15 || length < 3 && length < part.len() {
                return false;
            }
            part = &part[length..];
        }
        true
    })
}
