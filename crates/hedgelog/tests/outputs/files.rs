//! Files under faults that take a whole process: kills, rivals, limits and time zones.

use std::sync::atomic::{AtomicI64, Ordering};
use std::{env, fs};

use hedgelog::sink::{File, Period};
use hedgelog::{Output, Timestamp};
use serde_json::Value;

use crate::support::*;

#[test]
fn processes_share_a_path_while_it_rotates_and_is_compressed() {
    let mut command = child(|| {
        let file = File::new("app.log").max_size(40_000).compress(true).queue_bytes(8192);
        let _guard = init(Output::new(file));
        let from: u64 = case().parse().unwrap();
        count(from..from + 5000);
    });
    let logs = Logs::new();
    let start = |from| command.env("CASE", from).current_dir(&logs).spawn().unwrap();
    for child in ["0", "5000", "10000"].map(start) {
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
    let mut written = numbers(&logs.text());
    // A stable sort by process leaves each one's records in the order they were written.
    written.sort_by_key(|number| number / 5000);
    assert_eq!(written, all(0..15_000));
    assert!(logs.names().len() > 20 && logs.names()[1..].iter().all(|name| name.ends_with(".gz")));
}

#[test]
fn kills_at_any_moment_lose_no_archive_and_spoil_no_later_line() {
    const RUN: u64 = 1_000_000_000;
    let mut command = child(|| {
        let _guard = init(Output::new(File::new("app.log").max_size(50_000).compress(true)));
        if let Ok(run) = case().parse::<u64>() {
            count(run * RUN..(run + 1) * RUN);
        }
    });
    let logs = Logs::new();
    command.current_dir(&logs);
    for run in 0..8 {
        let before = logs.names().len();
        let mut child = command.env("CASE", run.to_string()).spawn().unwrap();
        eventually(|| logs.names().len() > before + 2 + run % 3);
        child.kill().unwrap();
        child.wait().unwrap();
    }
    run(command.env("CASE", "tidy up"));
    assert!(logs.names()[1..].iter().all(|name| name.ends_with(".gz")), "{:?}", logs.names());

    // Each run left its first records, none missing and none twice, and at most one torn line.
    let (mut next, mut torn) = (0, 0);
    for line in logs.text().lines() {
        let Ok(record) = serde_json::from_str::<Value>(line) else {
            assert!(line.matches("timestamp").count() <= 1, "{line}");
            torn += 1;
            continue;
        };
        let number = record["n"].as_u64().unwrap();
        assert!(number == next || number == next.next_multiple_of(RUN), "{number} for {next}");
        next = number + 1;
    }
    assert!(next > 7 * RUN && torn <= 8);
}

#[cfg(unix)]
#[test]
fn a_disk_that_fills_within_a_line_keeps_whole_lines_and_counts_the_rest() {
    let command = child(|| {
        let guard = init(Output::file("app.log"));
        count(0..2000);
        guard.handle().flush().unwrap_err();
        let kept = numbers(&fs::read_to_string("app.log").unwrap());
        let stats = guard.handle().stats();
        assert_eq!(kept[..10], all(0..10));
        assert_eq!(kept.len() as u64 + stats.failed(), 2000);
        assert_eq!(stats.written(), kept.len() as u64);

        fs::write("app.log", "").unwrap();
        count(2000..2010);
        guard.shutdown().unwrap();
    });
    // A limit on the size of files stands in for the disk.
    let logs = Logs::new();
    let mut limited = std::process::Command::new("/bin/sh");
    limited.args(["-c", r#"trap "" XFSZ; ulimit -f 16; exec "$@""#, "sh"]);
    limited.arg(command.get_program()).args(command.get_args()).env_clear().env("IS_CHILD", "1");
    let (_, err) = run(limited.current_dir(&logs));
    assert!(err.contains("File too large") && err.lines().count() < 5, "{err}");
    assert_eq!(numbers(&logs.text()), all(2000..2010));
}

#[test]
fn ten_brief_runs_keep_only_the_newest_archives() {
    let mut command = child(|| {
        let day: u64 = case().parse().unwrap();
        let now = Timestamp::from_unix(Timestamp::now().seconds() + 86_400 * day as i64, 0);
        let file = File::new("app.log").every(Period::Day).keep(2);
        std::mem::forget(logging_to(Output::new(file)).clock(move || now).try_init().unwrap());
        count(day..day + 1);
    });
    let logs = Logs::new();
    for day in 0..10 {
        run(command.env("CASE", day.to_string()).current_dir(&logs));
    }
    assert_eq!(numbers(&logs.text()), [7, 8, 9]);
}

#[test]
fn days_end_at_local_midnight_or_else_at_utcs() {
    static NOW: AtomicI64 = AtomicI64::new(0);
    let mut command = child(|| {
        let file = File::new("app.log").every(Period::Day).time_zone("local");
        let clock = || Timestamp::from_unix(NOW.load(Ordering::SeqCst), 0);
        let _guard = logging_to(Output::new(file)).clock(clock).try_init().unwrap();
        // 2024-03-01, at these hours of UTC.
        for hour in [14, 15, 23, 24] {
            NOW.store(1_709_251_200 + 3600 * hour, Ordering::SeqCst);
            count(0..1);
        }
    });
    for (zone, archive, left) in [("JST-9", "T23-00-00", 3), ("No/Such_Zone", "T23-00-00", 1)] {
        let logs = Logs::new();
        run(command.env("TZ", zone).current_dir(&logs));
        assert_eq!(logs.names()[1..], [format!("app.log.2024-03-01{archive}.0000")]);
        assert_eq!(numbers(&fs::read_to_string(logs.path()).unwrap()).len(), left, "{zone}");
    }
}

#[test]
fn a_relative_path_stays_where_it_was_opened() {
    let logs = Logs::new();
    run(child(|| {
        let _guard = init(Output::file("app.log"));
        env::set_current_dir(Logs::new()).unwrap();
        count(0..3);
    })
    .current_dir(&logs));
    assert_eq!(numbers(&logs.text()), all(0..3));
}

#[cfg(target_os = "linux")]
#[test]
fn idle_files_take_little_memory() {
    let resident = || {
        let status = fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
        line.trim().trim_end_matches(" kB").parse::<u64>().unwrap()
    };
    let logs = Logs::new();
    run(child(|| {
        let guard = init(Output::file("app.log"));
        let before = resident();
        let files = (0..20).map(|index| Output::file(format!("{index}.log")));
        guard.handle().update(|builder| files.fold(builder, hedgelog::Builder::output)).unwrap();
        count(0..1);
        guard.handle().flush().unwrap();
        assert!(resident() < before + 4096, "from {before} kB to {}", resident());
    })
    .current_dir(&logs));
    assert_eq!(logs.names().len(), 21);
}
