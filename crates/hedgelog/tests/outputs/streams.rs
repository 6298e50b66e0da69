//! stdout and stderr in each form that a platform hands them over in, through each kind of output.

use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixStream;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use std::{fs, thread};

use hedgelog::Output;
use hedgelog::sink::File;
use tracing_subscriber::fmt::writer::BoxMakeWriter;

use crate::support::*;
use crate::unix;

const OUTPUTS: [&str; 7] = ["console", "queued", "closure", "boxed", "path", "synchronous", "link"];

fn output_of_case() -> Output {
    let output = match case().as_str() {
        "console" => Output::stdout(),
        "queued" => Output::stdout().background(),
        "closure" => Output::writer(|| io::stdout().lock()),
        "boxed" => Output::writer(BoxMakeWriter::new(io::stdout)),
        "path" => Output::file("/dev/stdout"),
        "synchronous" => Output::new(File::new("/dev/fd/1").synchronous()),
        "default" => Output::stderr(),
        "queued stderr" => Output::stderr().background(),
        "boxed stderr" => Output::writer(BoxMakeWriter::new(io::stderr)),
        "stderr path" => Output::file("/dev/stderr"),
        _ => {
            symlink("/dev/stdout", "link").unwrap();
            Output::new(File::new("link").max_size(1000))
        }
    };
    output.format(hedgelog::format::Json::new())
}

/// The default output, and others to stderr.
const TO_STDERR: [&str; 4] = ["default", "queued stderr", "boxed stderr", "stderr path"];

/// Runs `command` with `writer` as the stream of `case`, and returns what `reader` gets after a pause
/// longer than the patience that other writers get.
fn read_late(mut command: Command, case: &str, writer: OwnedFd, mut reader: impl Read) -> String {
    unix::set_nonblocking(&writer);
    if TO_STDERR.contains(&case) {
        command.stderr(writer);
    } else {
        command.stdout(writer);
    }
    let child = command.env("CASE", case).spawn().unwrap();
    drop(command);
    thread::sleep(Duration::from_secs(3));
    let mut bytes = Vec::new();
    // A terminal ends with an error.
    _ = reader.read_to_end(&mut bytes);
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(0), ""));
    String::from_utf8(bytes).unwrap()
}

#[test]
fn a_non_blocking_stream_whose_reader_pauses_gets_every_record() {
    child(|| {
        let guard = init(output_of_case());
        count(0..3000);
        tracing::info!(n = 3000, text = "x".repeat(100_000));
        guard.shutdown().unwrap();
    });
    thread::scope(|scope| {
        for (case, form) in OUTPUTS
            .iter()
            .chain(&TO_STDERR)
            .flat_map(|case| ["pipe", "socket", "terminal"].map(|form| (case, form)))
        {
            let (mut command, logs) = (again(), Logs::new());
            scope.spawn(move || {
                let (reader, writer): (OwnedFd, OwnedFd) = match form {
                    "pipe" => io::pipe().map(|(a, b)| (a.into(), b.into())).unwrap(),
                    "socket" => UnixStream::pair().map(|(a, b)| (a.into(), b.into())).unwrap(),
                    _ => {
                        let (screen, terminal) = unix::terminal(80);
                        (screen.into(), terminal.into())
                    }
                };
                command.current_dir(&logs);
                let text = read_late(command, case, writer, fs::File::from(reader));
                assert!(numbers(&text) == all(0..3001), "{case} to a {form}");
            });
        }
    });
}

#[test]
fn a_file_gets_records_and_prints_in_order_in_append_mode_or_not() {
    let mut command = child(|| {
        let guard = init(output_of_case());
        for n in (0..100).step_by(2) {
            count(n..n + 1);
            guard.handle().flush().unwrap();
            println!("{{\"n\":{}}}", n + 1);
        }
    });
    for (case, append) in OUTPUTS.into_iter().flat_map(|case| [(case, true), (case, false)]) {
        let (logs, home) = (Logs::new(), Logs::new());
        let file = fs::File::options().write(true).create(true).append(append).open(logs.path());
        run(command.env("CASE", case).current_dir(&home).stdout(file.unwrap()));
        assert_eq!((numbers(&logs.text()), logs.names().len()), (all(0..100), 1), "{case}");
    }
}

#[test]
fn a_closed_stream_is_counted_and_no_file_takes_its_place() {
    let mut command = child(|| {
        unix::close_all(0..3);
        let guard =
            logging_to(Output::stdout()).output(Output::file("app.log")).try_init().unwrap();
        count(0..10);
        _ = io::stderr().write_all(b"{ printed");
        assert_eq!(guard.handle().stats().failed(), 10);
    });
    let logs = Logs::new();
    run(command.current_dir(&logs));
    assert_eq!(logs.text().lines().count(), 10);
    assert_eq!(numbers(&logs.text()), all(0..10));
}

#[test]
fn a_thread_may_log_while_it_holds_stdout_and_another_logs() {
    let mut command = child(|| {
        let _guard = init(output_of_case());
        thread::scope(|scope| {
            scope.spawn(|| count(1000..2000));
            for n in 0..1000 {
                let _held = io::stdout().lock();
                thread::yield_now();
                count(n..n + 1);
            }
        });
    });
    for case in OUTPUTS {
        let home = Logs::new();
        let mut written = numbers(&run(command.env("CASE", case).current_dir(&home)).0);
        written.sort_unstable();
        assert_eq!(written, all(0..2000), "{case}");
    }
}

#[test]
fn a_closure_that_returns_stdout_is_called_for_each_record() {
    static CALLS: AtomicU64 = AtomicU64::new(0);
    let mut command = child(|| {
        let output = Output::writer(|| {
            CALLS.fetch_add(1, Ordering::Relaxed);
            io::stdout()
        });
        let guard = init(if case() == "queued" { output.background() } else { output });
        count(0..10);
        guard.shutdown().unwrap();
        assert_eq!(CALLS.load(Ordering::Relaxed), 10);
    });
    for case in ["direct", "queued"] {
        assert_eq!(numbers(&run(command.env("CASE", case)).0), all(0..10));
    }
}
