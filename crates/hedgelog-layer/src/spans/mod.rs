//! A pipeline's tree of open spans.
//!
//! The tree is hedgelog's own, not kept in the registry's span extensions: other layers hold the
//! extensions' lock while they format values, and a value that logs or panics would then hang
//! whoever wants it next. No code of a user's runs under a lock here.

mod context;
mod cursor;
mod ext;
mod hold;
mod life;

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

pub(crate) use context::Context;
pub(crate) use cursor::{Cursor, note_move};
pub use ext::SpanExt;
use hedgelog_core::Record;
use hedgelog_core::internal::{Inherited, Site};
use tracing_core::span;

use crate::local::{IdMap, lock, mix};

const SHARDS: usize = 128;

/// The version of a span that has closed, and whose id may be in use again.
const CLOSED: u64 = u64::MAX;

/// How many spare nodes and blocks a thread keeps.
const POOL: usize = 64;

/// A record that grew past this is freed, not reused.
const KEPT_SIZE: usize = 16 << 10;

/// Where an event or a new span says it is.
#[derive(Clone, Copy)]
pub(crate) enum Parent<'a> {
    Root,
    Explicit(&'a span::Id),
    /// In the thread's current span, which the function asks the subscriber for.
    Contextual(&'a dyn Fn() -> Option<span::Id>),
}

pub(crate) struct Spans {
    shards: Box<[Shard; SHARDS]>,
    /// Counts the changes to spans that had children then, whose contexts may now be stale.
    epoch: Padded<AtomicU64>,
}

#[derive(Default)]
#[repr(align(128))]
struct Padded<T>(T);

type Shard = Padded<Mutex<IdMap<Arc<Node>>>>;

impl Default for Spans {
    fn default() -> Self {
        Self {
            shards: Box::new(std::array::from_fn(|_| Shard::default())),
            epoch: Padded::default(),
        }
    }
}

impl Spans {
    /// A registry reuses the low bits of an id on the thread that made it, and counts the reuses in
    /// the high ones. Going by the low ones keeps each thread on a few shards of its own.
    #[inline]
    fn shard(&self, id: &span::Id) -> &Mutex<IdMap<Arc<Node>>> {
        &self.shards[(mix(id.into_u64() << 16) >> 32) as usize % SHARDS].0
    }

    #[inline]
    pub(crate) fn find(&self, id: &span::Id) -> Option<Arc<Node>> {
        lock(self.shard(id)).get(&id.into_u64()).cloned()
    }

    #[inline]
    fn epoch(&self) -> u64 {
        self.epoch.0.load(Ordering::Acquire)
    }
}

/// One open span.
pub(crate) struct Node {
    parent: Option<Arc<Node>>,
    /// `None` if the span is another layer's, and only passes on its parent's context.
    site: Option<&'static Site>,
    /// Counts the span's changes, under the lock of `state`, until it is [`CLOSED`].
    version: AtomicU64,
    open_children: AtomicUsize,
    state: Mutex<State>,
}

struct State {
    /// The span's own name and values, not masked, so that a secret learned later is found.
    own: Record,
    /// The size at which `own` sheds its replaced values.
    compact_at: usize,
    merged: Option<context::Merged>,
    hold: Option<hold::Hold>,
    timing: Option<life::Timing>,
}

/// A thread's spare nodes and blocks, whose buffers are warm.
#[derive(Default)]
pub(crate) struct Pools {
    nodes: Vec<Arc<Node>>,
    blocks: Vec<Arc<Inherited>>,
    /// The way up to a span's nearest fresh ancestor.
    path: Vec<Arc<Node>>,
}

impl Pools {
    /// A node that nothing else refers to.
    #[inline]
    fn node(&mut self) -> Arc<Node> {
        self.nodes.pop().unwrap_or_else(|| {
            let state = State {
                own: Record::empty(),
                compact_at: 0,
                merged: None,

                hold: None,
                timing: None,
            };
            Arc::new(Node {
                parent: None,
                site: None,
                version: 0.into(),
                open_children: 0.into(),
                state: Mutex::new(state),
            })
        })
    }

    /// A block that nothing else refers to.
    #[inline]
    fn block(&mut self) -> Arc<Inherited> {
        self.blocks.pop().unwrap_or_else(|| Arc::new(Inherited::new(Record::empty())))
    }

    /// Keeps `node` for reuse, and then its ancestors, as far as this was their last reference.
    #[inline]
    fn recycle_node(&mut self, mut node: Arc<Node>) {
        while Arc::strong_count(&node) == 1
            && let Some(unique) = Arc::get_mut(&mut node)
        {
            let parent = unique.parent.take();
            let state = unique.state.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner);
            *unique.version.get_mut() = 0;
            if state.own.size() > KEPT_SIZE {
                state.own = Record::empty();
            }
            (state.hold, state.timing) = (None, None);
            if let Some(merged) = state.merged.take() {
                self.recycle_block(merged.block);
            }
            if self.nodes.len() < POOL {
                self.nodes.push(node);
            }
            let Some(parent) = parent else { return };
            node = parent;
        }
    }

    #[inline]
    fn recycle_block(&mut self, mut block: Arc<Inherited>) {
        let Some(unshared) = Arc::get_mut(&mut block) else { return };
        unshared.take_parent();
        if self.blocks.len() < POOL && block.record().size() <= KEPT_SIZE {
            self.blocks.push(block);
        }
    }
}
