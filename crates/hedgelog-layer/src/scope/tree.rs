//! The process's tree of scope settings. Each thread reads a snapshot of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, BuildHasherDefault};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, Mutex};

use arc_swap::ArcSwap;
use hedgelog_core::{Level, Record, Style};

use crate::local::{IdHasher, lock};
use crate::output::Route;

/// The bounds of the list of scopes that have no settings.
const MAX_KNOWN: usize = 1024;
const MAX_KNOWN_PATH: usize = 256;

static TREE: LazyLock<ArcSwap<Tree>> = LazyLock::new(ArcSwap::default);
static GENERATION: AtomicU64 = AtomicU64::new(0);
static KNOWN: Mutex<BTreeSet<Box<str>>> = Mutex::new(BTreeSet::new());
static KNOWN_IS_FULL: AtomicBool = AtomicBool::new(false);

/// The scopes that have settings of their own.
#[derive(Clone, Default)]
pub(crate) struct Tree(BTreeMap<Arc<str>, Branch>);

#[derive(Clone, Default)]
pub(super) struct Branch {
    pub(super) level: Option<Level>,
    pub(super) style: Option<Style>,
    pub(super) fields: Option<Arc<Record>>,
    pub(super) outputs: Option<Arc<[String]>>,
    pub(super) disablers: usize,
}

/// What the tree says of a scope's level.
#[derive(Default)]
pub(crate) struct Resolved {
    /// The length of the path that has a threshold, and that threshold.
    pub(crate) level: Option<(usize, Level)>,
    pub(crate) is_disabled: bool,
}

pub(crate) fn tree() -> Arc<Tree> {
    TREE.load_full()
}

pub(super) fn change(path: &str, change: impl Fn(&mut Branch)) {
    let old = TREE.rcu(|old| {
        let mut new = Tree::clone(old);
        let branch = new.0.entry(path.into()).or_default();
        change(branch);
        if let Branch { level: None, style: None, fields: None, outputs: None, disablers: 0 } =
            branch
        {
            new.0.remove(path);
        }
        new
    });
    GENERATION.fetch_add(1, Ordering::Release);
    remember(path);
    if old.lowest_level() != tree().lowest_level() {
        crate::subscriber::refresh_interest();
    }
}

pub(super) fn remember(path: &str) {
    if path.len() <= MAX_KNOWN_PATH && !KNOWN_IS_FULL.load(Ordering::Relaxed) {
        let mut known = lock(&KNOWN);
        if !known.contains(path) {
            known.insert(path.into());
            KNOWN_IS_FULL.store(known.len() >= MAX_KNOWN, Ordering::Relaxed);
        }
    }
}

pub(super) fn known() -> BTreeSet<String> {
    let (known, tree) = (lock(&KNOWN), tree());
    let paths = known.iter().map(|path| &**path).chain(tree.0.keys().map(|path| &**path));
    paths.flat_map(prefixes).filter(|path| !path.is_empty()).map(str::to_owned).collect()
}

/// `a:b:c`, `a:b`, `a`.
fn prefixes(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(path), |path| path.rsplit_once(':').map(|(parent, _)| parent))
}

impl Tree {
    pub(crate) fn lowest_level(&self) -> Level {
        self.0.values().filter_map(|branch| branch.level).min().unwrap_or(Level::OFF)
    }

    /// The branches that apply to `path`, the nearest first, each with its own path.
    fn lineage<'t>(&'t self, path: &str) -> impl Iterator<Item = (&'t str, &'t Branch)> {
        prefixes(path)
            .filter_map(|prefix| self.0.get_key_value(prefix))
            .map(|(path, branch)| (&**path, branch))
    }
}

/// A thread's snapshot of the tree.
pub(crate) struct TreeView {
    generation: u64,
    tree: Arc<Tree>,
    /// The hashes of scopes that the thread has already made known.
    noted: [u64; 32],
}

impl TreeView {
    pub(crate) fn new() -> Self {
        Self { generation: GENERATION.load(Ordering::Acquire), tree: tree(), noted: [0; 32] }
    }

    /// Whether no scope has settings.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.tree.0.is_empty()
    }

    /// Brings the snapshot up to date, and reads it.
    #[inline]
    pub(crate) fn resolve(&mut self, scope: Option<&str>) -> Resolved {
        let mut resolved = Resolved::default();
        let Some(path) = scope else { return resolved };
        let generation = GENERATION.load(Ordering::Acquire);
        if generation != self.generation {
            (self.generation, self.tree) = (generation, tree());
        }
        for (path, branch) in
            self.with_settings(Some(path)).into_iter().flat_map(|path| self.tree.lineage(path))
        {
            resolved.level = resolved.level.or(branch.level.map(|level| (path.len(), level)));
            resolved.is_disabled |= branch.disablers > 0;
        }
        resolved
    }

    /// Gives a record the style and the default fields of its scope.
    #[inline]
    pub(crate) fn apply(&self, record: &mut Record) {
        #[inline(never)]
        fn apply(tree: &Tree, record: &mut Record) {
            let path = record.scope().unwrap_or_default();
            let style = tree.lineage(path).find_map(|(_, branch)| branch.style);
            // The tree's own copy of the path, which leaves the record free to change.
            let nearest = tree.lineage(path).next().map_or("", |(path, _)| path);
            record.set_scope_style(style);
            for fields in tree.lineage(nearest).filter_map(|(_, branch)| branch.fields.as_deref()) {
                fields.own_fields().iter().for_each(|(key, value)| record.add(key, value));
            }
        }
        if !self.tree.0.is_empty() && record.scope().is_some() {
            apply(&self.tree, record);
        }
    }

    /// Whether the records of `scope` may go to `route`.
    #[inline]
    pub(crate) fn routes(&self, scope: Option<&str>, route: &Route) -> bool {
        let outputs =
            |path| self.tree.lineage(path).find_map(|(_, branch)| branch.outputs.as_deref());
        self.with_settings(scope)
            .and_then(outputs)
            .is_none_or(|names| names.iter().any(|name| name == route.name()))
    }

    /// Makes a scope known.
    #[inline]
    pub(crate) fn note(&mut self, scope: Option<&str>) {
        if let Some(path) = scope.filter(|path| path.len() <= MAX_KNOWN_PATH) {
            let hash = BuildHasherDefault::<IdHasher>::new().hash_one(path);
            let noted = &mut self.noted[hash as usize % 32];
            if std::mem::replace(noted, hash) != hash {
                remember(path);
            }
        }
    }

    #[inline]
    fn with_settings<'s>(&self, scope: Option<&'s str>) -> Option<&'s str> {
        scope.filter(|_| !self.tree.0.is_empty())
    }
}
