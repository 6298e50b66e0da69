//! Two threads write `fields` records to a file, timed until flushed: hedgelog with masking, and stock
//! JSON through a lossless tracing-appender. It compares whole stacks, and not just their writers.
//!
//! The one argument is the number of records, by default two million. Each run is a process of its
//! own, so that its peak memory is its own. The files go in the temporary directory. Calls are
//! timed in separate runs, which repeat one record's values.

use std::error::Error;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use hedgelog::Output;
use hedgelog_benches::{require_secrets, workloads};
use tracing_appender::non_blocking::NonBlockingBuilder;
use tracing_subscriber::prelude::*;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROUNDS: usize = 3;

fn main() -> Result<()> {
    require_secrets()?;
    match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => compare(2_000_000),
        [records] => compare(records.parse()?),
        [logger, threads, records, measure, path] => {
            let load = Load { threads: threads.parse()?, records: records.parse()? };
            let figures = load.measure(logger, measure == "calls", Path::new(path))?;
            println!("{}", serde_json::to_string(&figures)?);
            Ok(())
        }
        _ => Err("usage: file [RECORDS]".into()),
    }
}

fn compare(records: u64) -> Result<()> {
    let load = Load { threads: 2, records };
    let loggers = [("hedgelog", "hedgelog"), ("stock", "stock JSON and appender")];
    let mut runs = loggers.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for ((logger, _), runs) in loggers.iter().zip(&mut runs) {
            runs.push(load.run(logger, "total")?);
        }
    }
    let [ours, stock] = runs.map(median);

    println!("| {records} records | seconds | peak MB | call p50 ns | p99 | p99.9 |");
    println!("|---|--:|--:|--:|--:|--:|");
    for ((logger, name), run) in loggers.iter().zip([&ours, &stock]) {
        let [p50, p99, p999] = load.run(logger, "calls")?.calls;
        println!("| {name} | {:.2} | {} | {p50} | {p99} | {p999} |", run.seconds, run.peak());
    }
    let tenfold = Load { records: 10 * records, ..load }.run("hedgelog", "total")?;
    println!(
        "| hedgelog, ten times the records | {:.2} | {} | | | |",
        tenfold.seconds,
        tenfold.peak()
    );
    println!("\nstock ÷ hedgelog: {:.2}", stock.seconds / ours.seconds);
    Ok(())
}

#[derive(Clone, Copy)]
struct Load {
    threads: u64,
    records: u64,
}

struct Run {
    seconds: f64,
    peak_kib: Option<u64>,
    calls: [u64; 3],
}

/// Seconds, peak memory and the percentiles of a call, as a child reports them.
type Figures = (f64, Option<u64>, [u64; 3]);

impl Run {
    fn peak(&self) -> String {
        self.peak_kib.map_or_else(String::new, |kib| format!("{:.1}", kib as f64 * 1024.0 / 1e6))
    }
}

impl Load {
    /// Measures in a child process, and checks that every record reached the file.
    fn run(self, logger: &str, measure: &str) -> Result<Run> {
        let file = tempfile::NamedTempFile::new()?;
        let mut child = Command::new(env::current_exe()?);
        child.args([logger, &self.threads.to_string(), &self.records.to_string(), measure]);
        let output = child.arg(file.path()).stderr(Stdio::inherit()).output()?;
        let (seconds, peak_kib, calls): Figures = serde_json::from_slice(&output.stdout)?;

        let (mut reader, mut lines) = (BufReader::with_capacity(1 << 20, file.as_file()), 0);
        while reader.skip_until(b'\n')? > 0 {
            lines += 1;
        }
        if lines != self.records / self.threads * self.threads {
            return Err(format!("{logger} wrote {lines} of {} records", self.records).into());
        }
        Ok(Run { seconds, peak_kib, calls })
    }

    fn measure(self, logger: &str, time_calls: bool, path: &Path) -> Result<Figures> {
        let flush = start(logger, path)?;
        let each = self.records / self.threads;
        let work = || {
            if !time_calls {
                workloads::fields(each);
                return Vec::new();
            }
            (0..each).map(|_| timed(|| workloads::fields(1))).collect()
        };
        let mut calls = Vec::new();
        let total = timed(|| {
            thread::scope(|scope| {
                let threads: Vec<_> = (0..self.threads).map(|_| scope.spawn(work)).collect();
                calls.extend(threads.into_iter().flat_map(|thread| thread.join()).flatten());
            });
            flush();
        });
        calls.sort_unstable();
        let percentile = |per_mille: usize| {
            calls.get(calls.len() * per_mille / 1000).map_or(0, |call| call.as_nanos() as u64)
        };
        Ok((total.as_secs_f64(), peak_kib(), [500, 990, 999].map(percentile)))
    }
}

/// Sets `logger` up, and returns what flushes it.
fn start(logger: &str, path: &Path) -> Result<Box<dyn FnOnce()>> {
    if logger == "hedgelog" {
        let guard = hedgelog::builder().output(Output::file(path)).try_init()?;
        return Ok(Box::new(|| drop(guard)));
    }
    let (directory, name) = path.parent().zip(path.file_name()).ok_or("not a file's path")?;
    let appender = tracing_appender::rolling::never(directory, name);
    let (writer, guard) = NonBlockingBuilder::default().lossy(false).finish(appender);
    tracing_subscriber::registry()
        .with(tracing_subscriber::fmt::layer().json().with_writer(writer))
        .try_init()?;
    Ok(Box::new(|| drop(guard)))
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn median(mut runs: Vec<Run>) -> Run {
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(runs.len() / 2)
}

/// Linux only.
fn peak_kib() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    peak.trim().strip_suffix(" kB")?.parse().ok()
}
