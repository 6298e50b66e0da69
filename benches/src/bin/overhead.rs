//! What logging adds to the processor time of a request that does nothing, in axum under wrk.
//!
//! Each request has a span and two records. The service has one thread and one core, which its
//! background writer shares, and wrk has another. A round's time varies by half, so each set-up gets
//! the mean of its best few. It needs Linux, `wrk` and `taskset`.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::{env, thread};

use axum::Router;
use axum::routing::get;
use axum::serve::ListenerExt;
use hedgelog::Output;
use hedgelog_benches::require_secrets;
use tracing::{Instrument, info, info_span};

const ROUNDS: usize = 15;
const BEST: usize = 3;
const SETUPS: [&str; 5] = ["off", "file", "bare writes", "stderr", "stock stderr"];

/// As long as a record of the service.
const LINE: [u8; 200] = [b'.'; 200];

static REQUESTS: AtomicU64 = AtomicU64::new(0);

fn main() -> io::Result<()> {
    require_secrets()?;
    if let [setup, directory] = &env::args().skip(1).collect::<Vec<_>>()[..] {
        return serve(setup, directory.as_ref());
    }
    let mut times = SETUPS.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for (setup, times) in SETUPS.into_iter().zip(&mut times) {
            times.push(round(setup)?);
        }
    }
    let [off, file, bare, stderr, stock] = times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[..BEST].iter().sum::<f64>() / BEST as f64
    });
    println!(
        "An empty request takes {off:.0} ns.\n\n| | ns added | of that request |\n|---|--:|--:|"
    );
    for (name, added) in [
        ("hedgelog to a file", file - off),
        ("two bare writes to stderr", bare - off),
        ("hedgelog to stderr, beyond those", stderr - bare),
        ("stock JSON to stderr, beyond those", stock - bare),
    ] {
        println!("| {name} | {added:.0} | {:.0}% |", 100.0 * added / off);
    }
    Ok(())
}

/// Loads a service for a second, and returns its nanoseconds of processor time for a request.
fn round(setup: &str) -> io::Result<f64> {
    let on_core = |core: &str| {
        let mut command = Command::new("taskset");
        command.args(["-c", core]);
        command
    };
    let directory = tempfile::tempdir()?;
    let mut service = (on_core("0").arg(env::current_exe()?).arg(setup).arg(directory.path()))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(File::create(directory.path().join("stderr"))?)
        .spawn()?;
    let mut said =
        service.stdout.take().map(|out| BufReader::new(out).lines()).into_iter().flatten();
    let mut next = || said.next().unwrap_or_else(|| Err(io::Error::other("the service has ended")));
    let load = on_core("1").args(["wrk", "-t1", "-c32", "-d1s", &next()?]).output()?;
    service.wait()?;
    if !load.status.success() {
        return Err(io::Error::other(String::from_utf8_lossy(&load.stderr).into_owned()));
    }
    next()?.parse().map_err(io::Error::other)
}

/// Prints its address, serves until its input ends, and prints its time for a request.
fn serve(setup: &str, directory: &Path) -> io::Result<()> {
    let ours = |output| hedgelog::builder().output(output).try_init().map_err(io::Error::other);
    let guard = match setup {
        "file" => Some(ours(Output::file(directory.join("log")))?),
        "stderr" => Some(ours(Output::stderr())?),
        "stock stderr" => {
            tracing_subscriber::fmt().json().with_writer(io::stderr).init();
            None
        }
        _ => None,
    };
    let writes = if setup == "bare writes" { 2 } else { 0 };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
    println!("http://{}/", listener.local_addr()?);
    let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
    let router = Router::new().route("/", get(move || answer(writes)));
    let start = processor_nanos()?;
    thread::spawn(move || runtime.block_on(axum::serve(listener, router).into_future()));
    io::stdin().read_to_end(&mut Vec::new())?;
    guard.iter().try_for_each(|guard| guard.handle().flush()).map_err(io::Error::other)?;
    println!("{}", (processor_nanos()? - start) as f64 / REQUESTS.load(Relaxed) as f64);
    Ok(())
}

async fn answer(bare_writes: usize) {
    let request_id = REQUESTS.fetch_add(1, Relaxed);
    let work = async {
        info!(order_id = 48_213 + request_id % 1_000, "order stored");
        info!(status = 200, "response sent");
    };
    work.instrument(info_span!("request", request_id, method = "GET", path = "/")).await;
    (0..bare_writes).for_each(|_| _ = io::stderr().write_all(&LINE));
}

/// The time that this process's threads have spent on a processor.
fn processor_nanos() -> io::Result<u64> {
    let of_thread = |thread: io::Result<fs::DirEntry>| {
        let numbers = fs::read_to_string(thread?.path().join("schedstat"))?;
        numbers.split(' ').next().unwrap_or_default().parse::<u64>().map_err(io::Error::other)
    };
    fs::read_dir("/proc/self/task")?.map(of_thread).sum()
}
