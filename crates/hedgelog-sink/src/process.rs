//! State that a forked child must not share with its parent.

use std::sync::{Mutex, OnceLock};
use std::{fmt, mem};

use once_cell::race::OnceBox;

use crate::os::forks;
use crate::sync::lock;

/// A value that each process makes for itself, on first use.
///
/// A forked child finds its parent's value with no thread behind it, and perhaps locked or half
/// changed. So the child makes another, and neither uses nor drops the parent's.
pub struct PerProcess<T>(OnceBox<Generation<T>>);

struct Generation<T> {
    forks: u64,
    value: OnceLock<T>,
    making: Mutex<()>,
    child: PerProcess<T>,
}

impl<T> PerProcess<T> {
    /// One with no value yet.
    pub const fn new() -> Self {
        Self(OnceBox::new())
    }

    /// The value of this process, if it has made one.
    pub fn get(&self) -> Option<&T> {
        let (forks, mut generation) = (forks(), self.0.get()?);
        while generation.forks != forks {
            generation = generation.child.0.get()?;
        }
        generation.value.get()
    }

    /// The value of this process, which `make` makes if there is none.
    pub fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| self.current().value.get_or_init(make))
    }

    /// As `get_or_init`. After an error the next call tries again.
    ///
    /// # Errors
    /// That of `make`.
    pub fn get_or_try_init<E>(&self, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        let Generation { value, making, .. } = self.current();
        if let Some(value) = value.get() {
            return Ok(value);
        }
        let _making = lock(making);
        value.get().map_or_else(|| make().map(|made| value.get_or_init(|| made)), Ok)
    }

    /// Makes the generation of this process. It takes no lock, since a fork could have left it held.
    #[cold]
    fn current(&self) -> &Generation<T> {
        let (forks, mut next) = (forks(), self);
        loop {
            let generation = next.0.get_or_init(|| Generation::new(forks));
            if generation.forks == forks {
                return generation;
            }
            next = &generation.child;
        }
    }
}

impl<T> Generation<T> {
    fn new(forks: u64) -> Box<Self> {
        let (value, making, child) = Default::default();
        Box::new(Self { forks, value, making, child })
    }
}

impl<T> Drop for Generation<T> {
    fn drop(&mut self) {
        if self.forks != forks() {
            mem::forget(mem::take(&mut self.value));
        }
    }
}

impl<T> Default for PerProcess<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for PerProcess<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PerProcess").finish_non_exhaustive()
    }
}
