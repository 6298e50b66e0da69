//! The context that events inherit from a span: merged and masked when it changes, not per event.

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use hedgelog_core::Level;
use hedgelog_core::internal::Inherited;

use super::{Node, State};
use crate::levels::SpanLevels;
use crate::local::{Stamp, lock};
use crate::pipeline::{Leak, Turn};

/// What a span and its ancestors mean for an event, beside their fields.
#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) leak: Option<Arc<Leak>>,
    pub(crate) span_levels: SpanLevels,
    /// The level down to which some span holds records.
    pub(crate) hold: Level,
}

/// A span's fields and context, and what they were made from.
#[derive(Clone)]
pub(super) struct Merged {
    pub(super) block: Arc<Inherited>,
    pub(super) context: Context,
    pub(super) version: u64,
    stamp: Stamp,
    /// How often the span had been merged by then, and how often its parent.
    merges: u64,
    parent_merges: u64,
    /// The epoch in which the ancestors were last seen unchanged.
    epoch: u64,
}

impl Turn<'_> {
    /// The context of `node`, after bringing stale ancestors up to date.
    #[inline]
    pub(super) fn context_of(&mut self, node: &Node, epoch: u64) -> Merged {
        let parent =
            node.parent.as_ref().and_then(|parent| self.context_of_ancestor(parent, epoch));
        self.revalidate(node, parent.as_ref(), epoch, true)
    }

    #[inline(never)]
    fn context_of_ancestor(&mut self, nearest: &Arc<Node>, epoch: u64) -> Option<Merged> {
        let mut outer = None;
        for ancestor in std::iter::successors(Some(nearest), |node| node.parent.as_ref()) {
            let state = lock(&ancestor.state);
            let fresh = (self.view.stamp, ancestor.version.load(Acquire), epoch);
            outer = state
                .merged
                .as_ref()
                .filter(|merged| (merged.stamp, merged.version, merged.epoch) == fresh)
                .cloned();
            if outer.is_some() {
                break;
            }
            self.scratch.pools.path.push(Arc::clone(ancestor));
        }
        while let Some(ancestor) = self.scratch.pools.path.pop() {
            outer = Some(self.revalidate(&ancestor, outer.as_ref(), epoch, false));
        }
        outer
    }

    /// `is_next` says that a record is about to inherit the result.
    fn revalidate(
        &mut self,
        node: &Node,
        parent: Option<&Merged>,
        epoch: u64,
        is_next: bool,
    ) -> Merged {
        let mut state = lock(&node.state);
        let (stamp, version) = (self.view.stamp, node.version.load(Acquire));
        let parent_merges = parent.map_or(0, |parent| parent.merges);
        if let Some(old) = &mut state.merged
            && (old.stamp, old.version, old.parent_merges) == (stamp, version, parent_merges)
        {
            old.epoch = epoch;
            return old.clone();
        }
        let merges = state.merged.take().map_or(1, |old| {
            self.scratch.pools.recycle_block(old.block);
            old.merges + 1
        });
        let (block, context) = self.merge(&state, parent, is_next);
        state
            .merged
            .insert(Merged { block, context, version, stamp, merges, parent_merges, epoch })
            .clone()
    }

    #[inline]
    fn merge(
        &mut self,
        state: &State,
        parent: Option<&Merged>,
        _is_next: bool,
    ) -> (Arc<Inherited>, Context) {
        let own = &state.own;
        let outermost =
            || Context { leak: None, span_levels: SpanLevels::default(), hold: Level::OFF };
        let mut context = parent.map_or_else(outermost, |parent| parent.context.clone());
        let mut block = self.scratch.pools.block();
        if let Some(block) = Arc::get_mut(&mut block) {
            block.refill(parent.map(|parent| Arc::clone(&parent.block)), own, |record| {
                if !self.settings.options.deferred {
                    if let Some(finding) = self.view.rules.mask_record(record) {
                        context.leak = Some(Arc::new(Leak { finding, site: own.site() }));
                    }
                    record.cut();
                }
            });
        }
        if self.settings.has_span_rules {
            context.span_levels = context.span_levels.inside(own, self.settings);
        }
        context.hold = state.hold.as_ref().map_or(context.hold, |own| own.level.min(context.hold));
        (block, context)
    }
}
