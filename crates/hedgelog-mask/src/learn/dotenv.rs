//! Reads `.env` files as each of the common loaders does.
//!
//! The loaders disagree on `#`, `$`, quotes and escapes, and the program may hold any one's reading.

use std::collections::HashMap;

use hedgelog_core::internal::sort_by;

/// A value does not grow past this by expansion.
const MAX_EXPANDED: usize = 64 << 10;

/// How deep defaults may be nested: `${A:-${B:-value}}`.
const MAX_NESTING: u8 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Loader {
    /// The `dotenv` package.
    Node,
    /// `python-dotenv`.
    Python,
    Compose,
    Dotenvy,
    /// `source .env`.
    Shell,
}

/// Each name in `text`, whose lines end in `\n`, with each value that a loader gives it. A line that
/// sets no variable is skipped.
pub(super) fn parse(text: &str) -> Vec<(&str, String)> {
    let mut variables = Vec::new();
    for loader in [Loader::Node, Loader::Python, Loader::Compose, Loader::Dotenvy, Loader::Shell] {
        let mut reader = Reader { loader, earlier: HashMap::new(), unclosed: Vec::new() };
        let mut rest = text;
        while !rest.is_empty() {
            if let Some((name, start)) = assignment(rest)
                && let Some((value, after)) = reader.value(start)
            {
                variables.push((name, value.clone()));
                reader.earlier.insert(name, value);
                rest = after;
            }
            rest = rest.split_once('\n').map_or("", |(_, next)| next);
        }
    }
    sort_by(&mut variables, Ord::cmp);
    variables.dedup();
    variables
}

/// The name that the first line of `text` sets, and the text from its value on.
fn assignment(text: &str) -> Option<(&str, &str)> {
    let (left, _) = first_line(text).split_once(['=', ':'])?;
    let name = match left.split_whitespace().collect::<Vec<_>>()[..] {
        [name] | ["export" | "set" | "SET", name] => name.trim_matches('\''),
        _ => return None,
    };
    let is_name = name.chars().all(|c| c.is_alphanumeric() || "_.-[]".contains(c));
    let value = &text[left.len() + 1..];
    let trimmed = value.trim_start_matches([' ', '\t']);
    let is_comment = trimmed.starts_with("# ") && trimmed.len() < value.len();
    (is_name && !name.is_empty() && !is_comment).then_some((name, trimmed))
}

fn first_line(text: &str) -> &str {
    text.split('\n').next().unwrap_or_default()
}

struct Reader<'a> {
    loader: Loader,
    earlier: HashMap<&'a str, String>,
    /// The quotes that the rest of the file lacks, so that it is not searched again at each line.
    unclosed: Vec<char>,
}

impl Reader<'_> {
    /// The value at the start of `text`, and what follows it.
    fn value<'t>(&mut self, text: &'t str) -> Option<(String, &'t str)> {
        let line = first_line(text);
        let quotes: &[char] =
            if self.loader == Loader::Node { &['"', '\'', '`'] } else { &['"', '\''] };
        let quote = text.chars().next().filter(|first| quotes.contains(first));
        match (self.loader, quote) {
            (Loader::Dotenvy | Loader::Shell, _) => self.word(text),
            (Loader::Node, _) => {
                let is_last = |(_, after): &(&str, &str)| {
                    matches!(first_line(after).trim_start().chars().next(), None | Some('#'))
                };
                let quoted = quote.and_then(|quote| self.quoted(&text[1..], quote)).filter(is_last);
                let (value, after) = quoted.unwrap_or_else(|| {
                    let bare = line.split('#').next().unwrap_or_default().trim_end();
                    let inner = quote.and_then(|quote| bare[1..].strip_suffix(quote));
                    (inner.unwrap_or(bare), text)
                });
                Some((unescape(value, if quote == Some('"') { "nr" } else { "" }), after))
            }
            (_, Some(quote)) => {
                // These two refuse a quote that is never closed, but what follows it is a secret.
                let (inner, after) = self.quoted(&text[1..], quote).unwrap_or((&line[1..], text));
                let value = match (self.loader, quote) {
                    (Loader::Compose, '\'') => unescape(inner, "'"),
                    (Loader::Compose, _) => {
                        self.expand(&unescape(&inner.replace(r"\$", "$$"), "\\\"abfnrtv"), 0)
                    }
                    (_, '\'') => self.expand(&unescape(inner, "\\'"), 0),
                    _ => self.expand(&unescape(inner, "\\'\"abfnrtv"), 0),
                };
                Some((value, after))
            }
            (_, None) => {
                let comment = [" #", "\t#"].iter().filter_map(|start| line.find(start)).min();
                Some((self.expand(line[..comment.unwrap_or(line.len())].trim_end(), 0), text))
            }
        }
    }

    /// What lies before and after the first `quote` that no backslash escapes.
    fn quoted<'t>(&mut self, text: &'t str, quote: char) -> Option<(&'t str, &'t str)> {
        if self.unclosed.contains(&quote) {
            return None;
        }
        let mut is_escaped = false;
        let parts = text.split_once(|c| {
            let closes = c == quote && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            closes
        });
        self.unclosed.extend(parts.is_none().then_some(quote));
        parts
    }

    /// One word of a shell, in which quoted and bare parts are joined: `'it'\''s'`.
    fn word<'t>(&mut self, mut text: &'t str) -> Option<(String, &'t str)> {
        let mut value = String::new();
        loop {
            let mut chars = text.chars();
            let part;
            (part, text) = match chars.next() {
                Some(' ' | '\t' | '\n') | None => {
                    // Both refuse a second word.
                    let next = first_line(text).trim_start().chars().next();
                    return matches!(next, None | Some('#')).then_some((value, text));
                }
                Some('\'') => chars.as_str().split_once('\'').map(|(a, b)| (a.to_owned(), b))?,
                Some('"') => {
                    let (inner, after) = self.quoted(chars.as_str(), '"')?;
                    let escapes = if self.loader == Loader::Shell { "\\\"`" } else { "\\\"' n" };
                    let parts =
                        inner.split(r"\$").map(|part| self.expand(&unescape(part, escapes), 0));
                    (parts.collect::<Vec<_>>().join("$"), after)
                }
                Some('\\') => match chars.next()? {
                    'n' if self.loader == Loader::Dotenvy => ("\n".to_owned(), chars.as_str()),
                    escaped => (escaped.to_string(), chars.as_str()),
                },
                Some(_) => {
                    let end = text.find([' ', '\t', '\n', '\'', '"', '\\']).unwrap_or(text.len());
                    (self.expand(&text[..end], 0), &text[end..])
                }
            };
            value.push_str(&part);
        }
    }

    /// `text` with its variables replaced, from the environment or the lines before.
    fn expand(&self, mut text: &str, depth: u8) -> String {
        let mut out = String::new();
        while out.len() < MAX_EXPANDED
            && let Some((before, after)) = text.split_once('$')
        {
            let value;
            (value, text) = self.reference(after, depth).unwrap_or_else(|| ("$".to_owned(), after));
            out.extend([before, &value]);
        }
        out + text
    }

    /// What the text after a `$` stands for, and what follows it.
    fn reference<'t>(&self, text: &'t str, depth: u8) -> Option<(String, &'t str)> {
        let split = |text: &'t str, more: &str| {
            let end = text.find(|c: char| !c.is_alphanumeric() && !more.contains(c));
            text.split_at(end.unwrap_or(text.len()))
        };
        let Some(braced) = text.strip_prefix('{') else {
            let (name, after) = split(text, if self.loader == Loader::Dotenvy { "" } else { "_" });
            return match self.loader {
                Loader::Python => None,
                Loader::Compose if text.starts_with('$') => Some(("$".to_owned(), &text[1..])),
                Loader::Compose if name.starts_with(|c: char| c.is_ascii_digit()) => None,
                Loader::Compose | Loader::Shell if name.is_empty() => None,
                _ => Some((self.variable(name).unwrap_or_default(), after)),
            };
        };
        let mut open = 1;
        let end = braced.bytes().take(1024).position(|byte| {
            open += i32::from(byte == b'{') - i32::from(byte == b'}');
            open == 0
        })?;
        let (name, modifier) = split(&braced[..end], "_.");
        let (value, modifier) = match modifier.strip_prefix(':') {
            Some(modifier) => (self.variable(name).filter(|value| !value.is_empty()), modifier),
            None => (self.variable(name), modifier),
        };
        let value = match (value, modifier.split_at_checked(1)) {
            _ if self.loader == Loader::Dotenvy && !modifier.is_empty() => String::new(),
            (None, Some(("-" | "=", other))) | (Some(_), Some(("+", other)))
                if depth < MAX_NESTING =>
            {
                self.expand(other, depth + 1)
            }
            (value, _) => value.unwrap_or_default(),
        };
        Some((value, &braced[end + 1..]))
    }

    fn variable(&self, name: &str) -> Option<String> {
        let (own, outer) = (self.earlier.get(name).cloned(), std::env::var(name).ok());
        if self.loader == Loader::Shell { own.or(outer) } else { outer.or(own) }
    }
}

/// `text` with the escapes undone whose second character is among `known`.
fn unescape(text: &str, known: &str) -> String {
    let (mut out, mut chars) = (String::new(), text.chars().peekable());
    while let Some(c) = chars.next() {
        out.push(match chars.next_if(|next| c == '\\' && known.contains(*next)) {
            Some('a') => '\x07',
            Some('b') => '\x08',
            Some('f') => '\x0c',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('v') => '\x0b',
            escaped => escaped.unwrap_or(c),
        });
    }
    out
}
