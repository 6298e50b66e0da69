//! A pipeline's tree of open spans.
//!
//! The tree is hedgelog's own, not kept in the registry's span extensions: other layers hold the
//! extensions' lock while they format values, and a value that logs or panics would then hang
//! whoever wants it next. No code of a user's runs under a lock here.

mod cursor;
mod entered;
mod node;
mod pool;

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Mutex};

pub(crate) use cursor::{Cursor, InSpan, Parent, SpanView};
pub(crate) use node::{Node, State, Timing};
pub(crate) use pool::Pool;
use tracing_core::span;

use crate::sync::lock;

const SHARDS: usize = 128;

pub(crate) struct Spans {
    /// Tells this tree from the others, on a thread that is in spans of several.
    id: u64,
    shards: Box<[Shard; SHARDS]>,
    /// Counts the changes to spans that had children then, whose contexts may now be stale.
    epoch: Padded<AtomicU64>,
}

/// A value with a cache line to itself.
#[derive(Default)]
#[repr(align(128))]
struct Padded<T>(T);

type Shard = Padded<Mutex<ById>>;
type ById = HashMap<u64, Arc<Node>, BuildHasherDefault<IdHasher>>;

impl Spans {
    pub(crate) fn new() -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Relaxed),
            shards: Box::new(std::array::from_fn(|_| Shard::default())),
            epoch: Padded::default(),
        }
    }

    pub(crate) fn find(&self, id: &span::Id) -> Option<Arc<Node>> {
        lock(self.shard(id)).get(&id.into_u64()).cloned()
    }

    pub(crate) fn insert(&self, id: &span::Id, node: Arc<Node>) {
        lock(self.shard(id)).insert(id.into_u64(), node);
    }

    pub(crate) fn remove(&self, id: &span::Id) -> Option<Arc<Node>> {
        lock(self.shard(id)).remove(&id.into_u64())
    }

    /// Every open span.
    pub(crate) fn all(&self) -> Vec<Arc<Node>> {
        let of_shard = |shard: &Shard| lock(&shard.0).values().cloned().collect::<Vec<_>>();
        self.shards.iter().flat_map(of_shard).collect()
    }

    /// Notes that this thread has entered a span.
    pub(crate) fn enter(&self, id: &span::Id) {
        entered::push(self.id, id);
    }

    /// Notes that this thread has left a span.
    pub(crate) fn exit(&self, id: &span::Id) {
        entered::pop(self.id, id);
    }

    /// The span that gives this thread's events their context: the innermost that the pipeline
    /// wants, as if the others were disabled. If it wants none of them, the innermost of all.
    pub(crate) fn current(&self) -> Option<Arc<Node>> {
        entered::find_map(self.id, |id| self.find(id).filter(|node| node.is_wanted()))
            .or_else(|| entered::find_map(self.id, |id| self.find(id)))
    }

    /// Changes a span, and makes the contexts that depend on it stale.
    pub(crate) fn change<R>(&self, node: &Node, change: impl FnOnce(&mut State) -> R) -> R {
        let result = node.change(change);
        if node.has_open_children() {
            self.epoch.0.fetch_add(1, Release);
        }
        result
    }

    fn epoch(&self) -> u64 {
        self.epoch.0.load(Acquire)
    }

    /// A registry reuses the low bits of an id on the thread that made it, and counts the reuses in
    /// the high ones. Going by the low ones keeps each thread on a few shards of its own.
    fn shard(&self, id: &span::Id) -> &Mutex<ById> {
        &self.shards[(mix(id.into_u64() << 16) >> 32) as usize % SHARDS].0
    }
}

/// Hashes span ids, which no outsider chooses.
#[derive(Default)]
struct IdHasher(u64);

impl Hasher for IdHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, id: u64) {
        self.0 = mix(self.0 ^ id);
    }
}

/// Spreads the bits of `id` over the whole word.
fn mix(id: u64) -> u64 {
    let wide = u128::from(id) * 0x9e37_79b9_7f4a_7c15;
    (wide >> 64) as u64 ^ wide as u64
}
