//! What each thread keeps between events, so that logging allocates nothing and shares nothing.

use std::cell::Cell;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hedgelog_core::internal::{Inherited, Part, Site};
use hedgelog_core::{Level, Record};
use hedgelog_mask::internal::Rules;
use tracing_core::Metadata;

use crate::pipeline::{Leak, Pipeline};
use crate::scope::TreeView;
use crate::settings::Settings;
use crate::spans::{Current, Pools};

/// How deep logging may nest, as when a value's `Debug` logs or one pipeline feeds another.
const MAX_DEPTH: usize = 4;

/// How many pipelines a thread remembers.
const MAX_VIEWS: usize = 8;

thread_local! {
    static DEPTH: Cell<usize> = const { Cell::new(0) };
    static SLOTS: [Cell<Option<Box<Local>>>; MAX_DEPTH] = const { [const { Cell::new(None) }; MAX_DEPTH] };
    /// The address of the port that the thread is inside of, or 0.
    static WRITING: Cell<usize> = const { Cell::new(0) };
}

/// No lock of ours guards a state that a panic could leave half changed.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Restores a thread-local when it is dropped.
pub(crate) struct Restore(&'static std::thread::LocalKey<Cell<usize>>, usize);

impl Restore {
    #[inline]
    pub(crate) fn set(key: &'static std::thread::LocalKey<Cell<usize>>, value: usize) -> Self {
        Self(key, key.replace(value))
    }
}

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        self.0.set(self.1);
    }
}

/// Marks the thread as inside the port at `address` until the result is dropped.
#[inline]
pub(crate) fn enter_port(address: usize) -> Restore {
    Restore::set(&WRITING, address)
}

/// The address of the port that the thread is inside of, which may hold a lock.
#[inline]
pub(crate) fn current_port() -> Option<usize> {
    Some(WRITING.get()).filter(|&address| address != 0)
}

/// Runs a sink that is itself a pipeline, and so holds no lock.
pub(crate) fn feeding(work: impl FnOnce()) {
    let _outside = enter_port(0);
    work();
}

/// Whether the thread is somewhere inside a pipeline.
pub(crate) fn is_logging() -> bool {
    DEPTH.get() > 0
}

/// Lends out the thread's state for this depth of nesting. `None` when logging nests too deep.
#[inline]
pub(crate) fn with<R>(work: impl FnOnce(&mut Local) -> R) -> Option<R> {
    let depth = DEPTH.get();
    if depth >= MAX_DEPTH {
        return None;
    }
    let _outer = Restore::set(&DEPTH, depth + 1);
    // While the thread exits its slots may be gone, and each call makes a state of its own.
    let mut local =
        SLOTS.try_with(|slots| slots[depth].take()).ok().flatten().unwrap_or_else(Local::new);
    let result = work(&mut local);
    let _ = SLOTS.try_with(|slots| slots[depth].set(Some(local)));
    Some(result)
}

pub(crate) struct Local {
    pub(crate) record: Record,
    pub(crate) scratch: Scratch,
    pub(crate) views: Views,
}

pub(crate) struct Scratch {
    pub(crate) line: Vec<u8>,
    /// The copy of a record that an output's hooks change.
    pub(crate) copy: Record,
    pub(crate) pools: Pools,
    pub(crate) stripe: usize,
}

impl Local {
    #[cold]
    fn new() -> Box<Self> {
        let stripe = crate::stats::next_stripe();
        let scratch =
            Scratch { line: Vec::new(), copy: Record::empty(), pools: Pools::default(), stripe };
        Box::new(Self { record: Record::empty(), scratch, views: Views(Vec::new()) })
    }
}

pub(crate) struct Views(Vec<View>);

/// The settings and secrets that something was worked out under.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stamp {
    settings: u64,
    secrets: u64,
}

/// A thread's copy of what a pipeline's settings imply. It holds no output, so that an idle thread
/// keeps none open.
pub(crate) struct View {
    pipeline: u64,
    pub(crate) stamp: Stamp,
    pub(crate) rules: Arc<Rules>,
    pub(crate) statics: Option<(Arc<Inherited>, Option<Leak>)>,
    pub(crate) span: Option<Current>,
    pub(crate) tree: TreeView,
    sites: IdMap<Entry>,
}

/// What the settings say of a call site.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) site: &'static Site,
    /// The pipeline's threshold for its target, unless each record brings its own.
    pub(crate) by_target: Option<Level>,
    /// What the pipeline's filters say of all its records.
    pub(crate) verdict: Option<bool>,
    /// For a span: whether its fields are kept.
    pub(crate) is_wanted: bool,
}

impl Views {
    #[inline]
    pub(crate) fn of(&mut self, pipeline: &Pipeline, settings: &Settings) -> &mut View {
        // Read before the rules are, so that a secret added in between is noticed next time.
        let stamp = Stamp { settings: settings.id, secrets: settings.masker.generation() };
        let index = self.0.iter().position(|view| view.stamp == stamp);
        let index = index.unwrap_or_else(|| self.renew(pipeline.id, settings, stamp));
        &mut self.0[index]
    }

    #[cold]
    fn renew(&mut self, pipeline: u64, settings: &Settings, stamp: Stamp) -> usize {
        self.0.retain(|view| view.pipeline != pipeline);
        if self.0.len() == MAX_VIEWS {
            self.0.remove(0);
        }
        let rules = settings.masker.snapshot();
        let (statics, tree) = (settings.statics(&rules), TreeView::new());
        self.0.push(View {
            pipeline,
            stamp,
            rules,
            statics,
            span: None,
            tree,
            sites: IdMap::default(),
        });
        self.0.len() - 1
    }
}

impl View {
    #[inline]
    pub(crate) fn entry(
        &mut self,
        pipeline: &Pipeline,
        settings: &Settings,
        metadata: &'static Metadata<'static>,
    ) -> Entry {
        let address = std::ptr::from_ref(metadata).addr() as u64;
        match self.sites.get(&address) {
            Some(entry) => *entry,
            None => *self.sites.entry(address).or_insert(Entry::new(pipeline, settings, metadata)),
        }
    }
}

impl Entry {
    /// The entry for the record of a span's closing, whose fields the span's site does not show.
    pub(crate) fn of_close(self) -> Self {
        Self { verdict: None, ..self }
    }

    #[cold]
    fn new(pipeline: &Pipeline, settings: &Settings, metadata: &'static Metadata<'static>) -> Self {
        let site = Site::of(metadata);
        let is_fixed = !site.sets(Part::Target);
        Self {
            site,
            by_target: is_fixed
                .then(|| settings.directives.target_level(metadata.target(), Some(metadata))),
            verdict: is_fixed
                .then(|| crate::interest::decide(&settings.options.filters, metadata))
                .flatten(),
            is_wanted: metadata.is_span() && pipeline.may_want(metadata),
        }
    }
}

/// A map keyed by addresses or span ids, which no outsider chooses.
pub(crate) type IdMap<T> = HashMap<u64, T, BuildHasherDefault<IdHasher>>;

#[derive(Default)]
pub(crate) struct IdHasher(u64);

impl Hasher for IdHasher {
    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline]
    fn write_u64(&mut self, id: u64) {
        self.0 = mix(self.0 ^ id);
    }
}

/// Spreads the bits of `id` over the whole word.
#[inline]
pub(crate) fn mix(id: u64) -> u64 {
    let wide = u128::from(id) * 0x9e37_79b9_7f4a_7c15;
    (wide >> 64) as u64 ^ wide as u64
}
