//! What others do to a file while it is being written.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::PathBuf;
use std::thread;

use hedgelog_sink::File;

use crate::support::{Logs, NEVER, all, numbers, open, read};

#[test]
fn writing_follows_the_path_after_a_rename_a_delete_or_a_truncate() {
    let logs = Logs::new();
    let path = logs.join("logs/app.log");
    let rig = open(File::new(&path).max_size(15));
    let then_only = |text: &str| {
        rig.log(text);
        rig.flush().unwrap();
        assert_eq!(read(&path), format!("{text}\n"));
    };
    then_only("first");
    fs::rename(&path, logs.join("moved")).unwrap();
    then_only("renamed");
    fs::rename(&path, logs.join("moved again")).unwrap();
    fs::write(&path, "").unwrap();
    then_only("replaced");
    fs::remove_dir_all(logs.join("logs")).unwrap();
    then_only("deleted");
    fs::File::options().write(true).open(&path).unwrap().set_len(0).unwrap();
    then_only("truncated");

    assert_eq!(read(logs.join("moved")), "first\n");
    assert_eq!(fs::read_dir(logs.join("logs")).unwrap().count(), 1);
}

#[test]
fn a_handle_reopens_without_a_record() {
    let logs = Logs::new();
    let file = logs.file();
    let handle = file.handle();
    let _rig = open(file);
    fs::rename(logs.path(), logs.join("moved")).unwrap();
    handle.reopen().unwrap();
    assert_eq!(logs.names(), ["app.log", "moved"]);
}

#[test]
fn a_torn_last_line_does_not_spoil_the_next() {
    for (max_size, expected) in [(99, &["whole\nto\nnext\n"][..]), (13, &["whole\nto\n", "next\n"])]
    {
        let logs = Logs::new();
        fs::write(logs.path(), "whole\nto").unwrap();
        open(logs.file().max_size(max_size)).log("next");
        assert_eq!(logs.texts(), expected);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_holds_nobody_is_counted_and_is_recovered_from() {
    let logs = Logs::new();
    symlink("/dev/full", logs.path()).unwrap();
    let rig = open(logs.file().queue_bytes(4096));
    rig.count(0..5000);
    assert_eq!(rig.flush().unwrap_err().kind(), ErrorKind::StorageFull);
    let (dropped, failed) = rig.books.losses();
    assert_eq!(dropped + failed, 5000);

    fs::remove_file(logs.path()).unwrap();
    rig.count(5000..5010);
    rig.flush().unwrap();
    assert_eq!(logs.numbers(), all(5000..5010));
}

#[test]
fn a_path_that_cannot_be_opened_for_a_while_is_counted_and_recovered_from() {
    let logs = Logs::new();
    let rig = open(logs.file().interval(NEVER));
    fs::remove_file(logs.path()).unwrap();
    fs::create_dir(logs.path()).unwrap();
    rig.count(0..3);
    assert_eq!(rig.flush().unwrap_err().kind(), ErrorKind::IsADirectory);
    fs::remove_dir(logs.path()).unwrap();
    rig.count(3..6);
    rig.flush().unwrap();
    assert_eq!((logs.numbers(), rig.books.losses()), (all(3..6), (0, 3)));
}

#[test]
fn a_rotation_that_fails_is_reported_and_loses_nothing() {
    let logs = Logs::new();
    // The name fits, and those of its archives do not.
    let path = logs.join(&"a".repeat(250));
    let rig = open(File::new(&path).max_size(20));
    rig.count(0..10);
    rig.finish();
    assert_eq!(numbers(&read(path)), all(0..10));
    assert!(rig.books.reports().starts_with("cannot rotate"));
}

#[test]
fn a_lock_that_is_never_released_stops_rotation_but_not_writing() {
    let logs = Logs::new();
    let rig = open(logs.file().max_size(20));
    let other = fs::File::open(logs.path()).unwrap();
    other.lock().unwrap();
    rig.count(0..5);
    rig.flush().unwrap();
    assert_eq!(logs.names(), ["app.log"]);
    other.unlock().unwrap();
    rig.count(5..6);
    rig.flush().unwrap();
    assert_eq!((logs.names().len(), logs.numbers()), (2, all(0..6)));
}

#[test]
fn two_sinks_share_a_rotating_path() {
    let logs = Logs::new();
    thread::scope(|scope| {
        for from in [0, 5000] {
            let file = logs.file().max_size(2000).compress(true).queue_bytes(2048);
            scope.spawn(move || open(file).count(from..from + 5000));
        }
    });
    open(logs.file().compress(true)).finish();
    assert!(logs.texts().iter().all(|text| text.len() <= 2000));
    let mut written = logs.numbers();
    written.sort_by_key(|number| number / 5000);
    assert_eq!(written, all(0..10_000));
}

#[test]
fn a_symbolic_link_stays_one() {
    let (logs, elsewhere) = (Logs::new(), Logs::new());
    symlink(elsewhere.path(), logs.path()).unwrap();
    open(logs.file().max_size(20)).count(0..5);
    assert!(logs.path().is_symlink());
    assert_eq!(elsewhere.numbers(), all(0..5));
}

#[test]
fn permissions_reach_the_file_its_archives_and_its_directory() {
    let logs = Logs::new();
    let file = File::new(logs.join("new/app.log")).mode(0o660).directory_mode(0o700);
    open(file.max_size(10).compress(true)).count(0..3);
    let mode = |path: PathBuf| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(logs.join("new")), 0o700);
    let files = fs::read_dir(logs.join("new")).unwrap();
    assert_eq!(files.map(|file| mode(file.unwrap().path())).collect::<Vec<_>>(), [0o660; 3]);
}
