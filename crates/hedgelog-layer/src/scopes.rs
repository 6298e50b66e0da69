//! The process's tree of scope settings, and what each thread remembers of it.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};

use hedgelog_core::{Level, Record, Style};

use crate::interest;
use crate::sync::lock;

/// The bounds of the list of scopes that have no settings.
const MAX_KNOWN: usize = 1024;
const MAX_KNOWN_PATH: usize = 256;

/// How many scopes a thread remembers.
const RECENT: usize = 64;

static TREE: RwLock<Tree> = RwLock::new(Tree { nodes: BTreeMap::new(), levels: BTreeMap::new() });
/// Counts the changes to the tree.
static GENERATION: AtomicU64 = AtomicU64::new(0);
static KNOWN: Mutex<BTreeSet<Box<str>>> = Mutex::new(BTreeSet::new());
static KNOWN_IS_FULL: AtomicBool = AtomicBool::new(false);

struct Tree {
    /// The scopes that have settings of their own, by path.
    nodes: BTreeMap<Box<str>, OwnSettings>,
    /// How many of them have each level.
    levels: BTreeMap<Level, usize>,
}

/// The settings that one scope was given.
#[derive(Default)]
pub(crate) struct OwnSettings {
    pub(crate) level: Option<Level>,
    pub(crate) style: Option<Style>,
    pub(crate) fields: Option<Arc<Record>>,
    pub(crate) outputs: Option<Arc<[String]>>,
    /// The calls of `disable` (`true`) and `enable` that are in force, by their order in the process.
    pub(crate) switches: BTreeMap<u64, bool>,
}

/// The settings that apply to a scope: its own, and else its ancestors'.
#[derive(Clone, Default)]
pub(crate) struct Resolved {
    /// The length of the path that has a threshold, and that threshold.
    pub(crate) level: Option<(usize, Level)>,
    pub(crate) is_disabled: bool,
    pub(crate) outputs: Option<Arc<[String]>>,
    style: Option<Style>,
    /// The nearest first.
    fields: Vec<Arc<Record>>,
}

impl Resolved {
    /// Gives a record the scope's style and default fields.
    pub(crate) fn apply(&self, record: &mut Record) {
        record.set_scope_style(self.style);
        for (key, value) in self.fields.iter().flat_map(|fields| fields.own_fields().iter()) {
            record.add(key, value);
        }
    }

    fn read(&mut self, path: &str) {
        let mut fields = std::mem::take(&mut self.fields);
        fields.clear();
        *self = Self { fields, ..Self::default() };
        let (tree, mut latest_switch) = (tree(), None);
        for (path, own) in prefixes(path).filter_map(|prefix| tree.nodes.get_key_value(prefix)) {
            self.level = self.level.or(own.level.map(|level| (path.len(), level)));
            self.style = self.style.or(own.style);
            self.outputs = self.outputs.take().or_else(|| own.outputs.clone());
            self.fields.extend(own.fields.clone());
            latest_switch = latest_switch.max(own.switches.last_key_value());
        }
        self.is_disabled = latest_switch.is_some_and(|(_, &disables)| disables);
    }
}

fn tree() -> RwLockReadGuard<'static, Tree> {
    TREE.read().unwrap_or_else(PoisonError::into_inner)
}

/// The lowest threshold that any scope was given.
pub(crate) fn lowest_level() -> Level {
    tree().lowest_level()
}

impl Tree {
    fn lowest_level(&self) -> Level {
        self.levels.keys().next().copied().unwrap_or(Level::OFF)
    }

    fn change(&mut self, path: &str, change: impl FnOnce(&mut OwnSettings)) {
        let own = self.nodes.entry(path.into()).or_default();
        let old_level = own.level;
        change(own);
        if let Some(level) = own.level {
            *self.levels.entry(level).or_default() += 1;
        }
        if let Some(level) = old_level {
            self.levels.entry(level).and_modify(|scopes| *scopes -= 1);
            self.levels.retain(|_, scopes| *scopes > 0);
        }
        if let OwnSettings { level: None, style: None, fields: None, outputs: None, switches } = own
            && switches.is_empty()
        {
            self.nodes.remove(path);
        }
    }
}

pub(crate) fn change(path: &str, change: impl FnOnce(&mut OwnSettings)) {
    let mut tree = TREE.write().unwrap_or_else(PoisonError::into_inner);
    let lowest = tree.lowest_level();
    tree.change(path, change);
    let moves_call_sites = tree.lowest_level() != lowest;
    GENERATION.fetch_add(1, Ordering::Release);
    drop(tree);
    remember(path);
    if moves_call_sites {
        interest::refresh();
    }
}

/// Adds a scope to the [`known`] ones, if there is room.
pub(crate) fn remember(path: &str) {
    if path.len() <= MAX_KNOWN_PATH && !KNOWN_IS_FULL.load(Ordering::Relaxed) {
        let mut known = lock(&KNOWN);
        if !known.contains(path) {
            known.insert(path.into());
            KNOWN_IS_FULL.store(known.len() >= MAX_KNOWN, Ordering::Relaxed);
        }
    }
}

/// The scopes that have settings or were remembered, with their ancestors.
pub(crate) fn known() -> BTreeSet<String> {
    let (known, tree) = (lock(&KNOWN), tree());
    let paths = known.iter().chain(tree.nodes.keys()).flat_map(|path| prefixes(path));
    paths.filter(|path| !path.is_empty()).map(str::to_owned).collect()
}

/// `a:b:c`, `a:b`, `a`.
fn prefixes(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(path), |path| path.rsplit_once(':').map(|(parent, _)| parent))
}

/// The scopes that a thread has lately logged in, by their hashes. It takes no lock for these.
#[derive(Default)]
pub(crate) struct ScopeCache(Vec<Entry>);

#[derive(Clone, Default)]
struct Entry {
    path: String,
    /// That of the tree when it was read. `None` if it has not been.
    generation: Option<u64>,
    resolved: Rc<Resolved>,
    is_remembered: bool,
}

impl ScopeCache {
    /// The settings of a scope. `None` while no scope has ever had any.
    pub(crate) fn resolve(&mut self, path: &str) -> Option<Rc<Resolved>> {
        let generation = Some(GENERATION.load(Ordering::Acquire)).filter(|&changes| changes > 0)?;
        let entry = match self.entry(path) {
            Some(entry) => entry,
            None => &mut Entry::default(),
        };
        if entry.generation.replace(generation) != Some(generation) {
            Rc::make_mut(&mut entry.resolved).read(path);
        }
        Some(Rc::clone(&entry.resolved))
    }

    /// As [`remember`]. The path must be masked, since the list can be read.
    pub(crate) fn remember(&mut self, path: &str) {
        if self.entry(path).is_some_and(|entry| !std::mem::replace(&mut entry.is_remembered, true))
        {
            remember(path);
        }
    }

    /// `None` for a path too long to keep.
    fn entry(&mut self, path: &str) -> Option<&mut Entry> {
        if path.len() > MAX_KNOWN_PATH {
            return None;
        }
        self.0.resize_with(RECENT, Entry::default);
        let hash = path.bytes().fold(0, |hash: usize, byte| hash.wrapping_mul(31) ^ byte as usize);
        let entry = &mut self.0[hash % RECENT];
        if entry.path != path {
            path.clone_into(&mut entry.path);
            (entry.generation, entry.is_remembered) = (None, false);
        }
        Some(entry)
    }
}
