//! Several outputs at once, each with its own level, format and faults.

use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fs, io};

use hedgelog::format::Logfmt;
use hedgelog::sink::{Background, Batch, Batcher, Overflow};
use hedgelog::{Builder, Guard, Output, Record};
use tracing_subscriber::fmt::writer::MakeWriterExt;
use tracing_subscriber::layer::SubscriberExt;

use crate::support::*;

fn with(builder: Builder, program: impl FnOnce(&Guard)) {
    let (layer, guard) = builder.on_report(|_| ()).build().unwrap();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), || {
        program(&guard)
    });
}

#[test]
fn each_has_its_level_and_format_and_a_failing_one_harms_no_other() {
    let [all_levels, warnings, by_target] = [(); 3].map(|()| Logs::new());
    let appender = |logs| tracing_appender::rolling::daily(logs, "app.log");
    let builder = logging_to(Output::new(|_: &Record, _: &[u8]| Err(io::Error::other("down"))))
        .output(Output::new(|_: &Record, _: &[u8]| panic!("a bug")).name("buggy").background())
        .output(Output::file(all_levels.path()))
        .output(
            Output::writer(appender(&warnings)).level("warn").format(Logfmt::new()).background(),
        )
        .output(
            Output::writer(appender(&by_target).with_filter(|site| site.target() == "db"))
                .name("db"),
        );
    with(builder, |guard| {
        tracing::info!(target: "db", "calm");
        tracing::warn!("urgent");
        guard.handle().flush().unwrap_err();
        assert_eq!(guard.handle().stats().failed(), 4);
    });
    assert_eq!(messages(&all_levels.text()), ["calm", "urgent"]);
    assert_eq!(messages(&by_target.text()), ["calm"]);
    let logfmt = warnings.text();
    assert!(logfmt.contains("level=warn") && logfmt.lines().count() == 1, "{logfmt}");
}

#[test]
fn the_count_of_dropped_records_is_a_record_like_any_other() {
    let (logs, gate) = (Logs::new(), Arc::new(Mutex::new(())));
    let (file, theirs) = (fs::File::create(logs.path()).unwrap(), gate.clone());
    let stalled = Background::new(move |_: &Record, line: &[u8]| {
        drop(theirs.lock());
        io::Write::write_all(&mut &file, line)
    });
    let output = Output::new(stalled.queue_bytes(8192).overflow(Overflow::Drop));
    with(logging_to(output).field("service", "shop"), |guard| {
        let closed = gate.lock();
        count(0..1000);
        drop(closed);
        guard.handle().flush().unwrap();

        let mut records = records(&logs.text());
        let notice = records.pop().unwrap();
        assert_eq!(notice["dropped"], 1000 - records.len());
        assert_eq!(notice["dropped"], guard.handle().stats().dropped());
        assert_eq!([&notice["level"], &notice["service"]], ["warn", "shop"]);
    });
}

#[test]
fn a_sink_with_a_queue_of_its_own_gets_no_second_one() {
    /// Notes the thread that hands it each record.
    struct Probe(Arc<Mutex<Vec<std::thread::ThreadId>>>);
    impl hedgelog::sink::Deliver for Probe {
        fn deliver(&self, _: &mut Batch<'_>) -> io::Result<()> {
            Ok(())
        }

        fn encode(&self, _: &Record, _: &[u8], _: &mut Vec<u8>) -> io::Result<()> {
            self.0.lock().unwrap().push(std::thread::current().id());
            Ok(())
        }
    }
    let threads = Arc::default();
    let output = Output::new(Batcher::new(Probe(Arc::clone(&threads)))).background();
    with(logging_to(output), |_| count(0..1));
    assert_eq!(*threads.lock().unwrap(), [std::thread::current().id()]);
}

/// The reports of a pipeline that logs two records to `output`, and ends.
fn reports_at_the_end(output: Output, timeout: Duration, is_fed: bool) -> Vec<String> {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let build = |output| {
        let reports = Arc::clone(&reports);
        let keep = move |report: &str| reports.lock().unwrap().push(report.to_owned());
        logging_to(output).flush_timeout(timeout).on_report(keep).build().unwrap()
    };
    let mut pipelines = vec![build(output.name("out"))];
    if is_fed {
        pipelines.push(build(Output::new(pipelines[0].1.handle())));
    }
    let (layer, guard) = pipelines.pop().unwrap();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), || count(0..2));
    drop((guard, pipelines));
    reports.lock().unwrap().clone()
}

#[test]
fn a_loss_at_the_end_is_reported_once() {
    for is_fed in [false, true] {
        let refusing = Batcher::new(|_: &mut Batch| Err(io::Error::other("down"))).interval(NEVER);
        assert_eq!(
            reports_at_the_end(Output::new(refusing), NEVER, is_fed),
            ["output `out`: failed to write 2 records: down"]
        );

        let away = Batcher::new(|batch: &mut Batch| {
            batch.retry(.., Some(NEVER), "away");
            Ok(())
        });
        let reports = reports_at_the_end(Output::new(away), Duration::ZERO, is_fed);
        // On a busy machine a later flush may run out of time too, with nothing left to lose.
        let losses: Vec<_> = reports.iter().filter(|report| report.contains("2 records")).collect();
        assert!(matches!(losses[..], [loss] if loss.contains("dropped 2 records")), "{reports:?}");
    }
}

#[test]
fn a_failed_flush_is_reported_beside_an_earlier_loss() {
    struct Broken;
    impl hedgelog::Sink for Broken {
        fn write(&self, _: &Record, _: &[u8]) -> io::Result<()> {
            Err(io::Error::other("down"))
        }

        fn flush(&self, _: hedgelog::sink::Flush) -> io::Result<()> {
            Err(io::Error::other("cannot sync"))
        }
    }
    let reports = reports_at_the_end(Output::new(Broken).background(), NEVER, false);
    assert!(reports.iter().any(|report| report == "output `out`: cannot sync"), "{reports:?}");
}

#[cfg(unix)]
#[test]
fn a_flush_returns_the_failure_of_a_synchronous_write_once() {
    let (_, socket) = std::os::unix::net::UnixStream::pair().unwrap();
    socket.shutdown(std::net::Shutdown::Write).unwrap();
    let writer = Output::writer(Mutex::new(socket));
    let sink = Output::new(|_: &Record, _: &[u8]| Err(io::ErrorKind::StorageFull.into()));
    for (output, cause) in [(writer, "Broken pipe"), (sink, "no storage space")] {
        with(logging_to(output.name("out")), |guard| {
            count(0..2);
            let error = guard.handle().flush().unwrap_err().to_string();
            let expected = format!("output `out`: failed to write 2 records: {cause}");
            assert!(error.starts_with(&expected), "{error}");
            guard.handle().flush().unwrap();
        });
    }
}
