use std::fs::{self, File};
use std::io::Write;

use crate::support::{Live, hedgelog, record, write};

fn append(path: &str, text: &str) {
    File::options().append(true).open(path).unwrap().write_all(text.as_bytes()).unwrap();
}

#[test]
fn a_file_is_followed_through_growth_renaming_truncation_and_deletion() {
    let directory = tempfile::tempdir().unwrap();
    let line = |message| record(1, "info", message);
    let path = write(directory.path(), "app.log", line("old"));
    let view = Live::start(&mut hedgelog(&["view", "-f", "--format", "{message}", &path]));
    view.expect("old");

    let split = line("split");
    append(&path, &(line("whole") + &split[..20]));
    view.expect("whole");
    append(&path, &split[20..]);
    view.expect("split");

    let archive = format!("{path}.1");
    fs::rename(&path, &archive).unwrap();
    fs::write(&path, "").unwrap();
    append(&archive, &line("late"));
    append(&path, &line("renamed"));
    view.expect("late");
    view.expect("renamed");

    // Longer than before, so that its length does not give the truncation away.
    fs::write(&path, line("truncated, and longer")).unwrap();
    view.expect("truncated, and longer");

    fs::remove_file(&path).unwrap();
    fs::write(&path, line("deleted")).unwrap();
    view.expect("deleted");
}

#[test]
fn a_quiet_file_does_not_hold_back_another() {
    let directory = tempfile::tempdir().unwrap();
    let empty = write(directory.path(), "a.log", "");
    let busy = write(directory.path(), "b.log", record(1, "info", "first"));
    let view = Live::start(&mut hedgelog(&["view", "-f", "--format", "{message}", &empty, &busy]));
    view.expect("first");
    append(&empty, &record(2, "info", "second"));
    view.expect("second");
}

#[test]
fn the_tail_is_followed() {
    let directory = tempfile::tempdir().unwrap();
    let path = write(directory.path(), "a.log", record(1, "info", "a") + &record(2, "info", "b"));
    let view = Live::start(&mut hedgelog(&["view", "-f", "-n1", "--format", "{message}", &path]));
    view.expect("b");
    append(&path, &(record(3, "info", "c") + &record(4, "info", "d")));
    view.expect("c");
    view.expect("d");
}
