//! The `hedgelog` command beside `jq` and `grep`, which must be installed, or beside another build.
//!
//! `cargo run --release -p hedgelog-benches --bin cli [RECORDS [OTHER_HEDGELOG]]`, with a million
//! records by default.

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use hedgelog_benches::secrets;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROUNDS: usize = 3;
const SELECTION: &str = r#"select(.level == "warn" or .level == "error" or .level == "fatal")"#;

fn main() -> Result<()> {
    let records: u64 = std::env::args().nth(1).map_or(Ok(1_000_000), |count| count.parse())?;
    let hedgelog = build()?;
    let directory = tempfile::tempdir()?;
    let (log, patterns) = (directory.path().join("app.log"), directory.path().join("secrets"));
    write_log(&log, records)?;
    fs::write(&patterns, secrets().map(|(_, value)| value + "\n").collect::<String>())?;

    let file = log.to_str().ok_or("the temporary directory's name is not UTF-8")?;
    let jobs = match std::env::args_os().nth(2) {
        Some(other) => [vec!["view"], vec!["view", "--where", "status = 502"]].map(|job| {
            let arguments = [&*job, &[file]].concat();
            (job, command(&hedgelog, &arguments), command(other.as_ref(), &arguments))
        }),
        None => {
            let mut grep = command("grep".as_ref(), &["-vFf"]);
            grep.arg(&patterns);
            let jq = command("jq".as_ref(), &["-c", SELECTION]);
            [(vec!["view", "--level", "warn"], jq), (vec!["redact"], grep)]
                .map(|(job, peer)| (job.clone(), command(&hedgelog, &job), peer))
        }
    };
    println!(
        "{records} records, {} MB, the best of {ROUNDS} runs\n",
        log.metadata()?.len() / 1_000_000
    );
    println!(
        "| Job | hedgelog | Peer | Times as fast | Processor seconds, ours and theirs | Peak memory |"
    );
    println!("|---|---|---|---|---|---|");
    for (job, mut ours, mut peer) in jobs {
        let job = job.join(" ");
        let mut rounds = Vec::new();
        for _ in 0..ROUNDS {
            rounds.push([run(&mut ours, &log)?, run(&mut peer, &log)?]);
        }
        if let Some([ours, peer]) = rounds.iter().find(|[ours, peer]| ours.lines != peer.lines) {
            return Err(
                format!("{job} wrote {} lines, and its peer {}", ours.lines, peer.lines).into()
            );
        }
        let best = |measure: fn(&Run) -> f64| {
            [0, 1].map(|side| {
                rounds.iter().map(|round| measure(&round[side])).fold(f64::NAN, f64::min)
            })
        };
        let peak = rounds.iter().filter_map(|[ours, _]| ours.peak_kilobytes).max();
        let peak =
            peak.map_or("unknown".to_owned(), |peak| format!("{:.1} MB", peak as f64 * 1024e-6));
        let name = Path::new(peer.get_program()).file_name().unwrap_or_default().display();
        let ([ours, peer], [our_work, their_work]) =
            (best(|run| run.seconds), best(|run| run.work));
        println!(
            "| `{job}` | {ours:.2} s | {name}: {peer:.2} s | {:.1} | {our_work:.2}, {their_work:.2} | {peak} |",
            peer / ours
        );
    }
    Ok(())
}

/// Builds the command for release, and returns its path.
fn build() -> Result<PathBuf> {
    let output = Command::new(env!("CARGO"))
        .args([
            "build",
            "--release",
            "-p",
            "hedgelog-cli",
            "--message-format=json-render-diagnostics",
        ])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .stderr(Stdio::inherit())
        .output()?;
    let messages =
        serde_json::Deserializer::from_slice(&output.stdout).into_iter::<serde_json::Value>();
    let path =
        messages.flatten().find_map(|message| message["executable"].as_str().map(PathBuf::from));
    Ok(path.ok_or("the command was not built")?)
}

/// Every contender has the same secrets, and the C locale, in which `grep` is fastest.
fn command(program: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(program);
    command.args(arguments).env_clear().envs(secrets()).env("LC_ALL", "C");
    command.envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
    command
}

/// Format 1 without secrets. One record in twenty is a warning or an error.
fn write_log(path: &Path, records: u64) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    let (mut written, mut random) = (0, 1_u64);
    for _ in 0..records {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let pick = |count: u64, shift: u32| (random >> shift) % count;
        let (level, message, status) = match pick(100, 40) {
            0 => ("error", "could not reach the payment service", 502),
            1..5 => ("warn", "slow query, trying again", 200),
            5..25 => ("debug", "cache miss", 200),
            _ => ("info", "request completed", 200),
        };
        let clock = written / 250_000;
        let line = format!(
            "{{\"timestamp\":\"2026-12-21T{:02}:{:02}:{:02}.{:06}Z\",\"level\":\"{level}\",\
             \"target\":\"shop::orders\",\"scope\":\"shop:http\",\"span\":\"request\",\
             \"message\":\"{message}\",\"method\":\"{}\",\"path\":\"/api/v1/orders/{}\",\
             \"status\":{status},\"elapsed_ms\":{}.{},\"user_id\":{},\"request_id\":\"{random:016x}\"}}\n",
            clock / 3600 % 24,
            clock / 60 % 60,
            clock % 60,
            written % 250_000 * 4,
            ["GET", "POST", "PUT"][pick(3, 33) as usize],
            pick(1_000_000, 20),
            pick(900, 27),
            pick(1000, 35),
            pick(50_000, 30),
        );
        file.write_all(line.as_bytes())?;
        written += line.len() as u64;
    }
    file.flush()
}

struct Run {
    seconds: f64,
    /// Seconds on all cores together.
    work: f64,
    lines: usize,
    peak_kilobytes: Option<u64>,
}

/// The output goes to a pipe, because `grep` stops at its first line if it goes to `/dev/null`.
fn run(command: &mut Command, input: &Path) -> Result<Run> {
    let name = command.get_program().display().to_string();
    let (start, work_before) = (Instant::now(), work_of_children().unwrap_or(f64::NAN));
    let child =
        command.stdin(File::open(input)?).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let mut child = child.map_err(|error| format!("cannot run {name}: {error}"))?;
    let mut stdout = child.stdout.take().ok_or("no output")?;
    let (mut buffer, mut lines, mut peak, mut sampled) = (vec![0; 1 << 16], 0, None, start);
    while let count @ 1.. = stdout.read(&mut buffer)? {
        // Sums of one byte let the compiler use vectors.
        let ends =
            |chunk: &[u8]| chunk.iter().fold(0_u8, |sum, &byte| sum + u8::from(byte == b'\n'));
        lines += buffer[..count].chunks(128).map(|chunk| usize::from(ends(chunk))).sum::<usize>();
        if peak.is_none() || sampled.elapsed().as_millis() >= 10 {
            (peak, sampled) = (peak.max(peak_kilobytes(child.id())), Instant::now());
        }
    }
    if !child.wait()?.success() {
        return Err(format!("{name} failed").into());
    }
    let work = work_of_children().unwrap_or(f64::NAN) - work_before;
    Ok(Run { seconds: start.elapsed().as_secs_f64(), work, lines, peak_kilobytes: peak })
}

/// The most memory that a process has held so far, on Linux.
fn peak_kilobytes(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

/// The processor seconds of the children that have ended, on Linux, which counts in hundredths.
fn work_of_children() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/stat").ok()?;
    let ticks = status.rsplit_once(") ")?.1.split(' ').skip(13).take(2);
    ticks.map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0)).sum()
}
