//! When a file is rotated, and what its archives are called.

use std::fs;
use std::time::{Duration, SystemTime};

use hedgelog_core::{Link, Sink};
use hedgelog_sink::{File, FileHandle, Overflow, Period};

use crate::support::{Logs, NEVER, all, open, read};

fn lines_per_file(logs: &Logs) -> Vec<usize> {
    logs.texts().iter().map(|text| text.lines().count()).collect()
}

#[test]
fn directories_are_made_and_a_flush_leaves_the_file_usable() {
    let logs = Logs::new();
    let path = logs.join("a/b/app.log");
    let rig = open(File::new(&path).interval(NEVER));
    rig.log("one");
    rig.flush().unwrap();
    assert_eq!(read(&path), "one\n");
    rig.log("two");
    drop(rig);
    open(File::new(&path)).log("three");
    assert_eq!(read(&path), "one\ntwo\nthree\n");
}

#[test]
fn a_synchronous_file_needs_no_flush() {
    let logs = Logs::new();
    let rig = open(logs.file().max_size(20).synchronous());
    rig.count(0..5);
    assert_eq!(lines_per_file(&logs), [2, 2, 1]);
}

#[test]
fn many_rotations_in_a_second_and_restarts_overwrite_nothing() {
    let logs = Logs::new();
    for (run, compress) in [(0, true), (1, false), (2, true)] {
        open(logs.file().max_size(105).compress(compress)).count(run * 95..(run + 1) * 95);
    }
    assert_eq!(logs.numbers(), all(0..285));
    assert_eq!(lines_per_file(&logs), [vec![10; 28], vec![5]].concat());
    assert_eq!(logs.names()[0], "app.log");
}

#[test]
fn an_oversized_record_gets_a_file_to_itself() {
    let logs = Logs::new();
    let large = "x".repeat(500);
    let rig = open(logs.file().max_size(100));
    [&large, "a", "b", &large, "c"].into_iter().for_each(|text| rig.log(text));
    rig.finish();
    assert_eq!(logs.texts(), [&format!("{large}\n"), "a\nb\n", &format!("{large}\n"), "c\n"]);
}

#[test]
fn size_or_time_rotates_whichever_comes_first() {
    let logs = Logs::new();
    let rig = open(logs.file().max_size(50).every(Period::Day));
    for time in ["01T10:00:00", "01T11:00:00", "01T23:59:59", "02T00:00:00", "05T08:00:00"] {
        rig.log_at(&format!("2024-03-{time}Z"));
    }
    rig.finish();
    let archives = ["01T11-00-00", "01T23-59-59", "02T00-00-00"];
    assert_eq!(logs.names()[1..], archives.map(|time| format!("app.log.2024-03-{time}.0000")));
    assert_eq!(lines_per_file(&logs), [2, 1, 1, 1]);
}

#[test]
fn periods_begin_where_the_zone_says() {
    let cases = [
        (Period::Minute, "utc", ["03-01T10:00:00", "03-01T10:00:59", "03-01T10:01:00"]),
        (Period::Hour, "Asia/Kolkata", ["03-01T10:30:00", "03-01T11:29:59", "03-01T11:30:00"]),
        (Period::Day, "America/New_York", ["03-01T05:00:00", "03-02T04:59:59", "03-02T05:00:00"]),
        // Days of 23 and of 25 hours.
        (Period::Day, "Europe/Berlin", ["03-30T23:00:00", "03-31T21:59:59", "03-31T22:00:00"]),
        (Period::Day, "Europe/Berlin", ["10-26T22:00:00", "10-27T22:59:59", "10-27T23:00:00"]),
        // A day without a midnight.
        (Period::Day, "America/Santiago", ["09-07T04:00:00", "09-08T03:59:59", "09-08T04:00:00"]),
        (Period::Week, "UTC", ["03-04T00:00:00", "03-10T23:59:59", "03-11T00:00:00"]),
    ];
    for (period, zone, times) in cases {
        let logs = Logs::new();
        let rig = open(logs.file().every(period).time_zone(zone));
        times.iter().for_each(|time| rig.log_at(&format!("2024-{time}Z")));
        rig.finish();
        assert_eq!(lines_per_file(&logs), [2, 1], "{period:?} in {zone}");
    }
}

#[test]
fn a_repeated_hour_keeps_its_archives_apart_and_in_order() {
    let logs = Logs::new();
    let rig = open(logs.file().every(Period::Hour).time_zone("Europe/Berlin"));
    let times = ["2024-10-27T00:50:00Z", "2024-10-27T01:10:00Z", "2024-10-27T02:00:00Z"];
    times.into_iter().for_each(|time| rig.log_at(time));
    rig.finish();
    assert_eq!(logs.texts(), times.map(|time| format!("{time}\n")));
}

#[test]
fn a_late_record_rotates_nothing_and_a_clock_set_back_does_not_stop_rotation() {
    let logs = Logs::new();
    let rig = open(logs.file().every(Period::Day));
    for time in ["2024-03-02T00:00:00", "2024-03-01T23:59:59", "2024-03-02T00:00:01"] {
        rig.log_at(&format!("{time}Z"));
    }
    rig.log_at("2020-01-01T12:00:00Z");
    rig.log_at("2020-01-02T12:00:00Z");
    rig.finish();
    assert_eq!(lines_per_file(&logs), [4, 1]);
}

#[test]
fn a_file_from_an_earlier_period_is_rotated_after_a_restart() {
    let logs = Logs::new();
    fs::write(logs.path(), "old\n").unwrap();
    let file = fs::File::options().append(true).open(logs.path()).unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(3 * 24 * 3600)).unwrap();
    open(logs.file().every(Period::Day)).log("new");
    assert_eq!(logs.texts(), ["old\n", "new\n"]);
}

#[test]
fn a_handle_rotates_after_the_records_logged_so_far() {
    let logs = Logs::new();
    let file = logs.file().interval(NEVER);
    let handle = file.handle();
    assert!(handle.rotate().is_err());
    let rig = open(file);
    rig.log("before");
    handle.rotate().unwrap();
    handle.rotate().unwrap();
    rig.log("after");
    drop(rig);
    assert_eq!(logs.texts(), ["before\n", "after\n"]);
    assert!(handle.rotate().is_err());
}

#[test]
fn a_handle_by_path_reaches_whichever_sink_is_open_there() {
    let (logs, others) = (Logs::new(), Logs::new());
    let handle = FileHandle::at(logs.join("./app.log"));
    let other = open(others.file());
    other.log("untouched");
    assert!(handle.rotate().unwrap_err().to_string().starts_with("no file output is open at"));
    for text in ["first", "second"] {
        let rig = open(logs.file().interval(NEVER));
        rig.log(text);
        handle.rotate().unwrap();
    }
    assert_eq!(logs.texts(), ["first\n", "second\n", ""]);
    assert_eq!(others.names(), ["app.log"]);
    assert!(handle.reopen().is_err());
}

#[test]
fn a_zone_may_be_an_offset() {
    for zone in ["+05:30", "+0530"] {
        let logs = Logs::new();
        let rig = open(logs.file().every(Period::Day).time_zone(zone));
        rig.log_at("2024-03-01T18:29:59Z");
        rig.log_at("2024-03-01T18:30:00Z");
        rig.finish();
        assert_eq!(logs.names(), ["app.log", "app.log.2024-03-01T23-59-59.0000"]);
    }
}

#[test]
fn bad_settings_are_refused_with_their_cause() {
    let logs = Logs::new();
    let cause = |mut file: File| file.open(&Link::default()).unwrap_err().to_string();
    assert_eq!(cause(logs.file().time_zone("Mars/Olympus")), "unknown time zone `Mars/Olympus`");
    assert_eq!(cause(logs.file().max_size(0)), "max_size must be above zero");
    assert!(cause(File::new("")).starts_with("cannot open"));
    assert!(cause(File::new(logs.join(""))).starts_with("cannot open"));
    fs::write(logs.path(), "").unwrap();
    assert!(cause(File::new(logs.join("app.log/inner.log"))).starts_with("cannot create the dir"));

    assert_eq!(" Daily ".parse(), Ok(Period::Day));
    assert_eq!("DROP".parse(), Ok(Overflow::Drop));
    assert!("yearly".parse::<Period>().unwrap_err().to_string().contains("`yearly`"));
    assert!("wait".parse::<Overflow>().unwrap_err().to_string().contains("block or drop"));
}

#[test]
fn threads_that_take_turns_keep_their_order_through_batches_and_rotations() {
    // More threads than the queue has buffers.
    const THREADS: u64 = 20;
    let logs = Logs::new();
    let rig = open(logs.file().max_size(100_000));
    let next = std::sync::Mutex::new(0);
    std::thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| {
                for turn in 0..500 {
                    let mut next = next.lock().unwrap();
                    let numbers = *next..*next + 1 + turn % 7;
                    *next = numbers.end;
                    rig.count(numbers);
                    drop(next);
                    std::thread::yield_now();
                }
            });
        }
    });
    rig.finish();
    assert!(logs.numbers() == all(0..next.into_inner().unwrap()));
}

#[test]
fn threads_that_race_with_flushes_lose_nothing_and_keep_their_own_order() {
    const EACH: u64 = 20_000;
    let logs = Logs::new();
    let rig = open(logs.file().queue_bytes(400_000));
    std::thread::scope(|scope| {
        let rig = &rig;
        let threads =
            [0, EACH, 2 * EACH].map(|from| scope.spawn(move || rig.count(from..from + EACH)));
        while !threads.iter().all(|thread| thread.is_finished()) {
            rig.flush().unwrap();
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    });
    rig.finish();
    let mut numbers = logs.numbers();
    numbers.sort_by_key(|number| number / EACH);
    assert!(numbers == all(0..3 * EACH));
    assert_eq!(rig.books.losses(), (0, 0));
}
