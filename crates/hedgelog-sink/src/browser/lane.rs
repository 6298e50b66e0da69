//! A queue that timers empty, where there is no thread to do it and nobody may wait.
//!
//! Batches go one at a time and in order. When the program may be about to stop, all that are left
//! go at once, since no answer may be waited for.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::future::poll_fn;
use std::sync::{Arc, Weak};
use std::task::{Context, Waker};
use std::time::Duration;
use std::{fmt, io, mem};

use hedgelog_core::internal::ThreadRole;
use hedgelog_core::platform::Instant;
use hedgelog_core::platform::js::js_sys::futures::spawn_local;
use hedgelog_core::platform::js::{self, Leaving};
use hedgelog_core::{Flush, Level, Link, Record};

use crate::Deliver;
use crate::batch::{Backoff, Batch, Chunk, Outcomes, Retry, Source};
use crate::error::{Failures, records, worse};
use crate::queue::Settings;
use crate::spool::Location;
use crate::sync::{Mutex, MutexGuard, lock};

const FULL: &str = "the queue was full";

thread_local! {
    /// The queues to tell when the program may stop. `None` until the host is asked to say so.
    static QUEUES: RefCell<Option<Vec<Weak<Queue>>>> = const { RefCell::new(None) };
}

/// What is queued when it is dropped is still delivered.
pub(crate) struct Lane(Arc<Queue>);

struct Queue {
    target: Arc<dyn Deliver>,
    settings: Settings,
    link: Link,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The chunk that takes new records.
    open: Chunk,
    /// How many chunks have been sealed, which tells a timer whether its own is still open.
    sealed: u64,
    ready: VecDeque<Job>,
    /// The size of all chunks, those on their way included.
    size: usize,
    /// The records that have no outcome yet.
    backlog: u64,
    /// How many deliveries and waits for a retry are going on.
    busy: usize,
    /// Dropped records that the output has not been given the count of.
    dropped: u64,
    failures: Failures,
    /// Set for the rest of the task in which the host said so, whose listeners may still log.
    leaving: Option<Leaving>,
}

struct Job {
    chunk: Chunk,
    backoff: Backoff,
    /// Set by its first failure.
    give_up_at: Option<Instant>,
}

impl Lane {
    /// Starts to deliver to `target`, which is open. No spool opens here.
    pub(crate) fn start(
        target: Arc<dyn Deliver>,
        settings: Settings,
        _spool: Option<Location>,
        link: &Link,
    ) -> io::Result<Self> {
        let (settings, link) = (settings.clamped(), link.clone());
        let queue = Arc::new(Queue { target, settings, link, state: Mutex::default() });
        QUEUES.with_borrow_mut(|queues| {
            let queues = queues.get_or_insert_with(|| {
                js::on_leaving(leave_all);
                Vec::new()
            });
            queues.retain(|other| other.strong_count() > 0);
            queues.push(Arc::downgrade(&queue));
        });
        Ok(Self(queue))
    }

    pub(crate) fn target(&self) -> &dyn Deliver {
        &*self.0.target
    }

    /// Queues `entry`, or counts it as dropped.
    pub(crate) fn push(&self, record: &Record, entry: &[u8]) -> io::Result<()> {
        let mut state = self.0.lock();
        if state.size < self.0.settings.queue_bytes {
            self.0.push(&mut state, record, entry);
        } else {
            state.dropped += 1;
            drop(state);
            self.0.link.dropped(1, FULL);
        }
        Ok(())
    }

    /// Starts to deliver what is queued. The error tells of what has failed since the last flush.
    pub(crate) fn flush(&self, flush: Flush) -> io::Result<()> {
        self.0.seal(&mut self.0.lock());
        self.0.send();
        let failures = self.0.lock().failures.take();
        worse(failures, self.0.target.flush(flush))
    }

    pub(crate) fn flush_all(lanes: &[Self], flush: Flush) -> io::Result<()> {
        lanes.iter().map(|lane| lane.flush(flush)).fold(Ok(()), worse)
    }

    pub(crate) fn close_all(lanes: &mut [Self]) {
        // Lost records have been counted, and nobody is left to take the error.
        _ = Self::flush_all(lanes, Flush::within(Duration::ZERO).finally());
    }
}

impl fmt::Debug for Lane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lane").finish_non_exhaustive()
    }
}

fn leave_all(how: Leaving) {
    let queues = QUEUES.with_borrow(Clone::clone).unwrap_or_default();
    for queue in queues.iter().filter_map(Weak::upgrade) {
        let mut state = queue.lock();
        state.leaving = Some(how);
        queue.seal(&mut state);
        drop(state);
        queue.send();
        if how == Leaving::Exit {
            let backlog = mem::take(&mut queue.lock().backlog);
            queue.link.dropped(backlog, "the process exited before they were delivered");
        }
        js::after(Duration::ZERO, move || queue.lock().leaving = None);
    }
}

impl Queue {
    fn lock(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Never delivers, as the caller is in the middle of logging.
    fn push(self: &Arc<Self>, state: &mut State, record: &Record, entry: &[u8]) {
        let Settings { batch_bytes, batch_records, at_once, keeps_records, .. } = self.settings;
        if state.open.payload() + entry.len() > batch_bytes {
            self.seal_soon(state);
        }
        let before = state.open.size();
        state.open.push_record(record, entry, keeps_records);
        state.size += state.open.size() - before;
        state.backlog += 1;
        if state.open.len() >= batch_records
            || state.open.payload() >= batch_bytes
            || record.level() >= at_once
            || state.size >= self.settings.queue_bytes
        {
            self.seal_soon(state);
        } else if state.open.len() == 1 {
            let (queue, sealed) = (Arc::clone(self), state.sealed);
            let due = move || {
                if queue.lock().sealed == sealed {
                    queue.seal(&mut queue.lock());
                    queue.send();
                }
            };
            match state.leaving {
                Some(_) => js::soon(due),
                None => js::after(self.settings.interval, due),
            }
        }
    }

    fn seal(&self, state: &mut State) {
        if state.open.len() > 0 {
            let (chunk, backoff) = (mem::take(&mut state.open), self.settings.backoff);
            state.ready.push_back(Job { chunk, backoff, give_up_at: None });
            state.sealed += 1;
        }
    }

    fn seal_soon(self: &Arc<Self>, state: &mut State) {
        self.seal(state);
        let queue = Arc::clone(self);
        js::soon(move || queue.send());
    }

    /// Starts the deliveries that may start. A target that does not wait is done on return.
    fn send(self: &Arc<Self>) {
        let mut state = self.lock();
        let count = if state.leaving.is_some() { usize::MAX } else { usize::from(state.busy == 0) };
        let (count, is_last) = (count.min(state.ready.len()), state.leaving == Some(Leaving::Idle));
        let jobs = Vec::from_iter(state.ready.drain(..count));
        state.busy += count;
        drop(state);
        for job in jobs {
            let mut work = Box::pin(Arc::clone(self).work(job, is_last));
            let mut step = move |context: &mut Context<'_>| {
                ThreadRole::Output.during(|| work.as_mut().poll(context))
            };
            if step(&mut Context::from_waker(Waker::noop())).is_pending() {
                spawn_local(poll_fn(step));
            }
        }
    }

    /// Delivers `job` and those after it, until one must wait. With `is_last` none is retried.
    async fn work(self: Arc<Self>, mut job: Job, is_last: bool) {
        loop {
            if let Some(retry) = self.deliver(&mut job.chunk).await {
                let (now, retry_for) = (Instant::now(), self.settings.retry_for);
                let left = job.give_up_at.get_or_insert(now + retry_for).duration_since(now);
                let wait = job.backoff.next(&retry).length(false);
                if !is_last && wait <= left {
                    return self.retry(job, wait);
                }
                let why = if is_last { "as the process ends" } else { "retrying" };
                let cause = format_args!("gave up {why}: {}", retry.cause);
                Batch::new(&job.chunk, &*self, &mut Outcomes::default()).refuse(.., cause);
                self.lock().size -= job.chunk.size();
            }
            let mut state = self.lock();
            match state.ready.pop_front() {
                Some(next) => job = next,
                None => break state.busy -= 1,
            }
        }
    }

    /// One attempt. Only the entries that are asked for again are left in `chunk`.
    async fn deliver(self: &Arc<Self>, chunk: &mut Chunk) -> Option<Retry> {
        let (size, mut outcomes) = (chunk.size(), Outcomes::default());
        let mut batch = Batch::new(chunk, &**self, &mut outcomes);
        match self.target.deliver_async(&mut batch).await {
            Ok(()) => batch.delivered(..),
            Err(error) => batch.fail(.., &error),
        }
        let retry = outcomes.retry.take();
        match retry {
            Some(_) => chunk.retain(|index| outcomes.is_retried(index)),
            None => *chunk = Chunk::default(),
        }
        self.lock().size -= size - chunk.size();
        if outcomes.are_all_delivered() {
            self.write_dropped_count();
        }
        retry
    }

    /// The job waits in the queue, where it is found if the program stops meanwhile.
    fn retry(self: Arc<Self>, job: Job, wait: Duration) {
        self.lock().ready.push_front(job);
        js::after(wait, move || {
            self.lock().busy -= 1;
            self.send();
        });
    }

    fn write_dropped_count(self: &Arc<Self>) {
        let count = mem::take(&mut self.lock().dropped);
        if count == 0 {
            return;
        }
        let (mut record, mut entry) = (Record::new(Level::WARN, "hedgelog"), Vec::new());
        record.set_message(format_args!("dropped {}: {FULL}", records(count)));
        record.set("dropped", count);
        let line = self.link.render(&mut record);
        if self.target.encode(&record, &line, &mut entry).is_ok() {
            self.push(&mut self.lock(), &record, &entry);
        }
    }
}

impl Source for Queue {
    fn deadline(&self) -> Option<Instant> {
        None
    }

    fn settle(&self, records: usize, error: Option<io::Error>) {
        let mut state = self.lock();
        state.backlog = state.backlog.saturating_sub(records as u64);
        if let Some(error) = error {
            state.failures.add(records as u64, &error);
            drop(state);
            self.link.failed(records as u64, error);
        }
    }
}
