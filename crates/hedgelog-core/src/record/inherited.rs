//! What records inherit: blocks of fields that are masked and encoded once, then shared.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use tracing_core::span;

use super::{Part, Record};
use crate::fields::Fields;

/// How much of an encoding's buffer is reused.
const KEPT_CAPACITY: usize = 16 << 10;

/// For so many encoders, a block remembers its bytes.
const MAX_ENCODERS: usize = 4;

/// The merged fields, scope and tags of a span and its ancestors; or a pipeline's static fields.
pub struct Inherited {
    record: Record,
    /// The span's own name and fields. Without a parent they are `record`, and this is not used.
    span: Record,
    parent: Option<Arc<Inherited>>,
    /// Nobody waits for this lock.
    encodings: Mutex<Vec<Encoding>>,
}

/// What one encoder has made of the block's first fields.
#[derive(Default)]
struct Encoding {
    encoder: u64,
    fields: usize,
    bytes: Vec<u8>,
}

impl Inherited {
    /// A block of `record`'s own fields and parts.
    pub fn new(record: Record) -> Self {
        Self { record, span: Record::empty(), parent: None, encodings: Mutex::default() }
    }

    /// The context inside `span`, a child of the span whose context is `parent`.
    pub fn of_span(parent: Option<Arc<Self>>, span: &Record) -> Self {
        let mut block = Self::new(Record::empty());
        block.refill(parent, span, |_| {});
        block
    }

    /// As [`of_span`](Self::of_span), in this block's buffers. `prepare` may change whatever
    /// `parent` does not already have: the copy of `span`, and a scope or tags that were joined.
    pub fn refill(
        &mut self,
        parent: Option<Arc<Self>>,
        span: &Record,
        mut prepare: impl FnMut(&mut Record),
    ) {
        self.encodings.get_mut().unwrap_or_else(PoisonError::into_inner).retain_mut(|encoding| {
            encoding.fields = 0;
            encoding.bytes.capacity() <= KEPT_CAPACITY
        });
        let own = if parent.is_some() { &mut self.span } else { &mut self.record };
        own.clone_from(span);
        prepare(own);
        if let Some(parent) = &parent {
            self.record.merge(&parent.record, &self.span);
            if span.own_part(Part::Scope).or(span.own_part(Part::Tags)).is_some() {
                prepare(&mut self.record);
            }
        }
        self.parent = parent;
    }

    /// Adds `fields` to the span's own. The block must have none of their keys.
    pub fn extend(&mut self, fields: &Fields) {
        self.record.own.push_all(fields);
        if self.parent.is_some() {
            self.span.own.push_all(fields);
        }
    }

    /// A copy of the block and its ancestors, in which `prepare` has changed each span.
    pub fn remade(&self, mut prepare: impl FnMut(&mut Record)) -> Option<Arc<Self>> {
        let spans: Vec<_> = self.lineage().collect();
        spans.into_iter().rev().fold(None, |parent, span| {
            let mut block = Self::new(Record::empty());
            block.refill(parent, span, &mut prepare);
            Some(Arc::new(block))
        })
    }

    /// Whether it was made from this very block of its parent's.
    pub fn is_child_of(&self, parent: Option<&Arc<Self>>) -> bool {
        self.parent.as_ref().map(Arc::as_ptr) == parent.map(Arc::as_ptr)
    }

    /// Lets go of the parent. The block must be [refilled](Self::refill) before it is used again.
    pub fn take_parent(&mut self) -> Option<Arc<Self>> {
        self.parent.take()
    }

    /// The own record of the span and of each ancestor, those without a name included.
    pub fn lineage(&self) -> impl Iterator<Item = &Record> + Clone {
        std::iter::successors(Some(self), |block| block.parent.as_deref())
            .map(|block| if block.parent.is_some() { &block.span } else { &block.record })
    }

    /// An id for [`encoded`](Self::encoded) that no other encoder has.
    pub fn encoder_id() -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        NEXT.fetch_add(1, Ordering::Relaxed)
    }

    /// The content.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// The fields.
    pub fn fields(&self) -> &Fields {
        &self.record.own
    }

    /// Lends `read` the bytes that `encode` has made of the fields for the encoder `id`. `None`
    /// while another thread has them, or once other encoders have taken all the places.
    ///
    /// `encode` is told how many fields its bytes have from an earlier call, before the block was
    /// [extended](Self::extend); for none, they are empty.
    pub fn encoded<R>(
        &self,
        id: u64,
        encode: impl FnOnce(usize, &mut Vec<u8>),
        read: impl FnOnce(&[u8]) -> R,
    ) -> Option<R> {
        let mut encodings = self.encodings.try_lock().ok()?;
        // The places that are in use come first.
        let place = encodings.iter().position(|it| it.encoder == id || it.fields == 0);
        let place = place.unwrap_or(encodings.len());
        if place == encodings.len() && place < MAX_ENCODERS {
            encodings.push(Encoding::default());
        }
        let Encoding { encoder, fields, bytes } = encodings.get_mut(place)?;
        let count = self.fields().slots().len();
        if *fields == 0 {
            bytes.clear();
        }
        if *fields < count {
            encode(*fields, bytes);
            (*encoder, *fields) = (id, count);
        }
        Some(read(bytes))
    }
}

impl Drop for Inherited {
    /// In a loop, because a chain of spans may be deeper than the stack.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut block) = next.and_then(Arc::into_inner) {
            next = block.parent.take();
        }
    }
}

impl fmt::Debug for Inherited {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.record.fmt(f)
    }
}

impl Record {
    /// The spans that the record is in, from the innermost outwards. Each is a record with the
    /// span's [name](Self::span_name), and only the fields, scope and tags that it gave itself.
    ///
    /// There are none once an inherited field was [removed](Self::remove).
    pub fn spans(&self) -> impl Iterator<Item = &Record> + Clone {
        let all = self.inherited[0].iter().flat_map(|block| block.lineage());
        all.filter(|span| span.span_name().is_some())
    }
}

/// For hedgelog's own crates.
#[doc(hidden)]
impl Record {
    /// Puts the record inside the span `id`, whose merged context is `block`.
    #[inline]
    pub fn inherit_spans(&mut self, id: Option<span::Id>, block: Arc<Inherited>) {
        if self.own_part(Part::Tags).is_some() {
            self.prepend_tags(&block.record);
        }
        self.span_id = id;
        self.inherited[0] = Some(block);
    }

    /// The block of the spans, or else that of the pipeline.
    pub fn nearest_block(&self) -> Option<&Inherited> {
        self.inherited[0].as_deref().or(self.inherited[1].as_deref())
    }

    /// The places of the blocks: that of the spans, then that of the pipeline's static fields.
    pub fn blocks_mut(&mut self) -> &mut [Option<Arc<Inherited>>; 2] {
        &mut self.inherited
    }

    /// The block of the spans and that of the pipeline, each with whether a nearer field hides one
    /// of its.
    #[inline(always)]
    pub fn blocks(&self) -> [Option<(&Inherited, bool)>; 2] {
        let [spans, statics] = [self.inherited[0].as_deref(), self.inherited[1].as_deref()];
        let is_hidden = |block: &Inherited, between: Option<&Inherited>| {
            self.own.overlaps(block.fields())
                || between.is_some_and(|between| between.fields().overlaps(block.fields()))
        };
        [
            spans.map(|block| (block, is_hidden(block, None))),
            statics.map(|block| (block, is_hidden(block, spans))),
        ]
    }

    /// Makes everything inherited the record's own.
    pub fn flatten(&mut self) {
        let [spans, statics] = std::mem::take(&mut self.inherited);
        if let Some(spans) = &spans {
            for part in [Part::Scope, Part::Tags, Part::Span] {
                if self.own_part(part).is_none() {
                    self.copy_part(part, &spans.record);
                }
            }
            self.indent = spans.record.indent;
        }
        for block in [spans, statics].iter().flatten() {
            self.own.add_all(block.fields());
        }
    }

    /// Becomes the context of a span: the record `span` laid over its parent's context.
    fn merge(&mut self, parent: &Self, span: &Self) {
        self.clone_from(parent);
        self.own.set_all(&span.own);
        self.indent = parent.indent.saturating_add(span.indent);
        self.site = span.site;
        let is_named = span.own_part(Part::Span).is_some();
        if is_named {
            self.copy_part(Part::Span, span);
        }
        match (parent.scope(), span.scope()) {
            (Some(outer), Some(_)) if is_named => {
                self.copy_part(Part::Scope, span);
                self.prepend(Part::Scope, outer, ':');
            }
            (_, Some(_)) => self.copy_part(Part::Scope, span),
            (_, None) => {}
        }
        if span.own_part(Part::Tags).is_some() {
            self.copy_part(Part::Tags, span);
            self.prepend_tags(parent);
        }
        // In a recursion, each level would otherwise carry the replaced values of all above it.
        if self.own.size() > 4096 && span.own.overlaps(&parent.own) {
            *self = self.compacted();
        }
    }

    pub(super) fn copy_part(&mut self, part: Part, from: &Self) {
        self.parts[part as usize] = self.own.copy(&from.own, from.parts[part as usize]);
    }

    fn prepend_tags(&mut self, outer: &Self) {
        if let Some(tags) = outer.text(Part::Tags) {
            self.prepend(Part::Tags, tags, ',');
        }
    }

    fn prepend(&mut self, part: Part, text: &str, separator: char) {
        self.parts[part as usize] = self.own.prepend(text, separator, self.parts[part as usize]);
    }
}
