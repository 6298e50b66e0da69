//! Inputs that take several threads, or reach a limit.

use std::fmt::Write;

use crate::support::{gzip, messages, noted, output, write};

#[test]
fn threads_keep_the_order_the_columns_and_the_times() {
    // The scopes grow longer, and only some records have a time.
    let mut log = String::new();
    for number in 0..12_000 {
        let time = if number % 4000 == 0 {
            format!("ts={} ", 1_778_050_800 + number)
        } else {
            String::new()
        };
        let scope = "s".repeat(1 + number / 1000 + number % 2 * 3);
        writeln!(log, "{time}level=info scope={scope} msg={number} n={}", number % 7).unwrap();
    }
    let directory = tempfile::tempdir().unwrap();
    let path = write(directory.path(), "log", &log);
    let (shown, _) =
        noted(&["view", "--format={message}", "-w", "n = 3", "--since=1778054800", &path], "");
    let expected =
        (4000..12_000).filter(|number| number % 7 == 3).map(|number| format!("{number}\n"));
    assert_eq!(shown, expected.collect::<String>());
    // A tail is formatted by one thread.
    for format in ["--format=pretty", "--format=json"] {
        assert!(
            output(&["view", format, &path], "") == output(&["view", format, "-n12000", &path], "")
        );
    }
}

#[test]
fn a_private_key_is_masked_across_batches() {
    let body = "Zm9yIGEgdGVzdCBvbmx5".repeat(3) + "\n";
    let key =
        format!("-----BEGIN {0}-----\n{1}-----END {0}-----\n", "PRIVATE KEY", body.repeat(25));
    let shown = messages(&[], format!("level=info msg=a\n{key}").repeat(400));
    assert!(!shown.contains("Zm9y") && shown.matches("a\n").count() == 400);
}

/// Each of 100 files has a line in each of two hundreds of seconds.
fn interleaved(directory: &std::path::Path) -> (Vec<String>, String) {
    let line = |number: u32| format!("ts={} level=info msg={number}\n", 1_778_050_800 + number);
    let file = |number| {
        let log = line(number) + &line(number + 100);
        write(directory, &number.to_string(), if number % 2 == 0 { gzip(log) } else { log.into() })
    };
    ((0..100).rev().map(file).collect(), (0..200).map(|number| format!("{number}\n")).collect())
}

#[test]
fn many_files_are_merged() {
    let directory = tempfile::tempdir().unwrap();
    let (paths, expected) = interleaved(directory.path());
    assert_eq!(messages(&paths.iter().map(String::as_str).collect::<Vec<_>>(), ""), expected);
}

#[cfg(unix)]
#[test]
fn more_files_are_merged_than_may_be_open() {
    let directory = tempfile::tempdir().unwrap();
    let (paths, expected) = interleaved(directory.path());
    let script = r#"ulimit -n 24 && exec "$0" view --format '{message}' "$@""#;
    let mut shell = crate::support::isolated("sh", &["-c", script, env!("CARGO_BIN_EXE_hedgelog")]);
    let outcome = crate::support::feed(shell.args(paths), "");
    assert_eq!((outcome.stdout, &*outcome.stderr), (expected, ""));
}

#[test]
fn what_is_held_back_has_a_limit_that_is_said() {
    // 70 MB. Nothing shows or tests the long field, so this is quick.
    let line = format!(
        "{{\"ts\":1778050800,\"level\":\"info\",\"id\":1,\"v\":\"{}\"}}\n",
        " ".repeat(100_000)
    );
    let log = line.repeat(700) + "ts=1778050801 level=error id=1 msg=last\n";
    let (shown, said) =
        noted(&["view", "--format={message}", "-g", "id", "--whole", "-l", "error"], &log);
    assert!(shown.contains("continued") && shown.ends_with("+1.000s last\n"), "{shown}");
    assert!(said.contains("--group-by holds 64 MiB"), "{said}");
}
