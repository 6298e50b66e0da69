//! The syntax of templates: `{name:layout|style}`.

use hedgelog_core::{ParseError, Style};
use unicode_width::UnicodeWidthChar;

use crate::TimeFormat;
use crate::human::clock::Zone;

/// No field is padded or cut to more columns than this.
const MAX_WIDTH: usize = 1000;

#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub(super) source: Source,
    pub(super) layout: Option<Layout>,
    /// In place of the source's own.
    pub(super) style: Option<Paint>,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    Literal(String),
    Time(Zone),
    Pattern(TimeFormat),
    Timestamp,
    Level,
    UpperLevel,
    Badge,
    Label,
    Kind,
    Scope,
    Target,
    Span,
    Tags,
    Message,
    Fields,
    Field(String),
    File,
    Line,
    Indent,
    /// An index into the user's variables.
    Variable(usize),
}

const BUILT_IN: [(&str, Source); 17] = [
    ("time", Source::Time(Zone::Local)),
    ("utc", Source::Time(Zone::Utc)),
    ("timestamp", Source::Timestamp),
    ("level", Source::Level),
    ("LEVEL", Source::UpperLevel),
    ("badge", Source::Badge),
    ("label", Source::Label),
    ("kind", Source::Kind),
    ("scope", Source::Scope),
    ("target", Source::Target),
    ("span", Source::Span),
    ("tags", Source::Tags),
    ("message", Source::Message),
    ("fields", Source::Fields),
    ("file", Source::File),
    ("line", Source::Line),
    ("indent", Source::Indent),
];

#[derive(Clone, Copy, Debug)]
pub(super) enum Paint {
    Fixed(Style),
    Level,
    Kind,
    Scope,
}

/// `[[fill]align][width][.max]`, as in `format!`, but in columns.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub(super) fill: char,
    pub(super) align: Align,
    pub(super) width: usize,
    pub(super) max: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Align {
    Left,
    Center,
    Right,
}

pub(super) struct Parser<'a> {
    pub(super) template: &'a str,
    pub(super) variables: &'a [&'a str],
}

impl Parser<'_> {
    pub(super) fn parse(&self) -> Result<Vec<Piece>, ParseError> {
        let mut pieces = Vec::new();
        let mut literal = String::new();
        let end_literal = |literal: &mut String, pieces: &mut Vec<Piece>| {
            if !literal.is_empty() {
                let source = Source::Literal(std::mem::take(literal));
                pieces.push(Piece { source, layout: None, style: None });
            }
        };
        let mut rest = self.template;
        while let Some(at) = rest.find(['{', '}']) {
            literal.push_str(&rest[..at]);
            rest = &rest[at..];
            if rest.starts_with("{{") || rest.starts_with("}}") {
                literal.push_str(&rest[..1]);
                rest = &rest[2..];
            } else if rest.starts_with('}') {
                return Err(self.error(rest, "unmatched `}`; write `}}` for a brace"));
            } else {
                let end =
                    rest[1..].find(['{', '}']).filter(|&end| rest[1 + end..].starts_with('}'));
                let end =
                    end.ok_or_else(|| self.error(rest, "unclosed `{`; write `{{` for a brace"))?;
                end_literal(&mut literal, &mut pieces);
                pieces.push(self.placeholder(&rest[1..=end])?);
                rest = &rest[end + 2..];
            }
        }
        literal.push_str(rest);
        end_literal(&mut literal, &mut pieces);
        if pieces.is_empty() {
            return Err(ParseError::new("the template is empty"));
        }
        Ok(pieces)
    }

    fn placeholder(&self, text: &str) -> Result<Piece, ParseError> {
        let (mut source, rest) = if let Some(quoted) = text.strip_prefix(['"', '\'']) {
            let (literal, rest) =
                quoted.split_once(&text[..1]).ok_or_else(|| self.error(text, "unclosed quote"))?;
            (Source::Literal(literal.to_owned()), rest)
        } else {
            let (name, rest) = text.split_at(text.find([':', '|']).unwrap_or(text.len()));
            (self.source(name.trim())?, rest)
        };
        let (spec, style) = match rest.rsplit_once('|') {
            Some((spec, style)) => (spec, Some(self.paint(style)?)),
            None => (rest, None),
        };
        let layout = match (spec.strip_prefix(':'), &source) {
            (None, _) if spec.trim().is_empty() => None,
            (None, _) => return Err(self.error(spec, "expected `:`, `|` or `}`")),
            (Some(spec), &Source::Time(zone)) if spec.contains('%') => {
                let zone = if zone == Zone::Utc { "utc" } else { "local" };
                let pattern = TimeFormat::pattern(spec).and_then(|pattern| pattern.zone(zone));
                source = Source::Pattern(pattern.map_err(|error| self.error(spec, error))?);
                None
            }
            (Some(spec), _) => Some(self.layout(spec)?),
        };
        Ok(Piece { source, layout, style })
    }

    fn source(&self, name: &str) -> Result<Source, ParseError> {
        let own = self.variables.iter().rposition(|own| *own == name).map(Source::Variable);
        let field = name.strip_prefix("field.").filter(|key| !key.is_empty());
        own.or_else(|| {
            BUILT_IN.into_iter().find_map(|(known, source)| (known == name).then_some(source))
        })
        .or_else(|| Some(Source::Field(field?.to_owned())))
        .ok_or_else(|| {
            let built_in = BUILT_IN.map(|(known, _)| known);
            let known = [&built_in[..], self.variables].concat().join(", ");
            self.error(
                name,
                format!(
                    "unknown variable `{}` (expected {known} or field.NAME)",
                    name.escape_debug()
                ),
            )
        })
    }

    fn paint(&self, text: &str) -> Result<Paint, ParseError> {
        match text.trim() {
            "level" => Ok(Paint::Level),
            "kind" => Ok(Paint::Kind),
            "scope" => Ok(Paint::Scope),
            "plain" => Ok(Paint::Fixed(Style::new())),
            "" => Err(self.error(text, "expected a style")),
            style => style.parse().map(Paint::Fixed).map_err(|error| self.error(style, error)),
        }
    }

    fn layout(&self, spec: &str) -> Result<Layout, ParseError> {
        let align = |symbol| match symbol {
            Some('<') => Some(Align::Left),
            Some('^') => Some(Align::Center),
            Some('>') => Some(Align::Right),
            _ => None,
        };
        let mut characters = spec.chars();
        let (first, second) = (characters.next(), characters.next());
        let (fill, align, sizes) = match (first, align(first), align(second)) {
            (Some(fill), _, Some(align)) => (fill, align, characters.as_str()),
            (_, Some(align), _) => (' ', align, &spec[1..]),
            (Some('0'), ..) => ('0', Align::Right, spec),
            _ => (' ', Align::Left, spec),
        };
        if fill.width() != Some(1) {
            return Err(self.error(spec, "the fill must be one column wide"));
        }
        let columns = |digits: &str| {
            digits.trim().parse().ok().filter(|&columns| columns <= MAX_WIDTH).ok_or_else(|| {
                self.error(
                    digits,
                    format!("expected a width of at most {MAX_WIDTH}, as in `<5` or `>8.20`"),
                )
            })
        };
        let (width, max) = match sizes.split_once('.') {
            Some(("", max)) => (0, Some(columns(max)?)),
            Some((width, max)) => (columns(width)?, Some(columns(max)?)),
            None => (columns(sizes)?, None),
        };
        Ok(Layout { fill, align, width, max })
    }

    /// An error at `place`, which is a slice of the template.
    fn error(&self, place: &str, problem: impl std::fmt::Display) -> ParseError {
        let offset = place.as_ptr().addr() - self.template.as_ptr().addr();
        ParseError::at(self.template, offset, problem)
    }
}
