//! Reads `.env` files.
//!
//! Loaders disagree on escapes, comments and `$`. Where they do, each reading of a value is
//! returned, since the program may hold any of them.

use crate::search::Encoding;

/// The names and values in `text`, whose lines end in `\n`.
///
/// # Errors
/// Gives the line of the fault, and never its text.
pub(super) fn parse(text: &str) -> Result<Vec<(&str, String)>, String> {
    let mut variables: Vec<(&str, String)> = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let fault = |problem: &str| {
            let line = 1 + text[..text.len() - rest.len()].matches('\n').count();
            format!("line {line} {problem}")
        };
        let line = rest.lines().next().unwrap_or_default();
        let mut length = line.len();
        if !line.starts_with(['#', ';']) {
            let (name, value) =
                split(line).ok_or_else(|| fault("is not of the form NAME=value"))?;
            let start = line.len() - value.len();
            let (mut readings, expands) = match value.chars().next() {
                Some(quote @ ('"' | '\'' | '`')) => {
                    let inner = quoted(&rest[start + 1..], quote)
                        .ok_or_else(|| fault("opens a quote that is never closed"))?;
                    let end = start + inner.len() + 2;
                    length = end + rest[end..].find('\n').unwrap_or(rest.len() - end);
                    let mut readings = vec![inner.to_owned(), unescaped(inner)];
                    // A shell joins what follows the quote: `'it'\''s'`.
                    if rest[end..length].starts_with(|c: char| !c.is_whitespace() && c != '#') {
                        let word = rest[start..length].replace(r"'\''", "\0");
                        readings.push(word.replace(quote, "").replace('\0', "'"));
                    }
                    (readings, quote == '"')
                }
                _ => {
                    let comment = value.find(" #").or(value.find("\t#"));
                    let bare = value[..comment.unwrap_or(value.len())].trim_end();
                    let bare = if value.starts_with("# ") { "" } else { bare };
                    (vec![bare.to_owned(), unescaped(bare)], true)
                }
            };
            if expands {
                readings.push(expanded(&readings[1], &variables));
            }
            readings.dedup();
            variables.extend(readings.into_iter().map(|value| (name, value)));
        }
        rest = rest[length..].trim_start();
    }
    Ok(variables)
}

/// The name and the rest of a line. A name alone passes a variable on, and has no value.
fn split(line: &str) -> Option<(&str, &str)> {
    let line = match line.split_once([' ', '\t']) {
        Some((word, rest))
            if ["export", "set"].iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
                && !rest.trim_start().starts_with('=') =>
        {
            rest
        }
        _ => line,
    };
    let (name, value) = line.split_once(['=', ':']).unwrap_or((line, ""));
    let is_name = |c: char| c.is_alphanumeric() || "_.-".contains(c);
    let name = name.trim();
    (!name.is_empty() && name.chars().all(is_name)).then(|| (name, value.trim_start()))
}

/// What lies before the closing quote.
fn quoted(text: &str, quote: char) -> Option<&str> {
    let mut is_escaped = false;
    let end = text.find(|c| {
        let closes = c == quote && !is_escaped;
        is_escaped = c == '\\' && !is_escaped && quote == '"';
        closes
    });
    end.map(|end| &text[..end])
}

fn unescaped(text: &str) -> String {
    let mut bytes = Vec::new();
    Encoding::Backslash.decode(text.as_bytes(), &mut bytes);
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

/// `text` with `$NAME` and `${NAME}` replaced, from the file or else the environment.
fn expanded(text: &str, earlier: &[(&str, String)]) -> String {
    const MAX_EXPANDED: usize = 64 << 10;
    let mut parts = text.split('$');
    let mut out = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let bare = || {
            part.split_at(
                part.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(part.len()),
            )
        };
        let (name, after) =
            part.strip_prefix('{').and_then(|part| part.split_once('}')).unwrap_or_else(bare);
        let (name, fallback) =
            name.split_once(":-").map_or((name, None), |(name, text)| (name, Some(text)));
        let in_file =
            earlier.iter().rev().find(|(known, _)| *known == name).map(|(_, value)| value.clone());
        let value = in_file.or_else(|| std::env::var(name).ok()).or(fallback.map(str::to_owned));
        match value.filter(|value| out.len() + value.len() <= MAX_EXPANDED) {
            Some(value) => out.extend([&value, after]),
            None => out.extend(["$", part]),
        }
    }
    out
}
