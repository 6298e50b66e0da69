//! What hedgelog's own crates do to a [`Record`] on its way, and users never need.

use super::{PARTS, Part, Record, Site, UsualHead};
use crate::fields::{Data, Fields, Rewrite};
use crate::name::Name;
use crate::{Key, Level, Limits, Style, Timestamp};

#[doc(hidden)]
impl Record {
    pub fn empty() -> Self {
        Self {
            time: Timestamp::default(),
            level: Level::INFO,
            parts: [Data::Null; PARTS],
            own: Fields::default(),
            inherited: [None, None],
            site: None,
            line: None,
            span_id: None,
            scope_style: None,
            indent: 0,
            discarded: false,
        }
    }

    /// Empties the record for reuse, keeping its buffers.
    #[inline(always)]
    pub fn reset(&mut self, limits: Limits) {
        self.parts = [Data::Null; PARTS];
        self.own.reset(limits);
        self.inherited = [None, None];
        self.site = None;
        self.line = None;
        self.span_id = None;
        self.scope_style = None;
        self.indent = 0;
        self.discarded = false;
    }

    /// A part that the record holds itself.
    #[inline]
    pub fn own_part(&self, part: Part) -> Option<Key<'_>> {
        let data = &self.parts[part as usize];
        // Most parts are absent, so that is tested first.
        if let Data::Null = data {
            return None;
        }
        match *data {
            Data::Named(name) => Some(name.into()),
            Data::Str(range) => Some(self.own.str(range).into()),
            _ => None,
        }
    }

    /// A part, the record's own or its spans'. As a key, so that an interned one can be recognised.
    #[inline]
    pub fn part(&self, part: Part) -> Option<Key<'_>> {
        let from_spans = || self.inherited[0].as_ref()?.record().own_part(part);
        match part {
            Part::Scope | Part::Tags => {
                self.own_part(part).or_else(from_spans).filter(|key| !key.is_empty())
            }
            Part::Span => self.own_part(part).or_else(from_spans),
            _ => self.own_part(part),
        }
    }

    /// Whether it may have a scope, a kind or tags, which most records lack.
    pub fn has_marks(&self) -> bool {
        let is_set = |record: &Self, part: Part| !matches!(record.parts[part as usize], Data::Null);
        let is_marked = |record: &Self| is_set(record, Part::Scope) | is_set(record, Part::Tags);
        is_marked(self) | is_set(self, Part::Kind)
            || self.inherited[0].as_ref().is_some_and(|block| is_marked(block.record()))
    }

    /// Its head as names, if it has its call site's level and target, and no scope, kind or tags.
    #[inline]
    pub fn usual_head(&self) -> Option<UsualHead> {
        let named = |record: &Self, part: Part| match record.parts[part as usize] {
            Data::Named(name) => Some(name),
            _ => None,
        };
        let site = self.site.filter(|site| self.level == site.level && !self.has_marks())?;
        named(self, Part::Target).filter(|&target| target == site.target)?;
        let spans = self.inherited[0].as_ref().map_or(self, |block| block.record());
        let span = match (self.parts[Part::Span as usize], spans.parts[Part::Span as usize]) {
            (Data::Null, Data::Null) => None,
            (Data::Null, Data::Named(name)) => Some(name),
            _ => return None,
        };
        Some(UsualHead { site, span, message: named(self, Part::Message) })
    }

    pub fn set_part(&mut self, part: Part, text: &str) {
        self.parts[part as usize] = self.own.store_str(text);
    }

    /// As [`add`](Self::add), for a text that is then masked and encoded only once.
    pub fn add_interned(&mut self, key: &'static Name, text: &'static Name) {
        if self.may_add(key.into()) {
            self.own.push(key.into(), Data::Named(text));
        }
    }

    pub fn set_line(&mut self, line: u32) {
        self.line = Some(line);
    }

    /// The fields that are not inherited. Their text includes the stored parts.
    pub fn own_fields(&self) -> &Fields {
        &self.own
    }

    pub fn site(&self) -> Option<&'static Site> {
        self.site
    }

    pub fn is_discarded(&self) -> bool {
        self.discarded
    }

    pub fn set_scope_style(&mut self, style: Option<Style>) {
        self.scope_style = style;
    }

    /// Near the memory that the record's own content takes.
    pub fn size(&self) -> usize {
        size_of::<Self>() + self.own.size()
    }

    /// Lets `rewrite` replace the record's own parts, keys and values. Inherited ones were
    /// rewritten when their block was made.
    pub fn rewrite(&mut self, rewrite: &mut dyn Rewrite) {
        for part in self.parts.iter_mut().filter(|part| !matches!(part, Data::Null)) {
            *part = self.own.rewrite_data(None, *part, rewrite);
        }
        self.own.rewrite(rewrite);
    }

    /// Sets the limits that [`cut`](Self::cut) goes by, for a record that was made under others.
    pub fn set_limits(&mut self, limits: Limits) {
        self.own.set_limits(limits);
    }

    /// Cuts oversized values to the limit, and tidies the tags. Call it after masking. Says whether
    /// there may have been such a value.
    #[inline]
    pub fn cut(&mut self) -> bool {
        let is_oversized = self.own.is_oversized();
        self.own.cut_with(&mut self.parts);
        if !matches!(self.parts[Part::Tags as usize], Data::Null) {
            self.tidy_tags();
        }
        is_oversized
    }

    /// Makes a reset record say where `source` comes from: its level, target, scope, kind, tags,
    /// place in the source, and spans.
    pub fn copy_head(&mut self, source: &Self) {
        for part in [Part::Target, Part::Scope, Part::Kind, Part::Tags, Part::Span, Part::File] {
            if source.own_part(part).is_some() {
                self.copy_part(part, source);
            }
        }
        self.inherited[0].clone_from(&source.inherited[0]);
        (self.level, self.site, self.line) = (source.level, source.site, source.line);
    }

    /// A copy without the replaced values that the buffers still hold.
    #[must_use]
    pub fn compacted(&self) -> Self {
        let mut own = Fields::default();
        own.reset(self.own.limits());
        own.set_all(&self.own);
        let parts = self.parts.map(|part| own.copy(&self.own, part));
        Self {
            own,
            parts,
            inherited: self.inherited.clone(),
            span_id: self.span_id.clone(),
            ..*self
        }
    }
}
