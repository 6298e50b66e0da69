//! How a program ends under `run`: by an error, by a signal, or in a forked child.

#![allow(unsafe_code)]

use std::error::Error;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Duration;
use std::{env, io, thread};

use hedgelog::sink::Flush;
use hedgelog::{Handle, Output, Record, Sink};
use tokio::signal::unix::{SignalKind, signal};
use tracing::{info, info_span};

use crate::support::{Chain, MASKED, SECRET, in_child, messages};

#[test]
fn an_error_is_one_masked_fatal_record_with_its_causes() {
    for kind in ["anyhow", "eyre", "boxed", "plain"] {
        let ran = in_child(&[("KIND", kind), ("DB_PASSWORD", SECRET), ("RUST_LOG", "off")], || {
            let top = format!("connecting with {SECRET}");
            let (cause, chain) = (Chain::of(&["refused"]), Chain::of(&[&top, "refused"]));
            let code = match env::var("KIND").unwrap().as_str() {
                "anyhow" => hedgelog::run(|| Err(anyhow::Error::new(cause).context(top))),
                "eyre" => hedgelog::run(|| Err(eyre::Report::new(cause).wrap_err(top))),
                "boxed" => hedgelog::run(|| Err(Box::<dyn Error>::from(chain))),
                _ => hedgelog::run(|| Err(chain)),
            };
            assert_eq!(code, ExitCode::from(1));
        });
        let [record] = &ran.succeeded().records()[..] else { panic!("not one record for {kind}") };
        let message = format!("connecting with {MASKED}");
        assert_eq!([&record["level"], &record["message"]], ["fatal", &message]);
        assert_eq!(record["error_causes"], serde_json::json!(["refused"]));
    }
}

#[test]
fn success_logs_nothing() {
    let ran = in_child(&[], || assert_eq!(hedgelog::run(|| io::Result::Ok(())), ExitCode::SUCCESS));
    assert_eq!(ran.succeeded().stderr, "");
}

/// Writes to stderr only when it is flushed.
#[derive(Default)]
struct Buffered(Mutex<Vec<u8>>);

impl Sink for Buffered {
    fn write(&self, _: &Record, line: &[u8]) -> io::Result<()> {
        self.0.lock().unwrap().extend_from_slice(line);
        Ok(())
    }

    fn flush(&self, _: Flush) -> io::Result<()> {
        io::Write::write_all(&mut io::stderr(), &std::mem::take(&mut *self.0.lock().unwrap()))
    }
}

fn buffer_the_output() {
    let output = Output::new(Buffered::default());
    Handle::current().unwrap().update(|it| it.without_output("stderr").output(output)).unwrap();
}

fn send(signal: i32) {
    // SAFETY: the calls take no pointer.
    assert_eq!(unsafe { libc::kill(libc::getpid(), signal) }, 0);
}

#[test]
fn an_unhandled_signal_flushes_and_then_ends_the_process() {
    for (signal, start) in
        [(libc::SIGTERM, "run"), (libc::SIGINT, "run"), (libc::SIGTERM, "builder")]
    {
        let ran = in_child(&[("SIGNAL", &signal.to_string()), ("START", start)], || {
            let signal = env::var("SIGNAL").unwrap().parse().unwrap();
            // SAFETY: the default action is always valid. A shell's background job ignores SIGINT.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
            let app = || {
                buffer_the_output();
                info!("last");
                send(signal);
                thread::sleep(Duration::from_secs(60));
                io::Result::Ok(())
            };
            if env::var("START").unwrap() == "run" {
                hedgelog::run(app);
            } else {
                let _guard = hedgelog::builder().flush_on_signals(true).try_init().unwrap();
                app().unwrap();
            }
        });
        assert_eq!(ran.status.signal(), Some(signal));
        assert_eq!(messages(&ran.records()), ["last"]);
    }
}

#[test]
fn a_signal_ends_the_process_although_an_output_is_stuck() {
    let ran = in_child(&[], || {
        let builder = hedgelog::builder().flush_timeout(Duration::from_millis(100));
        let guard = builder.flush_on_signals(true).try_init().unwrap();
        let (_pause, _stderr) = (guard.handle().pause(), io::stderr().lock());
        info!("needs the lock");
        send(libc::SIGTERM);
        loop {
            thread::park();
        }
    });
    assert_eq!(ran.status.signal(), Some(libc::SIGTERM));
}

#[test]
fn a_program_that_handles_the_signal_is_left_alone() {
    for when in ["before", "after"] {
        let ran = in_child(&[("WHEN", when)], || {
            let runtime =
                tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
            let _inside = runtime.enter();
            let listen = || signal(SignalKind::terminate()).unwrap();
            let early = (env::var("WHEN").unwrap() == "before").then(listen);
            hedgelog::run(|| {
                let mut terminate = early.unwrap_or_else(listen);
                send(libc::SIGTERM);
                runtime.block_on(terminate.recv());
                thread::sleep(Duration::from_millis(200));
                info!("drained");
                io::Result::Ok(())
            });
        });
        assert_eq!(messages(&ran.succeeded().records()), ["drained"]);
    }
}

#[test]
fn a_forked_child_has_its_own_id_repeats_nothing_and_flushes_at_its_end() {
    for end in ["exit", "signal"] {
        let ran = in_child(&[("END", end)], || {
            let builder = hedgelog::builder().enrich(hedgelog::enrich::Process::new());
            let handle = builder.flush_on_signals(true).try_init().unwrap().handle();
            buffer_the_output();
            let _pause = handle.pause();
            info!("parent");
            // SAFETY: no other thread holds a lock that the child needs.
            if unsafe { libc::fork() } == 0 {
                info!(own = std::process::id(), "child");
                if env::var("END").unwrap() == "signal" {
                    send(libc::SIGTERM);
                    thread::sleep(Duration::from_secs(60));
                }
                std::process::exit(0);
            }
            // SAFETY: a null pointer asks for no status.
            unsafe { libc::wait(std::ptr::null_mut()) };
        });
        let records = ran.succeeded().records();
        assert_eq!(messages(&records), ["child", "parent"]);
        assert!(records[0]["pid"] == records[0]["own"] && records[0]["pid"] != records[1]["pid"]);
    }
}

#[test]
fn a_forked_child_that_ends_a_wait_repeats_nothing() {
    for wait in ["pause", "span", "deferral"] {
        let ran = in_child(&[("WAIT", wait)], || {
            let wait = env::var("WAIT").unwrap();
            let builder = hedgelog::builder();
            let builder = if wait == "deferral" { builder.deferred() } else { builder };
            let guard = builder.try_init().unwrap();
            let pause = (wait == "pause").then(|| guard.handle().pause());
            let span = (wait == "span").then(|| info_span!("job", log.hold = "all").entered());
            info!("parent");
            // SAFETY: no other thread holds a lock that the child needs.
            if unsafe { libc::fork() } == 0 {
                drop((pause, span));
                guard.finish(Err("child"));
                std::process::exit(0);
            }
            // SAFETY: a null pointer asks for no status.
            unsafe { libc::wait(std::ptr::null_mut()) };
        });
        assert_eq!(messages(&ran.succeeded().records()), ["child", "parent"], "{wait}");
    }
}

#[test]
fn a_schema_gives_a_forked_child_its_own_id() {
    use hedgelog::format::{Builtin, Json, Schema};

    for schema in ["pino", "own"] {
        let ran = in_child(&[("SCHEMA", schema)], || {
            let preset = env::var("SCHEMA").unwrap().parse();
            let schema = preset.unwrap_or_else(|_| Schema::new().with("pid", Builtin::Pid));
            let output = hedgelog::Output::stderr().format(Json::with_schema(schema));
            let _guard = hedgelog::builder().output(output).try_init().unwrap();
            info!(own = std::process::id());
            // SAFETY: no other thread holds a lock that the child needs.
            if unsafe { libc::fork() } == 0 {
                info!(own = std::process::id());
                std::process::exit(0);
            }
            // SAFETY: a null pointer asks for no status.
            unsafe { libc::wait(std::ptr::null_mut()) };
        });
        let records = ran.succeeded().records();
        assert_ne!(records[0]["own"], records[1]["own"]);
        assert!(records.iter().all(|record| record["pid"] == record["own"]), "{records:?}");
    }
}
