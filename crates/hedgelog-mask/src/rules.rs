//! A masker at one moment, and how it rewrites text.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use hedgelog_core::internal::{NameMap, NameSet, SiteKeys};

use crate::names::Verdict;
use crate::search::{Cause, Searcher, Span, structure};
use crate::secrets::{Secrets, label};
use crate::settings::Settings;
use crate::{Finding, Policy, Rule};

/// Masking can bring to light what it did not touch, by putting a word boundary beside it. So it
/// is repeated until it finds nothing; a text that needs more rounds than this is replaced whole.
const MAX_ROUNDS: usize = 10;

/// From this round on, a find takes all of the string that it is in. That ends it, and JSON stays.
const LATE_ROUND: usize = 6;

/// What is remembered of an interned name.
#[derive(Clone, Copy)]
pub(crate) struct KeyFacts {
    pub(crate) verdict: Verdict,
    /// The name itself holds no secret.
    pub(crate) is_clean: bool,
    /// Besides, it says nothing of its value.
    pub(crate) is_plain: bool,
}

/// The settings and secrets of a masker at one moment. They never change.
pub struct Rules {
    pub(crate) generation: u64,
    /// `None` if masking is off.
    pub(crate) searcher: Option<Searcher>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) keys: NameMap<KeyFacts>,
    /// Those of `keys` that are plain.
    pub(crate) plain_names: NameSet,
    /// Whether all the keys of a call site are such names.
    pub(crate) plain_sites: NameMap<bool, SiteKeys>,
    /// Whether a number can be a secret.
    pub(crate) matches_numbers: bool,
}

impl Rules {
    pub(crate) fn new(generation: u64, settings: Arc<Settings>, secrets: &Secrets) -> Self {
        let searcher = (!settings.disabled).then(|| Searcher::new(settings.clone(), secrets));
        let matches_numbers = searcher.as_ref().is_some_and(Searcher::matches_numbers);
        let (keys, plain_names, plain_sites) = Default::default();
        Self { generation, searcher, settings, keys, plain_names, plain_sites, matches_numbers }
    }

    /// The [`Masker::generation`](crate::Masker::generation) that these are the rules of.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// What to do with a record that holds a secret.
    pub fn policy(&self) -> Policy {
        self.settings.policy
    }

    /// `text` without its secrets.
    pub fn mask<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.masked(text.as_bytes())
            .map_or(Cow::Borrowed(text), |(bytes, _)| into_text(bytes).into())
    }

    /// The secrets in `text`, in order. What lies within a placeholder is not one.
    pub(crate) fn spans(&self, text: &[u8]) -> Vec<Span> {
        let mut spans =
            self.searcher.as_ref().map_or_else(Vec::new, |searcher| searcher.find(text));
        if !spans.is_empty() {
            self.tidy(text, &mut spans);
        }
        spans
    }

    /// Leaves out what lies within a placeholder, and fits the rest to the text around it.
    pub(crate) fn tidy(&self, text: &[u8], spans: &mut Vec<Span>) {
        let placeholders = self.placeholders(text);
        let is_new = |Span { range, .. }: &Span| {
            let next = placeholders.partition_point(|placeholder| placeholder.end < range.end);
            placeholders.get(next).is_none_or(|placeholder| placeholder.start > range.start)
        };
        spans.retain(is_new);
        structure::fit(text, spans);
        spans.retain(is_new);
        // A piece of a secret can start or end inside a character.
        let is_inner = |at: usize| text.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
        let mut floor = 0;
        for Span { range, .. } in spans.iter_mut() {
            let lead =
                (range.start.saturating_sub(3)..=range.start).rev().find(|&at| !is_inner(at));
            range.start = lead.filter(|&at| text[at] >= 0xc0).unwrap_or(range.start).max(floor);
            if !text[range.end - 1].is_ascii() {
                range.end += (range.end..range.end + 3).take_while(|&at| is_inner(at)).count();
            }
            range.end = range.end.max(range.start);
            floor = range.end;
        }
        spans.retain(|span| !span.range.is_empty());
    }

    fn placeholders(&self, text: &[u8]) -> Vec<Range<usize>> {
        self.settings.placeholder.find(text, |detail| self.may_show(detail))
    }

    pub(crate) fn is_placeholder(&self, text: &[u8]) -> bool {
        self.placeholders(text).first() == Some(&(0..text.len()))
    }

    fn may_show(&self, text: &[u8]) -> bool {
        self.searcher.as_ref().is_none_or(|searcher| searcher.find(text).is_empty())
    }

    /// `text` without its secrets, and the first of them. `None` if it has none.
    pub(crate) fn masked(&self, text: &[u8]) -> Option<(Vec<u8>, Span)> {
        let spans = self.spans(text);
        let first = spans.first()?.clone();
        Some((self.settle(self.replace(text, &spans)), first))
    }

    /// Masks a masked text until nothing is left to find.
    pub(crate) fn settle(&self, mut text: Vec<u8>) -> Vec<u8> {
        for round in 1..MAX_ROUNDS {
            let mut spans = self.spans(&text);
            if spans.is_empty() {
                return text;
            } else if round >= LATE_ROUND {
                structure::fill_strings(&text, &mut spans);
            }
            text = self.replace(&text, &spans);
        }
        self.placeholder(None, &[])
    }

    pub(crate) fn replace(&self, text: &[u8], spans: &[Span]) -> Vec<u8> {
        let (mut out, mut from) = (Vec::with_capacity(text.len() + 32), 0);
        // The quote that a scalar of YAML is still to be closed with, and where.
        let mut open: Option<(u8, usize)> = None;
        let mut copy = |out: &mut Vec<u8>, range: Range<usize>, scalar: Option<(u8, usize)>| {
            let close = open.take_if(|(_, end)| *end <= range.end);
            let cut = close.map_or(range.end, |(_, end)| end.max(range.start));
            out.extend_from_slice(&text[range.start..cut]);
            out.extend(close.map(|(quote, _)| quote));
            out.extend_from_slice(&text[cut..range.end]);
            out.extend(scalar.map(|(quote, _)| quote));
            open = open.or(scalar);
        };
        for span in spans {
            let quote = |out: &mut Vec<u8>| {
                if let Some(backslashes) = span.quotes {
                    out.extend(std::iter::repeat_n(b'\\', backslashes.into()).chain([b'"']));
                }
            };
            copy(&mut out, from..span.range.start, span.scalar);
            quote(&mut out);
            self.write_placeholder(Some(span.cause), &text[span.range.clone()], &mut out);
            quote(&mut out);
            from = span.range.end;
        }
        copy(&mut out, from..text.len(), None);
        out
    }

    pub(crate) fn placeholder(&self, cause: Option<Cause>, secret: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        self.write_placeholder(cause, secret, &mut out);
        out
    }

    fn write_placeholder(&self, cause: Option<Cause>, secret: &[u8], out: &mut Vec<u8>) {
        let label = cause.map_or("", |cause| self.label(cause));
        self.settings.placeholder.write(label, secret, |detail| self.may_show(detail), out);
    }

    fn label(&self, cause: Cause) -> &str {
        match (cause, &self.searcher) {
            (Cause::Known(index), Some(searcher)) => searcher.needles.name(index),
            (Cause::Pattern(index), _) => self.settings.patterns.name(index),
            (Cause::Shape(name) | Cause::Setting(name), _) => name,
            _ => "",
        }
    }

    /// Describes `span` of `text`.
    pub(crate) fn finding(&self, text: &[u8], span: &Span) -> Finding {
        let (rule, name) = match span.cause {
            Cause::Known(_) => (Rule::Variable, self.label(span.cause)),
            Cause::Name(start, end) if start == end => (Rule::Field, "encoded-name"),
            Cause::Name(start, end) => {
                (Rule::Field, str::from_utf8(&text[start..end]).unwrap_or_default())
            }
            _ => (Rule::Shape, self.label(span.cause)),
        };
        Finding { rule, name: self.safe_name(name), range: span.range.clone() }
    }

    /// `name`, fit to be shown: a secret can be a part of a name too.
    pub(crate) fn safe_name(&self, name: &str) -> String {
        if self.may_show(name.as_bytes()) {
            label(name).to_string()
        } else {
            "[REDACTED]".to_owned()
        }
    }
}

impl fmt::Debug for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rules").field("generation", &self.generation).finish_non_exhaustive()
    }
}

/// Masked text is valid, since spans are widened to whole characters.
pub(crate) fn into_text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}
