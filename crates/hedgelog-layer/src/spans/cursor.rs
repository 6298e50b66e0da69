//! What a thread remembers of the spans it works in, which spares most events every lock and
//! reference count.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use hedgelog_core::Record;
use hedgelog_core::internal::Inherited;
use tracing_core::span;

use super::{CLOSED, Context, Node, Parent, Pools};
use crate::local::Loan;
use crate::pipeline::Turn;

thread_local! {
    /// How often the thread has entered or left a span.
    static MOVES: Cell<u64> = const { Cell::new(1) };
}

#[inline]
pub(crate) fn note_move() {
    MOVES.set(MOVES.get() + 1);
}

#[derive(Default)]
pub(crate) struct Cursor {
    /// The subscriber's current span, as of this many moves.
    entered: (u64, Option<span::Id>),
    /// The span that the thread opened last, until it logs in it.
    newest: Option<(span::Id, Arc<Node>)>,
    current: Option<Current>,
}

/// The span that the thread last logged in. Two loads tell whether its context still holds.
struct Current {
    id: span::Id,
    node: Arc<Node>,
    version: u64,
    epoch: u64,
    block: Loan,
    context: Context,
}

impl Cursor {
    /// The id of the span that `parent` stands for.
    #[inline]
    pub(crate) fn resolve(&mut self, parent: Parent<'_>) -> Option<span::Id> {
        match parent {
            Parent::Root => None,
            Parent::Explicit(id) => Some(id.clone()),
            Parent::Contextual(ask) => {
                if self.entered.0 != MOVES.get() {
                    self.entered = (MOVES.get(), ask());
                }
                self.entered.1.clone()
            }
        }
    }

    /// The context of the span that was last [entered](Turn::enter).
    #[inline]
    pub(crate) fn context(&self) -> Option<&Context> {
        self.current.as_ref().map(|current| &current.context)
    }

    /// The span that was last [entered](Turn::enter).
    pub(super) fn node(&self) -> Option<&Arc<Node>> {
        self.current.as_ref().map(|current| &current.node)
    }

    /// The open span `id`, if the thread remembers it.
    #[inline]
    pub(super) fn known(&self, id: &span::Id) -> Option<&Arc<Node>> {
        let current = self.current.as_ref().map(|current| (&current.id, &current.node));
        let newest = self.newest.as_ref().map(|(id, node)| (id, node));
        let is_it = |&(known, node): &(&span::Id, &Arc<Node>)| {
            known == id && node.version.load(Acquire) != CLOSED
        };
        current.filter(is_it).or(newest.filter(is_it)).map(|(_, node)| node)
    }

    #[inline]
    pub(super) fn opened(&mut self, id: span::Id, node: Arc<Node>, pools: &mut Pools) {
        if let Some((_, older)) = self.newest.replace((id, node)) {
            pools.recycle_node(older);
        }
    }

    /// Lets go of the span `id`, so that its buffers can be reused.
    #[inline]
    pub(super) fn closed(&mut self, id: &span::Id) {
        self.newest.take_if(|(newest, _)| newest == id);
        self.current.take_if(|current| current.id == *id);
    }

    /// Takes back the block that a record was lent.
    #[inline]
    pub(crate) fn take_back(&mut self, block: Arc<Inherited>) {
        if let Some(current) = &mut self.current {
            current.block.take_back(block);
        }
    }
}

impl Turn<'_> {
    /// Puts `record` in the span `id`, and says whether the pipeline knows that span.
    #[inline]
    pub(crate) fn enter(&mut self, id: span::Id, record: &mut Record) -> bool {
        if let Some(current) = &mut self.view.cursor.current
            && current.id == id
            && current.version == current.node.version.load(Acquire)
            && current.epoch == self.pipeline.spans.epoch()
            && let Some(block) = current.block.lend()
        {
            record.inherit_spans(Some(id), block);
            return true;
        }
        self.enter_anew(id, record)
    }

    #[inline(never)]
    fn enter_anew(&mut self, id: span::Id, record: &mut Record) -> bool {
        let cursor = &mut self.view.cursor;
        let is_it =
            |known: &span::Id, node: &Node| *known == id && node.version.load(Acquire) != CLOSED;
        let node =
            (cursor.newest.take_if(|(newest, node)| is_it(newest, node)).map(|(_, node)| node))
                .or_else(|| {
                    cursor
                        .current
                        .take_if(|current| is_it(&current.id, &current.node))
                        .map(|current| current.node)
                })
                .or_else(|| self.pipeline.spans.find(&id));
        node.map(|node| self.enter_node(id, node, record)).is_some()
    }

    pub(crate) fn enter_node(&mut self, id: span::Id, node: Arc<Node>, record: &mut Record) {
        if let Some(old) = self.view.cursor.current.take() {
            old.block
                .into_inner()
                .into_iter()
                .for_each(|block| self.scratch.pools.recycle_block(block));
            self.scratch.pools.recycle_node(old.node);
        }
        let epoch = self.pipeline.spans.epoch();
        let merged = self.context_of(&node, epoch);
        let (version, context, block) = (merged.version, merged.context, Loan::of(&merged.block));
        record.inherit_spans(Some(id.clone()), merged.block);
        self.view.cursor.current = Some(Current { id, node, version, epoch, block, context });
    }

    /// The open span `id`.
    #[inline]
    pub(super) fn node(&self, id: &span::Id) -> Option<Arc<Node>> {
        self.view.cursor.known(id).cloned().or_else(|| self.pipeline.spans.find(id))
    }
}
