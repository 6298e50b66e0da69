//! A pipeline around one output, and the receivers that it sends to.

pub(crate) mod cluster;
pub(crate) mod receivers;
pub(crate) mod server;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use hedgelog_core::{Level, Record, Sink, Timestamp};
use hedgelog_layer::{Builder, Error, Guard, Handle, Layer, Output};
use hedgelog_mask::Masker;

/// Longer than anything takes, even on a loaded machine.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct Pipeline {
    pub(crate) handle: Handle,
    reports: Arc<Mutex<String>>,
    guard: Guard,
    _layer: Layer,
}

/// How a pipeline ended.
#[derive(Debug)]
pub(crate) struct End {
    pub(crate) failed: u64,
    pub(crate) dropped: u64,
    /// Every report, and the error of the last flush.
    pub(crate) reports: String,
}

impl Pipeline {
    pub(crate) fn new(sink: impl Sink) -> Self {
        Self::build(Output::new(sink), PATIENCE).unwrap()
    }

    pub(crate) fn build(output: Output, flush_timeout: Duration) -> Result<Self, Error> {
        let reports = Arc::<Mutex<String>>::default();
        let collected = Arc::clone(&reports);
        let (_layer, guard) = Builder::new()
            .level("trace")
            .masker(Masker::builder().env(false).build().unwrap())
            .on_report(move |report| collected.lock().unwrap().extend([report, "\n"]))
            .flush_timeout(flush_timeout)
            .output(output)
            .build()?;
        Ok(Self { handle: guard.handle(), reports, guard, _layer })
    }

    pub(crate) fn log(&self, record: &Record) -> &Self {
        self.handle.log(record);
        self
    }

    pub(crate) fn log_numbered(&self, numbers: std::ops::Range<u64>) {
        numbers.for_each(|number| _ = self.log(&numbered(number)));
    }

    /// Logs `records` to `output` and shuts down.
    pub(crate) fn run(output: Output, records: impl IntoIterator<Item = Record>) -> End {
        let pipeline = Self::build(output, PATIENCE).unwrap();
        records.into_iter().for_each(|record| _ = pipeline.log(&record));
        pipeline.end()
    }

    pub(crate) fn end(self) -> End {
        let error = self.guard.shutdown().err().map(|error| error.to_string()).unwrap_or_default();
        let stats = self.handle.stats();
        let reports = self.reports.lock().unwrap().clone() + &error;
        End { failed: stats.failed(), dropped: stats.dropped(), reports }
    }

    /// Waits for a report that holds `text`.
    pub(crate) fn await_report(&self, text: &str) {
        let start = std::time::Instant::now();
        while !self.reports.lock().unwrap().contains(text) {
            assert!(start.elapsed() < PATIENCE, "no `{text}` in {:?}", self.reports);
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

impl End {
    #[track_caller]
    pub(crate) fn assert_lost(&self, records: u64) -> &Self {
        assert_eq!(self.failed + self.dropped, records, "{self:?}");
        self
    }

    #[track_caller]
    pub(crate) fn assert_reported(&self, text: &str) -> &Self {
        assert!(self.reports.contains(text), "no `{text}` in {self:?}");
        self
    }
}

/// Logs `count` numbered records to `sink` and shuts down.
pub(crate) fn ship(sink: impl Sink, count: u64) -> End {
    Pipeline::run(Output::new(sink), (0..count).map(numbered))
}

/// Why `sink` does not open.
#[track_caller]
pub(crate) fn open_error(sink: impl Sink) -> String {
    Pipeline::build(Output::new(sink), PATIENCE).err().expect("the output opened").to_string()
}

/// A record of 2026-12-21T10:15:32.123456789Z.
pub(crate) fn record(level: Level, message: &str) -> Record {
    let mut record = Record::new(level, "shop");
    record.set_time(Timestamp::from_unix(1_797_848_132, 123_456_789));
    record.set_message(message);
    record
}

pub(crate) fn numbered(number: u64) -> Record {
    let mut record = record(Level::INFO, "numbered");
    record.set("n", number);
    record
}

/// A format that writes the message as it is, and so lets logged text reach the sink raw.
pub(crate) fn raw(record: &Record, out: &mut Vec<u8>) -> std::io::Result<()> {
    out.extend_from_slice(record.message().unwrap_or_default().as_bytes());
    Ok(())
}
