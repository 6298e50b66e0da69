//! Compression, and which archives are deleted.

use std::fs;
use std::time::{Duration, SystemTime};

use crate::support::{Logs, all, eventually, open, read};

const HOUR: Duration = Duration::from_secs(3600);

fn archive(day: u32, suffix: &str) -> String {
    format!("app.log.2024-03-{day:02}T10-00-00.0000{suffix}")
}

fn plant(logs: &Logs, name: &str, text: &str, age: Duration) {
    fs::write(logs.join(name), text).unwrap();
    let file = fs::File::options().append(true).open(logs.join(name)).unwrap();
    file.set_modified(SystemTime::now() - age).unwrap();
}

#[test]
fn the_newest_are_kept_by_count_or_by_total_size() {
    for compress in [false, true] {
        let logs = Logs::new();
        open(logs.file().max_size(100).keep(3).compress(compress)).count(0..205);
        assert_eq!(logs.numbers(), all(170..205));
        assert!(logs.names()[1..].iter().all(|name| name.ends_with(".gz") == compress));
    }
    let logs = Logs::new();
    open(logs.file().max_size(100).max_total_size(299)).count(0..205);
    assert_eq!(logs.numbers(), all(180..205));

    open(logs.file().max_size(100).keep(0)).count(205..215);
    assert_eq!(logs.numbers(), all(210..215));
}

#[test]
fn an_archive_is_weighed_after_it_is_compressed() {
    let logs = Logs::new();
    let text = "the same line\n".repeat(10_000);
    plant(&logs, &archive(1, ""), &text, HOUR);
    open(logs.file().compress(true).max_total_size(10_000)).finish();
    assert_eq!(logs.texts(), [&text, ""]);
}

#[test]
fn a_run_that_logs_nothing_still_prunes_and_compression_keeps_the_age() {
    let logs = Logs::new();
    plant(&logs, &archive(1, ""), "old\n", 5 * HOUR);
    plant(&logs, &archive(2, ""), "new\n", HOUR);
    open(logs.file().compress(true)).finish();
    open(logs.file().max_age(2 * HOUR)).finish();
    assert_eq!(logs.names(), ["app.log", &archive(2, ".gz")]);
}

#[test]
fn archives_expire_while_nothing_is_logged() {
    let logs = Logs::new();
    plant(&logs, &archive(1, ""), "old\n", Duration::ZERO);
    let _rig = open(logs.file().max_age(Duration::from_millis(500)));
    eventually(|| logs.names() == ["app.log"]);
}

#[test]
fn only_this_files_own_archives_are_touched() {
    let logs = Logs::new();
    let others = [
        "app.log.1",
        "app.log.1.gz",
        "app.log.bak",
        "app.log-20240301",
        "app.log.2024-03-01",
        "app.log.2024-03-01T10-00-00",
        "app.log.2024-03-01T10-00-00.7",
        "app.log.2024-03-01T10-00-00.0000.keep",
        "app.log.audit.2024-03-01T10-00-00.0000",
        "app.log2.2024-03-01T10-00-00.0000",
        "my-app.log.2024-03-01T10-00-00.0000",
    ];
    others.iter().for_each(|name| plant(&logs, name, "not ours\n", 9 * HOUR));
    fs::create_dir(logs.join(&archive(2, ""))).unwrap();
    let before = logs.names();
    plant(&logs, &archive(3, ""), "ours\n", HOUR);

    let rig = open(logs.file().max_size(10).keep(0).max_age(HOUR).compress(true));
    rig.count(0..5);
    rig.finish();
    assert_eq!(
        logs.names().into_iter().filter(|name| name != "app.log").collect::<Vec<_>>(),
        before
    );
    assert_eq!(rig.books.reports(), "");
}

#[test]
fn a_start_finishes_compression_that_was_cut_off_at_any_step() {
    let logs = Logs::new();
    for (day, leftover) in [(1, None), (2, Some(".gz.tmp")), (3, Some(".gz"))] {
        plant(&logs, &archive(day, ""), &format!("day {day}\n"), HOUR);
        if let Some(suffix) = leftover {
            plant(&logs, &archive(day, suffix), &"part of an archive".repeat(100), HOUR);
        }
    }
    plant(&logs, &archive(4, ".gz.tmp"), "its original was pruned", HOUR);
    open(logs.file().compress(true)).finish();
    assert_eq!(logs.names()[1..], [1, 2, 3].map(|day| archive(day, ".gz")));
    assert_eq!(logs.texts().concat(), "day 1\nday 2\nday 3\n");
}

#[test]
fn the_original_stays_when_compression_fails() {
    let logs = Logs::new();
    plant(&logs, &archive(1, ""), "precious\n", HOUR);
    fs::create_dir(logs.join(&archive(1, ".gz.tmp"))).unwrap();
    let rig = open(logs.file().compress(true));
    rig.finish();
    assert_eq!(read(logs.join(&archive(1, ""))), "precious\n");
    assert!(rig.books.reports().starts_with("cannot compress"));
}

#[cfg(unix)]
#[test]
fn writing_goes_on_while_the_compressor_is_stuck() {
    let logs = Logs::new();
    plant(&logs, &archive(1, ""), "old\n", HOUR);
    // Opening a named pipe to write waits for a reader.
    let trap = logs.join(&archive(1, ".gz.tmp"));
    assert!(std::process::Command::new("mkfifo").arg(&trap).status().unwrap().success());

    let rig = open(logs.file().max_size(100).compress(true));
    rig.count(0..55);
    rig.flush().unwrap();
    assert_eq!(read(logs.path()).lines().count(), 5);
    assert!(logs.join(&archive(1, "")).exists());
    let _reader = fs::File::open(trap).unwrap();
    rig.finish();
}
