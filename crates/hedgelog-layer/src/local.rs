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
use crate::spans::{Cursor, Pools};
use crate::stats::Tally;

/// How deep logging may nest, as when a value's `Debug` logs or one pipeline feeds another.
const MAX_DEPTH: usize = 4;

/// How many pipelines a thread remembers.
const MAX_VIEWS: usize = 8;

const RECENT: usize = 128;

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
}

impl Local {
    #[cold]
    fn new() -> Box<Self> {
        let scratch = Scratch { line: Vec::new(), copy: Record::empty(), pools: Pools::default() };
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
    pub(crate) statics: Option<Statics>,
    pub(crate) cursor: Cursor,
    pub(crate) tree: TreeView,
    pub(crate) tally: Arc<Tally>,
    sites: IdMap<Entry>,
    /// The entries last used, by a few bits of their call site's address.
    recent: [Option<Entry>; RECENT],
}

/// A thread's own block of the pipeline's static fields.
pub(crate) struct Statics {
    pub(crate) block: Arc<Inherited>,
    pub(crate) loan: Loan,
    pub(crate) leak: Option<Leak>,
}

/// A reference to a block that passes to and fro between its keeper and one record after another,
/// which costs less than counting a new one each time.
pub(crate) struct Loan {
    address: usize,
    block: Option<Arc<Inherited>>,
}

impl Loan {
    /// A loan of `block` that is out.
    #[inline]
    pub(crate) fn of(block: &Arc<Inherited>) -> Self {
        Self { address: Arc::as_ptr(block).addr(), block: None }
    }

    /// `None` if the last record kept it.
    #[inline]
    pub(crate) fn lend(&mut self) -> Option<Arc<Inherited>> {
        self.block.take()
    }

    #[inline]
    pub(crate) fn take_back(&mut self, block: Arc<Inherited>) {
        if Arc::as_ptr(&block).addr() == self.address {
            self.block = Some(block);
        }
    }

    pub(crate) fn into_inner(self) -> Option<Arc<Inherited>> {
        self.block
    }
}

/// What the settings say of a call site.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) site: &'static Site,
    /// The pipeline's threshold for its target, unless each record brings its own.
    pub(crate) by_target: Option<Level>,
    /// Whether that threshold admits all its records that have no scope.
    pub(crate) is_admitted: bool,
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
        let index = index.unwrap_or_else(|| self.renew(pipeline, settings, stamp));
        &mut self.0[index]
    }

    /// The view of `pipeline`, however stale.
    #[inline]
    pub(crate) fn last_of(&mut self, pipeline: &Pipeline) -> Option<&mut View> {
        self.0.iter_mut().find(|view| view.pipeline == pipeline.id)
    }

    #[cold]
    fn renew(&mut self, pipeline: &Pipeline, settings: &Settings, stamp: Stamp) -> usize {
        self.0.retain(|view| view.pipeline != pipeline.id);
        if self.0.len() == MAX_VIEWS {
            self.0.remove(0);
        }
        let rules = settings.masker.snapshot();
        let statics = settings.statics(&rules).map(|(block, leak)| Statics {
            loan: Loan::of(&block),
            block,
            leak,
        });
        self.0.push(View {
            pipeline: pipeline.id,
            tally: pipeline.reporter().counters.tally(),
            stamp,
            rules,
            statics,
            cursor: Cursor::default(),
            tree: TreeView::new(),
            sites: IdMap::default(),
            recent: [None; RECENT],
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
        let recent = &mut self.recent[(address / 8) as usize % RECENT];
        match recent {
            Some(entry) if std::ptr::eq(entry.site.metadata(), metadata) => *entry,
            _ => *recent.insert(Entry::find(&mut self.sites, pipeline, settings, metadata)),
        }
    }

    /// Takes back the blocks that `record` was lent.
    #[inline(always)]
    pub(crate) fn take_back(&mut self, record: &mut Record) {
        let [spans, statics] = std::mem::take(record.blocks_mut());
        if let Some(block) = spans {
            self.cursor.take_back(block);
        }
        if let (Some(block), Some(statics)) = (statics, &mut self.statics) {
            statics.loan.take_back(block);
        }
    }
}

impl Entry {
    /// The entry for the record of a span's closing, whose fields the span's site does not show.
    pub(crate) fn of_close(self) -> Self {
        Self { verdict: None, ..self }
    }

    #[inline(never)]
    fn find(
        sites: &mut IdMap<Self>,
        pipeline: &Pipeline,
        settings: &Settings,
        metadata: &'static Metadata<'static>,
    ) -> Self {
        let address = std::ptr::from_ref(metadata).addr() as u64;
        *sites.entry(address).or_insert_with(|| Self::new(pipeline, settings, metadata))
    }

    #[cold]
    fn new(pipeline: &Pipeline, settings: &Settings, metadata: &'static Metadata<'static>) -> Self {
        let site = Site::of(metadata);
        let is_fixed = !site.sets(Part::Target);
        let by_target =
            is_fixed.then(|| settings.directives.target_level(metadata.target(), Some(metadata)));
        let lowest = if site.sets(Part::Kind) {
            Level::band(*metadata.level()).0
        } else {
            (*metadata.level()).into()
        };
        Self {
            site,
            by_target,
            is_admitted: by_target.is_some_and(|level| level <= lowest)
                && !settings.has_span_rules
                && !settings.options.deferred,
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
