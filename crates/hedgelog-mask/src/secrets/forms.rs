//! The disguises of a value that can be listed beforehand.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};

use super::ANYWHERE;

/// Ways of quoting that replace single bytes.
const QUOTINGS: &[&[(u8, &str)]] = &[
    &[(b' ', "+")],
    &[(b'\'', r"'\''")],
    &[(b'\'', r#"'"'"'"#)],
    &[(b'\'', "''")],
    &[(b'"', "\"\"")],
    &[(b'\n', "\r\n")],
];

/// `value`, and then each other way to write it.
pub(crate) fn forms(value: &[u8]) -> Vec<Vec<u8>> {
    let mut forms = vec![value.to_vec()];
    if value.len() < ANYWHERE {
        return forms;
    }
    let mut add = |form: Vec<u8>| {
        if form.len() >= ANYWHERE && !forms.contains(&form) {
            forms.push(form);
        }
    };
    if let std::borrow::Cow::Owned(lossy) = String::from_utf8_lossy(value) {
        add(lossy.into_bytes());
    }
    for quoting in
        QUOTINGS.iter().filter(|quoting| quoting.iter().any(|(byte, _)| value.contains(byte)))
    {
        let quoted = value.iter().flat_map(|byte| {
            let replacement = quoting.iter().find(|(special, _)| special == byte);
            replacement.map_or(std::slice::from_ref(byte), |(_, text)| text.as_bytes())
        });
        add(quoted.copied().collect());
    }
    // A value is often a string of JSON before it is encoded: in a token, or in a cluster's secret.
    let mut inner = vec![value.to_vec()];
    if let Ok(text) = str::from_utf8(value) {
        inner.extend([false, true].map(|is_ascii| json_content(text, is_ascii)));
        inner.dedup();
    }
    for value in inner {
        for lead in 0..3_usize {
            // The characters that depend on the value alone, when `lead` bytes of a group precede it.
            let own = (8 * lead).div_ceil(6)..8 * (lead + value.len()) / 6;
            let shifted = [&[0; 2][..lead], &value].concat();
            add(STANDARD_NO_PAD.encode(&shifted).as_bytes()[own.clone()].to_vec());
            add(URL_SAFE_NO_PAD.encode(&shifted).as_bytes()[own].to_vec());
        }
        for digits in [b"0123456789abcdef", b"0123456789ABCDEF"] {
            let halves = value.iter().flat_map(|byte| [byte >> 4, byte & 15]);
            add(halves.map(|half| digits[usize::from(half)]).collect());
        }
    }
    forms
}

/// What JSON writes between the quotes of `text`. Some writers escape all but ASCII.
fn json_content(text: &str, is_ascii: bool) -> Vec<u8> {
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default()),
            _ if is_ascii && !c.is_ascii() => {
                out.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
            }
            _ => out.push(c),
        }
    }
    out.into_bytes()
}

/// The text that `encoded` stands for, if it is base64 of any kind and stands for text.
pub(crate) fn decode_base64<'a>(encoded: &[u8], out: &'a mut Vec<u8>) -> Option<&'a str> {
    let encoded = &encoded[..encoded.iter().rposition(|&byte| byte != b'=')? + 1];
    let is_url_safe = encoded.iter().any(|byte| matches!(byte, b'-' | b'_'));
    if is_url_safe { URL_SAFE_NO_PAD } else { STANDARD_NO_PAD }.decode_vec(encoded, out).ok()?;
    let is_text = |text: &&str| !text.chars().any(|c| c.is_control() && !c.is_ascii_whitespace());
    str::from_utf8(out).ok().filter(is_text)
}
