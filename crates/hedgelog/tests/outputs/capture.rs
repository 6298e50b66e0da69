//! What the process prints becomes masked records.

use std::io::{self, Write};
use std::process::{self, Command, Stdio};
use std::time::Duration;
use std::{mem, thread};

use hedgelog::Output;
use hedgelog::sink::capture_stdio;
use tracing_subscriber::fmt::writer::BoxMakeWriter;

use crate::support::*;
use crate::unix;

#[test]
fn prints_of_rust_c_and_children_are_masked_records_until_the_guard_goes() {
    let (out, err) = run(&mut child(|| {
        let _guard = init(Output::writer(io::stdout));
        for _ in 0..2 {
            let capture = capture_stdio().unwrap();
            println!("rust {PASSWORD}\r\n");
            Command::new("/bin/sh").args(["-c", "echo child $DB_PASSWORD"]).status().unwrap();
            eprintln!("complaint");
            io::stderr().write_all(b"not \xff text\n").unwrap();
            unix::print_from_c(c"from C");
            drop(capture);
            eprintln!("plain again");
        }
    }));
    assert_eq!(err, "plain again\n".repeat(2));
    let of = |stream: &str, level: &str| {
        let records = records(&out).into_iter().filter(|record| record["stream"] == stream);
        let records = records.inspect(|record| assert_eq!(record["level"], level));
        records.map(|record| record["message"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let printed = ["rust [REDACTED:DB_PASSWORD]", "child [REDACTED:DB_PASSWORD]", "from C"];
    assert_eq!(of("stdout", "info"), printed.repeat(2));
    assert_eq!(of("stderr", "warn"), ["complaint", "not \u{fffd} text"].repeat(2));
}

#[test]
fn nothing_is_lost_at_exit_not_even_an_unfinished_line() {
    let mut command = child(|| {
        let guard =
            logging_to(Output::file("app.log")).output(Output::stderr()).try_init().unwrap();
        let capture = capture_stdio().unwrap();
        (0..5000).for_each(|number| println!("{number}"));
        print!("5000");
        match case().as_str() {
            "exit" => process::exit(0),
            "logging ends first" => drop((guard, capture)),
            _ => drop((capture, guard)),
        }
    });
    for case in ["exit", "logging ends first", "capture ends first"] {
        let logs = Logs::new();
        let (_, err) = run(command.env("CASE", case).current_dir(&logs));
        let expected: Vec<_> = (0..=5000).map(|number| number.to_string()).collect();
        assert!(messages(&logs.text()) == expected && messages(&err) == expected, "{case}");
    }
}

#[test]
fn a_secret_is_not_split_by_a_pause_a_buffer_or_a_limit() {
    let (_, err) = run(&mut child(|| {
        let _guard = init(Output::stderr());
        let _capture = capture_stdio().unwrap();
        let (head, tail) = PASSWORD.split_at(14);
        eprint!("{head}");
        thread::sleep(Duration::from_millis(300));
        eprintln!("{tail}");
        for edge in [4 << 10, 64 << 10, 1 << 20, 8 << 20] {
            eprintln!("{}{PASSWORD}", " ".repeat(edge - head.len()));
        }
        let [begin, end] = ["BEGIN", "END"].map(|word| format!("-----{word} RSA PRIVATE KEY-----"));
        eprintln!(
            "{begin}\n{}{end}\nthe end",
            format!("{}\n", "MIIEowIBAAKCAQEA".repeat(4)).repeat(5)
        );
    }));
    assert!(!err.contains("correct") && !err.contains("staple") && !err.contains("MIIE"));
    let messages = messages(&err);
    assert_eq!(messages.len(), 7);
    assert!(messages[..3].iter().all(|message| message.ends_with("[REDACTED:DB_PASSWORD]")));
    assert!(messages[4].starts_with("a line of 8388"));
    assert_eq!(messages[6], "the end");
}

#[test]
fn a_writer_that_prints_to_the_capture_does_not_loop() {
    let (_, err) = run(&mut child(|| {
        let hidden = Output::writer(BoxMakeWriter::new(io::stdout));
        let _guard = logging_to(Output::stderr()).output(hidden).try_init().unwrap();
        let _capture = capture_stdio().unwrap();
        println!("once");
        thread::sleep(Duration::from_secs(2));
    }));
    assert!((1..=2).contains(&records(&err).len()), "{err}");
}

#[test]
fn a_child_that_outlives_the_capture_neither_holds_it_nor_is_killed() {
    let (_, err) = run(&mut child(|| {
        let guard = init(Output::stderr());
        let capture = capture_stdio().unwrap();
        let mut shell = Command::new("/bin/sh");
        let mut late =
            shell.args(["-c", "read _; echo late"]).stdin(Stdio::piped()).spawn().unwrap();
        drop(capture);
        assert!(late.wait().unwrap().success());
        eventually(|| guard.handle().stats().written() == 1);
    }));
    assert_eq!(messages(&err), ["late"]);
}

#[test]
fn it_is_refused_without_a_subscriber_and_a_second_time() {
    run(&mut child(|| {
        assert!(capture_stdio().unwrap_err().to_string().contains("must be set up"));
        let _guard = init(Output::stderr());
        mem::forget(capture_stdio().unwrap());
        assert_eq!(capture_stdio().unwrap_err().kind(), io::ErrorKind::AlreadyExists);
    }));
}
