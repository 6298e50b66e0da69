//! A thread's spare nodes and blocks, so that a span allocates nothing.

use std::sync::Arc;

use hedgelog_core::Record;
use hedgelog_core::internal::Inherited;

use super::node::Node;
use crate::hold::Pending;

/// How many nodes, and how many blocks, a thread keeps.
const CAPACITY: usize = 64;

/// A record that grew past this is freed, not reused.
const KEPT_SIZE: usize = 16 << 10;

/// Nothing else refers to what is in it.
#[derive(Default)]
pub(crate) struct Pool {
    nodes: Vec<Arc<Node>>,
    blocks: Vec<Arc<Inherited>>,
    /// The way from a span up to its nearest ancestor whose context is fresh.
    pub(super) path: Vec<Arc<Node>>,
}

impl Pool {
    pub(crate) fn node(&mut self) -> Arc<Node> {
        self.nodes.pop().unwrap_or_else(|| Arc::new(Node::new()))
    }

    pub(super) fn block(&mut self) -> Arc<Inherited> {
        self.blocks.pop().unwrap_or_else(|| Arc::new(Inherited::new(Record::empty())))
    }

    /// Keeps `node`, and then its ancestors, as far as this was their last reference.
    pub(crate) fn recycle_node(&mut self, mut node: Arc<Node>) {
        while let Some(unshared) = unshared(&mut node) {
            let parent = unshared.parent.take();
            let state = unshared.state_mut();
            if state.own.size() > KEPT_SIZE {
                state.own = Record::empty();
            }
            state.hold.reset();
            state.timing = None;
            if let Some(merged) = state.merged.take() {
                self.recycle_block(merged.block.plain);
            }
            if self.nodes.len() < CAPACITY {
                self.nodes.push(node);
            }
            let Some(parent) = parent else { return };
            node = parent;
        }
    }

    /// Discards a held record. It may have outlived the spans that it was in, and have their blocks.
    pub(crate) fn recycle_held(&mut self, held: Pending) {
        held.into_block().into_iter().for_each(|block| self.recycle_block(block));
    }

    /// Keeps `block`, and then its ancestors, as far as this was their last reference.
    pub(super) fn recycle_block(&mut self, mut block: Arc<Inherited>) {
        while let Some(unshared) = unshared(&mut block) {
            let parent = unshared.take_parent();
            if self.blocks.len() < CAPACITY && unshared.record().size() <= KEPT_SIZE {
                self.blocks.push(block);
            }
            let Some(parent) = parent else { return };
            block = parent;
        }
    }
}

/// Reads the count first, which spares a shared value a write.
fn unshared<T>(value: &mut Arc<T>) -> Option<&mut T> {
    if Arc::strong_count(value) == 1 { Arc::get_mut(value) } else { None }
}
