//! The five workloads beside loggers outside `tracing`: Go's zerolog and zap, and Rust's slog and
//! spdlog-rs. The Go ones run in a process of their own, and take their turns with the others.
//!
//! It needs Debian's `golang-go`, `golang-github-rs-zerolog-dev` and `golang-go.uber-zap-dev`.

mod with_slog;
mod with_spdlog;

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use hedgelog_benches::loggers::HEDGELOG;
use hedgelog_benches::timing::{Contender, logging, race};
use hedgelog_benches::{require_secrets, workloads};

fn main() -> io::Result<()> {
    require_secrets()?;
    let go = RefCell::new(Go::start()?);
    println!("| Their time ÷ hedgelog's | hedgelog, ns | zerolog | zap | slog-json | spdlog-rs |");
    println!("|---|--:|--:|--:|--:|--:|");
    for (index, workload) in workloads::ALL.into_iter().enumerate() {
        let in_go = |logger: &'static str| -> Contender<'_> {
            let go = &go;
            Box::new(move |times| {
                go.borrow_mut().run(logger, workload.name, times).expect("an answer")
            })
        };
        let times = race(&[
            logging(HEDGELOG.make, workload.run),
            in_go("zerolog"),
            in_go("zap"),
            timed(with_slog::logger(), with_slog::ALL[index]),
            timed(with_spdlog::logger()?, with_spdlog::ALL[index]),
        ]);
        let ratios: Vec<_> =
            times[1..].iter().map(|time| format!("{:.2}", time / times[0])).collect();
        println!("| {} | {:.0} | {} |", workload.name, times[0], ratios.join(" | "));
    }
    Ok(())
}

fn timed<L: 'static>(logger: L, work: fn(&L, u64)) -> Contender<'static> {
    Box::new(move |times| {
        work(&logger, 200);
        let start = Instant::now();
        work(&logger, times);
        start.elapsed()
    })
}

/// The program in `benches/go`. It ends when its input does.
struct Go(ChildStdin, BufReader<ChildStdout>);

impl Go {
    fn start() -> io::Result<Self> {
        let mut child = Command::new("go")
            .args(["run", concat!(env!("CARGO_MANIFEST_DIR"), "/go/main.go")])
            .envs([("GO111MODULE", "off"), ("GOPATH", "/usr/share/gocode")])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| io::Error::other(format!("cannot run go: {error}")))?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (mut input, output) = pipes.ok_or_else(|| io::Error::other("go has no pipes"))?;
        workloads::TEXTS.iter().try_for_each(|text| writeln!(input, "{text}"))?;
        Ok(Self(input, BufReader::new(output)))
    }

    fn run(&mut self, logger: &str, workload: &str, times: u64) -> io::Result<Duration> {
        self.0.write_all(format!("{logger} {workload} {times}\n").as_bytes())?;
        let mut nanos = String::new();
        self.1.read_line(&mut nanos)?;
        nanos.trim().parse().map(Duration::from_nanos).map_err(io::Error::other)
    }
}
