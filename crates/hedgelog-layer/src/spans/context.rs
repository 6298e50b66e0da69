//! The context that events inherit from a span: merged and masked when it changes, not per event.

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use hedgelog_core::internal::Inherited;
use hedgelog_core::{Level, Record};
use tracing_core::span;

use super::{Node, Parent, State};
use crate::levels::SpanLevels;
use crate::local::{Stamp, lock};
use crate::pipeline::{Leak, Turn};

/// All that a span and its ancestors mean for an event.
#[derive(Clone)]
pub(crate) struct Context {
    pub(super) block: Arc<Inherited>,
    pub(crate) leak: Option<Leak>,
    pub(crate) span_levels: SpanLevels,
    /// The level down to which some span holds records.
    pub(crate) hold: Level,
}

/// A span's context, and what it was made from.
pub(super) struct Merged {
    pub(super) context: Context,
    stamp: Stamp,
    version: u64,
    parent_merges: u64,
    /// The epoch in which the ancestors were last seen unchanged.
    epoch: u64,
}

/// The span that a thread last logged in. Two loads tell whether its context still holds.
pub(crate) struct Current {
    id: span::Id,
    pub(super) node: Arc<Node>,
    version: u64,
    epoch: u64,
    pub(crate) context: Context,
}

impl Turn<'_> {
    /// Makes `parent` the view's current span and puts `record` in it, if the pipeline knows it.
    #[inline]
    pub(crate) fn enter(&mut self, parent: &Parent<'_>, record: &mut Record) -> bool {
        if let Some(current) =
            self.fresh(parent.id).filter(|current| current.epoch == self.pipeline.spans.epoch())
        {
            record.inherit_spans(Some(parent.id.clone()), Arc::clone(&current.context.block));
            return true;
        }
        self.find(parent).map(|(id, node)| self.enter_node(id, node, record)).is_some()
    }

    pub(crate) fn enter_node(&mut self, id: span::Id, node: Arc<Node>, record: &mut Record) {
        self.leave();
        let epoch = self.pipeline.spans.epoch();
        let (context, version) = self.context_of(&node, epoch);
        record.inherit_spans(Some(id.clone()), Arc::clone(&context.block));
        self.view.span = Some(Current { id, node, version, epoch, context });
    }

    /// Lets go of the view's current span, so that its buffers can be reused.
    #[inline]
    pub(super) fn leave(&mut self) {
        if let Some(current) = self.view.span.take() {
            self.scratch.pools.recycle_block(current.context.block);
            self.scratch.pools.recycle_node(current.node);
        }
    }

    /// The view's current span, if that is `id`, unchanged and so still open.
    #[inline]
    pub(super) fn fresh(&self, id: &span::Id) -> Option<&Current> {
        self.view.span.as_ref().filter(|current| {
            current.id == *id && current.version == current.node.version.load(Acquire)
        })
    }

    #[inline]
    pub(super) fn node(&self, id: &span::Id) -> Option<Arc<Node>> {
        self.fresh(id)
            .map(|current| Arc::clone(&current.node))
            .or_else(|| self.pipeline.spans.find(id))
    }

    #[inline]
    pub(super) fn find(&self, parent: &Parent<'_>) -> Option<(span::Id, Arc<Node>)> {
        let known = |id: span::Id| self.node(&id).map(|node| (id, node));
        known(parent.id.clone()).or_else(|| known((parent.visible)()?))
    }

    /// The context of `node` and its version, after bringing stale ancestors up to date.
    pub(super) fn context_of(&mut self, node: &Node, epoch: u64) -> (Context, u64) {
        let mut parent = None;
        let mut next = node.parent.as_ref();
        while let Some(ancestor) = next {
            let state = lock(&ancestor.state);
            let version = ancestor.version.load(Acquire);
            let is_fresh = |merged: &&Merged| {
                (merged.stamp, merged.version, merged.epoch) == (self.view.stamp, version, epoch)
            };
            if let Some(merged) = state.merged.as_ref().filter(is_fresh) {
                parent = Some((merged.context.clone(), state.merges));
                break;
            }
            self.scratch.pools.path.push(Arc::clone(ancestor));
            next = ancestor.parent.as_ref();
        }
        while let Some(ancestor) = self.scratch.pools.path.pop() {
            let (context, _, merges) = self.revalidate(&ancestor, parent, epoch);
            parent = Some((context, merges));
        }
        let (context, version, _) = self.revalidate(node, parent, epoch);
        (context, version)
    }

    /// Returns the span's context, its version and its count of merges.
    #[inline]
    fn revalidate(
        &mut self,
        node: &Node,
        parent: Option<(Context, u64)>,
        epoch: u64,
    ) -> (Context, u64, u64) {
        let mut state = lock(&node.state);
        let (stamp, version) = (self.view.stamp, node.version.load(Acquire));
        let parent_merges = parent.as_ref().map_or(0, |(_, merges)| *merges);
        let context = match state.merged.take() {
            Some(old)
                if (old.stamp, old.version, old.parent_merges)
                    == (stamp, version, parent_merges) =>
            {
                old.context
            }
            old => {
                if let Some(old) = old {
                    self.scratch.pools.recycle_block(old.context.block);
                }
                state.merges += 1;
                self.merge(&state, parent.map(|(context, _)| context))
            }
        };
        state.merged =
            Some(Merged { context: context.clone(), stamp, version, parent_merges, epoch });
        (context, version, state.merges)
    }

    #[inline]
    fn merge(&mut self, state: &State, parent: Option<Context>) -> Context {
        let own = &state.own;
        let mut block = self.scratch.pools.block();
        let mut leak = parent.as_ref().and_then(|parent| parent.leak.clone());
        if let Some(block) = Arc::get_mut(&mut block) {
            let outer = parent.as_ref().map(|parent| &*parent.block);
            let record = block.record_mut();
            record.merge(outer.map(Inherited::record), own);
            // A deferred record is masked whole, by the settings that are yet to come.
            if !self.settings.options.deferred {
                let found = self.view.rules.mask_record(record);
                leak = found.map(|finding| Leak { finding, site: own.site() }).or(leak);
                record.cut();
            }
            if self.settings.needs_spans {
                block.keep_spans(outer, own.span_name().map(|_| self.masked_copy(own)));
            }
        }
        let (span_levels, hold) = parent.map_or((SpanLevels::default(), Level::OFF), |parent| {
            (parent.span_levels, parent.hold)
        });
        let hold = state.hold.as_ref().map_or(hold, |own| own.level.min(hold));
        Context { block, leak, span_levels: span_levels.inside(own, self.settings), hold }
    }

    fn masked_copy(&self, own: &Record) -> Record {
        let mut copy = own.clone();
        self.view.rules.mask_record(&mut copy);
        copy.cut();
        copy
    }
}
