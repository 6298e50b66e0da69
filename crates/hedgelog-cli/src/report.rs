//! What the command says of its own troubles.

use std::io::{self, Write};

use hedgelog_format::internal::is_control;
use hedgelog_mask::Masker;

/// The exit status of a command that could not do all of its work.
pub(crate) const FAILED: u8 = 2;

/// Writes `error` and its causes to stderr, masked.
pub(crate) fn problem(masker: &Masker, error: &anyhow::Error) {
    say(masker, &format!("{error:#}"));
}

/// Writes `text` to stderr, masked.
pub(crate) fn say(masker: &Masker, text: &str) {
    let lines: Vec<_> = masker.mask(text).lines().map(visible).collect();
    let _ = writeln!(io::stderr(), "hedgelog: {}", lines.join("\n"));
}

/// Whether the reader of the output has gone, as `head` does. That is no fault.
pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// `text` with its control characters, but for tabs, spelt out.
pub(crate) fn visible(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if is_control(character) && character != '\t' {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}
