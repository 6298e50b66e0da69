//! stdout and stderr, when they are terminals, shared, stuck or closed.

use std::io::{self, Write};
use std::process::{self, Stdio};
use std::time::Duration;
use std::{fs, thread};

use hedgelog::Output;
use hedgelog::sink::{Background, Console, Overflow};

use crate::support::*;

#[test]
fn a_record_is_out_before_the_call_returns_and_after_what_was_printed() {
    let mut command = child(|| {
        let _guard = logging_to(Output::stdout()).output(Output::stderr()).try_init().unwrap();
        print!("first ");
        count(0..1);
        process::abort();
    });
    let for_core_dumps = Logs::new();
    let output = command.current_dir(&for_core_dumps).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(numbers(out.split_once("first ").unwrap().1), [0]);
    assert_eq!(numbers(&err), [0]);
}

#[test]
fn warnings_go_to_stderr_and_the_rest_to_stdout() {
    let mut command = child(|| {
        let split = Console::split();
        let is_direct = case() == "direct";
        let _guard =
            init(if is_direct { Output::new(split) } else { Output::new(Background::new(split)) });
        tracing::info!("a");
        tracing::warn!("b");
        tracing::info!("c");
        tracing::error!("d");
    });
    for case in ["direct", "background"] {
        let (out, err) = run(command.env("CASE", case));
        assert_eq!([messages(&out), messages(&err)], [["a", "c"], ["b", "d"]]);
    }
}

#[cfg(unix)]
#[test]
fn terminals_and_their_width_are_found_for_each_stream() {
    use hedgelog::sink::Writer;
    use hedgelog::{Link, Sink};

    let mut command = child(|| {
        let sinks: [Box<dyn Sink>; 6] = [
            Box::new(Console::stderr()),
            Box::new(Writer::new(io::stderr)),
            Box::new(Background::new(Writer::new(|| io::stderr().lock()))),
            Box::new(Console::stdout()),
            Box::new(Writer::new(io::stdout)),
            Box::new(Console::split()),
        ];
        let opened = sinks.map(|mut sink| sink.open(&Link::default()).unwrap());
        let widths = opened.map(|opened| opened.is_terminal().then(|| opened.width().unwrap()));
        assert_eq!(widths, [Some(97), Some(97), Some(97), None, None, None]);
    });
    let (_screen, terminal) = crate::unix::terminal(97);
    run(command.stderr(terminal));
}

#[test]
fn each_whole_record_is_written_inside_the_callback() {
    let mut command = child(|| {
        let guard = init(Output::new(Console::stderr().around(|write| {
            eprint!("<hide>");
            if case() == "writes" {
                write();
                write();
            }
            eprint!("<show>");
        })));
        count(0..2);
        assert_eq!(guard.handle().stats().failed(), if case() == "writes" { 0 } else { 2 });
    });
    let (_, err) = run(command.env("CASE", "writes"));
    let inside = err.split_terminator("<show>").map(|part| part.strip_prefix("<hide>").unwrap());
    assert_eq!(inside.map(numbers).collect::<Vec<_>>(), [[0], [1]]);
    assert!(run(command.env("CASE", "forgets")).1.contains("did not write"));
}

#[test]
fn long_records_of_several_threads_stay_whole_on_one_pipe() {
    let mut command = child(|| {
        let _guard = init(Output::new(Console::split()));
        let text = "x".repeat(100_000);
        thread::scope(|scope| {
            scope.spawn(|| (0..20).for_each(|n| tracing::info!(n, text)));
            scope.spawn(|| (20..40).for_each(|n| tracing::warn!(n, text)));
        });
    });
    let (reader, writer) = io::pipe().unwrap();
    let mut child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
    drop(command);
    assert_eq!(numbers(&io::read_to_string(reader).unwrap()).len(), 40);
    assert!(child.wait().unwrap().success());
}

#[cfg(unix)]
#[test]
fn batches_of_several_processes_do_not_split_each_others_lines() {
    let mut command = child(|| {
        let _guard = match case().as_str() {
            "console" => init(Output::new(Background::new(Console::stdout()))),
            "boxed" => init(Output::stdout().background()),
            _ => init(Output::file("/dev/stdout")),
        };
        count(0..5000);
    });
    let (mut reader, writer) = io::pipe().unwrap();
    command.stdout(writer);
    let cases = ["console", "console", "boxed", "file", "file"];
    let children = cases.map(|case| command.env("CASE", case).spawn().unwrap());
    drop(command);

    // Small reads keep the pipe full, which is when a long write is split.
    let (mut bytes, mut piece) = (Vec::new(), [0; 64]);
    while let count @ 1.. = io::Read::read(&mut reader, &mut piece).unwrap() {
        bytes.extend(&piece[..count]);
    }
    assert_eq!(numbers(str::from_utf8(&bytes).unwrap()).len(), 25_000);
    assert!(children.into_iter().all(|mut child| child.wait().unwrap().success()));
}

#[test]
fn closed_pipes_are_counted_and_the_file_goes_on() {
    let mut command = child(|| {
        let outputs = logging_to(Output::stdout()).output(Output::stderr());
        let guard = outputs.output(Output::file("app.log")).try_init().unwrap();
        fs::write("app.log", "").unwrap();
        io::read_to_string(io::stdin()).unwrap();
        count(0..100);
        assert_eq!(guard.handle().stats().failed(), 200);
    });
    let logs = Logs::new();
    let mut child = command.current_dir(&logs).stdin(Stdio::piped()).spawn().unwrap();
    eventually(|| logs.path().exists());
    drop((child.stdout.take(), child.stderr.take(), child.stdin.take()));
    assert!(child.wait().unwrap().success());
    assert_eq!(numbers(&logs.text()), all(0..100));
}

#[test]
fn a_stderr_that_nobody_reads_holds_neither_a_dropping_queue_nor_the_exit() {
    let mut command = child(|| {
        let sink = Background::new(Console::stderr()).overflow(Overflow::Drop).queue_bytes(1 << 18);
        let builder = logging_to(Output::new(sink)).flush_timeout(Duration::from_millis(200));
        let guard = builder.try_init().unwrap();
        count(0..20_000);
        assert!(guard.handle().stats().dropped() > 0);
    });
    let mut child = command.spawn().unwrap();
    eventually(|| child.try_wait().unwrap().is_some());
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_background_console_does_not_wait_for_the_lock_that_its_caller_holds() {
    let (out, _) = run(&mut child(|| {
        let _guard = init(Output::new(Background::new(Console::stdout()).queue_bytes(1000)));
        let mut locked = io::stdout().lock();
        count(0..500);
        locked.flush().unwrap();
    }));
    assert_eq!(numbers(&out), all(0..500));
}
