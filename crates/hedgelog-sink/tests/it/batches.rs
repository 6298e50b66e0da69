//! The batching sink: sizes, outcomes, retries, fan-out and shutdown.

use std::io::{self, ErrorKind, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use hedgelog_core::{Destination, Flush, Level, Link, Record, Sink};
use hedgelog_sink::{Batch, Batcher, Deliver, Overflow};

use crate::support::{BRIEFLY, Gate, NEVER, Tape, all, eventually, numbers, open, told_dropped};

const QUICKLY: Duration = Duration::from_millis(1);

/// Records each batch, after `act` has had it with the number of calls before.
fn target(tape: &Tape, act: impl Fn(&mut Batch, usize) + Send + Sync + 'static) -> impl Deliver {
    let tape = tape.clone();
    move |batch: &mut Batch| {
        act(batch, tape.calls().len());
        tape.push(batch.bytes());
        Ok(())
    }
}

fn batches(tape: &Tape) -> Vec<Vec<u64>> {
    tape.calls().iter().map(|call| numbers(call)).collect()
}

#[test]
fn a_batch_goes_when_it_has_its_count() {
    let tape = Tape::default();
    let rig = open(Batcher::new(target(&tape, |_, _| ())).batch_records(3).interval(NEVER));
    rig.count(0..7);
    eventually(|| tape.calls().len() == 2);
    rig.flush().unwrap();
    assert_eq!(batches(&tape), [all(0..3), all(3..6), all(6..7)]);
}

#[test]
fn a_batch_stays_under_its_size_unless_it_is_one_entry() {
    let tape = Tape::default();
    let rig = open(Batcher::new(target(&tape, |_, _| ())).batch_bytes(25).interval(NEVER));
    rig.count(0..3);
    rig.log(&"x".repeat(99));
    rig.count(3..4);
    rig.flush().unwrap();
    assert_eq!(tape.calls().iter().map(String::len).collect::<Vec<_>>(), [20, 10, 100, 10]);
}

#[test]
fn a_batch_goes_by_time_or_by_level() {
    let tape = Tape::default();
    let rig = open(Batcher::new(target(&tape, |_, _| ())).interval(BRIEFLY));
    rig.log("late");
    eventually(|| tape.text() == "late\n");

    let sink = Batcher::new(target(&tape, |_, _| ())).interval(NEVER).at_once(Level::ERROR);
    let rig = open(sink);
    rig.try_log(Level::WARN, "waits").unwrap();
    rig.try_log(Level::ERROR, "now").unwrap();
    eventually(|| tape.calls() == ["late\n", "waits\nnow\n"]);
}

#[test]
fn extreme_settings_are_harmless() {
    let tape = Tape::default();
    let sink =
        Batcher::new(target(&tape, |_, _| ())).batch_records(0).batch_bytes(0).queue_bytes(0);
    let sink = sink.interval(Duration::MAX).retry_for(Duration::MAX).overflow(Overflow::Block);
    let rig = open(sink.backoff(Duration::MAX, Duration::ZERO));
    rig.count(0..3);
    rig.flush().unwrap();
    assert_eq!(batches(&tape), [[0], [1], [2]]);
}

#[test]
fn a_target_opens_encodes_and_sees_times_and_levels() {
    struct Custom(Tape);
    impl Deliver for Custom {
        fn open(&mut self, _: &Link) -> io::Result<Destination> {
            Ok(Destination::new("custom"))
        }

        fn encode(&self, record: &Record, line: &[u8], entry: &mut Vec<u8>) -> io::Result<()> {
            assert_ne!(line, b"bad\n");
            write!(entry, "{}:{}", record.target(), line.len())
        }

        fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
            for entry in batch.entries() {
                let text = String::from_utf8_lossy(entry.bytes());
                self.0.push(
                    format!("{} {} {text}", entry.time().seconds(), entry.level()).as_bytes(),
                );
            }
            Ok(())
        }
    }
    let tape = Tape::default();
    let mut sink = Batcher::new(Custom(tape.clone()));
    assert!(sink.write(&Record::new(Level::INFO, "early"), b"\n").is_err());
    assert_eq!(sink.open(&Link::default()).unwrap().name(), "custom");

    let rig = open(Batcher::new(Custom(tape.clone())));
    rig.try_log(Level::INFO, "bad").unwrap_err();
    rig.log_at("1970-01-01T00:01:00Z");
    rig.flush().unwrap();
    assert_eq!(tape.calls(), ["60 info test:21"]);
}

#[test]
fn only_the_entries_asked_for_come_again_and_before_later_ones() {
    let tape = Tape::default();
    let act = |batch: &mut Batch, call| {
        if call == 0 {
            batch.refuse(1..=1, "malformed");
            batch.retry(1..3, None, "busy");
            batch.retry(4..99, None, "busy");
            batch.refuse(99.., "no such entry");
        }
    };
    let rig = open(Batcher::new(target(&tape, act)).batch_records(5).interval(NEVER));
    rig.count(0..7);
    assert_eq!(rig.flush().unwrap_err().to_string(), "could not store 1 record: malformed");
    assert_eq!(batches(&tape), [all(0..5), vec![2, 4], all(5..7)]);
    assert_eq!(rig.books.losses(), (0, 1));
}

#[test]
fn an_error_or_a_panic_fails_the_entries_without_an_outcome() {
    let sink = Batcher::new(|batch: &mut Batch| {
        batch.delivered(..1);
        assert!(batch.len() > 3, "a bug in the target");
        Err(ErrorKind::ConnectionReset.into())
    });
    let rig = open(sink.batch_records(5).interval(NEVER));
    rig.count(0..8);
    assert_eq!(rig.flush().unwrap_err().kind(), ErrorKind::ConnectionReset);
    assert_eq!(rig.books.losses(), (0, 4 + 2));
}

#[test]
fn back_off_doubles_and_a_flush_does_not_shorten_the_receivers_delay() {
    let times = Arc::new(Mutex::new(Vec::new()));
    let theirs = times.clone();
    let act = move |batch: &mut Batch, call| {
        theirs.lock().unwrap().push(Instant::now());
        if call < 4 {
            batch.retry(.., (call == 3).then_some(Duration::from_millis(600)), "busy");
        }
    };
    let sink = Batcher::new(target(&Tape::default(), act));
    let rig = open(sink.backoff(Duration::from_millis(40), NEVER));
    rig.count(0..1);
    rig.finish();
    let times = times.lock().unwrap();
    assert_eq!(times.len(), 5);
    for (pair, at_least) in times.windows(2).zip([20, 40, 80, 600]) {
        assert!(pair[1] - pair[0] >= Duration::from_millis(at_least));
    }
}

#[test]
fn a_flush_interrupts_a_long_back_off() {
    let tape = Tape::default();
    let act = |batch: &mut Batch, call| {
        if call == 0 {
            batch.retry(.., None, "busy");
        }
    };
    let rig = open(Batcher::new(target(&tape, act)).batch_records(1).backoff(NEVER, NEVER));
    rig.count(0..1);
    eventually(|| tape.calls().len() == 1);
    rig.finish();
    assert_eq!(batches(&tape), [[0], [0]]);
}

#[test]
fn retries_end() {
    let sink = Batcher::new(target(&Tape::default(), |batch, _| batch.retry(.., None, "busy")));
    let rig = open(sink.backoff(QUICKLY, QUICKLY).retry_for(BRIEFLY).interval(NEVER));
    rig.count(0..3);
    assert!(rig.flush().unwrap_err().to_string().ends_with("gave up after 50ms: busy"));
    assert_eq!(rig.books.losses(), (0, 3));
}

#[test]
fn a_target_that_is_away_does_not_hold_callers_even_when_blocking() {
    let tape = Tape::default();
    let away = target(&tape, |batch, _| batch.retry(.., Some(Duration::MAX), "refused"));
    let rig = open(Batcher::new(away).queue_bytes(1000).overflow(Overflow::Block));
    rig.count(0..1000);
    let error = rig.sink.flush(Flush::within(BRIEFLY).finally()).unwrap_err();
    assert!(error.to_string().ends_with("ran out of time: refused"), "{error}");
    assert_eq!(rig.books.losses(), (1000, 0));
}

#[test]
fn a_final_flush_leaves_a_hung_delivery_and_counts_each_record_once() {
    let (gate, tape) = (Gate::default(), Tape::default());
    let theirs = gate.clone();
    let act = move |batch: &mut Batch, call| {
        if call == 0 {
            assert_eq!(batch.deadline(), None);
            theirs.pass();
            assert!(batch.deadline().unwrap() <= Instant::now());
            batch.refuse(..1, "too late to count");
            batch.retry(.., None, "too late to retry");
        }
    };
    let rig = open(Batcher::new(target(&tape, act)).batch_records(4).interval(NEVER));
    rig.count(0..10);
    gate.wait_until_reached();
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| rig.sink.flush(Flush::within(BRIEFLY).finally()));
        }
    });
    assert_eq!(rig.books.losses(), (10, 0));

    gate.open();
    rig.count(10..11);
    rig.finish();
    assert_eq!(batches(&tape), [all(0..4), all(10..11)]);
    assert_eq!(rig.books.losses(), (10, 0));
}

#[test]
fn a_delivery_sees_the_deadline_of_a_final_flush() {
    let flush = Flush::within(NEVER).finally();
    let act = move |batch: &mut Batch, _| assert_eq!(batch.deadline(), Some(flush.deadline()));
    let rig = open(Batcher::new(target(&Tape::default(), act)).interval(NEVER));
    rig.count(0..1);
    rig.sink.flush(flush).unwrap();
}

#[test]
fn dropping_the_sink_does_not_wait_for_ever() {
    let gate = Gate::default();
    let theirs = gate.clone();
    let rig = open(Batcher::new(target(&Tape::default(), move |_, _| theirs.pass())));
    rig.count(0..5);
    drop(rig.sink);
    assert_eq!(rig.books.losses(), (5, 0));
    gate.open();
}

#[test]
fn a_hung_or_failing_target_does_not_harm_the_others() {
    let (gate, healthy) = (Gate::default(), Tape::default());
    let theirs = gate.clone();
    let sink = Batcher::new(target(&Tape::default(), move |_, _| theirs.pass()))
        .also(|_: &mut Batch| Err(io::Error::other("down")))
        .also(target(&healthy, |_, _| ()));
    let rig = open(sink.batch_records(10));
    rig.count(0..100);
    eventually(|| numbers(&healthy.text()) == all(0..100) && rig.books.losses() == (0, 100));
    rig.sink.flush(Flush::within(BRIEFLY).finally()).unwrap_err();
    assert_eq!(rig.books.losses(), (100, 100));
    gate.open();
}

#[test]
fn under_every_fault_at_once_each_record_is_delivered_once_or_counted() {
    let (tape, calls) = (Tape::default(), AtomicU64::new(0));
    let theirs = tape.clone();
    let sink = Batcher::new(move |batch: &mut Batch| {
        for (index, entry) in batch.entries().enumerate() {
            match calls.fetch_add(1, Ordering::Relaxed).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58 {
                0 => batch.refuse(index..=index, "refused"),
                1 => batch.retry(index..=index, None, "busy"),
                2 => return Err(io::Error::other("cut off")),
                _ => {
                    theirs.push(entry.bytes());
                    batch.delivered(index..=index);
                }
            }
        }
        Ok(())
    });
    let rig = open(sink.batch_records(16).queue_bytes(8192).backoff(QUICKLY, QUICKLY));
    thread::scope(|scope| {
        for from in (0..12_000).step_by(3000) {
            let rig = &rig;
            scope.spawn(move || {
                for from in (from..from + 3000).step_by(150) {
                    rig.count(from..from + 150);
                    _ = rig.flush();
                }
            });
        }
    });
    let (dropped, failed) = rig.books.losses();
    eventually(|| {
        _ = rig.flush();
        told_dropped(&tape.text()) == dropped
    });
    let mut delivered = numbers(&tape.text());
    assert_eq!(delivered.len() as u64 + dropped + failed, 12_000);
    delivered.sort_unstable();
    assert!(delivered.is_sorted_by(|a, b| a < b));
}
