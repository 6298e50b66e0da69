//! Interned names, so that what a call site fixes is worked out once.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

/// A field name, target, span name or message that the program's source or set-up fixes.
///
/// There is one `Name` for each text, and it lives for ever.
pub struct Name {
    text: &'static str,
    id: u32,
    hash: u8,
}

impl Name {
    /// The name with this text. It takes a global lock: keep the result.
    pub fn intern(text: &str) -> &'static Self {
        static NAMES: Mutex<BTreeMap<&str, &Name>> = Mutex::new(BTreeMap::new());
        let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(name) = names.get(text) {
            return name;
        }
        let text: &'static str = Box::leak(text.into());
        let name = Box::leak(Box::new(Self { text, id: names.len() as u32, hash: hash(text) }));
        names.insert(text, name);
        name
    }

    /// The text.
    pub fn as_str(&self) -> &'static str {
        self.text
    }

    pub(crate) fn hash(&self) -> u8 {
        self.hash
    }
}

/// There is one for each text, so the addresses tell.
impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

/// The bit of a key in a [`KeySet`].
#[inline]
pub(crate) fn hash(text: &str) -> u8 {
    let mix = |hash: u32, byte: u8| hash.rotate_left(5) ^ u32::from(byte);
    (text.bytes().fold(0, mix).wrapping_mul(0x9e37_79b1) >> 24) as u8
}

/// A summary of keys that can rule a key out without a comparison.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct KeySet([u64; 4]);

impl KeySet {
    /// Rules nothing out.
    pub(crate) const ALL: Self = Self([u64::MAX; 4]);

    pub(crate) fn insert(&mut self, hash: u8) {
        self.0[usize::from(hash >> 6)] |= 1 << (hash & 63);
    }

    pub(crate) fn may_hold(&self, hash: u8) -> bool {
        self.0[usize::from(hash >> 6)] & (1 << (hash & 63)) != 0
    }

    #[inline]
    pub(crate) fn may_overlap(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).fold(0, |both, (a, b)| both | (a & b)) != 0
    }

    #[inline]
    pub(crate) fn extend(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(a, b)| *a |= b);
    }
}

/// The names of a call site's fields, so that they can be judged together, and once.
#[derive(Debug)]
pub struct SiteKeys {
    pub(crate) site: usize,
    pub(crate) names: Vec<&'static Name>,
    pub(crate) set: KeySet,
}

impl SiteKeys {
    pub(crate) fn insert(&mut self, name: &'static Name) {
        self.set.insert(name.hash);
        self.names.push(name);
    }

    /// The names.
    pub fn names(&self) -> &[&'static Name] {
        &self.names
    }
}

impl Numbered for SiteKeys {
    fn number(&self) -> usize {
        self.site
    }
}

/// What lives for ever, and is numbered from 0 among its kind.
pub trait Numbered {
    /// Its number.
    fn number(&self) -> usize;
}

impl Numbered for Name {
    fn number(&self) -> usize {
        self.id as usize
    }
}

const PAGE: usize = 128;
const PAGES: usize = 512;

/// Remembers one `T` for each [`Name`], or each call site. Reading takes no lock and writes nothing.
pub struct NameMap<T, K = Name> {
    pages: Box<[OnceLock<Page<T>>; PAGES]>,
    keys: PhantomData<fn(&K)>,
}

type Page<T> = Box<[OnceLock<T>; PAGE]>;

impl<T, K: Numbered> NameMap<T, K> {
    /// What is remembered for `name`, from `make` the first time.
    ///
    /// `None` for the names after a process's first 65,536, which the caller treats as plain text.
    #[inline]
    pub fn get_or_init(&self, name: &K, make: impl FnOnce() -> T) -> Option<&T> {
        let id = name.number();
        let page = self.pages.get(id / PAGE)?.get_or_init(empty_cells);
        Some(page[id % PAGE].get_or_init(make))
    }
}

fn empty_cells<T, const N: usize>() -> Box<[OnceLock<T>; N]> {
    Box::new([const { OnceLock::new() }; N])
}

impl<T, K> Default for NameMap<T, K> {
    fn default() -> Self {
        Self { pages: empty_cells(), keys: PhantomData }
    }
}

impl<T, K> fmt::Debug for NameMap<T, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NameMap").finish_non_exhaustive()
    }
}

/// A set of [`Name`]s that only grows, and is quicker to ask than a [`NameMap`]. It cannot hold the
/// names that such a map cannot.
pub struct NameSet(Box<[AtomicBool]>);

impl NameSet {
    /// Whether `name` was inserted. One that another thread has just inserted may be missed.
    #[inline]
    pub fn contains(&self, name: &Name) -> bool {
        self.0.get(name.id as usize).is_some_and(|place| place.load(Ordering::Relaxed))
    }

    /// Adds `name`, if there is a place for it.
    pub fn insert(&self, name: &Name) {
        if let Some(place) = self.0.get(name.id as usize) {
            place.store(true, Ordering::Relaxed);
        }
    }
}

impl Default for NameSet {
    fn default() -> Self {
        Self((0..PAGE * PAGES).map(|_| AtomicBool::new(false)).collect())
    }
}

impl fmt::Debug for NameSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NameSet").finish_non_exhaustive()
    }
}
