//! From text to [`Directives`].

use std::collections::BTreeMap;
use std::fmt;

use hedgelog_core::{Level, ParseError};

use super::value::Expected;
use super::{Directives, Rule};
use crate::call_site::unraw;
use crate::kinds::level_named;
use crate::text::{nearest, unknown_level};

/// The levels that `EnvFilter` knows, at the index of the number that it also accepts for each.
const TRACING_LEVELS: [(&str, Level); 6] = [
    ("off", Level::OFF),
    ("error", Level::ERROR),
    ("warn", Level::WARN),
    ("info", Level::INFO),
    ("debug", Level::DEBUG),
    ("trace", Level::TRACE),
];

pub(super) fn directives(input: &str) -> Result<Directives, ParseError> {
    let mut parser = Parser { input, rest: input };
    let (mut sources, mut rules, mut tags) = (Vec::new(), Vec::new(), BTreeMap::new());
    let (mut bare_kind, mut warning) = (None, None);
    loop {
        parser.rest = parser.rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
        let start = parser.rest;
        if start.is_empty() {
            break;
        }
        if parser.eat('#') {
            tags.extend([parser.tag_rule()?]);
            sources.push(parser.read_since(start));
            continue;
        }
        let rule = parser.rule()?;
        let source = parser.read_since(start);
        if source == rule.name {
            bare_kind = level_named(source).ok().or(bare_kind);
            let meant = nearest(source, TRACING_LEVELS.map(|(name, _)| name));
            warning = warning.or(meant.map(|level| {
                format!(
                    "`{source}` is taken as a target or scope; did you mean the level `{level}`?"
                )
            }));
        }
        sources.push(source);
        rules.push(rule);
    }
    if sources.is_empty() {
        return Ok(Directives::default());
    }
    // First, so that a level overrides it wherever that stands: `warn,watch` is about a crate.
    rules.splice(..0, bare_kind.map(Rule::general));
    let has_general = rules.iter().any(|rule| rule.name.is_empty() && rule.span.is_none());
    Ok(Directives::new(sources.join(","), rules, tags, warning.filter(|_| !has_general)))
}

fn tracing_level(text: &str) -> Option<Level> {
    let named = || TRACING_LEVELS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    let numbered = text.parse().ok().and_then(|number: usize| TRACING_LEVELS.get(number));
    numbered.or_else(named).map(|(_, level)| *level)
}

struct Parser<'a> {
    input: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    /// Reads one directive, up to its comma.
    fn rule(&mut self) -> Result<Rule, ParseError> {
        let name = self.until(&[',', '=', '[']);
        let is_bare = !self.rest.starts_with(['=', '[']);
        if let Some(level) = tracing_level(name).filter(|_| is_bare) {
            return Ok(Rule::general(level));
        }
        if !(name.is_empty() && self.rest.starts_with('[')) {
            self.check_name(name, is_bare)?;
        }
        let mut rule = Rule { name: name.to_owned(), ..Rule::general(Level::TRACE) };
        if self.eat('[') {
            self.span(&mut rule)?;
        }
        rule.level = self.threshold()?;
        Ok(rule)
    }

    /// Reads what follows `#`.
    fn tag_rule(&mut self) -> Result<(String, Level), ParseError> {
        let tag = self.until(&[',', '=', '[']);
        if tag.is_empty() {
            return Err(self.error(tag, "expected a tag"));
        }
        Ok((tag.to_owned(), self.threshold()?))
    }

    /// Reads the end of a directive. One without a level lets everything through.
    fn threshold(&mut self) -> Result<Level, ParseError> {
        let level = if self.eat('=') { self.until(&[',']) } else { "" };
        if !(self.rest.is_empty() || self.rest.starts_with(',')) {
            return Err(self.error(self.rest, "expected `=` or `,`"));
        }
        if level.is_empty() {
            return Ok(Level::TRACE);
        }
        (tracing_level(level).or_else(|| level_named(level).ok()))
            .ok_or_else(|| self.error(level, unknown_level(level)))
    }

    /// Reads what follows `[`.
    fn span(&mut self, rule: &mut Rule) -> Result<(), ParseError> {
        let name = self.until(&[',', '{', ']']);
        let has_fields = self.eat('{');
        rule.span = (!name.is_empty() || !has_fields).then(|| name.to_owned());
        if has_fields {
            rule.fields.push(self.field()?);
            while self.eat(',') {
                rule.fields.push(self.field()?);
            }
            self.expect('}')?;
        }
        self.expect(']')
    }

    fn field(&mut self) -> Result<(String, Option<Expected>), ParseError> {
        let field = self.until(&[',', '}']);
        // `EnvFilter` ignores a second `=` and what follows it.
        let mut parts = field.split('=').map(str::trim);
        let name = parts.next().filter(|name| !name.is_empty());
        let name = name.ok_or_else(|| self.error(field, "expected a field's name"))?;
        let value = |text| Expected::parse(text).map_err(|problem| self.error(text, problem));
        Ok((unraw(name).to_owned(), parts.next().map(value).transpose()?))
    }

    /// Refuses what is a slip of the keyboard rather than a target or scope.
    fn check_name(&self, name: &str, is_bare: bool) -> Result<(), ParseError> {
        for (index, c) in name.char_indices() {
            let (before, here) = name.split_at(index);
            match c {
                '_' | '-' | ':' => {}
                '.' | '/' if index > 0 => {}
                '#' if before.ends_with('r') => {}
                // A target may hold spaces, but `info db=debug` has lost its comma.
                ' ' if !is_bare && tracing_level(before).is_none() => {}
                _ if c.is_alphanumeric() => {}
                _ if c.is_whitespace() => return Err(self.error(here, "expected `=` or `,`")),
                _ => {
                    let problem = format!("unexpected {c:?} in the name of a target or scope");
                    return Err(self.error(here, problem));
                }
            }
        }
        if name.contains(|c: char| c.is_alphanumeric() || c == '_') {
            Ok(())
        } else {
            Err(self.error(name, "expected a level, target or scope"))
        }
    }

    /// Takes the text before the first of `ends`, and returns it without surrounding spaces.
    fn until(&mut self, ends: &[char]) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken.trim_start().trim_end()
    }

    /// The text from `start`, an earlier value of `rest`, up to here.
    fn read_since(&self, start: &'a str) -> &'a str {
        start[..start.len() - self.rest.len()].trim_end()
    }

    fn eat(&mut self, wanted: char) -> bool {
        self.rest.strip_prefix(wanted).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn expect(&mut self, wanted: char) -> Result<(), ParseError> {
        if self.eat(wanted) {
            Ok(())
        } else {
            Err(self.error(self.rest, format_args!("expected `{wanted}`")))
        }
    }

    /// An error at `place`, which is a slice of the input.
    fn error(&self, place: &str, problem: impl fmt::Display) -> ParseError {
        ParseError::at(self.input, place.as_ptr().addr() - self.input.as_ptr().addr(), problem)
    }
}
