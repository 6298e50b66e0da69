//! Measuring and aligning text as a terminal shows it.

use std::borrow::Cow;
use std::fmt::Alignment;

use hedgelog_core::internal::ansi;
use unicode_width::UnicodeWidthStr;

/// `text` without colour codes, or any other escape sequence. A link keeps its text.
///
/// ```
/// assert_eq!(hedgelog_console::strip_colors("\x1b[1;31mred\x1b[0m"), "red");
/// ```
pub fn strip_colors(text: &str) -> Cow<'_, str> {
    ansi::strip(text)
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
