//! An output that an update has removed writes out what it had, and then does nothing.

use std::time::{Duration, SystemTime};
use std::{fs, io, thread};

use hedgelog_core::{Flush, Sink};
use hedgelog_sink::FileHandle;

use crate::support::{BRIEFLY, Logs, NEVER, Receiver, all, eventually, open};

const ARCHIVE: &str = "app.log.2020-01-01T00-00-00.0000";

fn add_old_archive(logs: &Logs) {
    fs::write(logs.join("new"), "old\n").unwrap();
    let file = fs::File::options().write(true).open(logs.join("new")).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    fs::rename(logs.join("new"), logs.join(ARCHIVE)).unwrap();
}

#[test]
fn its_retention_stops_and_comes_back_with_it() {
    let logs = Logs::new();
    let rig = open(logs.file().max_age(Duration::from_secs(1)).compress(true).interval(NEVER));
    rig.count(0..3);
    rig.retire();
    assert_eq!(logs.numbers(), all(0..3));

    add_old_archive(&logs);
    // Longer than the rounds of a janitor with this `max_age`.
    thread::sleep(Duration::from_millis(1500));
    rig.finish();
    assert_eq!(logs.names(), ["app.log", ARCHIVE]);

    rig.bring_back();
    rig.count(3..4);
    rig.flush().unwrap();
    eventually(|| logs.names() == ["app.log"]);
    assert_eq!(logs.numbers(), all(0..4));
}

#[test]
fn neither_its_last_rotation_nor_its_end_deletes_an_archive() {
    let logs = Logs::new();
    let rig = open(logs.file().max_size(10).keep(0).interval(NEVER));
    rig.count(0..5);
    rig.retire();
    drop(rig);
    assert_eq!((logs.names().len(), logs.numbers()), (5, all(0..5)));
}

#[cfg(target_os = "linux")]
#[test]
fn it_lets_go_of_its_file_and_does_not_make_it_again() {
    type Make = fn(&Logs) -> Box<dyn Sink>;
    let sinks: &[Make] = &[
        |logs| Box::new(logs.file().keep(1)),
        |logs| Box::new(logs.file().synchronous()),
        #[cfg(feature = "appender")]
        |logs| Box::new(hedgelog_sink::DatedFile::new(logs.path(), hedgelog_sink::Period::Week)),
    ];
    for sink in sinks {
        let logs = Logs::new();
        let rig = open(sink(&logs));
        rig.count(0..1);
        assert!(logs.descriptors() > 0);
        rig.retire();
        assert_eq!(logs.descriptors(), 0);

        // A thread that was logging during the update.
        rig.count(1..2);
        eventually(|| logs.numbers() == all(0..2) && logs.descriptors() == 0);

        fs::remove_file(logs.join(&logs.names()[0])).unwrap();
        rig.finish();
        assert!(logs.names().is_empty());
        rig.bring_back();
        rig.count(2..3);
        rig.flush().unwrap();
        assert_eq!(logs.numbers(), [2]);
    }
}

#[test]
fn handles_pass_it_by() {
    let logs = Logs::new();
    let _in_use = open(logs.file());
    let file = logs.file().keep(0);
    let handle = file.handle();
    let retired = open(file);
    retired.count(0..1);
    retired.retire();
    assert_eq!(handle.rotate().unwrap_err().to_string(), "the sink is not open");
    FileHandle::at(logs.path()).rotate().unwrap();
    assert_eq!(logs.texts(), ["000000000\n", ""]);
}

#[test]
fn a_late_record_gets_one_try() {
    let receiver = Receiver::away();
    let rig = open(receiver.batcher().batch_records(1));
    rig.retire();
    rig.count(0..1);
    eventually(|| rig.books.losses() == (0, 1));
    assert_eq!(receiver.calls(), 1);

    rig.bring_back();
    rig.count(1..2);
    eventually(|| receiver.calls() > 3);
    let error = rig.sink.flush(Flush::within(BRIEFLY).finally()).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::TimedOut);
}
