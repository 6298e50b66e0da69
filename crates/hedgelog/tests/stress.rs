//! Threads log while settings reload, files rotate, secrets are added and outputs fail. Every
//! numbered record is accounted for, no secret appears, and memory is flat.
//!
//! It is a test binary of its own, because it counts the whole process's memory.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::Barrier;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, AtomicUsize};
use std::time::Duration;
use std::{fs, thread};

use hedgelog::mask::Masker;
use hedgelog::sink::{Background, Batch, Batcher, File, FileHandle, Overflow};
use hedgelog::{Handle, Output, Record, SpanExt, Value};

const THREADS: usize = 4;
const ROUNDS: usize = 8;
/// A thread logs this many requests in a round, and the settings change once for each.
const REQUESTS: usize = 8;
const RECORDS_IN_A_REQUEST: usize = 100;
const RECORDS: usize = THREADS * ROUNDS * REQUESTS * RECORDS_IN_A_REQUEST;

/// What every secret starts with. It is no secret by itself.
const STEM: &str = "Vq7xK29mZ41";

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.fetch_add(layout.size(), SeqCst);
        // SAFETY: the caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), SeqCst);
        // SAFETY: the caller upholds the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// How often each numbered record has reached one output.
struct Tally([AtomicU8; RECORDS]);

impl Tally {
    const fn new() -> Self {
        Self([const { AtomicU8::new(0) }; RECORDS])
    }

    fn take(&self, line: &[u8]) {
        let line = str::from_utf8(line).unwrap();
        look_at(line);
        let number = line.split_once("\"n\":").and_then(|(_, rest)| rest.split([',', '}']).next());
        if let Some(number) = number {
            self.0[number.parse::<usize>().unwrap()].fetch_add(1, SeqCst);
        }
    }

    /// How many records arrived. None may have arrived twice.
    fn total(&self) -> u64 {
        assert!(self.0.iter().all(|count| count.load(SeqCst) <= 1));
        self.0.iter().map(|count| u64::from(count.load(SeqCst))).sum()
    }
}

static IN_FILES: Tally = Tally::new();
static IN_FAULTY: Tally = Tally::new();
static IN_BATCHES: Tally = Tally::new();

/// An assertion would not do in a sink, where panics are caught.
static HAS_LEAKED: AtomicBool = AtomicBool::new(false);
/// The index of the newest secret that the masker knows.
static NEWEST: AtomicUsize = AtomicUsize::new(0);
static REFUSED: AtomicU64 = AtomicU64::new(0);
/// The sum of the losses that reports have told of.
static REPORTED: AtomicU64 = AtomicU64::new(0);

fn secret(index: usize) -> String {
    format!("{STEM}-{index:03}-pLw8RtY3n")
}

fn look_at(text: &str) {
    HAS_LEAKED.fetch_or(text.contains(STEM), SeqCst);
}

fn on_report(report: &str) {
    look_at(report);
    let loss = report.split_once(": dropped ").or_else(|| report.split_once(": failed to write "));
    let count = loss.map_or(0, |(_, rest)| rest.split(' ').next().unwrap().parse().unwrap());
    REPORTED.fetch_add(count, SeqCst);
}

/// Rotates by size every few hundred records.
fn file(directory: &Path) -> (Output, FileHandle) {
    let file = File::new(directory.join("app.log")).max_size(100 << 10).queue_bytes(32 << 10);
    let handle = file.handle();
    (Output::new(file).name("file"), handle)
}

/// Refuses some records, panics at others, and drops what its small queue has no room for.
fn faulty() -> Output {
    let sink = |record: &Record, line: &[u8]| match record.get("n") {
        Some(Value::U64(n)) if n % 7 == 0 => {
            REFUSED.fetch_add(1, SeqCst);
            assert!(n % 11 != 0, "a bug near {}", secret(NEWEST.load(SeqCst)));
            Err(io::Error::other(format!("refused at {}", secret(NEWEST.load(SeqCst)))))
        }
        _ => {
            IN_FAULTY.take(line);
            Ok(())
        }
    };
    Output::new(Background::new(sink).queue_bytes(32 << 10).overflow(Overflow::Drop)).name("faulty")
}

/// Takes every third batch only in part, and asks for the rest again.
fn batches() -> Output {
    let attempts = AtomicUsize::new(0);
    let deliver = move |batch: &mut Batch| {
        let is_partial = attempts.fetch_add(1, SeqCst).is_multiple_of(3);
        let taken = if is_partial { batch.len() / 2 } else { batch.len() };
        batch.entries().take(taken).for_each(|entry| IN_BATCHES.take(entry.bytes()));
        batch.retry(taken.., None, format_args!("busy at {}", secret(NEWEST.load(SeqCst))));
        Ok(())
    };
    let batcher = Batcher::new(deliver).batch_records(50).queue_bytes(32 << 10);
    Output::new(batcher.backoff(Duration::ZERO, Duration::ZERO)).name("batches")
}

/// Logs the records from `first` on, with the newest secret in a span, a message and a field.
fn request(first: usize) {
    let span =
        tracing::info_span!("request", log.scope = "shop", url = secret(NEWEST.load(SeqCst)));
    let _inside = span.enter();
    for n in first..first + RECORDS_IN_A_REQUEST {
        let secret = secret(NEWEST.load(SeqCst));
        match n % 10 {
            0 => span.attach("session", &secret),
            1 => tracing::trace!(n, "never enabled"),
            _ => {}
        }
        match n % 4 {
            0 => tracing::warn!(n, "cannot use {secret}"),
            1 => tracing::info!(n, list = %hedgelog::json(&[&secret]), "nested"),
            _ => tracing::info!(n, "plain"),
        }
    }
}

/// Makes the change of this `step`.
fn disturb(step: usize, handle: &Handle, directory: &Path, file_handle: &mut FileHandle) {
    let replace = |name, output| handle.update(|old| old.without_output(name).output(output));
    match step % REQUESTS {
        0 => {
            let index = NEWEST.load(SeqCst) + 1;
            handle.masker().add_secret("SESSION", secret(index));
            NEWEST.store(index, SeqCst);
        }
        1 => handle.set_level("debug,shop=info").unwrap(),
        2 => file_handle.rotate().unwrap(),
        3 => {
            // For a moment two sinks write and rotate the one path.
            let (output, new) = file(directory);
            replace("file", output).unwrap();
            *file_handle = new;
        }
        4 => {
            let _paused = handle.pause();
            handle.update(|old| old.level("info").field("step", step)).unwrap();
        }
        5 => replace("faulty", faulty()).unwrap(),
        6 => assert!(handle.set_level("info,[").is_err()),
        _ => replace("batches", batches()).unwrap(),
    }
}

#[test]
fn nothing_is_lost_leaked_or_kept_while_everything_changes() {
    let directory = tempfile::tempdir().unwrap();
    let (output, mut file_handle) = file(directory.path());
    let guard = hedgelog::builder()
        .masker(Masker::builder().env(false).secret("SESSION", secret(0)).build().unwrap())
        .output(output)
        .output(faulty())
        .output(batches())
        .flush_timeout(Duration::from_secs(120))
        .on_report(on_report)
        .try_init()
        .unwrap();
    let handle = guard.handle();

    // All threads begin each step together, so that changes and records meet on any machine.
    let (together, mut memory) = (Barrier::new(THREADS + 1), Vec::with_capacity(ROUNDS));
    thread::scope(|scope| {
        for thread in 0..THREADS {
            let together = &together;
            scope.spawn(move || {
                for step in 0..ROUNDS * REQUESTS {
                    together.wait();
                    request((step * THREADS + thread) * RECORDS_IN_A_REQUEST);
                    together.wait();
                }
            });
        }
        for step in 0..ROUNDS * REQUESTS {
            together.wait();
            // The other threads would wait for ever if this one unwound.
            let change = || disturb(step, &handle, directory.path(), &mut file_handle);
            if let Err(panic) = hedgelog_core::internal::contain(change) {
                eprintln!("step {step}: {panic}");
                std::process::exit(1);
            }
            together.wait();
            if (step + 1).is_multiple_of(REQUESTS) {
                _ = handle.flush();
                memory.push(LIVE_BYTES.load(SeqCst));
            }
        }
    });
    drop(guard);
    _ = std::panic::take_hook();

    let files: Vec<_> =
        fs::read_dir(&directory).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(files.len() > 2 * ROUNDS, "{} files", files.len());
    for line in files.iter().flat_map(|path| BufReader::new(fs::File::open(path).unwrap()).lines())
    {
        let line = line.unwrap();
        serde_json::from_str::<serde::de::IgnoredAny>(&line).expect(&line);
        IN_FILES.take(line.as_bytes());
    }

    let (stats, all) = (handle.stats(), RECORDS as u64);
    assert!(!HAS_LEAKED.load(SeqCst));
    assert_eq!(stats.masked(), all);
    assert_eq!(IN_FILES.total(), all, "{stats:?}");
    assert_eq!(stats.written(), all + IN_FAULTY.total() + IN_BATCHES.total(), "{stats:?}");
    assert_eq!(stats.written() + stats.dropped() + stats.failed(), 3 * all, "{stats:?}");
    assert!(stats.failed() > 0 && stats.failed() == REFUSED.load(SeqCst), "{stats:?}");
    assert_eq!(REPORTED.load(SeqCst), stats.dropped() + stats.failed());

    // The queues' spare buffers come and go, so the lows are compared.
    let low = |rounds: &[usize]| *rounds.iter().min().unwrap();
    let growth = low(&memory[ROUNDS - 3..]).saturating_sub(low(&memory[1..3]));
    assert!(growth < 256 << 10, "bytes in use after each round: {memory:?}");
    eprintln!("TMP {memory:?} {stats:?}");
}
