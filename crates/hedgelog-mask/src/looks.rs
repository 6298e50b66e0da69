//! What a value looks like: made by a program, made of words, or only a stand-in.
//!
//! The word lists are model-labelled.

use crate::sieve::ByteSet;
use crate::word_list::WordList;

/// What says that there is no secret, or is a switch.
static ABSENT: WordList = WordList::new(
    "true false null none nil undefined yes no on off unset empty missing \
    redacted hidden filtered masked sensitive omitted required optional enabled disabled",
);

/// How a check ended, or what state a credential is in.
static OUTCOMES: WordList = WordList::new(
    "absent accepted active allow allowed anonymous approved authenticated \
    authorized bad blocked cached changed completed configured created deleted denied deny done \
    err error expired fail failed failure forbidden found granted inactive incorrect invalid \
    issued loaded locked malformed mismatch ok passed pending present provided refreshed refused \
    rejected renewed requested revoked rotated sent set skipped stale succeeded success \
    successful timeout unauthenticated unauthorized unavailable unexpected unknown updated valid \
    verified",
);

/// Ways to sign in.
static MECHANISMS: WordList = WordList::new(
    "basic bearer digest gssapi jwt kerberos ldap mtls negotiate ntlm oauth \
    oidc publickey same-origin saml sso",
);

/// What else the rest of a sentence starts with, and what a change log says after a function's name.
static COMMON: WordList = WordList::new(
    "a access account all an and any are as at authentication be bool broken but \
    by bytes can cannot check connection context could default do does enter eof expected file \
    for from if illegal in input insufficient int io is it its key length may minimum must network \
    new not of one only operation option or os password permission please read request see server \
    should signature str string such that the there this time timed to token too unable \
    unsupported use used user value was we weak when which will with wrong you your \
    add added avoid correct document ensure fix fixed handle ignore improve normalize perform \
    prevent reject remove removed rename return simplify support update",
);

/// Whether `value` is empty, or only stands where a secret would: `***`, `<token>`, `${TOKEN}`.
pub(crate) fn is_stand_in(value: &[u8]) -> bool {
    const WORDS: ByteSet = ByteSet::LETTER.and(b"_-. :");
    let is_name = |text: &[u8]| {
        ByteSet::UPPER.and(b"_").has_all(text) || ByteSet::LOWER.and(b"_-. ").has_all(text)
    };
    match value {
        [b'<', inner @ .., b'>'] => {
            // Python prints an object as `<type object at 0x7f…>`.
            let end = memchr::memmem::find(inner, b" at 0x").unwrap_or(inner.len());
            WORDS.and(b"|/").has_all(&inner[..end]) && inner.len() <= end + 22
        }
        [b'$', b'{', b'{', inner @ .., b'}', b'}'] | [b'$' | b'%', b'{', inner @ .., b'}'] => {
            WORDS.has_all(inner)
        }
        [b'{', b'{', inner @ .., b'}', b'}'] => {
            WORDS.has_all(inner) && is_words(inner.trim_ascii())
        }
        [b'{', inner @ .., b'}'] | [b'`', inner @ .., b'`'] | [b'$', b'(', inner @ .., b')'] => {
            is_name(inner)
        }
        [b'$', b'1'..=b'9'] | [b'%', b's' | b'v' | b'q'] | [b'?'] | [b'[', b']'] => true,
        [b'$', name @ ..] => name.len() > 2 && ByteSet::UPPER.and(b"_").has_all(name),
        [b'[' | b'(', inner @ .., b']' | b')'] => {
            let word = &inner[..ByteSet::LETTER.run(inner)];
            WORDS.has_all(inner) && is_absent(word)
                || inner.len() <= 6 && ByteSet::UPPER.has_all(inner)
        }
        _ => ByteSet::of(b"*.-").has_all(value) || value.eq_ignore_ascii_case(b"redacted"),
    }
}

/// Whether `value` says that there is no secret, or is a switch.
pub(crate) fn is_absent(value: &[u8]) -> bool {
    ABSENT.has(value)
}

/// Whether `word` is more likely the start of a sentence, a status or a type than a password.
pub(crate) fn is_prose(word: &[u8]) -> bool {
    COMMON.has(word) || OUTCOMES.has(word) || ABSENT.has(word)
}

/// Whether `value` tells of a credential and is none: `ok`, `oidc`, `not_found`,
/// `Error(ExpiredSignature)`, a small count, a date, a path, or a range of versions.
pub(crate) fn is_status(value: &[u8]) -> bool {
    let is_told = |word: &[u8]| OUTCOMES.has(word) || word.len() > 3 && is_absent(word);
    match value {
        [] => false,
        [b'/' | b'.' | b'~', ..] if is_path(value) => true,
        [b'^' | b'~', version @ ..] => version.len() >= 3 && is_count(version, 3),
        [b'2', b'0', _, _, b'-', b'0' | b'1', _, b'-', b'0'..=b'3', _, time @ ..] => {
            matches!(time, [] | [b'T', ..]) && ByteSet::DIGIT.and(b"-T:.+Z").has_all(value)
        }
        _ if value.len() > 48 => false,
        _ => {
            is_count(value, 3) && value.len() <= 8
                || MECHANISMS.has(value.strip_suffix(b"2").unwrap_or(value))
                || [words(value).next(), words(value).last()].into_iter().flatten().any(is_told)
                    && words(value).count() <= 4
                    && is_words(value)
        }
    }
}

/// Whether `value` is a number or a ratio whose parts have at most so many digits.
pub(crate) fn is_count(value: &[u8], digits: usize) -> bool {
    let mut parts = value.split(|byte| b"./%".contains(byte));
    parts.all(|part| part.len() <= digits && ByteSet::DIGIT.has_all(part))
}

/// Whether `value` looks like a key that a program made: long, random, and no path or UUID.
pub(crate) fn is_generated(value: &[u8]) -> bool {
    let is_uuid = value.len() == 36 && value[8] == b'-' && value[23] == b'-';
    let is_random = |part: &[u8]| {
        let is_mixed =
            part.iter().any(u8::is_ascii_digit) && part.iter().any(u8::is_ascii_alphabetic);
        part.len() >= 12 && is_mixed || part.len() >= 24 && is_scrambled(part)
    };
    value.len() >= 16
        && ByteSet::BASE64.and(b"-_=%").has_all(value)
        && !is_uuid
        && value.split(|byte| b"-_/".contains(byte)).any(is_random)
}

/// Whether `word` looks like a password that a person made to satisfy a rule: letters, a digit and
/// a symbol that paths, addresses and versions lack.
pub(crate) fn is_made_up(word: &[u8]) -> bool {
    let word = &word[..word.len() - ByteSet::of(b".,;:").run_back(word, 3)];
    let is_address = word.contains(&b'@') && word.contains(&b'.');
    (8..=64).contains(&word.len())
        && word[0].is_ascii_alphanumeric()
        && word.iter().any(u8::is_ascii_digit)
        && word.iter().filter(|byte| byte.is_ascii_lowercase()).count() >= 3
        && word.iter().any(|byte| b"!#$%&*+;?@^~,".contains(byte))
        && !word.iter().any(|byte| b"/:=".contains(byte))
        && !is_address
}

/// Whether `value` is the path of a file, as that of a key is.
pub(crate) fn is_path(value: &[u8]) -> bool {
    let is_name = |name: &[u8]| {
        ByteSet::LOWER.or(ByteSet::DIGIT).and(b"._-").has_all(name) && is_identifier(name)
    };
    let mut names = value.split(|&byte| byte == b'/');
    matches!(names.next(), Some(b"" | b"." | b"~"))
        && names.clone().count() >= 2
        && names.all(is_name)
}

/// Whether `text` has letters in both cases that spell no words, as a part of a password does.
pub(crate) fn is_scrambled(text: &[u8]) -> bool {
    text.split(|byte| !byte.is_ascii_alphanumeric()).any(|part| {
        part.len() >= 4
            && part.iter().any(u8::is_ascii_lowercase)
            && part[1..].iter().any(u8::is_ascii_uppercase)
            && !is_identifier(part)
            && !part.ends_with(b"iB")
    })
}

/// Whether `text` is made of words, as `read-only`, `io::Error` and `TokenStream` are. A generated
/// secret has digits, symbols or capitals in odd places, or goes on for longer than a word.
pub(crate) fn is_words(text: &[u8]) -> bool {
    text.split(|byte| b"-_./:'`&()<>[]*,!?".contains(byte)).all(is_camel_case)
}

/// Whether `text` is words that may end in short numbers, as `load_segment_v2` and `sha256` are.
pub(crate) fn is_identifier(text: &[u8]) -> bool {
    let mut parts = text.split(|byte| b"-_./:".contains(byte));
    parts.all(|part| is_camel_case(&part[..part.len() - ByteSet::DIGIT.run_back(part, 5)]))
}

fn is_camel_case(mut part: &[u8]) -> bool {
    if ByteSet::UPPER.has_all(part) {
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
}

/// The runs of letters in `text`, split again before each capital that follows a small letter.
fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let same_word = |a: &u8, b: &u8| {
        a.is_ascii_alphabetic() && b.is_ascii_lowercase()
            || a.is_ascii_uppercase() && b.is_ascii_uppercase()
    };
    text.chunk_by(same_word).filter(|word| word[0].is_ascii_alphabetic())
}
