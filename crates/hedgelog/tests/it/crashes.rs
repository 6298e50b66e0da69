//! Whatever a value, hook or sink does, the host goes on. These run with a global subscriber,
//! because `tracing` itself drops nested events under a scoped one.

use std::cell::RefCell;
use std::sync::Mutex;
use std::{fmt, io, thread};

use hedgelog::{Handle, Output, Record, json};
use tracing::{info, info_span};
use tracing_subscriber::prelude::*;

use crate::support::{Buffer, Logs, SECRET, builder, in_child};

fn logging_value() -> impl fmt::Debug {
    fmt::from_fn(|f| {
        info!("from the value");
        let _span = info_span!("of the value", n = 1).entered();
        write!(f, "{}", tracing_error::SpanTrace::capture())
    })
}

#[test]
fn a_value_may_log_and_read_the_spans() {
    in_child(&[], || {
        let out = Buffer::default();
        let (layer, _guard) = builder().output(out.output()).build().unwrap();
        tracing_subscriber::registry().with(layer).init();
        let span =
            info_span!("s", first = ?logging_value(), later = tracing::field::Empty).entered();
        span.record("later", tracing::field::debug(logging_value()));
        info!(value = ?logging_value(), "outer");
        assert_eq!(out.messages(), ["from the value", "from the value", "from the value", "outer"]);
    })
    .succeeded();
}

#[test]
fn a_value_may_log_nested_data_after_showing_its_own() {
    in_child(&[], || {
        let out = Buffer::default();
        let _guard = builder().output(out.output()).try_init().unwrap();
        let value = fmt::from_fn(|f| {
            write!(f, "{}", json(&[1, 2]))?;
            info!(inner = %json(&[3]));
            Ok(())
        });
        info!(outer = %value);
        assert_eq!(out.records()[1]["outer"], "[1,2]");
    })
    .succeeded();
}

#[test]
fn a_value_may_log_under_a_scoped_subscriber() {
    let logs = Logs::new();
    let span = info_span!("s", later = tracing::field::Empty).entered();
    span.record("later", tracing::field::debug(logging_value()));
    info!(value = ?logging_value(), "outer");
    assert_eq!(logs.messages().last().unwrap(), "outer");
}

#[test]
fn a_value_that_logs_itself_is_bounded_and_counted() {
    struct Again;
    impl fmt::Debug for Again {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            info!(value = ?Again);
            drop(info_span!("s", value = ?Again));
            f.write_str("again")
        }
    }
    let ran = in_child(&[], || {
        let guard = builder().output(Buffer::default().output()).try_init().unwrap();
        info!(value = ?Again);
        let stats = guard.handle().stats();
        assert_eq!((stats.written(), stats.dropped()), (8, 8));
    });
    assert!(ran.succeeded().stderr.contains("nests too deeply"));
}

#[test]
fn a_writer_may_log_while_it_holds_its_lock() {
    struct Chatty(Buffer);
    impl io::Write for Chatty {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            info!("from the writer");
            Handle::current().unwrap().flush().unwrap();
            self.0.write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    in_child(&[], || {
        let out = Buffer::default();
        let guard =
            builder().output(Output::writer(Mutex::new(Chatty(out.clone())))).try_init().unwrap();
        info!("outer");
        assert_eq!(out.messages(), ["outer", "from the writer"]);
        assert_eq!(guard.handle().stats().dropped(), 1);
    })
    .succeeded();
}

#[test]
fn every_part_may_log_and_change_the_settings() {
    fn meddle() {
        info!("meddling");
        let _ = Handle::current().unwrap().set_level("debug");
    }
    in_child(&[], || {
        let out = Buffer::default();
        let output =
            out.output().filter(|_: &Record| (meddle(), true).1).hook(|_: &mut Record| meddle());
        let _guard = builder()
            .filter(|_: &Record| (meddle(), true).1)
            .enrich(|_: &mut Record| meddle())
            .on_report(|_| info!("from the report"))
            .output(output)
            .try_init()
            .unwrap();
        info!("outer");
        assert!(out.messages().contains(&"outer".to_owned()));
    })
    .succeeded();
}

#[test]
fn a_background_sink_that_logs_does_not_feed_itself() {
    in_child(&[], || {
        let sink = |_: &Record, _: &[u8]| {
            info!("from the sink");
            Ok(())
        };
        let guard = builder().output(Output::new(sink).background()).try_init().unwrap();
        info!("one");
        guard.handle().flush().unwrap();
        guard.handle().flush().unwrap();
        let stats = guard.handle().stats();
        assert_eq!((stats.written(), stats.dropped()), (1, 1));
    })
    .succeeded();
}

#[test]
fn a_thread_may_log_while_it_exits() {
    struct Farewell;
    impl Drop for Farewell {
        fn drop(&mut self) {
            info!(list = %json(&[1]), log.tags = "a", "farewell {SECRET}");
        }
    }
    thread_local! {
        static EARLY: RefCell<Option<Farewell>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<Farewell>> = const { RefCell::new(None) };
    }
    let ran = in_child(&[("DB_PASSWORD", SECRET)], || {
        let _guard = hedgelog::init();
        let work = || {
            EARLY.set(Some(Farewell));
            info!(list = %json(&[1]), log.tags = "a", "working");
            LATE.set(Some(Farewell));
        };
        thread::spawn(work).join().unwrap();
    })
    .succeeded();
    assert_eq!(ran.records().len(), 3, "{}", ran.stderr);
    assert!(!ran.stderr.contains(SECRET));
}

#[test]
fn values_that_fail_become_notes() {
    struct Refuses;
    impl serde::Serialize for Refuses {
        fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            Err(serde::ser::Error::custom("no"))
        }
    }
    let logs = Logs::new();
    let half = fmt::from_fn(|f| f.write_str(&SECRET[..10]).and(Err(fmt::Error)));
    info!(failed = %half, panicked = %fmt::from_fn(|_| std::panic::panic_any(7)), nested = %json(&(1, Refuses, 3)), after = 1);
    let record = logs.one();
    assert_eq!(
        [&record["failed"], &record["panicked"]],
        ["<failed to format>", "<panicked: a value that is not text>"]
    );
    assert_eq!(record["nested"], serde_json::json!([1, "<failed to serialize: no>", 3]));
    assert_eq!(record["after"], 1);
}

#[test]
fn a_value_may_panic_while_the_thread_unwinds() {
    struct Logger;
    impl Drop for Logger {
        fn drop(&mut self) {
            info!(value = %fmt::from_fn(|_| panic!("second")), "unwinding");
        }
    }
    let logs = Logs::new();
    let unwound = std::panic::catch_unwind(|| {
        let _logger = Logger;
        panic!("first");
    });
    assert!(unwound.is_err());
    assert_eq!(logs.messages(), ["unwinding"]);
}

#[test]
fn filters_enrichers_and_clocks_that_panic_lose_no_record() {
    let logs = Logs::with(
        builder()
            .filter(|_: &Record| panic!("one"))
            .enrich(|_: &mut Record| panic!("two"))
            .clock(|| panic!("three")),
    );
    info!("kept");
    logs.capture.handle().into_guard().shutdown().unwrap();
    assert_eq!(logs.messages(), ["kept"]);
    assert!(
        logs.reports().contains("a filter panicked: one")
            && logs.reports().contains("an enricher panicked: two")
    );
}
