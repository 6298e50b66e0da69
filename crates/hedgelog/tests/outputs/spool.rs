//! The spool across processes: killed, shared, and on a disk that fills.

use std::fs;
use std::io::{self, Write};
use std::time::Duration;

use hedgelog::Output;
use hedgelog::sink::{Batch, Batcher, Spool};

use crate::support::*;

/// Delivers to stdout, unless there is a file `away`.
fn spooled() -> Output {
    let sink = Batcher::new(|batch: &mut Batch| {
        if fs::exists("away")? {
            batch.retry(.., None, "away");
            return Ok(());
        }
        io::stdout().write_all(batch.bytes())
    });
    let retry = Duration::from_millis(10);
    Output::new(sink.batch_records(100).backoff(retry, retry).spool(Spool::new("spool")))
}

fn on_disk(home: &Logs) -> String {
    let files = fs::read_dir(home.as_ref().join("spool")).into_iter().flatten().flatten();
    let bytes = files.filter_map(|file| fs::read(file.path()).ok());
    bytes.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).collect()
}

#[test]
fn records_outlast_kills_stay_masked_and_keep_their_order() {
    const RUN: u64 = 1 << 32;
    let mut command = child(|| {
        let _guard = init(spooled());
        if let Ok(run) = case().parse::<u64>() {
            (run * RUN..(run + 1) * RUN).for_each(|n| tracing::info!(n, "with {PASSWORD}"));
        }
    });
    let home = Logs::new();
    fs::write(home.as_ref().join("away"), "").unwrap();
    for run in 0..4 {
        let mut child = command.env("CASE", run.to_string()).current_dir(&home).spawn().unwrap();
        eventually(|| on_disk(&home).contains(&format!("\"n\":{}}}", run * RUN + 500)));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    assert!(!on_disk(&home).contains(PASSWORD));

    fs::remove_file(home.as_ref().join("away")).unwrap();
    let sent = numbers(&run(command.env("CASE", "send")).0);
    let runs: Vec<_> = sent.chunk_by(|a, b| a + 1 == *b).collect();
    assert_eq!(runs.iter().map(|run| run[0]).collect::<Vec<_>>(), [0, RUN, 2 * RUN, 3 * RUN]);
    assert!(runs.iter().all(|run| run.len() > 500));
}

#[test]
fn a_sender_that_is_killed_repeats_one_batch_at_most() {
    let mut command = child(|| {
        let guard = init(spooled());
        if case() == "logs" {
            count(0..5000);
        }
        guard.shutdown().unwrap();
    });
    let home = Logs::new();
    // Nobody reads its pipe, so it sticks in the middle of a batch.
    let mut child = command.env("CASE", "logs").current_dir(&home).spawn().unwrap();
    let mut stdout = io::BufReader::new(child.stdout.take().unwrap());
    let mut before = String::new();
    while !before.contains("\"n\":250}") {
        assert!(io::BufRead::read_line(&mut stdout, &mut before).unwrap() > 0);
    }
    eventually(|| on_disk(&home).contains("\"n\":4999}"));
    child.kill().unwrap();
    child.wait().unwrap();
    before += &io::read_to_string(stdout).unwrap();

    let before = numbers(before.rsplit_once('\n').unwrap().0);
    let (after, arrived) = (numbers(&run(command.env("CASE", "sends")).0), before.len() as u64);
    assert_eq!((before, &after), (all(0..arrived), &all(after[0]..5000)));
    assert!((arrived - 100..=arrived).contains(&after[0]), "{arrived} {}", after[0]);
}

#[test]
fn processes_that_share_a_directory_send_each_record_once() {
    let mut command = child(|| {
        let _guard = init(spooled());
        let from: u64 = case().parse().unwrap();
        count(from..from + 3000);
    });
    let (home, logs) = (Logs::new(), Logs::new());
    let file = fs::File::options().append(true).create(true).open(logs.path()).unwrap();
    command.current_dir(&home).stdout(file);
    for child in ["0", "3000", "6000"].map(|from| command.env("CASE", from).spawn().unwrap()) {
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
    }
    let mut sent = numbers(&logs.text());
    sent.sort_by_key(|number| number / 3000);
    assert_eq!(sent, all(0..9000));
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_reported_and_costs_no_record_that_memory_holds() {
    let command = child(|| {
        let guard = init(spooled());
        count(0..2000);
        if fs::exists("away").unwrap() {
            eventually(|| fs::read_dir("spool").unwrap().count() > 2);
            fs::remove_file("away").unwrap();
        }
        guard.shutdown().unwrap();
    });
    // A limit on the size of files stands in for the disk: none at all, or room for one batch.
    for (blocks, is_away) in [("0", false), ("40", false), ("40", true)] {
        let (home, mut limited) = (Logs::new(), std::process::Command::new("/bin/sh"));
        if is_away {
            fs::write(home.as_ref().join("away"), "").unwrap();
        }
        limited.args(["-c", r#"ulimit -f "$0"; exec "$@""#, blocks]);
        limited.arg(command.get_program()).args(command.get_args());
        let (out, err) = run(limited.env_clear().env("IS_CHILD", "1").current_dir(&home));
        assert_eq!(numbers(&out), all(0..2000), "{blocks} {err}");
        assert!(err.contains("cannot write to the spool") && !err.contains("damaged"), "{err}");
    }
}
