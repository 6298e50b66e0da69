//! Locks and threads that carry on after a panic.
//!
//! The queue takes all of its own from here, so that `tests/model.rs` can put loom's in their place.

use std::cell::Cell;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError, TryLockError};
pub(crate) use std::sync::{Condvar, Mutex, MutexGuard};
use std::thread;
pub(crate) use std::thread::JoinHandle;
use std::time::Duration;

use hedgelog_core::internal::{ThreadRole, contain};
use hedgelog_core::platform::Instant;

use crate::os;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes the lock, unless its holder keeps it for all of `patience`.
pub(crate) fn lock_within<T>(mutex: &Mutex<T>, patience: Duration) -> Option<MutexGuard<'_, T>> {
    let start = Instant::now();
    loop {
        match mutex.try_lock() {
            Ok(guard) => return Some(guard),
            Err(TryLockError::Poisoned(poisoned)) => return Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) if start.elapsed() >= patience => return None,
            Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_micros(200)),
        }
    }
}

/// Waits for `signal`, or until `deadline` if there is one. It may return early.
pub(crate) fn wait<'a, T>(
    signal: &Condvar,
    guard: MutexGuard<'a, T>,
    deadline: Option<Instant>,
) -> MutexGuard<'a, T> {
    match deadline {
        Some(deadline) => {
            let timeout = deadline.saturating_duration_since(Instant::now());
            signal.wait_timeout(guard, timeout).unwrap_or_else(PoisonError::into_inner).0
        }
        None => signal.wait(guard).unwrap_or_else(PoisonError::into_inner),
    }
}

/// Waits until `is_done` or `deadline`, whichever is first.
pub(crate) fn wait_until<'a, T>(
    signal: &Condvar,
    mut guard: MutexGuard<'a, T>,
    deadline: Instant,
    is_done: impl Fn(&T) -> bool,
) -> MutexGuard<'a, T> {
    while !is_done(&guard) && Instant::now() < deadline {
        guard = wait(signal, guard, Some(deadline));
    }
    guard
}

/// A one-time signal. Unlike a channel it needs no thread-local, so an exit hook can wait for it.
#[derive(Default)]
pub(crate) struct Latch(Mutex<bool>, Condvar);

impl Latch {
    pub(crate) fn open(&self) {
        *lock(&self.0) = true;
        self.1.notify_all();
    }

    pub(crate) fn wait(&self, deadline: Instant) {
        drop(wait_until(&self.1, lock(&self.0), deadline, |is_open| *is_open));
    }
}

/// Tells this thread from the others, even while it ends. Threads get 1, 2, 3... as they first ask.
pub(crate) fn thread_id() -> usize {
    static LAST: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static ID: Cell<usize> = const { Cell::new(0) });
    if ID.get() == 0 {
        ID.set(LAST.fetch_add(1, Ordering::Relaxed) + 1);
    }
    ID.get()
}

/// Waits for a thread that has been told to end, unless it takes all of `patience`.
pub(crate) fn join_within(thread: JoinHandle<()>, patience: Duration) {
    let start = Instant::now();
    while !thread.is_finished() && start.elapsed() < patience {
        thread::sleep(Duration::from_micros(200));
    }
    if thread.is_finished() {
        _ = thread.join();
    }
}

/// Starts a thread that takes no signals, so that they reach the application's own threads.
///
/// A thread inherits the mask of its creator, so they are blocked from its first instruction.
///
/// # Errors
/// If the system has no thread left.
pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    spawn_boxed(name, Box::new(work))
}

/// Not generic, so that a program has one copy of the code that starts a thread.
fn spawn_boxed(name: &str, work: Box<dyn FnOnce() + Send>) -> io::Result<JoinHandle<()>> {
    let started = Arc::new(Latch::default());
    let theirs = Arc::clone(&started);
    let thread = os::without_signals(|| {
        thread::Builder::new().name(name.to_owned()).spawn(move || {
            theirs.open();
            work();
        })
    })?;
    // A thread that is starting holds a lock of the standard library's. If the caller forked at
    // that moment, no thread could start in its child.
    started.wait(Instant::now() + Duration::from_secs(1));
    Ok(thread)
}

/// Calls `tick` on a thread of its own, and again after each wait that it returns.
///
/// # Errors
/// If the system has no thread left.
pub fn repeat(name: &str, tick: impl Fn() -> Option<Duration> + Send + 'static) -> io::Result<()> {
    spawn(name, move || std::iter::from_fn(tick).for_each(thread::sleep)).map(drop)
}

/// Starts a thread that does an output's background work.
pub(crate) fn spawn_worker(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    spawn(name, || ThreadRole::Output.during(work))
}

/// Runs a user's code, and turns its panic into an error.
pub(crate) fn attempt<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    contain(work).unwrap_or_else(|panic| Err(io::Error::other(format!("panicked: {panic}"))))
}
