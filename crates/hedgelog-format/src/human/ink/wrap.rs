//! Measuring and breaking what a pen has drafted.

use unicode_width::UnicodeWidthStr;

use super::{PLAIN, sgr};

/// What becomes of a word that is wider than its line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LongWords {
    Break,
    /// An ASCII word stays whole, so that a path or address can still be copied and clicked. Only
    /// `key=` may part from a value that fits without it.
    Overflow,
}

/// The columns that the widest line of `draft` takes.
pub(crate) fn width(draft: &str) -> usize {
    let line_width = |line| sgr::runs(line, &mut { PLAIN }).map(|(_, run)| run.width()).sum();
    draft.split('\n').map(line_width).max().unwrap_or(0)
}

/// Whether `draft` has nothing but codes.
fn is_empty(mut draft: &str) -> bool {
    while let Some((_, rest)) = sgr::split_code(draft) {
        draft = rest;
    }
    draft.is_empty()
}

/// Splits `draft` at its first line feed, or at the last space within `room` columns. The line
/// has at least one character, if there is one before the line feed.
pub(crate) fn split_line(draft: &str, room: usize, long_words: LongWords) -> (&str, Option<&str>) {
    let (mut at, mut used) = (0, 0);
    // The start of the spaces after the last whole word, or the place before a wide character.
    let mut gap = None;
    // The place after the `key=` that the line starts with.
    let (mut value, mut is_in_key) = (None, true);
    let mut is_in_word = false;
    let mut is_ascii = true;
    while at < draft.len() {
        let rest = &draft[at..];
        if let Some((_, after)) = sgr::split_code(rest) {
            at = draft.len() - after.len();
            continue;
        }
        if let Some(after) = rest.strip_prefix('\n') {
            return (&draft[..at], Some(after).filter(|after| !is_empty(after)));
        }
        let (cluster, columns) = first_cluster(rest);
        if is_in_word && (cluster == " " || columns > 1) {
            gap = Some(at);
        }
        is_in_word = cluster != " ";
        is_ascii &= cluster.len() == 1;
        if used > 0 && used + columns > room {
            let may_overflow = long_words == LongWords::Overflow && is_ascii && is_in_word;
            let value_fits = |&start: &usize| {
                draft[start..].split([' ', '\n']).next().is_some_and(|value| width(value) <= room)
            };
            let within_word = if may_overflow { value.take().filter(value_fits) } else { Some(at) };
            if let Some(end) = gap.or(within_word) {
                let after = draft[end..].trim_start_matches(' ');
                let after = after.strip_prefix('\n').unwrap_or(after);
                return (&draft[..end], Some(after).filter(|after| !is_empty(after)));
            }
        }
        at += cluster.len();
        if is_in_key && cluster == "=" {
            value = Some(at);
        }
        is_in_key &=
            cluster.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte));
        used += columns;
    }
    (draft, None)
}

/// The longest start of `draft` that fits `room` columns.
pub(crate) fn truncate(draft: &str, mut room: usize) -> &str {
    let mut rest = draft;
    while !rest.is_empty() {
        if let Some((_, after)) = sgr::split_code(rest) {
            rest = after;
            continue;
        }
        let (cluster, columns) = first_cluster(rest);
        let Some(left) = room.checked_sub(columns) else { break };
        (room, rest) = (left, &rest[cluster.len()..]);
    }
    &draft[..draft.len() - rest.len()]
}

/// The characters at the start of `text` that show as one, such as a letter with its accents or
/// a joined emoji, and their width. They are those that are not as wide together as apart.
fn first_cluster(text: &str) -> (&str, usize) {
    /// Keeps the work linear under an endless pile of accents.
    const MAX_BYTES: usize = 64;
    if text.as_bytes().iter().take(2).all(u8::is_ascii) {
        return (&text[..1], 1);
    }
    let mut end = text.ceil_char_boundary(1);
    let mut columns = text[..end].width();
    while end < text.len().min(MAX_BYTES) && !text.as_bytes()[end].is_ascii() {
        let next = text.ceil_char_boundary(end + 1);
        let (alone, joined) = (text[end..next].width(), text[..next].width());
        let is_flag = next == 8 && text[..next].chars().all(|c| matches!(c, '🇦'..='🇿'));
        if alone > 0 && joined == columns + alone && !is_flag {
            break;
        }
        (end, columns) = (next, joined);
    }
    (&text[..end], columns)
}
