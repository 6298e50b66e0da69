//! Names and their values inside text: `Debug` output, JSON, headers, queries, settings.

mod extent;

use std::ops::Range;

use super::values::{BLANK, COLOR, Quote, skip_colors, skip_space};
use super::{Span, starts_token};
use crate::names::{MAX_NAME, Names, Verdict};
use crate::sieve::{ByteSet, Pattern};

/// What can follow the name of a pair.
pub(super) fn separators() -> [Pattern; 2] {
    [Pattern::new([ByteSet::of(b"=:\"'\\%[]>(\x1b")]), Pattern::new([BLANK, BLANK.and(b"=:\"'\\")])]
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
    /// `Name("value")`
    Newtype,
    /// `<name>value</name>`
    Element,
    /// `name 'value'`, as in SQL, and in sentences that quote something.
    Mention,
}

/// What a value must look like, where its place alone does not tell that it is a secret.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Proof {
    Nothing,
    NotWords,
    Generated,
}

struct Pair<'a> {
    text: &'a [u8],
    name: Range<usize>,
    verdict: Verdict,
    joint: Joint,
    proof: Proof,
    /// The quote of the name, if the pair is a member of a JSON object.
    json: Option<Quote>,
}

/// The name that ends at `end`.
#[inline]
fn name_before(text: &[u8], end: usize) -> Option<Range<usize>> {
    let start = end - ByteSet::NAME.run_back(&text[..end], MAX_NAME);
    // The rest of an escape is no part of the name.
    let start = match (&text[..start], &text[start..end]) {
        ([.., b'\\'], [b'n' | b'r' | b't', ..]) => start + 1,
        ([.., b'\\'], [b'u', b'0', b'0', _, _, ..]) => start + 5,
        ([.., b'%'], [b'0'..=b'7', _, ..]) => start + 2,
        ([.., b'[' | b';'], [b'0'..=b'9' | b'm', ..]) => {
            let code = start - COLOR.run_back(&text[..start], 24);
            code.checked_sub(2).map_or(start, |code| skip_colors(text, code).clamp(start, end))
        }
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
        || word.eq_ignore_ascii_case(b"unexpected") && text[start..end] == *b"token";
    (start < end).then(|| if is_qualified { start - word.len() - 1..end } else { start..end })
}

/// Whether a secret name ends at `end`.
pub(super) fn follows_secret_name(text: &[u8], end: usize, names: &Names) -> bool {
    name_before(text, end).is_some_and(|name| names.field(&text[name]).may_hide())
}

/// What the name of a pair says of its value, if that may be secret.
#[inline]
fn judge(text: &[u8], name: Range<usize>, names: &Names) -> Option<(Verdict, Proof)> {
    let (before, name) = (&text[..name.start], &text[name]);
    match names.field(name) {
        Verdict::Exempt => None,
        Verdict::Plain => {
            let is_variable =
                !name.iter().any(u8::is_ascii_lowercase) && names.is_key_variable(name);
            let is_parameter = matches!(name, b"key" | b"sig")
                && (matches!(before, [.., b'?' | b'&']) || before.ends_with(b"\\u0026"));
            (is_variable || is_parameter).then_some((Verdict::Secret, Proof::Generated))
        }
        verdict => Some((verdict, Proof::Nothing)),
    }
}

/// Where the value starts, if the name before `at` is itself a value, and a member called `value`
/// follows: `name: "DB_PASSWORD", value: "…"` or `key="ApiKey" value="…"`. Also that member's quote.
fn after_value_member(text: &[u8], at: usize) -> Option<(usize, Option<Quote>)> {
    let mut at = skip_space(text, at + usize::from(text.get(at) == Some(&b',')));
    let quote = Quote::at(text, at);
    at += quote.map_or(0, Quote::len);
    text.get(at..at + 5).filter(|member| member.eq_ignore_ascii_case(b"value"))?;
    at += 5 + quote.map_or(0, Quote::len);
    at += BLANK.run(text.get(at..)?);
    matches!(text.get(at)?, b':' | b'=').then(|| (skip_space(text, at + 1), quote))
}

/// The secret value of the pair whose name ends at `end`.
///
/// `read_to` is moved past what need not be searched for further pairs.
#[inline]
pub(crate) fn value_after(
    text: &[u8],
    end: usize,
    names: &Names,
    read_to: &mut usize,
) -> Option<Span> {
    let quote = Quote::at(text, end);
    let mut at = end + quote.map_or(0, Quote::len);
    if let Some(quote) = quote
        && let Some((start, member)) = after_value_member(text, at)
    {
        let name = name_before(text, end).filter(|name| quote.ends(&text[..name.start]))?;
        let (verdict, proof) = judge(text, name.clone(), names)?;
        let json = member.filter(|quote| quote.mark == b'"');
        return Pair { text, name, verdict, joint: Joint::Firm, proof, json }.value(start, read_to);
    }
    let is_index = text.get(at) == Some(&b']');
    at += usize::from(is_index);
    // `passwords[0]=`
    if let [b'[', ref rest @ ..] = text[at..] {
        let digits = ByteSet::DIGIT.run(&rest[..rest.len().min(8)]);
        at += if rest[digits..].starts_with(b"]=") { digits + 2 } else { 0 };
    }
    at = skip_colors(text, at);
    let gap = BLANK.run(&text[at..]);
    let (length, joint) = match text[at + gap..] {
        [b'=', b'=', ..] | [b':', b':', ..] | [b':', b'/', b'/', ..] => return None,
        [b'=', b'>', ..] | [b':', b'=', ..] => (2, Joint::Loose),
        [b'=', b' ', ..] if gap == 0 && quote.is_none() => return None,
        [b'=', ..] if gap == 0 => (1, Joint::Firm),
        [b'=' | b':', ..] => (1, Joint::Loose),
        [b',', ..] if quote.is_some() => (1, Joint::Newtype),
        [b'(', ..] if at + gap == end => (1, Joint::Newtype),
        [b'>', ..] if at + gap == end => (1, Joint::Element),
        _ if at == end && gap == 1 && Quote::at(text, at + 1).is_some() => (0, Joint::Mention),
        _ => return None,
    };
    let (name, separator) = (name_before(text, end)?, text[at + gap]);
    let (verdict, mut proof) = judge(text, name.clone(), names)?;
    let before = &text[..name.start];
    // `"Client Secret": …`
    let words = if separator == b':' { ByteSet::LETTER.and(b" ").run_back(before, 32) } else { 0 };
    let is_quoted = quote.is_some_and(|quote| quote.ends(&before[..before.len() - words]));
    let is_pair = match separator {
        // `user[password]=`, but not `[auth]: ` or a placeholder.
        _ if is_index => separator == b'=' && (is_quoted || before.ends_with(b"[")),
        _ if joint == Joint::Mention => {
            let is_keyword = text[name.clone()] == *b"PASSWORD";
            proof = match verdict {
                Verdict::Password if is_keyword => Proof::Nothing,
                Verdict::Password => Proof::NotWords,
                _ => Proof::Generated,
            };
            true
        }
        b',' => match before[..before.len().saturating_sub(quote?.len())] {
            // `("name", "value")`
            [.., b'('] | [.., b'(', b'b'] => is_quoted,
            // `[["name", "value"]]`, which may as well be a list of names.
            [.., b'[' | b',', b'['] | [.., b',', b' ', b'['] => {
                proof = if proof == Proof::Nothing { Proof::NotWords } else { proof };
                is_quoted
            }
            _ => false,
        },
        b'(' => text[name.start].is_ascii_uppercase(),
        b'>' => before.ends_with(b"<") || before.ends_with(b":"),
        // A path, a module, the user of a URL, or the kind of resource in an ARN.
        b':' => is_quoted || !(before.ends_with(b"/") || before.ends_with(b"::") || is_arn(before)),
        _ => true,
    };
    if !is_pair || quote.is_some() && !is_quoted {
        return None;
    }
    let json = quote.filter(|quote| quote.mark == b'"' && separator == b':');
    let joint = if is_quoted && joint == Joint::Loose { Joint::Firm } else { joint };
    let start = skip_colors(text, at + gap + length);
    let start = if json.is_some() || separator == b'(' {
        skip_space(text, start)
    } else {
        start + BLANK.run(&text[start..])
    };
    Pair { text, name, verdict, joint, proof, json }.value(skip_colors(text, start), read_to)
}

/// Whether `text` ends in the part of an ARN that comes before the kind of a stored secret.
fn is_arn(text: &[u8]) -> bool {
    let Some(text) = text.strip_suffix(b":") else { return false };
    let arn = &text[text.len() - ByteSet::NAME.and(b":").run_back(text, 64)..];
    ByteSet::DIGIT.run_back(arn, 13) == 12
        && memchr::memmem::find(arn, b":secretsmanager:").is_some()
}

/// The secret value of the `--name value` that starts at `at`.
pub(crate) fn flag_value(
    text: &[u8],
    at: usize,
    names: &Names,
    read_to: &mut usize,
) -> Option<Span> {
    let rest = text[at..].strip_prefix(b"--").filter(|_| starts_token(text, at))?;
    rest.first().filter(|byte| byte.is_ascii_lowercase())?;
    let name = at + 2..at + 2 + ByteSet::NAME.run(&rest[..rest.len().min(MAX_NAME)]);
    // In a command line, or in a list of arguments.
    let gap = match Quote::at(text, name.end) {
        Some(quote) => quote.len() + ByteSet::of(b", ").run(&text[name.end + quote.len()..]),
        None => usize::from(*text.get(name.end)? == b' '),
    };
    let start = name.end + gap;
    let verdict = names.field(text.get(name.clone()).filter(|_| gap > 0)?);
    let pair = Pair { text, name, verdict, joint: Joint::Flag, proof: Proof::Nothing, json: None };
    verdict.may_hide().then(|| pair.value(start, read_to))?
}
