//! The record: one event with its context.

mod capture;
mod inherited;
mod internal;
mod message;
mod site;
mod tags;

use std::error::Error;
use std::fmt;
use std::sync::Arc;

pub use inherited::Inherited;
pub use site::{Site, control};
use tracing_core::{Metadata, span};

use crate::fields::{Data, Fields};
use crate::name::Name;
use crate::{Key, Level, Style, Timestamp, Value};

/// A text that a record has beside its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// [`Record::target`]
    Target,
    /// [`Record::message`]
    Message,
    /// [`Record::scope`]
    Scope,
    /// [`Record::kind`]
    Kind,
    /// [`Record::tags`], joined by commas.
    Tags,
    /// [`Record::span_name`]
    Span,
    /// [`Record::file`], when the call site does not fix it.
    File,
    /// How human formats lay the record out, from [`control::VIEW`].
    View,
}

const PARTS: usize = Part::View as usize + 1;

/// All that the head of most records holds, their time aside.
#[derive(Clone, Copy, Debug)]
pub struct UsualHead {
    /// It gives the level and the target.
    pub site: &'static Site,
    /// The innermost span's name.
    pub span: Option<&'static Name>,
    /// `None` if the message is not the site's fixed one.
    pub message: Option<&'static Name>,
}

/// One event, with the fields of its spans and of the enrichers.
///
/// Its fields have distinct keys: the event's beat an inner span's, which beat an outer span's,
/// which beat an enricher's. Filters and enrichers see the event's values before they are masked;
/// formats and sinks see them after.
///
/// ```
/// use hedgelog_core::{Level, Record, Value};
///
/// let mut record = Record::new(Level::WARN, "shop::orders");
/// record.set_message("retrying");
/// record.set("attempt", 2);
/// record.add("attempt", 1); // yields to the field that is there
/// record.set_serialized("items", &["tea", "milk"]);
///
/// assert_eq!(record.get("attempt"), Some(Value::I64(2)));
/// let keys: Vec<&str> = record.fields().map(|(key, _)| key.as_str()).collect();
/// assert_eq!(keys, ["attempt", "items"]);
/// ```
pub struct Record {
    time: Timestamp,
    level: Level,
    parts: [Data; PARTS],
    own: Fields,
    /// From the spans, then from the pipeline.
    inherited: [Option<Arc<Inherited>>; 2],
    site: Option<&'static Site>,
    line: Option<u32>,
    span_id: Option<span::Id>,
    scope_style: Option<Style>,
    indent: u16,
    discarded: bool,
}

impl Record {
    /// A record of the present time, with no message and no fields.
    pub fn new(level: Level, target: &str) -> Self {
        let mut record = Self { time: Timestamp::now(), level, ..Self::empty() };
        record.set_part(Part::Target, target);
        record
    }

    /// When the event happened.
    pub fn time(&self) -> Timestamp {
        self.time
    }

    /// How severe it is.
    pub fn level(&self) -> Level {
        self.level
    }

    /// Where it comes from; by default the module that logged it.
    #[inline]
    pub fn target(&self) -> &str {
        self.text(Part::Target).unwrap_or_default()
    }

    /// The message.
    #[inline]
    pub fn message(&self) -> Option<&str> {
        self.text(Part::Message)
    }

    /// The scope's path, such as `shop:db`.
    #[inline]
    pub fn scope(&self) -> Option<&str> {
        self.text(Part::Scope)
    }

    /// The name of the kind, which need not be a known [`Kind`](crate::Kind).
    #[inline]
    pub fn kind(&self) -> Option<&str> {
        self.text(Part::Kind)
    }

    /// The name of the innermost span.
    #[inline]
    pub fn span_name(&self) -> Option<&str> {
        self.text(Part::Span)
    }

    /// The id of the innermost span, which is open while enrichers run.
    pub fn span_id(&self) -> Option<&span::Id> {
        self.span_id.as_ref()
    }

    /// The source file that logged it.
    pub fn file(&self) -> Option<&str> {
        self.text(Part::File).or_else(|| self.site?.metadata().file())
    }

    /// The line of that file.
    pub fn line(&self) -> Option<u32> {
        self.line.or_else(|| self.site?.metadata().line())
    }

    /// The call site that logged it, if it comes from a `tracing` event.
    pub fn metadata(&self) -> Option<&'static Metadata<'static>> {
        self.site.map(Site::metadata)
    }

    /// The style that its scope was given, for formats that people read.
    pub fn scope_style(&self) -> Option<Style> {
        self.scope_style
    }

    /// How many of its spans are groups, which formats that people read indent.
    pub fn indent(&self) -> usize {
        usize::from(self.inherited[0].as_ref().map_or(self.indent, |block| block.record().indent))
    }

    /// Every field: the record's own, then the inherited ones.
    pub fn fields(&self) -> impl Iterator<Item = (Key<'_>, Value<'_>)> + Clone {
        let inherited = (0..self.inherited.len()).flat_map(move |index| {
            let fields = self.inherited[index].iter().flat_map(|block| block.fields().iter());
            fields.filter(move |(key, _)| !self.layers(index).any(|nearer| nearer.contains(*key)))
        });
        self.own.iter().chain(inherited)
    }

    /// The value of the field `key`.
    #[inline(always)]
    pub fn get<'k>(&self, key: impl Into<Key<'k>>) -> Option<Value<'_>> {
        let key = key.into();
        let (fields, data) = match self.own.find(key) {
            Some(data) => (&self.own, data),
            None => self.find_inherited(key)?,
        };
        Some(fields.value(data))
    }

    fn find_inherited(&self, key: Key<'_>) -> Option<(&Fields, Data)> {
        let mut blocks = self.inherited.iter().flatten().map(|block| block.fields());
        blocks.find_map(|fields| Some((fields, fields.find(key)?)))
    }

    /// Sets a field, in place of any other of that name.
    pub fn set<'k, 'v>(&mut self, key: impl Into<Key<'k>>, value: impl Into<Value<'v>>) {
        self.own.set(key.into(), value.into());
    }

    /// Sets a field to what `value` displays, or to nested data if it is a [`json`](crate::json()).
    pub fn set_display<'k>(&mut self, key: impl Into<Key<'k>>, value: impl fmt::Display) {
        self.own.set_debug(key.into(), &format_args!("{value}"));
    }

    /// Sets a field to nested data.
    pub fn set_serialized<'k, T>(&mut self, key: impl Into<Key<'k>>, value: &T)
    where
        T: serde::Serialize + ?Sized,
    {
        let data = self.own.store_serialized(value);
        self.own.put(key.into(), data);
    }

    /// Sets a field to an error and its sources.
    pub fn set_error<'k>(&mut self, key: impl Into<Key<'k>>, error: &(dyn Error + 'static)) {
        self.own.set_error(key.into(), error);
    }

    /// Adds a field, unless the event, one of its spans or an earlier enricher has set it.
    #[inline]
    pub fn add<'k, 'v>(&mut self, key: impl Into<Key<'k>>, value: impl Into<Value<'v>>) {
        let key = key.into();
        if self.may_add(key) {
            self.own.set_new(key, value.into());
        }
    }

    /// Removes a field, inherited or not, and says whether there was one.
    pub fn remove<'k>(&mut self, key: impl Into<Key<'k>>) -> bool {
        let key = key.into();
        if self.inherited.iter().flatten().any(|block| block.fields().contains(key)) {
            self.flatten();
        }
        self.own.remove(key)
    }

    /// Sets the time.
    pub fn set_time(&mut self, time: Timestamp) {
        self.time = time;
    }

    /// Sets the level.
    pub fn set_level(&mut self, level: Level) {
        self.level = level;
    }

    /// Sets the message.
    pub fn set_message(&mut self, message: impl fmt::Display) {
        self.parts[Part::Message as usize] = self.own.store_text(format_args!("{message}"));
    }

    /// Sets the scope's path.
    pub fn set_scope(&mut self, scope: &str) {
        self.set_part(Part::Scope, scope);
    }

    /// Sets the name of the kind. The level stays as it is.
    pub fn set_kind(&mut self, kind: &str) {
        self.set_part(Part::Kind, kind);
    }

    /// Drops the record: no later enricher or output gets it.
    pub fn discard(&mut self) {
        self.discarded = true;
    }

    #[inline(always)]
    fn may_add(&self, key: Key<'_>) -> bool {
        let spans = self.inherited[0].as_ref();
        !(self.own.contains(key) || spans.is_some_and(|block| block.fields().contains(key)))
    }

    #[inline]
    fn text(&self, part: Part) -> Option<&str> {
        self.part(part).map(Key::as_str)
    }

    /// The record's own fields, and those of the first `blocks` inherited blocks.
    fn layers(&self, blocks: usize) -> impl Iterator<Item = &Fields> + Clone {
        let inherited = self.inherited[..blocks].iter().flatten().map(|block| block.fields());
        std::iter::once(&self.own).chain(inherited)
    }
}

impl Clone for Record {
    fn clone(&self) -> Self {
        let mut copy = Self::empty();
        copy.clone_from(self);
        copy
    }

    /// Becomes a copy of `source`, keeping its own buffers.
    fn clone_from(&mut self, source: &Self) {
        let Self {
            time,
            level,
            parts,
            own,
            inherited,
            site,
            line,
            span_id,
            scope_style,
            indent,
            discarded,
        } = source;
        self.own.clone_from(own);
        self.inherited.clone_from(inherited);
        self.span_id.clone_from(span_id);
        (self.time, self.level, self.parts, self.site, self.line) =
            (*time, *level, *parts, *site, *line);
        (self.scope_style, self.indent, self.discarded) = (*scope_style, *indent, *discarded);
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record")
            .field("time", &self.time)
            .field("level", &self.level.name())
            .field("target", &self.target())
            .field("scope", &self.scope())
            .field("kind", &self.kind())
            .field("tags", &self.tags().collect::<Vec<_>>())
            .field("span", &self.span_name())
            .field("message", &self.message())
            .field("fields", &fmt::from_fn(|f| f.debug_map().entries(self.fields()).finish()))
            .finish()
    }
}
