//! A value that threads read without a lock, and replace one at a time.

use std::sync::{Arc, PoisonError};
#[cfg(not(test))]
use std::sync::{Mutex, MutexGuard};

use arc_swap::{ArcSwap, Guard};
#[cfg(test)]
use shuttle::sync::{Mutex, MutexGuard};

pub(crate) struct Swap<T> {
    current: ArcSwap<T>,
    writer: Mutex<()>,
}

/// The right to replace the value. Other writers wait until it is dropped.
pub(crate) struct Writer<'a, T> {
    current: &'a ArcSwap<T>,
    _only: MutexGuard<'a, ()>,
}

impl<T> Swap<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { current: ArcSwap::from_pointee(value), writer: Mutex::new(()) }
    }

    /// The present value, which stays alive while the result does.
    pub(crate) fn read(&self) -> Guard<Arc<T>> {
        self.current.load()
    }

    pub(crate) fn write(&self) -> Writer<'_, T> {
        let _only = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        Writer { current: &self.current, _only }
    }
}

impl<T> Writer<'_, T> {
    pub(crate) fn get(&self) -> Arc<T> {
        self.current.load_full()
    }

    /// Every later read gives `value`. Each reader of the old one now counts as a reference to it.
    pub(crate) fn set(&self, value: Arc<T>) {
        self.current.store(value);
    }
}
