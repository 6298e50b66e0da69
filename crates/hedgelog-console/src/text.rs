//! Measuring and aligning text as a terminal shows it.

use std::borrow::Cow;
use std::fmt::Alignment;

use unicode_width::UnicodeWidthStr;

const ESCAPE: char = '\x1b';

/// `text` without colour codes, or any other escape sequence. A link keeps its text.
///
/// ```
/// assert_eq!(hedgelog_console::strip_colors("\x1b[1;31mred\x1b[0m"), "red");
/// ```
pub fn strip_colors(text: &str) -> Cow<'_, str> {
    if !text.contains(ESCAPE) {
        return text.into();
    }
    let (mut plain, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, after)) = rest.split_once(ESCAPE) {
        plain.push_str(before);
        rest = skip_sequence(after);
    }
    (plain + rest).into()
}

/// What follows the sequence whose escape character came just before `text`, by ECMA-48.
fn skip_sequence(text: &str) -> &str {
    fn skip(text: &str, body: std::ops::RangeInclusive<char>) -> &str {
        let rest = text.trim_start_matches(|character| body.contains(&character));
        rest.strip_prefix(|last| matches!(last, '0'..='~')).unwrap_or(rest)
    }

    if let Some(parameters) = text.strip_prefix('[') {
        skip(parameters, ' '..='?')
    } else if let Some(string) = text.strip_prefix([']', 'P', 'X', '^', '_']) {
        // It ends at a bell or at `ESC \`, which is a sequence in its turn. One that was never
        // ended takes no more than its line.
        let rest = &string[string.find(['\x07', ESCAPE, '\n']).unwrap_or(string.len())..];
        rest.strip_prefix('\x07').unwrap_or(rest)
    } else {
        skip(text, ' '..='/')
    }
}

/// The columns that the widest line of `text` takes. East Asian characters and emoji take two, and
/// escape sequences none.
///
/// ```
/// assert_eq!(hedgelog_console::width("\x1b[32m日本\x1b[0m ok"), 7);
/// ```
pub fn width(text: &str) -> usize {
    strip_colors(text).lines().map(UnicodeWidthStr::width).max().unwrap_or(0)
}

/// `text` with each line padded with spaces to a [`width`] of `columns`.
///
/// A wider line is left whole: half a secret would not be recognised when it is logged.
///
/// ```
/// use std::fmt::Alignment;
///
/// assert_eq!(hedgelog_console::align("日本", 6, Alignment::Center), " 日本 ");
/// ```
pub fn align(text: &str, columns: usize, alignment: Alignment) -> String {
    if text.is_empty() {
        return " ".repeat(columns);
    }
    let mut aligned = String::new();
    for ended in text.split_inclusive('\n') {
        let (line, end) = ended.split_at(ended.trim_end_matches(['\r', '\n']).len());
        let padding = columns.saturating_sub(width(line));
        let before = match alignment {
            Alignment::Left => 0,
            Alignment::Center => padding / 2,
            Alignment::Right => padding,
        };
        aligned.extend([&" ".repeat(before), line, &" ".repeat(padding - before), end]);
    }
    aligned
}
