//! The tokens of a condition's text.

use std::borrow::Cow;

use hedgelog_core::ParseError;

/// Each symbol, the longer first, with the one spelling that the parser knows it by.
const SYMBOLS: [(&str, &str); 18] = [
    ("&&", "and"),
    ("||", "or"),
    ("==", "="),
    ("=~", "~"),
    ("!=", "!="),
    ("!~", "!~"),
    ("<=", "<="),
    (">=", ">="),
    ("!", "not"),
    ("=", "="),
    ("~", "~"),
    ("<", "<"),
    (">", ">"),
    ("(", "("),
    (")", ")"),
    ("[", "["),
    ("]", "]"),
    (",", ","),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Word,
    Quoted,
    Symbol,
    End,
}

pub(super) struct Token<'a> {
    pub(super) shape: Shape,
    pub(super) text: Cow<'a, str>,
    pub(super) start: usize,
    pub(super) end: usize,
}

impl<'a> Token<'a> {
    /// The first token of `input` from byte `from` on.
    pub(super) fn read(input: &'a str, from: usize) -> Result<Self, ParseError> {
        let rest = input[from..].trim_start();
        let start = input.len() - rest.len();
        let token = |shape, text, length| Ok(Self { shape, text, start, end: start + length });
        if let Some((symbol, name)) = SYMBOLS.iter().find(|(symbol, _)| rest.starts_with(symbol)) {
            return token(Shape::Symbol, Cow::Borrowed(*name), symbol.len());
        }
        match rest.chars().next() {
            None => token(Shape::End, "".into(), 0),
            Some(quote @ ('"' | '\'')) => match unquote(&rest[1..], quote) {
                Some((text, length)) => token(Shape::Quoted, text.into(), 1 + length),
                None => Err(ParseError::at(input, start, "this quote is never closed")),
            },
            Some(c) if ends_word(c) => {
                Err(ParseError::at(input, start, format_args!("unexpected {c:?}")))
            }
            Some(_) => {
                let word = &rest[..rest.find(ends_word).unwrap_or(rest.len())];
                token(Shape::Word, word.into(), word.len())
            }
        }
    }

    /// Whether this is the keyword or symbol `name`, in any letter case.
    pub(super) fn is(&self, name: &str) -> bool {
        self.shape != Shape::Quoted && self.text.eq_ignore_ascii_case(name)
    }
}

fn ends_word(c: char) -> bool {
    // A word processor's quotes are refused, not taken as part of a value that then never matches.
    c.is_whitespace() || c.is_control() || "&|=!~<>()[],\"'“”‘’".contains(c)
}

/// The text up to the closing `quote`, and the length of both. A backslash escapes only the quote
/// and itself, so that regular expressions read as usual.
fn unquote(rest: &str, quote: char) -> Option<(String, usize)> {
    let mut text = String::new();
    let mut chars = rest.char_indices().peekable();
    while let Some((at, c)) = chars.next() {
        if c == quote {
            return Some((text, at + 1));
        }
        let escaped = chars.next_if(|&(_, next)| c == '\\' && (next == quote || next == '\\'));
        text.push(escaped.map_or(c, |(_, escaped)| escaped));
    }
    None
}
