//! Any `MakeWriter` gets whole records, however it takes them.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;
use std::time::Duration;

use hedgelog_core::Level;
use hedgelog_sink::Writer;
use tracing_subscriber::fmt::writer::MakeWriterExt;

use crate::support::{Gate, Tape, all, numbers, open};

/// Takes as many bytes as its script says, call by call, and then `usual`.
#[derive(Clone)]
struct Scripted {
    tape: Tape,
    script: Arc<Mutex<VecDeque<Result<usize, ErrorKind>>>>,
    usual: Result<usize, ErrorKind>,
}

impl Scripted {
    fn new(usual: Result<usize, ErrorKind>) -> Self {
        Self { tape: Tape::default(), script: Arc::default(), usual }
    }

    fn then(&self, steps: impl IntoIterator<Item = Result<usize, ErrorKind>>) {
        self.script.lock().unwrap().extend(steps);
    }

    fn sink(&self) -> Writer {
        let writer = self.clone();
        Writer::new(move || writer.clone())
    }
}

impl Write for Scripted {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let step = self.script.lock().unwrap().pop_front().unwrap_or(self.usual);
        let taken = step?.min(bytes.len());
        self.tape.push(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

const ALL: Result<usize, ErrorKind> = Ok(usize::MAX);

#[test]
fn each_record_is_one_write() {
    let writer = Scripted::new(ALL);
    open(writer.sink()).count(0..2000);
    assert_eq!(writer.tape.calls().len(), 2000);
    assert_eq!(numbers(&writer.tape.text()), all(0..2000));
}

#[test]
fn passing_faults_and_torn_lines_are_mended_at_the_start_and_later() {
    for before in [0, 2000] {
        let writer = Scripted::new(ALL);
        let rig = open(writer.sink());
        rig.count(0..before);
        writer.then([Err(ErrorKind::WouldBlock), Ok(2), Err(ErrorKind::Interrupted), Ok(1)]);
        rig.log("continued");
        rig.count(0..before);
        writer.then([Ok(2), Err(ErrorKind::StorageFull), Err(ErrorKind::StorageFull), Ok(0)]);
        for kind in [ErrorKind::StorageFull, ErrorKind::StorageFull, ErrorKind::WriteZero] {
            assert_eq!(rig.try_log(Level::INFO, "torn").unwrap_err().kind(), kind);
        }
        rig.log("whole");
        let text = writer.tape.text();
        let words: Vec<_> = text.lines().filter(|line| !line.starts_with('0')).collect();
        assert_eq!(words, ["continued", "to", "whole"]);
    }
}

#[test]
fn a_writer_that_always_would_block_is_waited_for_once() {
    let writer = Scripted::new(Err(ErrorKind::WouldBlock));
    let rig = open(writer.sink());
    // A wait for each of these would take hours.
    for _ in 0..10_000 {
        assert_eq!(rig.try_log(Level::INFO, "lost").unwrap_err().kind(), ErrorKind::WouldBlock);
    }
    writer.then([ALL]);
    rig.log("back");
    assert_eq!(writer.tape.text(), "back\n");
}

#[test]
fn short_writes_of_several_threads_do_not_mix() {
    let writer = Scripted::new(Ok(3));
    let rig = open(writer.sink());
    thread::scope(|scope| {
        for thread in 0..4 {
            let rig = &rig;
            scope.spawn(move || rig.count(thread * 2000..(thread + 1) * 2000));
        }
    });
    let mut written = numbers(&writer.tape.text());
    written.sort_unstable();
    assert_eq!(written, all(0..8000));
}

#[test]
fn lines_do_not_mix_in_a_socket_that_fills_up_after_a_good_start() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let socket = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let reader = BufReader::new(listener.accept().unwrap().0);
    let rig = open(Writer::new(Arc::new(socket)));
    let lines = ["a", "b", "c", "d"].map(|letter| letter.repeat(3001));
    let whole = thread::scope(|scope| {
        for line in &lines {
            scope.spawn(|| (0..2000).for_each(|_| rig.log(line)));
        }
        let read = reader.lines().take(8000).enumerate().map(|(index, line)| {
            if index % 500 == 0 {
                thread::sleep(Duration::from_millis(10));
            }
            line.unwrap()
        });
        read.filter(|line| lines.contains(line)).count()
    });
    assert_eq!(whole, 8000);
}

#[test]
fn threads_do_not_wait_for_each_other_at_a_writer_that_takes_whole_lines() {
    struct Slow(Gate);
    impl Write for Slow {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            if bytes == b"slow\n" {
                self.0.pass();
            }
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let gate = Gate::default();
    let theirs = gate.clone();
    let rig = open(Writer::new(move || Slow(theirs.clone())));
    rig.count(0..2000);
    thread::scope(|scope| {
        let slow = scope.spawn(|| rig.log("slow"));
        gate.wait_until_reached();
        rig.log("quick");
        assert!(!slow.is_finished());
        gate.open();
    });
}

#[test]
fn writers_chosen_by_level_get_records_without_a_call_site_and_are_flushed() {
    let [urgent, calm] = [Scripted::new(ALL), Scripted::new(ALL)];
    let buffered = |writer: &Scripted| Mutex::new(BufWriter::new(writer.clone()));
    let by_level = buffered(&urgent).with_max_level(tracing::Level::WARN).or_else(buffered(&calm));
    let rig = open(Writer::new(by_level));
    rig.try_log(Level::FATAL, "panicked").unwrap();
    rig.log("fine");
    assert_eq!(urgent.tape.text() + &calm.tape.text(), "");
    rig.flush().unwrap();
    assert_eq!([urgent.tape.text(), calm.tape.text()], ["panicked\n", "fine\n"]);
}

/// Takes up to `most` bytes a call, under a lock that the application may hold too.
struct Guarded {
    lock: Arc<Mutex<()>>,
    entered: Gate,
    most: usize,
    tape: Tape,
}

impl Write for &Guarded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // Only `b` comes from the thread that does not hold the lock already.
        let _lock = bytes.starts_with(b"b").then(|| {
            self.entered.pass();
            self.lock.lock().unwrap()
        });
        let taken = bytes.len().min(self.most);
        self.tape.push(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_thread_may_log_while_it_holds_a_lock_that_the_writer_takes() {
    for (most, lines_before) in [(usize::MAX, 0), (usize::MAX, 1), (3, 0), (3, 1)] {
        let (lock, entered, tape) = <(Arc<Mutex<()>>, Gate, Tape)>::default();
        let writer =
            Guarded { lock: lock.clone(), entered: entered.clone(), most, tape: tape.clone() };
        let rig = open(Writer::new(Arc::new(writer)));
        rig.count(0..lines_before);
        entered.open();
        thread::scope(|scope| {
            let _held = lock.lock().unwrap();
            scope.spawn(|| rig.log("b"));
            entered.wait_until_reached();
            // A wait for each of these would take hours.
            (0..10_000).for_each(|_| rig.log("a"));
        });
        assert!(tape.text().ends_with(&("a\n".repeat(10_000) + "b\n")));
    }
}

#[test]
fn threads_are_in_a_writer_at_once_however_long_their_lines() {
    struct Meeting(Barrier);
    impl Write for &Meeting {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.wait();
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let rig = open(Writer::new(Arc::new(Meeting(Barrier::new(2)))));
    let log_all =
        || [1, 100_000].map(|length| rig.try_log(Level::INFO, &"x".repeat(length)).is_ok());
    thread::scope(|scope| {
        let other = scope.spawn(log_all);
        assert_eq!([log_all(), other.join().unwrap()], [[true; 2]; 2]);
    });
}
