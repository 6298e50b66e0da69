//! Finding an event's context. It is merged and masked when a span changes, not for each event.

use std::sync::Arc;

use hedgelog_core::Record;
use hedgelog_mask::internal::Rules;
use tracing_core::span;

use super::node::{Merged, Node};
use super::pool::Pool;
use super::{Spans, entered};
use crate::hold::HoldRule;
use crate::masking::Block;

/// Where an event or a new span says it is.
#[derive(Clone, Copy)]
pub(crate) enum Parent<'a> {
    Root,
    Explicit(&'a span::Id),
    /// In the spans that the thread has entered.
    Contextual,
}

/// A span, with its context as it is now.
pub(crate) struct InSpan {
    pub(crate) node: Arc<Node>,
    merged: Merged,
}

impl InSpan {
    /// The fields, scope and tags of the span and its ancestors.
    pub(crate) fn block(&self) -> &Block {
        &self.merged.block
    }

    /// What the span and its ancestors hold.
    pub(crate) fn hold(&self) -> HoldRule {
        self.merged.hold
    }
}

/// The spans that a thread is likely to need next, which it finds here without a lock.
#[derive(Default)]
pub(crate) struct Cursor {
    /// The one that it last logged in. Two loads tell whether its context still holds.
    last: Option<InSpan>,
    /// The one that it last opened or changed.
    newest: Option<Arc<Node>>,
}

impl Cursor {
    pub(crate) fn expect(&mut self, node: Arc<Node>) {
        self.newest = Some(node);
    }

    /// Lets go of the span, so that its buffers can be changed or reused.
    pub(crate) fn forget(&mut self, node: &Arc<Node>) {
        self.last.take_if(|last| Arc::ptr_eq(&last.node, node));
        self.newest.take_if(|newest| Arc::ptr_eq(newest, node));
    }
}

/// One thread's view of the spans, under one set of settings and masking rules.
pub(crate) struct SpanView<'a> {
    pub(crate) tree: &'a Spans,
    pub(crate) cursor: &'a mut Cursor,
    pub(crate) pool: &'a mut Pool,
    pub(crate) rules: &'a Rules,
    /// The ids of the settings and of `rules`. The cursor is from under the same.
    pub(crate) stamp: [u64; 2],
}

impl SpanView<'_> {
    /// Puts `record` in the span that `parent` stands for, if the pipeline knows one.
    #[inline(always)]
    pub(crate) fn place(&mut self, record: &mut Record, parent: Parent<'_>) -> Option<&InSpan> {
        let id = self.id_of(parent)?;
        let is_fresh = self.cursor.last.as_ref().is_some_and(|InSpan { node, merged }| {
            node.id == id
                && node.is_wanted()
                && (merged.version, merged.epoch) == (node.version(), self.tree.epoch())
        });
        if !is_fresh {
            self.catch_up(&id, parent)?;
        }
        let span = self.cursor.last.as_ref()?;
        record.inherit_spans(Some(id), Arc::clone(&span.block().plain));
        Some(span)
    }

    fn catch_up(&mut self, id: &span::Id, parent: Parent<'_>) -> Option<&InSpan> {
        let newest = self.cursor.newest.take_if(|node| node.is(id) && node.is_wanted());
        let node = newest.or_else(|| self.node_of(parent))?;
        Some(self.move_to(node))
    }

    /// Gives a span the values in `later`, and `rule` if there is one. Where those only add fields,
    /// its context grows by them, and the rest is not masked and encoded again.
    pub(crate) fn record(&mut self, node: Arc<Node>, later: &mut Record, rule: Option<HoldRule>) {
        self.cursor.forget(&node);
        self.tree.change(&node, |state| {
            state.own.update_span(later);
            state.hold.rule = rule.unwrap_or(state.hold.rule);
            if let Some(merged) = &mut state.merged
                && (merged.stamp, merged.version) == (self.stamp, node.version())
                && merged.block.extend(later, self.rules)
            {
                merged.version = merged.version.saturating_add(1);
            }
        });
        self.cursor.expect(node);
    }

    /// Puts `record` in the span `node`.
    pub(crate) fn place_in(&mut self, record: &mut Record, node: Arc<Node>) -> &InSpan {
        let span = self.move_to(node);
        record.inherit_spans(Some(span.node.id.clone()), Arc::clone(&span.block().plain));
        span
    }

    /// The open span that `parent` stands for.
    pub(crate) fn node_of(&self, parent: Parent<'_>) -> Option<Arc<Node>> {
        let id = self.id_of(parent)?;
        let Cursor { last, newest } = &*self.cursor;
        let known = last.iter().map(|last| &last.node).chain(newest).find(|node| node.is(&id));
        let named = known.cloned().or_else(|| self.tree.find(&id));
        match (parent, &named) {
            (Parent::Contextual, Some(node)) if !node.is_wanted() => self.tree.current(),
            (Parent::Contextual, None) => self.tree.current(),
            _ => named,
        }
    }

    fn id_of(&self, parent: Parent<'_>) -> Option<span::Id> {
        match parent {
            Parent::Root => None,
            Parent::Explicit(id) => Some(id.clone()),
            Parent::Contextual => entered::find_map(self.tree.id, |id| Some(id.clone())),
        }
    }

    /// Makes `node` the cursor's span.
    pub(crate) fn move_to(&mut self, node: Arc<Node>) -> &InSpan {
        if let Some(last) = self.cursor.last.take() {
            self.pool.recycle_block(last.merged.block.plain);
            self.pool.recycle_node(last.node);
        }
        let epoch = self.tree.epoch();
        let outer = node.parent.as_ref().and_then(|parent| self.merge_ancestors(parent, epoch));
        let merged = self.merge(&node, outer.as_ref(), epoch);
        self.cursor.last.insert(InSpan { node, merged })
    }

    /// The context of `nearest`, after bringing it and its stale ancestors up to date.
    fn merge_ancestors(&mut self, nearest: &Arc<Node>, epoch: u64) -> Option<Merged> {
        let mut outer = None;
        for ancestor in std::iter::successors(Some(nearest), |node| node.parent.as_ref()) {
            let state = ancestor.state();
            let now = (self.stamp, ancestor.version(), epoch);
            let is_fresh = |merged: &&Merged| (merged.stamp, merged.version, merged.epoch) == now;
            outer = state.merged.as_ref().filter(is_fresh).cloned();
            if outer.is_some() {
                break;
            }
            self.pool.path.push(Arc::clone(ancestor));
        }
        while let Some(ancestor) = self.pool.path.pop() {
            outer = Some(self.merge(&ancestor, outer.as_ref(), epoch));
        }
        outer
    }

    /// The context of `node`, given that of its parent. It is made again only if either changed.
    fn merge(&mut self, node: &Node, outer: Option<&Merged>, epoch: u64) -> Merged {
        let mut state = node.state();
        let (stamp, version) = (self.stamp, node.version());
        let parent = outer.map(|outer| &outer.block);
        if let Some(old) = &mut state.merged
            && (old.stamp, old.version) == (stamp, version)
            && old.block.plain.is_child_of(parent.map(|parent| &parent.plain))
        {
            old.epoch = epoch;
            return old.clone();
        }
        if let Some(old) = state.merged.take() {
            self.pool.recycle_block(old.block.plain);
        }
        let block = Block::of_span(parent, &state.own, self.rules, self.pool.block());
        let hold = outer.map_or(state.hold.rule, |outer| outer.hold.or(state.hold.rule));
        state.merged.insert(Merged { block, hold, stamp, version, epoch }).clone()
    }
}
