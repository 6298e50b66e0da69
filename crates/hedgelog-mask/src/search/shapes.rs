//! Secrets whose shape takes more than a prefix to tell.
//!
//! Each function is given the place where the sieve saw its mark.

use std::ops::Range;

use hedgelog_core::internal::with_scratch;

use super::syntax::starts_token;
use crate::looks::is_words;
use crate::secrets::decode_base64;
use crate::sieve::ByteSet;

const DIGIT: ByteSet = ByteSet::DIGIT;

/// `12345678:A…`, from two digits before its colon.
pub(super) fn telegram_token(text: &[u8], at: usize) -> Option<Range<usize>> {
    let body = text[at..].get(2..)?.strip_prefix(b":A")?;
    let mut digits = DIGIT.run_back(&text[..at + 2], 19);
    if text[..at + 2 - digits].ends_with(b"%") {
        digits = digits.saturating_sub(2);
    }
    let (start, length) = (at + 2 - digits, ByteSet::URL64.run(body));
    let is_apart = starts_token(text, start) || text[..start].ends_with(b"bot");
    ((5..=16).contains(&digits) && length >= 34 && is_apart).then_some(start..at + 4 + length)
}

/// The credential after the word `scheme`, whose last three letters are at `at`.
fn after_scheme(text: &[u8], at: usize, scheme: &[u8]) -> Option<Range<usize>> {
    let word = (at + 3).checked_sub(scheme.len())?;
    if !text.get(word..at + 3)?.eq_ignore_ascii_case(scheme) || !starts_token(text, word) {
        return None;
    }
    let start = at + 3 + ByteSet::of(b" +").run(text.get(at + 3..at + 4)?);
    let start = start + ByteSet::of(b" ").run(&text[start..]);
    // Where a plus stands for a space, it is no part of the credential.
    let alphabet = ByteSet::BASE64.and(b"-_.~").without(&text[at + 3..at + 4]);
    let mut end = start + alphabet.run(&text[start..]);
    end -= ByteSet::of(b".").run_back(&text[start..end], 3);
    (start > at + 3).then(|| start..end + ByteSet::of(b"=").run(&text[end..]))
}

pub(super) fn bearer(text: &[u8], at: usize) -> Option<Range<usize>> {
    after_scheme(text, at, b"bearer").filter(|range| {
        let token = &text[range.clone()];
        token.len() >= 8 && !is_words(token.strip_suffix(b"=").unwrap_or(token))
    })
}

pub(super) fn basic(text: &[u8], at: usize) -> Option<Range<usize>> {
    after_scheme(text, at, b"basic").filter(|range| {
        let token = &text[range.clone()];
        !is_words(token)
            && with_scratch(|out| decode_base64(token, out).is_some_and(|text| text.contains(':')))
    })
}

/// An e-mail address, from its `@`.
pub(super) fn email(text: &[u8], at: usize) -> Option<Range<usize>> {
    const LETTERS: ByteSet = ByteSet::ALNUM.and(&[0x80]);
    let mut start = at - LETTERS.and(b"._%+-").run_back(&text[..at], usize::MAX);
    start +=
        usize::from(text[..start].ends_with(b"\\") && matches!(text[start], b'n' | b'r' | b't'));
    let host = &text[at + 1..][..LETTERS.and(b".-").run(&text[at + 1..])];
    let host = &host[..host.len() - ByteSet::of(b".-").run_back(host, usize::MAX)];
    let top = &host[memchr::memrchr(b'.', host)? + 1..];
    let is_domain = top.len() >= 2 && !top.iter().any(u8::is_ascii_digit);
    (start < at && is_domain).then(|| start..at + 1 + host.len())
}

/// A card number that passes the Luhn check, whole or in groups, from its first digit.
pub(super) fn card_number(text: &[u8], at: usize) -> Option<Range<usize>> {
    let continues = |joint: Option<&u8>, beyond: Option<&u8>| {
        matches!(joint, Some(b'.' | b'-')) && beyond.is_some_and(u8::is_ascii_alphanumeric)
    };
    let back = |by: usize| text.get(at.checked_sub(by)?);
    let is_tail = continues(back(1), back(2).filter(|byte| byte.is_ascii_hexdigit()));
    if !matches!(text[at], b'2'..=b'6') || !starts_token(text, at) || is_tail {
        return None;
    }
    let (mut digits, mut count, mut end, mut found) = ([0; 19], 0, at, None);
    loop {
        let group = DIGIT.run(&text[end..text.len().min(end + 20)]);
        if group < if count == 0 { 4 } else { 2 } || count + group > digits.len() {
            return found;
        }
        digits[count..count + group].copy_from_slice(&text[end..end + group]);
        (count, end) = (count + group, end + group);
        let is_whole = !text.get(end).is_some_and(u8::is_ascii_alphanumeric)
            && !continues(text.get(end), text.get(end + 1));
        if is_whole && is_card(&digits[..count]) {
            found = Some(at..end);
        }
        if !matches!(text.get(end), Some(b' ' | b'-')) {
            return found;
        }
        end += 1;
    }
}

fn is_card(digits: &[u8]) -> bool {
    let is_issued = match digits {
        [b'2', b'2'..=b'7', ..] | [b'5', ..] => digits.len() == 16,
        [b'3', ..] => (14..=16).contains(&digits.len()),
        [b'4', ..] => matches!(digits.len(), 13 | 16 | 19),
        [b'6', ..] => digits.len() >= 16,
        _ => false,
    };
    let weigh = |(index, digit): (usize, &u8)| {
        let value = u32::from(digit - b'0') << (index % 2);
        value / 10 + value % 10
    };
    is_issued && digits.iter().rev().enumerate().map(weigh).sum::<u32>() % 10 == 0
}
