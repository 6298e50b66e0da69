//! Judges batches on every core.

use std::io;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, Scope};

use super::judge::{Batch, Judge, Task};
use super::setup::Setup;

/// One thread reads and writes, and cannot keep more than these busy.
const MAX_WORKERS: usize = 16;
/// A smaller batch is not worth waking a thread for.
const SMALL: usize = 2 << 10;
/// A batch that grew past this is not reused.
const LARGE: usize = 1 << 20;

type Job = (Box<Batch>, SyncSender<io::Result<Box<Batch>>>);

/// A batch that is being judged.
pub(super) struct Pending(Receiver<io::Result<Box<Batch>>>);

impl Pending {
    pub(super) fn wait(self) -> io::Result<Box<Batch>> {
        self.0.recv().map_err(|_| io::Error::other("a thread has failed"))?
    }
}

pub(super) struct Pool<'s> {
    /// For the thread that owns the pool.
    pub(super) judge: Judge<'s>,
    jobs: Sender<Job>,
    workers: usize,
    #[expect(clippy::vec_box, reason = "batches travel in their boxes")]
    spare: Vec<Box<Batch>>,
}

impl<'s> Pool<'s> {
    /// Its threads end when it is dropped. It has none on one core, or unless `is_parallel`.
    pub(super) fn new(
        scope: &'s Scope<'s, '_>,
        setup: &'s Setup,
        task: Task,
        is_parallel: bool,
    ) -> anyhow::Result<Self> {
        let judge = Judge::new(setup, task)?;
        let (jobs, queue) = mpsc::channel::<Job>();
        let queue = Arc::new(Mutex::new(queue));
        let start = |_: &usize| {
            let queue = Arc::clone(&queue);
            let work = move || {
                let Ok(mut judge) = Judge::new(setup, task) else { return };
                let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv();
                while let Ok((mut batch, reply)) = next() {
                    let _ = reply.send(judge.batch(&mut batch).map(|()| batch));
                }
            };
            thread::Builder::new().spawn_scoped(scope, work).is_ok()
        };
        let cores =
            if is_parallel { thread::available_parallelism().map_or(1, usize::from) } else { 1 };
        let workers = if cores > 1 { (0..cores.min(MAX_WORKERS)).filter(start).count() } else { 0 };
        Ok(Self { judge, jobs, workers, spare: Vec::new() })
    }

    /// How many batches keep every thread busy.
    pub(super) fn capacity(&self) -> usize {
        4 * self.workers + 1
    }

    /// An empty batch.
    pub(super) fn batch(&mut self) -> Box<Batch> {
        self.spare.pop().unwrap_or_default()
    }

    pub(super) fn submit(&mut self, mut batch: Box<Batch>) -> Pending {
        let (reply, pending) = mpsc::sync_channel(1);
        if self.workers == 0 || batch.frames.size() < SMALL {
            let _ = reply.send(self.judge.batch(&mut batch).map(|()| batch));
        } else {
            let _ = self.jobs.send((batch, reply));
        }
        Pending(pending)
    }

    pub(super) fn recycle(&mut self, mut batch: Box<Batch>) {
        if self.spare.len() < self.capacity() && batch.frames.size() + batch.shown.len() < LARGE {
            batch.frames.clear();
            self.spare.push(batch);
        }
    }
}
