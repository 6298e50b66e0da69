//! What records inherit: blocks of fields that are masked and encoded once, then shared.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use tracing_core::span;

use super::{Part, Record};
use crate::fields::Fields;

/// How much of an encoding's buffer is reused.
const KEPT_CAPACITY: usize = 16 << 10;

/// The merged fields, scope and tags of a span and its ancestors; or a pipeline's static fields.
pub struct Inherited {
    record: Record,
    spans: Vec<Arc<Record>>,
    /// The id of the encoder that came before the block was shared, and its bytes.
    ahead: (Option<u64>, Vec<u8>),
    encodings: [Encoding; 3],
}

#[derive(Default)]
struct Encoding {
    /// The id of the encoder, and its bytes.
    done: OnceLock<(u64, Vec<u8>)>,
    /// The buffer of the block's previous use.
    spare: Mutex<Vec<u8>>,
}

impl Inherited {
    /// A block of `record`'s own fields and parts.
    pub fn new(record: Record) -> Self {
        Self { record, spans: Vec::new(), ahead: (None, Vec::new()), encodings: Default::default() }
    }

    /// An id for [`encoded`](Self::encoded) that no other encoder has.
    pub fn encoder_id() -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        NEXT.fetch_add(1, Ordering::Relaxed)
    }

    /// The content.
    #[inline]
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// The content, to be changed. This forgets the encodings and the spans.
    #[inline]
    pub fn record_mut(&mut self) -> &mut Record {
        self.ahead.0 = None;
        for encoding in &mut self.encodings {
            let Some((_, mut bytes)) = encoding.done.take() else { break };
            bytes.clear();
            bytes.shrink_to(KEPT_CAPACITY);
            *encoding.spare.get_mut().unwrap_or_else(PoisonError::into_inner) = bytes;
        }
        self.spans.clear();
        &mut self.record
    }

    /// Keeps each span's own record too: those of `parent`, then `span`.
    pub fn keep_spans(&mut self, parent: Option<&Self>, span: Option<Record>) {
        self.spans.extend(parent.into_iter().flat_map(|parent| parent.spans.iter().cloned()));
        self.spans.extend(span.map(Arc::new));
    }

    /// The fields.
    #[inline]
    pub fn fields(&self) -> &Fields {
        &self.record.own
    }

    /// Does for the encoder `id` what its first call of [`encoded`](Self::encoded) would, while the
    /// block is not shared yet and so needs no lock. Only the first encoder is served.
    #[inline]
    pub fn encode_ahead(&mut self, id: u64, encode: impl FnOnce(&Record, &mut Vec<u8>)) {
        if let (owner @ None, bytes) = &mut self.ahead {
            bytes.clear();
            bytes.shrink_to(KEPT_CAPACITY);
            encode(&self.record, bytes);
            *owner = Some(id);
        }
    }

    /// What `encode` wrote when the encoder `id` first asked. `None` once other encoders have
    /// taken all the places. `encode` must not log.
    #[inline(always)]
    pub fn encoded(&self, id: u64, encode: impl FnMut(&mut Vec<u8>)) -> Option<&[u8]> {
        if self.ahead.0 == Some(id) { Some(&self.ahead.1) } else { self.encoded_later(id, encode) }
    }

    #[inline(never)]
    fn encoded_later(&self, id: u64, mut encode: impl FnMut(&mut Vec<u8>)) -> Option<&[u8]> {
        self.encodings.iter().find_map(|encoding| {
            let (owner, bytes) = encoding.done.get_or_init(|| {
                let mut bytes = std::mem::take(
                    &mut *encoding.spare.lock().unwrap_or_else(PoisonError::into_inner),
                );
                encode(&mut bytes);
                (id, bytes)
            });
            (*owner == id).then_some(bytes.as_slice())
        })
    }
}

impl fmt::Debug for Inherited {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.record.fmt(f)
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

    /// Gives the record its pipeline's static fields.
    #[inline]
    pub fn inherit_statics(&mut self, block: Arc<Inherited>) {
        self.inherited[1] = Some(block);
    }

    /// Takes back the blocks of the spans and of the pipeline, so that their owner can lend them
    /// again without touching a reference count.
    #[inline]
    pub fn disinherit(&mut self) -> [Option<Arc<Inherited>>; 2] {
        std::mem::take(&mut self.inherited)
    }

    /// Whether it has a block.
    #[inline]
    pub fn inherits(&self) -> bool {
        self.inherited.iter().any(Option::is_some)
    }

    /// The inherited blocks, the nearest first, each with whether a nearer field hides one of its.
    #[inline]
    pub fn inherited(&self) -> impl Iterator<Item = (&Inherited, bool)> {
        self.blocks().into_iter().flatten()
    }

    /// The same, as the block of the spans and that of the pipeline.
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

    /// Each span's own name and fields, the outermost first. Empty unless a format
    /// [needs them](crate::Format::needs_spans).
    pub fn spans(&self) -> impl DoubleEndedIterator<Item = &Record> + ExactSizeIterator + Clone {
        self.inherited[0].as_ref().map_or(&[][..], |block| &block.spans).iter().map(|span| &**span)
    }

    /// Makes everything inherited the record's own.
    pub fn flatten(&mut self) {
        let [spans, statics] = self.disinherit();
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
    pub fn merge(&mut self, parent: Option<&Self>, span: &Self) {
        let Some(parent) = parent else { return self.copy_from(span) };
        self.copy_from(parent);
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

    fn copy_part(&mut self, part: Part, from: &Self) {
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
