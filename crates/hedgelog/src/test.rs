//! Checking what your own code logs.
//!
//! ```
//! let logs = hedgelog::test::capture();
//!
//! tracing::warn!(attempt = 2, "retrying");
//!
//! let retries = logs.matching(hedgelog::filter::field("attempt").greater_than(1));
//! assert_eq!(retries[0].message(), Some("retrying"));
//! ```

use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;
use std::{env, thread};

use hedgelog_format::Text;
use tracing::Dispatch;
use tracing::dispatcher::DefaultGuard;
use tracing_subscriber::layer::SubscriberExt;

use crate::variables::Variables;
use crate::{Builder, Error, Filter, Format, Guard, Handle, Output, Record, Timestamp};

/// Sets up logging for a test binary. Any number of tests may call it.
///
/// Records are printed as `eprintln!` would, so cargo shows them only for a test that fails, and
/// a panic prints as usual. The level is that of `HEDGELOG_LEVEL` or `RUST_LOG`, and else `info`.
/// It does nothing if the process has a global subscriber already.
///
/// ```
/// hedgelog::test::init();
/// tracing::info!("shown if this test fails");
/// ```
pub fn init() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let print = |_: &Record, line: &[u8]| {
            // Only the print macros reach the test harness's capture.
            eprint!("{}", String::from_utf8_lossy(line));
            Ok(())
        };
        let output = Output::new(print).name("test").format(Text::new());
        let builder = Variables::read().set_level(Builder::new()).output(output);
        let _ = builder.capture_panics(false).try_init();
    });
}

/// Captures the records of every level that this thread logs, until the result is dropped.
#[must_use = "the capture ends when this is dropped"]
pub fn capture() -> Capture {
    capture_with(Builder::new().level("trace")).expect("the default settings are valid")
}

/// As [`capture`], with the level, filters, enrichers, masker and clock of `builder`.
///
/// # Errors
/// As [`Builder::build`].
pub fn capture_with(builder: Builder) -> Result<Capture, Error> {
    let records = Arc::new(Mutex::new(Vec::new()));
    let store = Arc::clone(&records);
    let sink = move |record: &Record, _: &[u8]| {
        lock(&store).push(record.compacted());
        Ok(())
    };
    let unformatted = |_: &Record, _: &mut Vec<u8>| Ok(());
    let (layer, guard) =
        builder.output(Output::new(sink).name("capture").format(unformatted)).build()?;
    let dispatch = Dispatch::new(tracing_subscriber::registry().with(layer));
    hedgelog_layer::internal::bridge_log();
    // Otherwise a test on another thread, with no subscriber, could disable a call site for all.
    hedgelog_layer::internal::refresh_interest();
    let _default = tracing::dispatcher::set_default(&dispatch);
    Ok(Capture { records, dispatch, guard, _default })
}

/// The records of one test, apart from those of tests that run beside it. If the test fails, by a
/// panic or an `Err`, they are shown with its output.
///
/// It covers its own thread, and so a single-threaded async test. Give other threads and tasks its
/// [`dispatch`](Self::dispatch).
#[derive(Debug)]
pub struct Capture {
    records: Arc<Mutex<Vec<Record>>>,
    dispatch: Dispatch,
    guard: Guard,
    _default: DefaultGuard,
}

impl Capture {
    /// The records so far, masked, in order.
    pub fn records(&self) -> Vec<Record> {
        lock(&self.records).clone()
    }

    /// The records so far that `filter` keeps.
    pub fn matching(&self, filter: impl Filter) -> Vec<Record> {
        self.records().into_iter().filter(|record| filter.matches(record)).collect()
    }

    /// The messages of the records so far.
    pub fn messages(&self) -> Vec<String> {
        lock(&self.records).iter().filter_map(Record::message).map(str::to_owned).collect()
    }

    /// Forgets the records so far.
    pub fn clear(&self) {
        lock(&self.records).clear();
    }

    /// The subscriber, for `tracing::dispatcher::with_default` on another thread, or for a future's
    /// `with_subscriber`.
    pub fn dispatch(&self) -> Dispatch {
        self.dispatch.clone()
    }

    /// The handle of the capturing pipeline.
    pub fn handle(&self) -> Handle {
        self.guard.handle()
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        if thread::panicking() || is_shown_only_on_failure() {
            let (text, mut lines) = (Text::new(), Vec::new());
            for record in self.records() {
                let _ = text.format(&record, &mut lines);
                lines.push(b'\n');
            }
            // Only the print macros reach the test harness's capture.
            eprint!("captured logs:\n{}", String::from_utf8_lossy(&lines));
        }
    }
}

/// Whether a test runner keeps what this thread prints, and shows it only if the test fails. A drop
/// cannot tell that its test is returning an `Err`, so there it always prints.
fn is_shown_only_on_failure() -> bool {
    let is_uncaptured = env::args_os().any(|arg| arg == "--nocapture" || arg == "--no-capture")
        || env::var_os("RUST_TEST_NOCAPTURE").is_some_and(|value| value != "0");
    // libtest gives each test a named thread; nextest gives it a process, and captures that.
    let is_test = thread::current().name().is_some_and(|name| name != "main");
    is_test && (!is_uncaptured || env::var_os("NEXTEST").is_some())
}

/// A clock that moves only when it is told to. Its clones show the same time.
///
/// ```
/// use std::time::Duration;
/// use hedgelog::{Timestamp, test};
///
/// let clock = test::Clock::new(Timestamp::from_unix(1_000, 0));
/// let logs = test::capture_with(hedgelog::builder().clock(clock.reader()))?;
/// clock.advance(Duration::from_secs(5));
/// tracing::info!("later");
/// assert_eq!(logs.records()[0].time().seconds(), 1_005);
/// # Ok::<(), hedgelog::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Clock(Arc<Mutex<Timestamp>>);

impl Clock {
    /// A clock that shows `time`.
    pub fn new(time: Timestamp) -> Self {
        Self(Arc::new(Mutex::new(time)))
    }

    /// Sets the time.
    pub fn set(&self, time: Timestamp) {
        *lock(&self.0) = time;
    }

    /// Moves the time forward.
    pub fn advance(&self, by: Duration) {
        let mut time = lock(&self.0);
        let by = by.saturating_add(Duration::new(0, time.subsec_nanos()));
        let seconds = time.seconds().saturating_add_unsigned(by.as_secs());
        *time = Timestamp::from_unix(seconds, by.subsec_nanos());
    }

    /// What [`Builder::clock`] takes.
    pub fn reader(&self) -> impl Fn() -> Timestamp + Send + Sync + use<> {
        let time = Arc::clone(&self.0);
        move || *lock(&time)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
