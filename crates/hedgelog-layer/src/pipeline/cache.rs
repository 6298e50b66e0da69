//! What each thread keeps between events, so that logging allocates nothing and shares nothing.

use std::cell::Cell;
use std::sync::Arc;

use hedgelog_core::Record;
use hedgelog_mask::internal::Rules;
use hedgelog_sink::internal::forks;

use super::Pipeline;
use crate::callsites::Decisions;
use crate::masking::Block;
use crate::outputs::Buffers;
use crate::scopes::ScopeCache;
use crate::settings::Settings;
use crate::spans::{Cursor, Pool};
use crate::stats::Tally;
use crate::thread::Restore;

/// How deep logging may nest, as when a value's `Debug` logs or one pipeline feeds another.
const MAX_DEPTH: usize = 4;

/// How many pipelines a thread remembers.
const MAX_PIPELINES: usize = 8;

thread_local! {
    static DEPTH: Cell<usize> = const { Cell::new(0) };
    static STATES: [Cell<Option<Box<ThreadState>>>; MAX_DEPTH] =
        const { [const { Cell::new(None) }; MAX_DEPTH] };
}

/// Whether the thread is somewhere inside a pipeline.
pub(super) fn is_logging() -> bool {
    DEPTH.get() > 0
}

/// Lends out the thread's state for this depth of nesting. `None` when logging nests too deep.
#[inline(always)]
pub(super) fn with<R>(work: impl FnOnce(&mut ThreadState) -> R) -> Option<R> {
    let depth = DEPTH.get();
    if depth >= MAX_DEPTH {
        return None;
    }
    let _outer = Restore::set(&DEPTH, depth + 1);
    // While the thread exits its states may be gone, and each call makes one of its own.
    let kept = STATES.try_with(|states| states[depth].take()).ok().flatten();
    let mut state = kept.unwrap_or_else(ThreadState::new);
    let result = work(&mut state);
    let _ = STATES.try_with(|states| states[depth].set(Some(state)));
    Some(result)
}

pub(super) struct ThreadState {
    pub(super) record: Record,
    pub(super) pool: Pool,
    pub(super) scratch: Scratch,
    pub(super) caches: Caches,
}

/// What serves a record on its way, whatever the pipeline.
pub(super) struct Scratch {
    /// The record's head before masking.
    pub(super) head: Record,
    pub(super) buffers: Buffers,
    pub(super) scopes: ScopeCache,
}

impl ThreadState {
    #[cold]
    fn new() -> Box<Self> {
        let scratch = Scratch {
            head: Record::empty(),
            buffers: Buffers::default(),
            scopes: ScopeCache::default(),
        };
        let caches = Caches(Vec::new());
        Box::new(Self { record: Record::empty(), pool: Pool::default(), scratch, caches })
    }
}

/// All that a [`Cache`] was worked out from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp {
    pub(super) settings: u64,
    pub(super) secrets: u64,
    forks: u64,
}

/// A thread's copy of what a pipeline's settings imply. It holds no output, so that an idle thread
/// keeps none open.
pub(super) struct Cache {
    pipeline: u64,
    pub(super) stamp: Stamp,
    pub(super) rules: Arc<Rules>,
    pub(super) statics: Option<Block>,
    pub(super) tally: Arc<Tally>,
    pub(super) decisions: Decisions,
    pub(super) cursor: Cursor,
}

pub(super) struct Caches(Vec<Cache>);

impl Caches {
    /// The cache of `pipeline`, made anew if it is stale.
    #[inline(always)]
    pub(super) fn of(&mut self, pipeline: &Pipeline, settings: &Settings) -> &mut Cache {
        // Read before the rules are, so that a secret added in between is noticed next time.
        let secrets = settings.masker.generation();
        let stamp = Stamp { settings: settings.id, secrets, forks: forks() };
        let index = self.0.iter().position(|cache| cache.stamp == stamp);
        let index = index.unwrap_or_else(|| self.renew(pipeline, settings, stamp));
        &mut self.0[index]
    }

    /// The cache of `pipeline`, however stale.
    pub(super) fn last_of(&mut self, pipeline: &Pipeline) -> Option<&mut Cache> {
        self.0.iter_mut().find(|cache| cache.pipeline == pipeline.id)
    }

    #[cold]
    fn renew(&mut self, pipeline: &Pipeline, settings: &Settings, stamp: Stamp) -> usize {
        pipeline.notice_fork();
        self.0.retain(|cache| cache.pipeline != pipeline.id);
        if self.0.len() == MAX_PIPELINES {
            self.0.remove(0);
        }
        let rules = settings.masker.snapshot();
        self.0.push(Cache {
            pipeline: pipeline.id,
            stamp,
            statics: Block::of_statics(&settings.enrichers.constants().fields, &rules),
            rules,
            tally: pipeline.reporter().counters.tally(),
            decisions: Decisions::default(),
            cursor: Cursor::default(),
        });
        self.0.len() - 1
    }
}
