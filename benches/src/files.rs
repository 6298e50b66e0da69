//! Ways to get `fields` records into files in the temporary directory, each timed until flushed.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, thread};

use hedgelog::{Guard, Output};
use tracing::Dispatch;
use tracing::dispatcher::with_default;

use crate::loggers::alone;
use crate::workloads;

/// A named way to write a number of records.
#[derive(Clone, Copy, Debug)]
pub struct Way {
    /// What tables call it.
    pub name: &'static str,
    /// Writes the records, and says how long that took. It panics if a file cannot be written.
    pub run: fn(u64) -> Duration,
}

/// One thread first. The last does no logging.
pub const ALL: [Way; 4] = [
    Way { name: "one thread", run: |records| log(1, 1, records).0 },
    Way { name: "two threads, one pipeline", run: |records| log(2, 1, records).0 },
    Way { name: "two threads, a pipeline and file each", run: |records| log(2, 2, records).0 },
    Way { name: "plain 64 KiB writes of the same bytes", run: plain_writes },
];

fn pipeline(path: &Path) -> (Dispatch, Guard) {
    let (layer, guard) = hedgelog::builder().output(Output::file(path)).build().expect("a file");
    (alone(layer), guard)
}

/// Returns the time and the bytes that were written.
fn log(threads: u64, pipelines: u64, records: u64) -> (Duration, Vec<u8>) {
    let directory = tempfile::tempdir().expect("a temporary directory");
    let path = |index: u64| directory.path().join(format!("{index}.log"));
    let running: Vec<_> = (0..pipelines).map(|index| pipeline(&path(index))).collect();

    let start = Instant::now();
    thread::scope(|scope| {
        for (index, (dispatch, _)) in (0..threads).zip(running.iter().cycle()) {
            let share = (records + index) / threads;
            scope.spawn(move || with_default(dispatch, || workloads::fields(share)));
        }
    });
    running.iter().for_each(|(_, guard)| guard.handle().flush().expect("a whole flush"));
    let time = start.elapsed();

    let files: Vec<_> = (0..pipelines).map(|index| fs::read(path(index)).expect("a log")).collect();
    let bytes = files.concat();
    assert_eq!(bytes.iter().filter(|byte| **byte == b'\n').count() as u64, records);
    (time, bytes)
}

fn plain_writes(records: u64) -> Duration {
    let (bytes, mut file) = (log(1, 1, records).1, tempfile::tempfile().expect("a file"));
    let start = Instant::now();
    bytes.chunks(64 << 10).for_each(|block| file.write_all(block).expect("room on the disk"));
    start.elapsed()
}
