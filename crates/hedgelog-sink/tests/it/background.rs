//! The background writer: when it writes, and what it does when its sink is slow, stuck or broken.

use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;

use hedgelog_core::internal::ThreadRole;
use hedgelog_core::{Flush, Level, Record, Sink};
use hedgelog_sink::{Background, Overflow};

use crate::support::{BRIEFLY, Gate, NEVER, Tape, all, eventually, numbers, open, told_dropped};

fn behind(gate: &Gate) -> (Background, Tape) {
    let (gate, tape) = (gate.clone(), Tape::default());
    let theirs = tape.clone();
    let sink = move |_: &Record, line: &[u8]| {
        gate.pass();
        theirs.push(line);
        Ok(())
    };
    (Background::new(sink), tape)
}

fn recording() -> (Background, Tape) {
    let gate = Gate::default();
    gate.open();
    behind(&gate)
}

#[test]
fn the_sink_gets_each_record_on_an_output_thread() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let theirs = seen.clone();
    let rig = open(Background::new(move |record: &Record, _: &[u8]| {
        assert_eq!(ThreadRole::current(), ThreadRole::Output);
        theirs.lock().unwrap().push(record.message().unwrap().parse::<u64>().unwrap());
        Ok(())
    }));
    rig.count(0..5000);
    rig.flush().unwrap();
    assert_eq!(*seen.lock().unwrap(), all(0..5000));
}

#[test]
fn records_go_after_the_interval_and_warnings_at_once() {
    let (sink, tape) = recording();
    let rig = open(sink.interval(BRIEFLY));
    rig.log("soon");
    eventually(|| tape.text() == "soon\n");

    let (sink, tape) = recording();
    let rig = open(sink.interval(NEVER));
    rig.log("waits");
    thread::sleep(BRIEFLY);
    assert_eq!(tape.text(), "");
    rig.try_log(Level::WARN, "now").unwrap();
    eventually(|| tape.text() == "waits\nnow\n");
}

#[test]
fn a_full_queue_blocks_and_loses_nothing() {
    let gate = Gate::default();
    let (sink, tape) = behind(&gate);
    let rig = open(sink.queue_bytes(4096).interval(NEVER));
    thread::scope(|scope| {
        let rig = &rig;
        let threads = [0, 2000, 4000].map(|from| scope.spawn(move || rig.count(from..from + 2000)));
        gate.wait_until_reached();
        thread::sleep(BRIEFLY);
        assert!(threads.iter().all(|thread| !thread.is_finished()));
        gate.open();
    });
    rig.flush().unwrap();
    let mut written = numbers(&tape.text());
    // A stable sort by thread leaves each thread's records in the order they were written.
    written.sort_by_key(|number| number / 2000);
    assert_eq!(written, all(0..6000));
    assert_eq!(rig.books.losses(), (0, 0));
}

#[test]
fn a_full_queue_drops_and_then_writes_the_exact_count() {
    let gate = Gate::default();
    let (sink, tape) = behind(&gate);
    let rig = open(sink.queue_bytes(4096).overflow(Overflow::Drop));
    rig.count(0..1000);
    gate.open();
    eventually(|| told_dropped(&tape.text()) > 0);
    let kept = numbers(&tape.text());
    let dropped = 1000 - kept.len() as u64;
    assert_eq!(kept, all(0..1000 - dropped));
    assert!(tape.text().ends_with(&format!("dropped={dropped}\n")));
    assert_eq!(rig.books.losses(), (dropped, 0));
}

#[test]
fn a_record_larger_than_the_queue_is_written() {
    let (sink, tape) = recording();
    let rig = open(sink.queue_bytes(100));
    let large = "x".repeat(1 << 20);
    (0..3).for_each(|_| rig.log(&large));
    rig.flush().unwrap();
    assert_eq!(tape.text().len(), 3 * (large.len() + 1));
}

#[test]
fn a_hung_sink_does_not_hold_callers_for_ever() {
    let gate = Gate::default();
    let (sink, tape) = behind(&gate);
    let rig = open(sink.queue_bytes(4096));
    rig.count(0..1000);
    gate.open();
    rig.flush().unwrap();
    let (dropped, _) = rig.books.losses();
    assert!(dropped > 0);
    assert_eq!(numbers(&tape.text()).len() as u64 + dropped, 1000);
    assert_eq!(told_dropped(&tape.text()), dropped);
}

#[test]
fn a_sink_that_fails_slowly_does_not_hold_callers() {
    let is_mended = Arc::new(AtomicBool::new(false));
    let theirs = is_mended.clone();
    let sink = move |_: &Record, _: &[u8]| {
        if !theirs.load(Ordering::SeqCst) {
            thread::sleep(BRIEFLY);
        }
        Err(ErrorKind::TimedOut.into())
    };
    let rig = open(Background::new(sink).queue_bytes(4096));
    // Waiting for each to fail would take over an hour.
    rig.count(0..100_000);
    is_mended.store(true, Ordering::SeqCst);
    rig.flush().unwrap_err();
    let (dropped, failed) = rig.books.losses();
    assert_eq!(dropped + failed, 100_000);
}

#[test]
fn errors_and_panics_are_counted_and_returned_by_the_next_flush() {
    let tape = Tape::default();
    let theirs = tape.clone();
    let rig = open(Background::new(move |_: &Record, line: &[u8]| match line {
        b"full\n" => Err(io::Error::new(ErrorKind::StorageFull, "no space")),
        b"panic\n" => panic!("a bug in the sink"),
        line => {
            theirs.push(line);
            Ok(())
        }
    }));
    ["one", "full", "panic", "two"].into_iter().for_each(|text| rig.log(text));
    let error = rig.flush().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::StorageFull);
    assert_eq!(error.to_string(), "could not store 2 records: no space");
    assert!(rig.books.reports().contains("a bug in the sink"));

    rig.log("three");
    rig.flush().unwrap();
    assert_eq!(tape.text(), "one\ntwo\nthree\n");
    assert_eq!(rig.books.losses(), (0, 2));
}

#[test]
fn a_flush_waits_for_the_sinks_own_and_returns_its_error() {
    struct Unflushable(Tape);
    impl Sink for Unflushable {
        fn write(&self, _: &Record, line: &[u8]) -> io::Result<()> {
            thread::sleep(BRIEFLY);
            self.0.push(line);
            Ok(())
        }

        fn flush(&self, _: Flush) -> io::Result<()> {
            Err(io::Error::other(format!("failed after {}", self.0.calls().len())))
        }
    }
    let rig = open(Background::new(Unflushable(Tape::default())));
    rig.count(0..3);
    assert_eq!(rig.flush().unwrap_err().to_string(), "failed after 3");
}

#[test]
fn a_flush_that_runs_out_of_time_loses_nothing() {
    let gate = Gate::default();
    let (sink, tape) = behind(&gate);
    let rig = open(sink);
    rig.count(0..10);
    let error = rig.sink.flush(Flush::within(BRIEFLY)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut);
    assert!(error.to_string().starts_with("10 records not stored"), "{error}");
    gate.open();
    rig.flush().unwrap();
    assert_eq!(numbers(&tape.text()), all(0..10));
    assert_eq!(rig.books.losses(), (0, 0));
}

#[test]
fn a_final_flush_counts_only_what_is_left_and_does_not_write_it_later() {
    let (gate, tape) = (Gate::default(), Tape::default());
    let (their_gate, their_tape) = (gate.clone(), tape.clone());
    let rig = open(Background::new(move |_: &Record, line: &[u8]| {
        if line == b"000000004\n" {
            their_gate.pass();
            return Err(ErrorKind::TimedOut.into());
        }
        their_tape.push(line);
        Ok(())
    }));
    rig.count(0..10);
    gate.wait_until_reached();
    rig.sink.flush(Flush::within(BRIEFLY).finally()).unwrap_err();
    assert_eq!(rig.books.losses(), (6, 0));
    rig.sink.flush(Flush::within(NEVER).finally()).unwrap();

    gate.open();
    rig.count(10..12);
    rig.finish();
    assert_eq!(numbers(&tape.text()), [0, 1, 2, 3, 10, 11]);
    assert_eq!(rig.books.losses(), (6, 0));
}

#[test]
fn dropping_the_sink_drains_it_and_ends_its_thread() {
    let (tape, alive) = (Tape::default(), Arc::new(()));
    let (their_tape, held) = (tape.clone(), alive.clone());
    let sink = move |_: &Record, line: &[u8]| {
        let _ = &held;
        their_tape.push(line);
        Ok(())
    };
    open(Background::new(sink).interval(NEVER)).count(0..1000);
    assert_eq!(numbers(&tape.text()), all(0..1000));
    assert_eq!(Arc::strong_count(&alive), 1);
}

#[test]
fn a_queue_smaller_than_a_batch_is_emptied_before_it_is_full() {
    let (sink, tape) = recording();
    let rig = open(sink.interval(NEVER).queue_bytes(100_000).overflow(Overflow::Drop));
    let line = "x".repeat(30_000);
    rig.log(&line);
    rig.log(&line);
    eventually(|| tape.text().lines().count() == 2);
}
