//! Masks typed values: the parts, keys and fields of a record, at any depth.

use std::io::Write;
use std::ops::Range;

use hedgelog_core::internal::{
    Fields, Name, Part, Plain, Rewrite, SiteKeys, Slot, named_by_siblings, with_scratch,
};
use hedgelog_core::{Key, Record, Value};

use crate::names::{Names, Verdict};
use crate::rules::{KeyFacts, Rules, into_text};
use crate::search::{Cause, MIN_BYTE_LIST, Searcher};
use crate::{Finding, Rule};

const PARTS: [Part; 8] = [
    Part::Message,
    Part::Target,
    Part::Scope,
    Part::Kind,
    Part::Tags,
    Part::Span,
    Part::File,
    Part::View,
];

/// The field in which `#[instrument(ret)]` logs a function's result. The span's name is judged for it.
const RETURN: &str = "return";

type SpanName<'a> = &'a dyn Fn(&Record) -> Option<String>;

impl Rules {
    /// Masks the record's own parts, keys and values, and returns the first find.
    ///
    /// Masking it again changes nothing and finds nothing.
    pub fn mask_record(&self, record: &mut Record) -> Option<Finding> {
        self.mask_in_span(record, &|record| record.span_name().map(str::to_owned))
    }

    /// The same for a record whose innermost span has the name that `span` gives.
    #[inline(always)]
    pub(crate) fn mask_in_span(&self, record: &mut Record, span: SpanName<'_>) -> Option<Finding> {
        let check = Check { rules: self, searcher: self.searcher.as_ref()? };
        // Only these parts are ever interned. The others lie in the record's text.
        let is_clean = |part| {
            record.own_part(part).and_then(Key::name).is_none_or(|name| check.is_clean(name))
        };
        let parts = || PARTS.into_iter().filter_map(|part| record.own_part(part)).map(Key::as_str);
        if is_clean(Part::Target)
            && is_clean(Part::Span)
            && is_clean(Part::Message)
            && check.fields(record.own_fields(), parts, || check.returned(record, span))
        {
            return None;
        }
        let mut masking = Masking { returned: check.returned(record, span), ..Masking::new(self) };
        record.rewrite(&mut masking);
        masking.first
    }
}

/// Proves, cheaply and without changing them, that values hold no secret. It may fail to.
#[derive(Clone, Copy)]
struct Check<'a> {
    rules: &'a Rules,
    searcher: &'a Searcher,
}

impl Check<'_> {
    fn facts(self, name: &Name) -> KeyFacts {
        let learn = || {
            let facts = self.work_out(name);
            if facts.is_plain {
                self.rules.plain_names.insert(name);
            }
            facts
        };
        match self.rules.keys.get_or_init(name, learn) {
            Some(facts) => *facts,
            None => self.work_out(name),
        }
    }

    #[cold]
    fn work_out(self, name: &Name) -> KeyFacts {
        let verdict = self.searcher.verdict(name.as_str());
        let is_clean = self.rules.spans(name.as_str().as_bytes()).is_empty();
        let is_plain = is_clean && !verdict.may_hide() && name.as_str() != RETURN;
        KeyFacts { verdict, is_clean, is_plain }
    }

    #[inline(always)]
    fn are_plain(self, keys: &SiteKeys) -> bool {
        let learn = || keys.names().iter().all(|name| self.facts(name).is_plain);
        self.rules.plain_sites.get_or_init(keys, learn) == Some(&true)
    }

    /// Whether the span's name makes the record's `return` a secret.
    fn returned(self, record: &Record, span: SpanName<'_>) -> bool {
        let Some(value) = record.own_fields().get(RETURN.into()) else { return false };
        // What a check returns, such as `verify_token`, is no secret.
        let inner =
            value.as_str().map(|text| text.trim_start_matches("Ok(").trim_end_matches([')', '(']));
        let is_switch = inner.is_some_and(|text| matches!(text, "" | "true" | "false" | "None"));
        !is_switch && span(record).is_some_and(|name| hides(self.searcher.verdict(&name), value))
    }

    #[inline(always)]
    fn fields<'r, P>(
        self,
        fields: &'r Fields,
        parts: impl Fn() -> P,
        returned: impl Fn() -> bool,
    ) -> bool
    where
        P: Iterator<Item = &'r str>,
    {
        let is_plain =
            |slot: Slot<'_>| self.has_plain_name(slot) && self.has_no_interned_secret(slot);
        let is_all_text = !self.rules.matches_numbers
            && fields.is_flat()
            && match fields.site_keys() {
                Some(keys) => self.are_plain(keys),
                None => fields.slots().all(is_plain),
            };
        if !(is_all_text || self.entries(fields) && !returned()) {
            return false;
        }
        let joined = fields.all_text();
        if joined.is_empty() {
            return true;
        }
        // Each look for a text walks the fields, so only a few are made.
        let mut looks = 0..16;
        self.searcher.all_are_clean(joined.as_bytes(), move |offset| {
            looks.next()?;
            let place = Place { joined, offset };
            let string = fields.slots().find_map(|slot| match slot.plain() {
                Plain::Str(start, end) => Some(start..end).filter(|range| range.contains(&offset)),
                _ => None,
            });
            let part = || parts().find_map(|part| place.in_text(part));
            string.or_else(part).or_else(|| place.in_entries(fields.iter()))
        })
    }

    fn is_clean(self, name: &Name) -> bool {
        self.rules.plain_names.contains(name) || self.facts(name).is_clean
    }

    fn has_no_interned_secret(self, slot: Slot<'_>) -> bool {
        slot.interned().is_none_or(|text| self.is_clean(text))
    }

    fn has_plain_name(self, slot: Slot<'_>) -> bool {
        slot.name().is_some_and(|name| self.rules.plain_names.contains(name))
    }

    /// Checks all of `fields` but the stored text.
    fn entries(self, fields: &Fields) -> bool {
        let is_clean = |slot: Slot<'_>| {
            let is_simple = match slot.plain() {
                Plain::Other => false,
                Plain::Str(..) => true,
                _ => !self.rules.matches_numbers,
            };
            is_simple && self.has_plain_name(slot)
                || self.has_no_interned_secret(slot) && self.entry(fields.open(slot))
        };
        fields.slots().all(is_clean)
    }

    /// Checks all but the stored text.
    fn entry(self, (key, value): (Key<'_>, Value<'_>)) -> bool {
        let (verdict, is_clean) = match key.name().map(|name| self.facts(name)) {
            Some(facts) => (facts.verdict, facts.is_clean),
            None => (self.searcher.verdict(&key), true),
        };
        is_clean && !hides(verdict, value) && self.value(value)
    }

    fn value(self, value: Value<'_>) -> bool {
        let is_hidden = |(name, value)| self.searcher.hides(name, value);
        match value {
            Value::Str(_) | Value::Error(_) | Value::Bool(_) | Value::Null => true,
            _ if named_by_siblings(value).any(is_hidden) => false,
            Value::Map(map) => map.iter().all(|entry| self.entry(entry)),
            Value::List(list) if !list.iter().all(|item| self.value(item)) => false,
            Value::I64(_) | Value::U64(_) | Value::F64(_) if !self.rules.matches_numbers => true,
            _ => with_content(value, |content| self.searcher.find(content).is_empty())
                .unwrap_or(true),
        }
    }
}

/// An offset into the text that holds all others.
#[derive(Clone, Copy)]
struct Place<'a> {
    joined: &'a str,
    offset: usize,
}

impl Place<'_> {
    /// The range of `text`, if it is the one that holds the place.
    fn in_text(self, text: &str) -> Option<Range<usize>> {
        let start = text.as_ptr().addr().wrapping_sub(self.joined.as_ptr().addr());
        (start <= self.offset && self.offset - start < text.len())
            .then(|| start..start + text.len())
    }

    fn in_entries<'r>(
        self,
        mut entries: impl Iterator<Item = (Key<'r>, Value<'r>)>,
    ) -> Option<Range<usize>> {
        entries.find_map(|(key, value)| self.in_value(value).or_else(|| self.in_text(&key)))
    }

    fn in_value(self, value: Value<'_>) -> Option<Range<usize>> {
        match value {
            Value::Str(text) => self.in_text(text),
            Value::Error(error) => {
                error.causes().chain([error.message()]).find_map(|text| self.in_text(text))
            }
            Value::List(list) => list.iter().find_map(|item| self.in_value(item)),
            Value::Map(map) => self.in_entries(map.iter()),
            _ => None,
        }
    }
}

impl Searcher {
    /// Whether `name`, which may be an option such as `-u`, makes `value` a secret.
    fn hides(&self, name: &str, value: Value<'_>) -> bool {
        match value {
            Value::Str(text) if name.starts_with('-') => {
                let command = format!("{name:?}, {text:?}");
                self.find(command.as_bytes())
                    .iter()
                    .any(|span| matches!(span.cause, Cause::Name(..)))
            }
            _ => hides(self.verdict(name), value),
        }
    }
}

/// Whether a name of this verdict makes `value` a secret.
fn hides(verdict: Verdict, value: Value<'_>) -> bool {
    verdict.may_hide()
        && match value {
            // `None` is how `Debug` says null.
            Value::Null | Value::Bool(_) | Value::Str("None") => false,
            Value::Str(text) => verdict.hides_text(text.as_bytes()),
            Value::Bytes(_) => true,
            Value::I64(0..10_000) | Value::U64(0..10_000) if verdict == Verdict::Topic => false,
            Value::Map(map) if verdict != Verdict::Password => {
                verdict.hides_all() && !map.iter().all(|(key, value)| only_describes(&key, value))
            }
            _ => verdict.hides_all(),
        }
}

/// Whether a member of a secret map only tells about the secret.
pub(crate) fn only_describes(key: &str, value: Value<'_>) -> bool {
    let describes = |content: &[u8]| Names::default().only_describes(key.as_bytes(), content);
    matches!(value, Value::Null | Value::Bool(_))
        || !matches!(value, Value::List(_)) && with_content(value, describes) == Some(true)
}

/// Lends out the bytes in which `value` itself, and not one nested in it, could spell a secret.
fn with_content<R>(value: Value<'_>, work: impl FnOnce(&[u8]) -> R) -> Option<R> {
    match value {
        Value::Str(text) => Some(work(text.as_bytes())),
        Value::Bytes(bytes) => Some(work(bytes)),
        Value::I64(_) | Value::U64(_) | Value::F64(_) => {
            with_scratch(|digits| write!(digits, "{value}").ok().map(|()| work(digits)))
        }
        // Serde has no bytes in most types: a `Vec<u8>` is a list of numbers.
        Value::List(list) if list.iter().len() >= MIN_BYTE_LIST => with_scratch(|bytes| {
            for item in list.iter() {
                bytes.push(match item {
                    Value::U64(number) => number.try_into().ok()?,
                    Value::I64(number) => number.try_into().ok()?,
                    _ => return None,
                });
            }
            Some(work(bytes))
        }),
        _ => None,
    }
}

/// Replaces the secrets in the values that it is shown.
pub(crate) struct Masking<'a> {
    rules: &'a Rules,
    pub(crate) first: Option<Finding>,
    /// The field `return` is to be hidden.
    returned: bool,
    text: String,
    bytes: Vec<u8>,
}

impl<'a> Masking<'a> {
    pub(crate) fn new(rules: &'a Rules) -> Self {
        Self { rules, first: None, returned: false, text: String::new(), bytes: Vec::new() }
    }

    fn masked(&mut self, content: &[u8]) -> Option<Vec<u8>> {
        let (masked, span) = self.rules.masked(content)?;
        self.first.get_or_insert_with(|| self.rules.finding(content, &span));
        Some(masked)
    }

    /// The placeholder for all of the value of the secret name `key`, unless it is one already.
    pub(crate) fn hidden(&mut self, key: &str, content: &[u8]) -> Option<&str> {
        let rules = self.rules;
        if rules.is_placeholder(content) {
            return None;
        }
        // A value that is known, or has a shape, is named for that.
        let spans = rules.spans(content);
        let whole = spans.first().filter(|span| span.range == (0..content.len()));
        self.first.get_or_insert_with(|| match whole {
            Some(span) => rules.finding(content, span),
            None => {
                Finding { rule: Rule::Field, name: rules.safe_name(key), range: 0..content.len() }
            }
        });
        self.text = into_text(rules.placeholder(whole.map(|span| span.cause), content));
        Some(&self.text)
    }

    /// The placeholder for a list of numbers, if as `bytes` it holds a secret.
    pub(crate) fn byte_list(&mut self, bytes: &[u8]) -> Option<&str> {
        let span = self.rules.spans(bytes).into_iter().next()?;
        self.first.get_or_insert_with(|| self.rules.finding(bytes, &span));
        self.text = into_text(self.rules.placeholder(Some(span.cause), &[]));
        Some(&self.text)
    }
}

impl Rewrite for Masking<'_> {
    fn value(&mut self, key: Option<Key<'_>>, value: Value<'_>) -> Option<Value<'_>> {
        let check = Check { rules: self.rules, searcher: self.rules.searcher.as_ref()? };
        let is_hidden = |key: &Key<'_>| match key.name() {
            _ if self.returned && key.as_str() == RETURN => true,
            Some(name) => hides(check.facts(name).verdict, value),
            None => check.searcher.hides(key, value),
        };
        if let Some(key) = key.filter(is_hidden) {
            let content = with_content(value, <[u8]>::to_vec).unwrap_or_default();
            return self.hidden(&key, &content).map(Value::Str);
        }
        match value {
            Value::I64(_) | Value::U64(_) | Value::F64(_) if !self.rules.matches_numbers => None,
            Value::List(_) => with_content(value, |bytes| self.byte_list(bytes).is_some())?
                .then_some(Value::Str(&self.text)),
            Value::Bytes(bytes) => {
                self.bytes = self.masked(bytes)?;
                Some(Value::Bytes(&self.bytes))
            }
            _ => {
                self.text = into_text(with_content(value, |content| self.masked(content))??);
                Some(Value::Str(&self.text))
            }
        }
    }

    fn key(&mut self, key: Key<'_>) -> Option<&str> {
        let check = Check { rules: self.rules, searcher: self.rules.searcher.as_ref()? };
        if key.name().is_some_and(|name| check.facts(name).is_clean) {
            return None;
        }
        self.text = into_text(self.masked(key.as_bytes())?);
        Some(&self.text)
    }
}
