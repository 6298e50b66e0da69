//! The user's regular expressions.
//!
//! A record's texts lie end to end, and one search of them all with the *screen* tells that no
//! pattern matches any. The screen is every pattern at once, without anchors and word boundaries.

use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, OnceLock};

use regex::bytes::Regex;
use regex_syntax::hir::{Class, Hir, HirKind, Repetition};

use crate::Error;

/// If an expression has a group of this name, only that is masked.
const GROUP: &str = "secret";

/// Named regular expressions.
#[derive(Clone, Default)]
pub(crate) struct Patterns {
    names: Vec<Arc<str>>,
    /// Behind a trait, so that a program that adds no pattern does not link the engine.
    engine: Option<Arc<dyn Engine>>,
    may_match_number: bool,
}

type Found<'a> = &'a mut dyn FnMut(u32, Range<usize>);

trait Engine: Send + Sync + RefUnwindSafe {
    fn all(&self) -> &[(Regex, Hir)];
    fn may_match(&self, joined: &[u8]) -> bool;
    fn find(&self, text: &[u8], found: Found<'_>);
}

struct Compiled {
    /// Each with its part of the screen.
    all: Vec<(Regex, Hir)>,
    /// `None` if it would be too large.
    screen: OnceLock<Option<Regex>>,
}

impl Engine for Compiled {
    fn all(&self) -> &[(Regex, Hir)] {
        &self.all
    }

    fn may_match(&self, joined: &[u8]) -> bool {
        let screen = self.screen.get_or_init(|| {
            let all = Hir::alternation(self.all.iter().map(|(_, part)| part.clone()).collect());
            Regex::new(&all.to_string()).ok()
        });
        screen.as_ref().is_none_or(|screen| screen.is_match(joined))
    }

    fn find(&self, text: &[u8], found: Found<'_>) {
        if !self.may_match(text) {
            return;
        }
        for ((regex, _), index) in self.all.iter().zip(0..) {
            for captures in regex.captures_iter(text) {
                found(index, captures.name(GROUP).unwrap_or(captures.get_match()).range());
            }
        }
    }
}

impl Patterns {
    pub(crate) fn add(&mut self, name: Arc<str>, pattern: &str) -> Result<(), Error> {
        let invalid = |error: &dyn ToString| {
            // All but the last line quote the expression, which may spell out a secret.
            let cause = error.to_string();
            let cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ");
            Error::new(format!("the pattern `{name}` is not a valid regular expression: {cause}"))
        };
        let part = loosen(&regex_syntax::parse(pattern).map_err(|error| invalid(&error))?);
        let regex = Regex::new(pattern).map_err(|error| invalid(&error))?;
        self.may_match_number |= fits_number(&part);
        let mut all = self.engine.as_ref().map_or_else(Vec::new, |engine| engine.all().to_vec());
        all.push((regex, part));
        self.engine = Some(Arc::new(Compiled { all, screen: OnceLock::new() }));
        self.names.push(name);
        Ok(())
    }

    pub(crate) fn name(&self, index: u32) -> &str {
        &self.names[index as usize]
    }

    /// Whether a pattern may match some part of `joined`, taken as a text of its own.
    pub(crate) fn may_match(&self, joined: &[u8]) -> bool {
        self.engine.as_ref().is_some_and(|engine| engine.may_match(joined))
    }

    pub(crate) fn may_match_number(&self) -> bool {
        self.may_match_number
    }

    /// Gives `found` each match, with the index of its pattern.
    pub(crate) fn find(&self, text: &[u8], found: Found<'_>) {
        self.engine.as_ref().inspect(|engine| engine.find(text, found));
    }
}

/// `hir` without its groups, and without what it asks of the text around a match.
fn loosen(hir: &Hir) -> Hir {
    match hir.kind() {
        HirKind::Look(_) => Hir::empty(),
        HirKind::Capture(capture) => loosen(&capture.sub),
        HirKind::Repetition(repetition) => {
            // The group keeps `(a{2})?` from being printed as `a{2}?`.
            let sub = Box::new(loosen(&repetition.sub));
            let sub =
                Box::new(Hir::capture(regex_syntax::hir::Capture { index: 1, name: None, sub }));
            Hir::repetition(Repetition { sub, ..*repetition })
        }
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(loosen).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(loosen).collect()),
        _ => hir.clone(),
    }
}

/// Whether `hir` may match a part of a number: an optional sign, and digits with a point.
fn fits_number(hir: &Hir) -> bool {
    const BYTES: &[u8] = b"0123456789.-+e";
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.iter().all(|byte| BYTES.contains(byte)),
        HirKind::Class(Class::Unicode(class)) => class.iter().any(|range| {
            BYTES.iter().any(|&byte| (range.start()..=range.end()).contains(&byte.into()))
        }),
        HirKind::Capture(capture) => fits_number(&capture.sub),
        HirKind::Repetition(repetition) => repetition.min == 0 || fits_number(&repetition.sub),
        HirKind::Concat(parts) => {
            let is_dash =
                |part: &&Hir| matches!(part.kind(), HirKind::Literal(own) if own.0.contains(&b'-'));
            parts.iter().all(fits_number) && parts.iter().skip(1).filter(is_dash).count() < 2
        }
        HirKind::Alternation(parts) => parts.iter().any(fits_number),
        _ => true,
    }
}
