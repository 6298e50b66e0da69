//! A stand-in for the pipeline, and ways to look at what a sink did.

use std::borrow::Cow;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};
use std::{fmt, fs, thread};

use flate2::read::GzDecoder;
use hedgelog_core::internal::{Host, Loss};
use hedgelog_core::{Flush, Level, Link, Record, Sink, Timestamp};
use hedgelog_sink::{Batch, Batcher};

/// Longer than any test takes: a wait of this length never ends by itself.
pub(crate) const NEVER: Duration = Duration::from_secs(3600);
pub(crate) const BRIEFLY: Duration = Duration::from_millis(50);
const GENEROUSLY: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Books {
    dropped: AtomicU64,
    failed: AtomicU64,
    reports: Mutex<Vec<String>>,
    is_retired: AtomicBool,
}

impl Books {
    /// Dropped, then failed.
    pub(crate) fn losses(&self) -> (u64, u64) {
        (self.dropped.load(Ordering::SeqCst), self.failed.load(Ordering::SeqCst))
    }

    pub(crate) fn reports(&self) -> String {
        self.reports.lock().unwrap().join("\n")
    }
}

impl Host for Books {
    fn mask<'t>(&self, text: &'t str) -> Cow<'t, str> {
        text.into()
    }

    fn add_secret(&self, _: &str, _: &str) {}

    fn report(&self, problem: &dyn fmt::Display) {
        self.reports.lock().unwrap().push(problem.to_string());
    }

    fn lost(&self, loss: Loss, records: u64, cause: &dyn fmt::Display) {
        self.report(cause);
        let counter = if loss == Loss::Dropped { &self.dropped } else { &self.failed };
        counter.fetch_add(records, Ordering::SeqCst);
    }

    fn is_retired(&self) -> bool {
        self.is_retired.load(Ordering::SeqCst)
    }

    fn render(&self, record: &mut Record) -> Vec<u8> {
        let Some(hedgelog_core::Value::U64(count)) = record.get("dropped") else {
            panic!("no count in {record:?}")
        };
        format!("dropped={count}\n").into_bytes()
    }
}

/// An open sink, and what it told its pipeline.
pub(crate) struct Rig<S> {
    pub(crate) sink: S,
    pub(crate) books: Arc<Books>,
}

pub(crate) fn open<S: Sink>(mut sink: S) -> Rig<S> {
    let books = Arc::new(Books::default());
    sink.open(&Link::new(books.clone())).unwrap();
    Rig { sink, books }
}

impl<S: Sink> Rig<S> {
    pub(crate) fn try_log(&self, level: Level, text: &str) -> io::Result<()> {
        let mut record = Record::new(level, "test");
        record.set_message(text);
        self.sink.write(&record, format!("{text}\n").as_bytes())
    }

    pub(crate) fn log(&self, text: &str) {
        self.try_log(Level::INFO, text).unwrap();
    }

    /// Logs `time`, at that time.
    pub(crate) fn log_at(&self, time: &str) {
        let second = time.parse::<jiff::Timestamp>().unwrap().as_second();
        let mut record = Record::new(Level::INFO, "test");
        record.set_time(Timestamp::from_unix(second, 0));
        self.sink.write(&record, format!("{time}\n").as_bytes()).unwrap();
    }

    /// Logs each number as a line of ten bytes.
    pub(crate) fn count(&self, numbers: Range<u64>) {
        numbers.for_each(|number| self.log(&format!("{number:09}")));
    }

    pub(crate) fn flush(&self) -> io::Result<()> {
        self.sink.flush(Flush::within(GENEROUSLY))
    }

    pub(crate) fn finish(&self) {
        self.sink.flush(Flush::within(GENEROUSLY).finally()).unwrap();
    }

    /// Does what a reload that removes the output does.
    pub(crate) fn retire(&self) {
        self.books.is_retired.store(true, Ordering::SeqCst);
        self.finish();
    }

    /// Does what `Handle::reset` does.
    pub(crate) fn bring_back(&self) {
        self.books.is_retired.store(false, Ordering::SeqCst);
    }
}

/// The numbered lines of `text`, which has no others but counts of dropped ones.
pub(crate) fn numbers(text: &str) -> Vec<u64> {
    let lines = text.lines().filter(|line| !line.starts_with("dropped="));
    lines.inspect(|line| assert_eq!(line.len(), 9, "{line}")).map(|n| n.parse().unwrap()).collect()
}

pub(crate) fn told_dropped(text: &str) -> u64 {
    text.lines().filter_map(|line| line.strip_prefix("dropped=")?.parse::<u64>().ok()).sum()
}

pub(crate) fn all(numbers: Range<u64>) -> Vec<u64> {
    numbers.collect()
}

/// What a target was given, call by call.
#[derive(Clone, Default)]
pub(crate) struct Tape(Arc<Mutex<Vec<Vec<u8>>>>);

impl Tape {
    pub(crate) fn push(&self, bytes: &[u8]) {
        self.0.lock().unwrap().push(bytes.to_vec());
    }

    pub(crate) fn calls(&self) -> Vec<String> {
        self.0.lock().unwrap().iter().map(|call| String::from_utf8_lossy(call).into()).collect()
    }

    pub(crate) fn text(&self) -> String {
        self.calls().concat()
    }
}

/// A target that can be away, and then asks for every batch again.
#[derive(Clone, Default)]
pub(crate) struct Receiver {
    pub(crate) tape: Tape,
    is_away: Arc<AtomicBool>,
    calls: Arc<AtomicU64>,
}

impl Receiver {
    pub(crate) fn away() -> Self {
        Self { is_away: Arc::new(true.into()), ..Self::default() }
    }

    pub(crate) fn come_back(&self) {
        self.is_away.store(false, Ordering::SeqCst);
    }

    pub(crate) fn calls(&self) -> u64 {
        self.calls.load(Ordering::SeqCst)
    }

    pub(crate) fn numbers(&self) -> Vec<u64> {
        numbers(&self.tape.text())
    }

    /// A batcher that delivers here, and retries without delay.
    pub(crate) fn batcher(&self) -> Batcher {
        let Self { tape, is_away, calls } = self.clone();
        let batcher = Batcher::new(move |batch: &mut Batch| {
            calls.fetch_add(1, Ordering::SeqCst);
            if is_away.load(Ordering::SeqCst) {
                batch.retry(.., None, "away");
            } else {
                tape.push(batch.bytes());
            }
            Ok(())
        });
        batcher.backoff(Duration::from_millis(5), Duration::from_millis(5))
    }
}

/// Holds a target until the test lets it go.
#[derive(Clone, Default)]
pub(crate) struct Gate(Arc<(Mutex<GateState>, Condvar)>);

#[derive(Default)]
struct GateState {
    is_open: bool,
    is_reached: bool,
}

impl Gate {
    pub(crate) fn pass(&self) {
        let mut state = self.0.0.lock().unwrap();
        state.is_reached = true;
        drop(self.0.1.wait_while(state, |state| !state.is_open).unwrap());
    }

    pub(crate) fn wait_until_reached(&self) {
        eventually(|| self.0.0.lock().unwrap().is_reached);
    }

    pub(crate) fn open(&self) {
        self.0.0.lock().unwrap().is_open = true;
        self.0.1.notify_all();
    }
}

#[track_caller]
pub(crate) fn eventually(is_true: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_true() {
        assert!(start.elapsed() < GENEROUSLY, "it never happened");
        thread::sleep(Duration::from_millis(5));
    }
}

/// The names in `directory`, sorted.
pub(crate) fn names(directory: &Path) -> Vec<String> {
    let files = fs::read_dir(directory).unwrap();
    let mut names: Vec<_> =
        files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

pub(crate) fn read(path: impl AsRef<Path>) -> String {
    let (path, mut text) = (path.as_ref(), String::new());
    if path.extension().is_some_and(|extension| extension == "gz") {
        GzDecoder::new(fs::File::open(path).unwrap()).read_to_string(&mut text).unwrap();
        return text;
    }
    fs::read_to_string(path).unwrap()
}

/// A directory with `app.log` in it.
pub(crate) struct Logs(tempfile::TempDir);

impl Logs {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn join(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn path(&self) -> std::path::PathBuf {
        self.join("app.log")
    }

    pub(crate) fn file(&self) -> hedgelog_sink::File {
        hedgelog_sink::File::new(self.path())
    }

    pub(crate) fn spool(&self) -> hedgelog_sink::Spool {
        hedgelog_sink::Spool::new(self.0.path())
    }

    /// The segments of a spool in the directory, oldest first.
    pub(crate) fn segments(&self) -> Vec<std::path::PathBuf> {
        let names = self.names().into_iter().filter(|name| name.ends_with(".spool"));
        names.map(|name| self.join(&name)).collect()
    }

    /// How many descriptors this process has for what is in the directory.
    #[cfg(target_os = "linux")]
    pub(crate) fn descriptors(&self) -> usize {
        let (all, directory) =
            (fs::read_dir("/proc/self/fd"), self.0.path().canonicalize().unwrap());
        let files = all.unwrap().flatten().filter_map(|link| fs::read_link(link.path()).ok());
        files.filter(|file| file.starts_with(&directory)).count()
    }

    pub(crate) fn names(&self) -> Vec<String> {
        names(self.0.path())
    }

    /// The text of each archive in the order of their names, and then of the file itself.
    pub(crate) fn texts(&self) -> Vec<String> {
        let mut names = self.names();
        names.rotate_left(1);
        names.iter().map(|name| read(self.join(name))).collect()
    }

    pub(crate) fn numbers(&self) -> Vec<u64> {
        numbers(&self.texts().concat())
    }
}
