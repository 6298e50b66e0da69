//! The queue's own source under loom, which runs each test in every order of its threads' steps.
//!
//! The modules are compiled a second time here, over a `sync` of loom's locks and threads. A wait
//! never times out in a model, so a lost wake-up shows as a deadlock.
// loom unwinds on stacks of its own, which aborts under Wine. The queue is the same everywhere.
#![cfg(not(windows))]
#![allow(dead_code, unreachable_pub, unused_imports)]

#[path = "../src/batch/mod.rs"]
mod batch;
#[path = "../src/deliver.rs"]
mod deliver;
#[path = "../src/error.rs"]
mod error;
#[path = "../src/queue/mod.rs"]
mod queue;

mod sync {
    use std::io;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::Instant;

    pub(crate) use loom::sync::{Condvar, Mutex, MutexGuard};
    pub(crate) use loom::thread::JoinHandle;

    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        mutex.lock().unwrap()
    }

    pub(crate) fn wait<'a, T>(
        signal: &Condvar,
        guard: MutexGuard<'a, T>,
        _: Option<Instant>,
    ) -> MutexGuard<'a, T> {
        signal.wait(guard).unwrap()
    }

    pub(crate) fn wait_until<'a, T>(
        signal: &Condvar,
        mut guard: MutexGuard<'a, T>,
        deadline: Instant,
        is_done: impl Fn(&T) -> bool,
    ) -> MutexGuard<'a, T> {
        let is_over = deadline <= Instant::now();
        while !is_over && !is_done(&guard) {
            guard = wait(signal, guard, None);
        }
        guard
    }

    pub(crate) fn thread_id() -> usize {
        loom::lazy_static!(static ref LAST: AtomicUsize = AtomicUsize::new(0););
        loom::thread_local!(static ID: usize = LAST.fetch_add(1, Ordering::Relaxed) + 1);
        ID.with(|id| *id)
    }

    pub(crate) fn spawn_worker(
        _: &str,
        work: impl FnOnce() + Send + 'static,
    ) -> io::Result<JoinHandle<()>> {
        loom::thread::Builder::new().stack_size(1 << 16).spawn(work)
    }

    pub(crate) fn attempt<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        work()
    }
}

use std::borrow::Cow;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fmt, io};

use batch::Batch;
use hedgelog_core::internal::{Host, Loss};
use hedgelog_core::{Flush, Level, Link, Record};
use queue::{Overflow, Queue, Settings};

const NEVER: Duration = Duration::from_secs(3600);

/// Every record takes the queue's lock.
const LOCKED: Settings = Settings { has_thread_buffers: false, ..Settings::LOCAL };

/// A thread's first record is granted room for one more, and two threads' room fills a batch.
const BUFFERED: Settings = Settings { batch_bytes: 70, ..Settings::LOCAL };

/// What came out of a queue. Each entry is one letter, and a count of dropped ones is its digit.
#[derive(Default)]
struct Books {
    delivered: Mutex<String>,
    lost: Mutex<u64>,
}

impl Host for Books {
    fn mask<'t>(&self, text: &'t str) -> Cow<'t, str> {
        text.into()
    }

    fn add_secret(&self, _: &str, _: &str) {}

    fn report(&self, _: &dyn fmt::Display) {}

    fn lost(&self, _: Loss, records: u64, _: &dyn fmt::Display) {
        *self.lost.lock().unwrap() += records;
    }

    fn render(&self, record: &mut Record) -> Vec<u8> {
        record.message().unwrap().bytes().filter(u8::is_ascii_digit).collect()
    }
}

impl Books {
    fn delivered(&self) -> String {
        self.delivered.lock().unwrap().clone()
    }

    fn lost(&self) -> u64 {
        *self.lost.lock().unwrap()
    }

    fn deliver(&self, batch: &mut Batch<'_>) {
        self.delivered.lock().unwrap().push_str(str::from_utf8(batch.bytes()).unwrap());
    }
}

/// Runs `test` on a queue in every order that has up to two preemptions.
/// `LOOM_MAX_PREEMPTIONS` sets another bound.
fn check(settings: Settings, target: fn(&Books, &mut Batch<'_>), test: fn(Arc<Queue>, Arc<Books>)) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound.get_or_insert(2);
    model.check(move || {
        let books = Arc::new(Books::default());
        let theirs = Arc::clone(&books);
        let target = move |batch: &mut Batch<'_>| {
            target(&theirs, batch);
            Ok(())
        };
        let settings = Settings { interval: NEVER, retry_for: NEVER * 2, ..settings };
        let queue = Queue::start(Arc::new(target), settings, &Link::new(books.clone())).unwrap();
        let queue = Arc::new(queue);
        sync::spawn_worker("", move || test(queue, books)).unwrap().join().unwrap();
    });
}

fn push(queue: &Queue, level: Level, letters: &str) {
    letters.bytes().for_each(|letter| queue.push(&Record::new(level, "model"), &[letter]));
}

fn flush(queue: &Queue, flush: Flush) -> io::Result<()> {
    queue.begin_flush(flush).map_or(Ok(()), queue::Flushing::wait)
}

fn beside(queue: &Arc<Queue>, work: impl FnOnce(&Queue) + Send + 'static) -> sync::JoinHandle<()> {
    let queue = Arc::clone(queue);
    sync::spawn_worker("", move || work(&queue)).unwrap()
}

#[test]
fn a_flush_returns_only_when_the_callers_records_are_out_in_order() {
    for settings in [Settings { batch_records: 2, ..LOCKED }, BUFFERED] {
        check(settings, Books::deliver, |queue, books| {
            let theirs = Arc::clone(&books);
            let other = beside(&queue, move |queue| {
                push(queue, Level::INFO, "x");
                flush(queue, Flush::within(NEVER)).unwrap();
                assert!(theirs.delivered().contains('x'));
            });
            push(&queue, Level::INFO, "ab");
            flush(&queue, Flush::within(NEVER)).unwrap();
            assert_eq!(books.delivered().replace('x', ""), "ab");
            other.join().unwrap();
            assert_eq!((books.delivered().len(), books.lost()), (3, 0));
        });
    }
}

#[test]
fn a_record_comes_after_those_whose_calls_had_returned_on_any_thread() {
    for settings in [BUFFERED, Settings::LOCAL] {
        check(settings, Books::deliver, |queue, books| {
            // From here on the worker may seal the batch at any step.
            push(&queue, Level::WARN, "a");
            push(&queue, Level::INFO, "b");
            beside(&queue, |queue| push(queue, Level::INFO, "cd")).join().unwrap();
            push(&queue, Level::INFO, "e");
            flush(&queue, Flush::within(NEVER)).unwrap();
            assert_eq!(books.delivered(), "abcde");
        });
    }
}

#[test]
fn a_final_flush_beside_a_thread_with_room_counts_each_record_once() {
    check(
        BUFFERED,
        |_, batch| batch.retry(.., Some(NEVER), "away"),
        |queue, books| {
            let give_up = |queue: &Queue| _ = flush(queue, Flush::within(Duration::ZERO).finally());
            let other = beside(&queue, give_up);
            push(&queue, Level::INFO, "abc");
            other.join().unwrap();
            give_up(&queue);
            drop(queue);
            assert_eq!(books.lost(), 3);
        },
    );
}

#[test]
fn callers_that_wait_for_room_are_woken_and_lose_nothing() {
    check(Settings { queue_bytes: 1, ..Settings::LOCAL }, Books::deliver, |queue, books| {
        let other = beside(&queue, |queue| push(queue, Level::INFO, "x"));
        push(&queue, Level::INFO, "ab");
        other.join().unwrap();
        flush(&queue, Flush::within(NEVER)).unwrap();
        assert!(["xab", "axb", "abx"].contains(&&*books.delivered()));
    });
}

#[test]
fn what_overflows_is_counted_and_the_output_gets_the_same_count() {
    let settings = Settings { queue_bytes: 1, overflow: Some(Overflow::Drop), ..Settings::LOCAL };
    check(settings, Books::deliver, |queue, books| {
        let other = beside(&queue, |queue| push(queue, Level::INFO, "x"));
        push(&queue, Level::INFO, "ab");
        other.join().unwrap();
        flush(&queue, Flush::within(NEVER)).unwrap();
        let delivered = books.delivered();
        let told: u32 = delivered.chars().filter_map(|count| count.to_digit(10)).sum();
        assert_eq!(u64::from(told), books.lost());
        assert_eq!(delivered.matches(char::is_alphabetic).count() as u64 + books.lost(), 3);
    });
}

#[test]
fn a_final_flush_that_runs_out_of_time_counts_each_record_once() {
    let fail: fn(&Books, &mut Batch<'_>) = |_, batch| batch.refuse(.., "refused");
    let retry: fn(&Books, &mut Batch<'_>) = |_, batch| batch.retry(.., Some(NEVER), "away");
    for target in [fail, retry] {
        check(Settings { batch_records: 1, ..LOCKED }, target, |queue, books| {
            let give_up = |queue: &Queue| _ = flush(queue, Flush::within(Duration::ZERO).finally());
            let other = beside(&queue, give_up);
            push(&queue, Level::WARN, "ab");
            give_up(&queue);
            other.join().unwrap();
            drop(queue);
            assert_eq!(books.lost(), 2);
        });
    }
}

#[test]
fn a_target_that_is_away_holds_no_caller() {
    let retry: fn(&Books, &mut Batch<'_>) = |_, batch| batch.retry(.., Some(NEVER), "away");
    check(Settings { queue_bytes: 1, ..Settings::LOCAL }, retry, |queue, books| {
        let other = beside(&queue, |queue| push(queue, Level::INFO, "x"));
        push(&queue, Level::INFO, "ab");
        other.join().unwrap();
        assert_eq!(books.lost(), 2);
    });
}
