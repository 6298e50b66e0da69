//! From text to a condition, by recursive descent.

use std::fmt;

use hedgelog_core::{Level, ParseError};

use super::check::Number;
use super::level_set::LevelSet;
use super::lex::{Shape, Token};
use super::{Node, Subject};
use crate::kinds::level_named;
use crate::text::unknown_level;

/// How deep parentheses nest, which bounds every recursion over a parsed condition.
const MAX_DEPTH: usize = 64;

pub(super) fn condition(input: &str) -> Result<Node, ParseError> {
    let mut parser = Parser { input, next: Token::read(input, 0)?, depth: 0 };
    let node = parser.any()?;
    match parser.next.shape {
        Shape::End => Ok(node),
        _ if parser.next.is(")") => Err(parser.error(&parser.next, "this `)` closes nothing")),
        _ => Err(parser.error(&parser.next, "expected `and` or `or`")),
    }
}

struct Parser<'a> {
    input: &'a str,
    next: Token<'a>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn any(&mut self) -> Result<Node, ParseError> {
        let mut node = self.all()?;
        while self.eat("or")? {
            node = node.or(self.all()?);
        }
        Ok(node)
    }

    fn all(&mut self) -> Result<Node, ParseError> {
        let mut node = self.term()?;
        while self.eat("and")? {
            node = node.and(self.term()?);
        }
        Ok(node)
    }

    fn term(&mut self) -> Result<Node, ParseError> {
        let mut is_negated = false;
        while self.eat("not")? {
            is_negated = !is_negated;
        }
        let node = if self.next.is("(") { self.group()? } else { self.test()? };
        Ok(if is_negated { node.negated() } else { node })
    }

    fn group(&mut self) -> Result<Node, ParseError> {
        let open = self.take()?;
        if self.depth == MAX_DEPTH {
            return Err(self.error(&open, format_args!("nested more than {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let node = self.any()?;
        self.depth -= 1;
        if self.eat(")")? {
            Ok(node)
        } else {
            Err(self.error(&self.next, "expected `and`, `or` or `)`"))
        }
    }

    fn test(&mut self) -> Result<Node, ParseError> {
        let name = self.text("a test, such as `level >= warn`")?;
        let is_negated = self.eat("not")?;
        let operator = self.take()?;
        let node = match subject(&name) {
            Some(subject) => self.subject_test(subject, &operator)?,
            None => self.level_test(&operator)?,
        };
        Ok(if is_negated { node.negated() } else { node })
    }

    fn subject_test(&mut self, subject: Subject, operator: &Token<'_>) -> Result<Node, ParseError> {
        Ok(match spelling(operator).as_str() {
            "exists" => subject.exists().0,
            "=" => subject.is(&self.value()?.text).0,
            "!=" => subject.is(&self.value()?.text).0.negated(),
            "in" => Node::Any(self.list()?.iter().map(|v| subject.clone().is(&v.text).0).collect()),
            "<" => subject.less_than(&*self.bound()?.text).0,
            "<=" => subject.at_most(&*self.bound()?.text).0,
            ">" => subject.greater_than(&*self.bound()?.text).0,
            ">=" => subject.at_least(&*self.bound()?.text).0,
            "contains" => subject.contains(&self.value()?.text).0,
            "like" => subject.glob(&self.value()?.text).0,
            "~" | "matches" => self.regex(subject)?,
            "!~" => self.regex(subject)?.negated(),
            _ => {
                let problem = "expected =, !=, <, <=, >, >=, ~, !~, in, like, contains or exists";
                return Err(self.error(operator, problem));
            }
        })
    }

    fn level_test(&mut self, operator: &Token<'_>) -> Result<Node, ParseError> {
        let operator_name = spelling(operator);
        let names = match operator_name.as_str() {
            "in" => self.list()?,
            "=" | "!=" | "<" | "<=" | ">" | ">=" => vec![self.text("a level")?],
            _ => return Err(self.error(operator, "expected =, !=, <, <=, >, >= or in")),
        };
        let level = |name: &Token<'_>| {
            level_named(&name.text).map_err(|_| self.error(name, unknown_level(&name.text)))
        };
        let levels: Vec<Level> = names.iter().map(level).collect::<Result<_, _>>()?;
        let node = Node::Level(match operator_name.as_str() {
            ">=" | "<" => LevelSet::at_least(levels[0]),
            ">" | "<=" => LevelSet::above(levels[0]),
            _ => levels.into_iter().collect(),
        });
        Ok(if matches!(operator_name.as_str(), "!=" | "<" | "<=") { node.negated() } else { node })
    }

    fn regex(&mut self, subject: Subject) -> Result<Node, ParseError> {
        let pattern = self.value()?;
        Ok(subject.regex(&pattern.text).map_err(|problem| self.error(&pattern, problem))?.0)
    }

    /// The right side of an ordering. `100ms` is refused, as it would silently compare as text.
    fn bound(&mut self) -> Result<Token<'a>, ParseError> {
        let value = self.text("a number")?;
        if value.shape == Shape::Word && Number::parse(&value.text).is_none() {
            return Err(self.error(&value, "expected a number, or text in quotes"));
        }
        Ok(value)
    }

    fn list(&mut self) -> Result<Vec<Token<'a>>, ParseError> {
        let open = self.take()?;
        let close = match spelling(&open).as_str() {
            "(" => ")",
            "[" => "]",
            _ => return Err(self.error(&open, "expected a list, such as `(a, b)`")),
        };
        let mut values = vec![self.value()?];
        while self.eat(",")? && !self.next.is(close) {
            values.push(self.value()?);
        }
        if self.eat(close)? {
            Ok(values)
        } else {
            Err(self.error(&self.next, format_args!("expected `,` or `{close}`")))
        }
    }

    fn value(&mut self) -> Result<Token<'a>, ParseError> {
        self.text("a value")
    }

    /// Takes a name or value. `and` and `or` are such only in quotes.
    fn text(&mut self, expected: &str) -> Result<Token<'a>, ParseError> {
        let next = &self.next;
        if matches!(next.shape, Shape::Symbol | Shape::End) || next.is("and") || next.is("or") {
            return Err(self.error(next, format_args!("expected {expected}")));
        }
        self.take()
    }

    fn eat(&mut self, name: &str) -> Result<bool, ParseError> {
        if self.next.is(name) { self.take().map(|_| true) } else { Ok(false) }
    }

    fn take(&mut self) -> Result<Token<'a>, ParseError> {
        let following = Token::read(self.input, self.next.end)?;
        Ok(std::mem::replace(&mut self.next, following))
    }

    fn error(&self, token: &Token<'_>, problem: impl fmt::Display) -> ParseError {
        ParseError::at(self.input, token.start, problem)
    }
}

/// A keyword or symbol in lower case; nothing for text in quotes, which never is one.
fn spelling(token: &Token<'_>) -> String {
    if token.shape == Shape::Quoted { String::new() } else { token.text.to_ascii_lowercase() }
}

/// What `name` stands for, or `None` for the level.
fn subject(name: &Token<'_>) -> Option<Subject> {
    Some(match spelling(name).as_str() {
        "level" => return None,
        "target" => Subject::target(),
        "message" => Subject::message(),
        "span" => Subject::span(),
        "scope" | "log.scope" => Subject::scope(),
        "kind" | "log.kind" => Subject::kind(),
        "tag" | "tags" | "log.tags" => Subject::tag(),
        "" => Subject::field(&name.text),
        _ => Subject::field(name.text.strip_prefix("fields.").unwrap_or(&name.text)),
    })
}
