//! Level directives, the syntax of `RUST_LOG`.

mod parse;
#[cfg_attr(all(target_arch = "wasm32", target_os = "unknown"), path = "browser.rs")]
mod pattern;
mod value;
mod wire;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use hedgelog_core::internal::{control, sort_by_key};
use hedgelog_core::{Filter, Level, ParseError, Record, Value};
use tracing_core::Metadata;

use self::value::Expected;
use crate::{call_site, text};

/// Thresholds by target, scope, tag and span, such as `info,db:pool=debug`. Cheap to clone.
///
/// The syntax is that of `tracing-subscriber`'s `EnvFilter`, and it selects the same unscoped
/// events. Beyond that:
///
/// - A name also matches a scope, by whole segments. The longest scope match wins, and beats a
///   target match.
/// - `#audit=debug` is for records that have the tag `audit`, and beats a scope or target match. Of
///   several tags, the lowest threshold holds.
/// - Targets that dump a connection's bytes, such as `ureq_proto::util`, do so only if a directive
///   names them.
/// - A threshold may name a kind, as in `db=notice`. A kind's name alone is a target, as it is for
///   `EnvFilter`, and also the general threshold unless a level gives that.
/// - Spaces around the parts are ignored, a name of stray punctuation is an error, and text
///   without any directive means the default, `info`.
///
/// ```
/// use hedgelog_core::{Filter, Level, Record};
/// use hedgelog_filter::Directives;
///
/// let directives: Directives = "warn, db=debug, db:pool=error".parse()?;
/// let mut record = Record::new(Level::DEBUG, "shop");
/// assert!(!directives.matches(&record));
/// record.set_scope("db:query");
/// assert!(directives.matches(&record));
/// # Ok::<(), hedgelog_core::ParseError>(())
/// ```
#[derive(Clone)]
pub struct Directives(Arc<Tables>);

struct Tables {
    /// The directives as they were written, without the spaces around them.
    source: String,
    /// For events by their own target and field names; the most specific first.
    targets: Vec<Rule>,
    /// For scopes; the longest first.
    scopes: Vec<Rule>,
    /// For what happens inside a span.
    spans: Vec<Rule>,
    /// The threshold for each tag.
    tags: BTreeMap<String, Level>,
    /// Those of [`wire::TARGETS`] that no rule names.
    caps: Vec<(&'static str, Level)>,
    /// Span rules miss the spans below this level, which `EnvFilter`'s level hint disables.
    span_floor: Level,
    warning: Option<String>,
}

/// One directive: `name[span{field=value}]=level`.
#[derive(Clone)]
struct Rule {
    /// Empty if there is none, and so a prefix of every target.
    name: String,
    span: Option<String>,
    fields: Vec<(String, Option<Expected>)>,
    level: Level,
}

impl Rule {
    fn general(level: Level) -> Self {
        Self { name: String::new(), span: None, fields: Vec::new(), level }
    }

    /// What the rule is about. Of two rules with one subject, the later holds.
    fn subject(&self) -> impl Ord + use<> {
        let source = |value: &Option<Expected>| value.as_ref().map(Expected::to_string);
        let fields: Vec<_> =
            self.fields.iter().map(|(name, value)| (name.clone(), source(value))).collect();
        (self.name.len(), fields.len(), self.name.clone(), self.span.clone(), fields)
    }

    fn has_values(&self) -> bool {
        self.fields.iter().any(|(_, value)| value.is_some())
    }

    fn is_declared_by(&self, site: &Metadata<'_>) -> bool {
        self.fields.iter().all(|(name, _)| call_site::has_field(site, name))
    }

    fn is_for_span(&self, site: &Metadata<'_>) -> bool {
        site.target().starts_with(&self.name)
            && self.span.as_ref().is_none_or(|name| name == site.name())
            && self.is_declared_by(site)
    }

    fn accepts_values_of(&self, span: &Record) -> bool {
        self.fields.iter().all(|(name, expected)| {
            let Some(expected) = expected else { return true };
            let value = match name.as_str() {
                control::SCOPE => span.scope().map(Value::Str),
                control::TAGS => return span.tags().any(|tag| expected.matches(tag.into())),
                _ => span.get(name),
            };
            value.is_some_and(|value| expected.matches(value))
        })
    }
}

impl Directives {
    fn new(
        source: String,
        mut rules: Vec<Rule>,
        tags: BTreeMap<String, Level>,
        warning: Option<String>,
    ) -> Self {
        let has_values = rules.iter().any(Rule::has_values);
        let span_floor = if has_values { Level::TRACE } else { lowest(&rules).to_tracing().into() };
        // The sort is stable, so the last rule written for a subject is the one that stays.
        rules.reverse();
        sort_by_key(&mut rules, |rule| Reverse(rule.subject()));
        rules.dedup_by_key(|rule| rule.subject());
        let those =
            |wanted: fn(&Rule) -> bool| rules.iter().filter(|r| wanted(r)).cloned().collect();
        let is_named = |target: &str| {
            rules.iter().any(|rule| !rule.name.is_empty() && target.starts_with(&rule.name))
        };
        Self(Arc::new(Tables {
            source,
            targets: those(|r| r.span.is_none() && !r.has_values()),
            scopes: those(|r| r.span.is_none() && r.fields.is_empty() && !r.name.is_empty()),
            spans: those(|r| r.span.is_some() || !r.fields.is_empty()),
            tags,
            caps: wire::TARGETS.into_iter().filter(|(target, _)| !is_named(target)).collect(),
            span_floor,
            warning,
        }))
    }

    /// The level below which the records of `target` are dumps that no rule has asked for.
    fn cap(&self, target: &str) -> Option<Level> {
        self.0.caps.iter().find(|(capped, _)| text::is_under(target, capped)).map(|&(_, cap)| cap)
    }

    fn span_rules(&self, site: &Metadata<'_>) -> impl Iterator<Item = &Rule> {
        let is_seen = Level::from(*site.level()) >= self.0.span_floor;
        self.0.spans.iter().filter(move |rule| is_seen && rule.is_for_span(site))
    }
}

/// For hedgelog's pipeline, which keeps its own tree of spans.
#[doc(hidden)]
impl Directives {
    /// The threshold for an unscoped event outside any span rule. `site` gives the field names.
    pub fn target_level(&self, target: &str, site: Option<&Metadata<'_>>) -> Level {
        let has_fields = |rule: &Rule| {
            rule.fields.is_empty()
                || site.is_some_and(|site| !site.is_event() || rule.is_declared_by(site))
        };
        let mut rules = self.0.targets.iter();
        let rule = rules.find(|rule| target.starts_with(&rule.name) && has_fields(rule));
        let level = rule.map_or(Level::OFF, |rule| rule.level);
        if level >= wire::HIGHEST_CAP {
            level
        } else {
            self.cap(target).map_or(level, |cap| cap.max(level))
        }
    }

    /// Whether `record` dumps a connection's bytes, and no rule names its target. Such a record is
    /// kept out whatever threshold its scope, tags or spans give it.
    pub fn is_capped(&self, record: &Record) -> bool {
        let level = record.level();
        level < wire::HIGHEST_CAP && self.cap(record.target()).is_some_and(|cap| level < cap)
    }

    /// The lowest threshold that a rule gives one of `tags`. It beats that of the scope or target.
    pub fn tag_level<'a>(&self, tags: impl IntoIterator<Item = &'a str>) -> Option<Level> {
        if self.0.tags.is_empty() {
            return None;
        }
        tags.into_iter().filter_map(|tag| self.0.tags.get(tag).copied()).min()
    }

    /// The length in bytes and the threshold of the longest rule that matches `scope`.
    pub fn scope_level(&self, scope: &str) -> Option<(usize, Level)> {
        let rule = self.0.scopes.iter().find(|rule| text::is_under(scope, &rule.name))?;
        Some((rule.name.len(), rule.level))
    }

    /// The threshold that span rules open inside a span, given its own unmasked record. It only
    /// ever lets more through.
    pub fn span_level(&self, span: &Record) -> Option<Level> {
        let rules = self.span_rules(span.site()?.metadata());
        rules.filter(|rule| rule.accepts_values_of(span)).map(|rule| rule.level).min()
    }

    /// Whether a span rule could apply to the spans of this call site.
    pub fn may_match_span(&self, site: &Metadata<'_>) -> bool {
        self.span_rules(site).next().is_some()
    }

    /// The lowest answer of [`target_level`](Self::target_level).
    pub fn lowest_target_level(&self) -> Level {
        lowest(&self.0.targets)
    }

    /// The lowest answer of [`scope_level`](Self::scope_level); `OFF` if it has none.
    pub fn lowest_scope_level(&self) -> Level {
        lowest(&self.0.scopes)
    }

    /// The lowest answer of [`tag_level`](Self::tag_level); `OFF` if it has none.
    pub fn lowest_tag_level(&self) -> Level {
        self.0.tags.values().copied().min().unwrap_or(Level::OFF)
    }

    /// The lowest answer of [`span_level`](Self::span_level); `OFF` if it has none.
    pub fn lowest_span_level(&self) -> Level {
        lowest(&self.0.spans)
    }

    /// Something to tell the user about valid directives that are unlikely to be what was meant,
    /// such as `inof`, which names a target and silences all others.
    pub fn warning(&self) -> Option<&str> {
        self.0.warning.as_deref()
    }
}

fn lowest(rules: &[Rule]) -> Level {
    rules.iter().map(|rule| rule.level).min().unwrap_or(Level::OFF)
}

impl Filter for Directives {
    fn matches(&self, record: &Record) -> bool {
        if self.is_capped(record) {
            return false;
        }
        let site = record.site().map(|site| site.metadata());
        let threshold = (self.tag_level(record.tags()))
            .or_else(|| Some(self.scope_level(record.scope()?)?.1))
            .unwrap_or_else(|| self.target_level(record.target(), site));
        let opens = |level: Level| record.level() >= level;
        opens(threshold) || record.spans().filter_map(|span| self.span_level(span)).any(opens)
    }

    fn decide(&self, site: &Metadata<'_>) -> Option<bool> {
        let (lowest, highest) = call_site::levels(site);
        let target = call_site::target(site);
        // Any scope or tag rule may come to apply, through a span; any rule or cap at all to an
        // unknown target.
        let rules = if target.is_some() { &self.0.scopes } else { &self.0.targets };
        let own = self.target_level(target.unwrap_or_default(), target.and(Some(site)));
        let cap = target.map_or(Some(wire::HIGHEST_CAP), |target| self.cap(target));
        let by_tag = self.0.tags.values().copied();
        let thresholds = || rules.iter().map(|rule| rule.level).chain(by_tag.clone()).chain([own]);
        if thresholds().chain(cap).all(|threshold| lowest >= threshold) {
            return Some(true);
        }
        let mut openings = thresholds().chain([self.lowest_span_level()]);
        openings.all(|threshold| highest < threshold).then_some(false)
    }
}

impl Default for Directives {
    /// `info`.
    fn default() -> Self {
        Self::new("info".to_owned(), vec![Rule::general(Level::INFO)], BTreeMap::new(), None)
    }
}

impl FromStr for Directives {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        parse::directives(text)
    }
}

impl fmt::Display for Directives {
    /// Writes text that parses to the same directives.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.source)
    }
}

impl fmt::Debug for Directives {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Directives").field(&self.0.source).finish()
    }
}
