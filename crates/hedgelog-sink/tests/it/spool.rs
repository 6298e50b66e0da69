//! The spool on disk: what records outlast, in what order they come, and who shares it.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex};
use std::{fs, thread};

use hedgelog_core::{Flush, Level, Link, Sink};
use hedgelog_sink::{Batch, Batcher, Deliver, Overflow, Spool};

use crate::support::*;

/// The size on disk of a record of `Rig::count`.
pub(crate) const FRAME: usize = 39;

pub(crate) fn spooled(logs: &Logs) -> usize {
    let sizes = logs.segments().into_iter().filter_map(|path| Some(fs::metadata(path).ok()?.len()));
    sizes.sum::<u64>() as usize / FRAME
}

/// Ends a run whose receiver is away, once `records` are on disk.
pub(crate) fn end(rig: Rig<Batcher>, logs: &Logs, records: usize) -> Arc<Books> {
    eventually(|| spooled(logs) == records);
    rig.sink.flush(Flush::within(BRIEFLY).finally()).unwrap();
    rig.books
}

#[test]
fn a_burst_during_an_outage_arrives_whole_and_in_order() {
    let (logs, receiver) = (Logs::new(), Receiver::away());
    let sink = receiver.batcher().queue_bytes(50_000).retry_for(BRIEFLY);
    let rig = open(sink.spool(logs.spool()));
    rig.count(0..100_000);
    let error = rig.sink.flush(Flush::within(BRIEFLY * 4)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut);
    eventually(|| spooled(&logs) == 100_000);

    receiver.come_back();
    rig.flush().unwrap();
    assert_eq!((receiver.numbers(), rig.books.losses()), (all(0..100_000), (0, 0)));
    assert!(receiver.tape.calls().iter().all(|batch| batch.len() <= 10_000));
    assert!(logs.segments().is_empty());
}

#[test]
fn records_outlast_the_deadline_and_go_first_after_a_restart() {
    let (logs, receiver) = (Logs::new(), Receiver::away());
    let first = open(receiver.batcher().spool(logs.spool()));
    first.count(0..50);
    let books = end(first, &logs, 50);
    assert_eq!(books.losses(), (0, 0));
    assert_eq!(books.reports().matches("records wait in the spool").count(), 1);

    let receiver = Receiver::default();
    let second = open(receiver.batcher().spool(logs.spool()));
    second.count(50..60);
    second.finish();
    drop(second);
    open(receiver.batcher().spool(logs.spool())).finish();
    assert_eq!(receiver.numbers(), all(0..60));
}

#[test]
fn batches_go_by_count_time_and_level_without_a_flush() {
    let settings: [fn(Batcher) -> Batcher; 4] = [
        |sink| sink.interval(NEVER).batch_records(3),
        |sink| sink.interval(NEVER).batch_bytes(30),
        |sink| sink.interval(NEVER).at_once(Level::INFO),
        |sink| sink.interval(BRIEFLY * 4),
    ];
    for set in settings {
        let (logs, receiver) = (Logs::new(), Receiver::default());
        let rig = open(set(receiver.batcher()).spool(logs.spool()));
        rig.flush().unwrap();
        rig.count(0..3);
        eventually(|| receiver.numbers() == all(0..3));
    }
}

#[test]
fn outcomes_of_single_entries_hold_and_a_restart_resumes_at_the_first_open_one() {
    let (logs, receiver) = (Logs::new(), Receiver::away());
    let first = open(receiver.batcher().spool(logs.spool()));
    first.count(0..5);
    end(first, &logs, 5);

    let tape = Tape::default();
    let theirs = tape.clone();
    let sink = Batcher::new(move |batch: &mut Batch| {
        if theirs.calls().is_empty() {
            batch.delivered(..1);
            batch.refuse(1..2, "malformed");
        }
        batch.retry(.., None, "busy");
        theirs.push(batch.bytes());
        Ok(())
    });
    let second = open(sink.spool(logs.spool()));
    eventually(|| tape.calls().len() > 1);
    let error = second.sink.flush(Flush::within(BRIEFLY).finally()).unwrap_err();
    assert_eq!(error.to_string(), "could not store 1 record: malformed");
    assert_eq!((numbers(&tape.calls()[1]), second.books.losses()), (all(2..5), (0, 1)));
    drop(second);

    let receiver = Receiver::default();
    open(receiver.batcher().spool(logs.spool())).finish();
    assert_eq!(receiver.numbers(), all(2..5));
}

#[test]
fn a_full_spool_keeps_its_size_and_the_oldest_and_counts_the_rest() {
    for overflow in [None, Some(Overflow::Block), Some(Overflow::Drop)] {
        let (logs, receiver) = (Logs::new(), Receiver::away());
        let sink = overflow.into_iter().fold(receiver.batcher(), Batcher::overflow);
        let rig = open(sink.queue_bytes(20_000).spool(logs.spool().max_size(40_000)));
        let mut logged = 0;
        while !rig.books.reports().contains("is full") || rig.books.losses().0 == 0 {
            rig.count(logged..logged + 100);
            logged += 100;
            thread::sleep(BRIEFLY / 10);
        }
        assert!((30_000..=40_000).contains(&(spooled(&logs) * FRAME)));

        receiver.come_back();
        rig.flush().unwrap();
        let (arrived, (dropped, failed)) = (receiver.numbers(), rig.books.losses());
        assert_eq!((arrived.len() as u64 + dropped, failed), (logged, 0));
        assert_eq!(told_dropped(&receiver.tape.text()), dropped);
        assert!(arrived.is_sorted_by(|a, b| a < b) && arrived[..100] == all(0..100));
    }
}

#[test]
fn callers_that_block_lose_nothing_to_a_small_spool() {
    for max_size in [1, 4000] {
        let (logs, receiver) = (Logs::new(), Receiver::default());
        let sink = receiver.batcher().overflow(Overflow::Block).queue_bytes(1000);
        let rig = open(sink.spool(logs.spool().max_size(max_size)));
        rig.count(0..1000);
        rig.flush().unwrap();
        assert_eq!((receiver.numbers(), rig.books.losses()), (all(0..1000), (0, 0)));
    }
}

#[test]
fn a_record_larger_than_the_spool_keeps_its_place() {
    let (logs, receiver) = (Logs::new(), Receiver::default());
    let rig = open(receiver.batcher().spool(logs.spool().max_size(1000)));
    let lines = ["before", &"x".repeat(5000), "after"];
    lines.iter().for_each(|line| rig.log(line));
    rig.flush().unwrap();
    assert_eq!(receiver.tape.text(), lines.join("\n") + "\n");
}

#[test]
fn a_reload_hands_the_spool_over_without_sitting_out_an_outage() {
    let (logs, away, receiver) = (Logs::new(), Receiver::away(), Receiver::default());
    let old = open(away.batcher().spool(logs.spool()));
    old.count(0..100);
    eventually(|| away.calls() > 0);
    let new = open(receiver.batcher().spool(logs.spool()));
    old.count(100..200);
    old.retire();
    new.count(200..300);
    new.flush().unwrap();
    assert_eq!(receiver.numbers(), all(0..300));

    let calls = away.calls();
    old.count(300..301);
    eventually(|| receiver.numbers() == all(0..301));
    assert_eq!((away.calls(), old.books.losses(), new.books.losses()), (calls, (0, 0), (0, 0)));

    new.retire();
    away.come_back();
    old.bring_back();
    old.count(301..302);
    eventually(|| away.numbers() == [301]);
}

#[test]
fn a_delivery_that_hangs_does_not_keep_the_spool_from_the_next_output() {
    let (logs, gate, receiver) = (Logs::new(), Gate::default(), Receiver::default());
    let theirs = gate.clone();
    let hung = Batcher::new(move |_: &mut Batch| {
        theirs.pass();
        Ok(())
    });
    let old = open(hung.batch_records(10).spool(logs.spool()));
    old.count(0..10);
    gate.wait_until_reached();
    end(old, &logs, 10);
    open(receiver.batcher().spool(logs.spool())).finish();
    assert_eq!(receiver.numbers(), all(0..10));
    gate.open();
}

#[test]
fn outputs_that_share_a_directory_send_each_record_once_and_in_order() {
    let (logs, receiver) = (Logs::new(), Receiver::default());
    thread::scope(|scope| {
        for from in [0, 5000, 10_000] {
            let rig = open(receiver.batcher().batch_records(70).spool(logs.spool()));
            scope.spawn(move || {
                rig.count(from..from + 5000);
                rig.flush().unwrap();
                assert_eq!((rig.books.losses(), rig.books.reports()), ((0, 0), String::new()));
            });
        }
    });
    let mut arrived = receiver.numbers();
    arrived.sort_by_key(|number| number / 5000);
    assert_eq!(arrived, all(0..15_000));
}

#[test]
fn each_target_has_a_log_of_its_own() {
    let (logs, away, tape) = (Logs::new(), Receiver::away(), Tape::default());
    let start = || {
        let tape = tape.clone();
        let healthy = move |batch: &mut Batch| {
            tape.push(batch.bytes());
            Ok(())
        };
        open(away.batcher().also(healthy).batch_records(10).spool(logs.spool()))
    };
    let rig = start();
    rig.count(0..10);
    eventually(|| numbers(&tape.text()) == all(0..10));
    end(rig, &logs, 10);
    away.come_back();
    start().finish();
    assert_eq!([away.numbers(), numbers(&tape.text())], [all(0..10), all(0..10)]);
}

#[test]
fn entries_of_another_format_are_reported_and_left() {
    struct Other(Arc<Mutex<Vec<String>>>);
    impl Deliver for Other {
        fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
            self.0.lock().unwrap().push(String::from_utf8_lossy(batch.bytes()).into());
            Ok(())
        }

        fn flush(&self, _: Flush) -> io::Result<()> {
            self.0.lock().unwrap().push("flush".into());
            Ok(())
        }

        fn entry_format(&self) -> &str {
            "../other"
        }
    }
    let logs = Logs::new();
    let first = open(Receiver::away().batcher().spool(logs.spool()));
    first.count(0..3);
    end(first, &logs, 3);

    let calls = Arc::default();
    let second = open(Batcher::new(Other(Arc::clone(&calls))).spool(logs.spool()));
    second.log("own");
    second.flush().unwrap();
    assert_eq!(*calls.lock().unwrap(), ["own\n", "flush"]);
    assert!(second.books.reports().ends_with("is of another output or format, and is left unsent"));
    assert_eq!(spooled(&logs), 3);
}

#[cfg(unix)]
#[test]
fn only_its_owner_can_read_it() {
    use std::os::unix::fs::PermissionsExt;

    let (logs, receiver) = (Logs::new(), Receiver::away());
    let rig = open(receiver.batcher().batch_records(1).spool(Spool::new(logs.join("a/b"))));
    rig.count(0..1);
    eventually(|| receiver.calls() > 0);
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    let files = fs::read_dir(logs.join("a/b")).unwrap().map(|file| mode(file.unwrap().path()));
    assert_eq!((mode(logs.join("a/b")), files.collect()), (0o700, vec![0o600; 3]));
    receiver.come_back();
}

#[test]
fn bad_settings_are_errors_that_name_their_cause() {
    let logs = Logs::new();
    fs::write(logs.path(), "").unwrap();
    let error = |spool| {
        let mut sink = Receiver::default().batcher().spool(spool);
        sink.open(&Link::default()).unwrap_err().to_string()
    };
    assert_eq!(error(logs.spool().max_size(0)), "the spool's max_size must be above zero");
    let in_a_file = format!("cannot open the spool {}: ", logs.path().display());
    assert!(error(Spool::new(logs.path())).starts_with(&in_a_file));
    assert!(error(Spool::new("")).starts_with("cannot open the spool"));
}
