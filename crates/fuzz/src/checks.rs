//! What must hold of any output.

#[path = "../../hedgelog-format/src/conformance/strict_json.rs"]
mod strict_json;

use std::sync::LazyLock;

use hedgelog::mask::Masker;

/// Made up. The seeds and the dictionary have it, and no format would escape any of it.
pub(crate) const SECRET: &str = "Vq7xK29mZ41pLw8RtY3n";

pub(crate) static MASKER: LazyLock<Masker> =
    LazyLock::new(|| Masker::builder().env(false).secret("DB_PASSWORD", SECRET).build().unwrap());

#[track_caller]
pub(crate) fn no_secret(output: &[u8]) {
    let found = memchr::memmem::find(output, SECRET.as_bytes());
    assert!(found.is_none(), "the secret is in {}", output.escape_ascii());
}

/// UTF-8 that cannot move a cursor, other than by the `allowed` characters.
#[track_caller]
pub(crate) fn only_text<'a>(output: &'a [u8], allowed: &[char]) -> &'a str {
    let text = str::from_utf8(output).unwrap();
    let control = text.chars().find(|c| c.is_control() && !allowed.contains(c));
    assert!(control.is_none(), "{control:?} is in {text:?}");
    text
}

/// Valid JSON, with no key twice at any depth.
#[track_caller]
pub(crate) fn json(line: &str) {
    strict_json::check(line).unwrap_or_else(|error| panic!("{error}: {line}"));
}
