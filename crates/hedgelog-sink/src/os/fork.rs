//! Forks, and descriptors that must not survive one.
//!
//! The handler that runs in a child uses only atomics and `close`, which a child of a process with
//! several threads may do.
#![allow(unsafe_code)]

use std::fs::File;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering};

use once_cell::race::OnceBox;

static FORKS: AtomicUsize = AtomicUsize::new(0);

/// The descriptors of all [`LockFile`]s. The list only grows, and its slots are used again.
static LOCK_FILES: Slot = Slot::new();

const FREE: RawFd = -1;

#[derive(Debug)]
struct Slot {
    descriptor: AtomicI32,
    next: OnceBox<Self>,
}

impl Slot {
    const fn new() -> Self {
        Self { descriptor: AtomicI32::new(FREE), next: OnceBox::new() }
    }
}

/// A number that changes in the child of a `fork`, and nowhere else. It counts from its first call.
///
/// A child has its parent's memory but none of its threads, so whatever depends on a thread, or on
/// a lock that another thread may have held, is stamped with this number.
#[inline]
pub fn forks() -> u64 {
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    // Not a `Once`, which a fork could leave locked. A handler that is added twice does no harm.
    if !IS_WATCHING.load(Ordering::Acquire) {
        // SAFETY: `in_child` is a safe function that lives as long as the program.
        unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
        IS_WATCHING.store(true, Ordering::Release);
    }
    FORKS.load(Ordering::Relaxed) as u64
}

extern "C" fn in_child() {
    FORKS.fetch_add(1, Ordering::Relaxed);
    for slot in std::iter::successors(Some(&LOCK_FILES), |slot| slot.next.get()) {
        let descriptor = slot.descriptor.swap(FREE, Ordering::AcqRel);
        if descriptor != FREE {
            // SAFETY: its owner belongs to the parent, and neither uses nor closes it in a child.
            unsafe { libc::close(descriptor) };
        }
    }
}

/// A file to take locks on, which is closed in forked children and must not be used there.
///
/// A lock belongs to all copies of a descriptor. If a parent ended while it held one, as a
/// daemon's may, a child's copy would keep everybody out for good.
#[derive(Debug)]
pub(crate) struct LockFile {
    file: ManuallyDrop<File>,
    slot: &'static Slot,
    forks: u64,
}

impl LockFile {
    pub(crate) fn new(file: File) -> Self {
        let (forks, ours, mut slot) = (forks(), file.as_raw_fd(), &LOCK_FILES);
        while (slot.descriptor)
            .compare_exchange(FREE, ours, Ordering::AcqRel, Ordering::Relaxed)
            .is_err()
        {
            slot = slot.next.get_or_init(|| Box::new(Slot::new()));
        }
        Self { file: ManuallyDrop::new(file), slot, forks }
    }
}

impl Deref for LockFile {
    type Target = File;

    fn deref(&self) -> &File {
        &self.file
    }
}

impl Drop for LockFile {
    fn drop(&mut self) {
        if self.forks == forks() {
            // A child that is about to `exec` may have a copy, so closing is not enough.
            _ = self.file.unlock();
            self.slot.descriptor.store(FREE, Ordering::Release);
            // SAFETY: the file is not used again.
            unsafe { ManuallyDrop::drop(&mut self.file) };
        }
    }
}
