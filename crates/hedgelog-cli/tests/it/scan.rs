use crate::support::{SECRET, feed, gzip, hedgelog, output, utf16, write};

#[test]
fn leaks_are_listed_by_file_line_and_name() {
    let directory = tempfile::tempdir().unwrap();
    let token = format!("ghp_{}", "a1B2c3".repeat(6));
    let log = format!("clean\n{SECRET}\n\n{token} password=unseen99 w7Hn2Qp5Zr9x\n");
    let env = write(directory.path(), ".env", "API_TOKEN=w7Hn2Qp5Zr9x\n");
    std::fs::create_dir_all(directory.path().join("logs/old")).unwrap();
    write(directory.path(), "logs/a.log", log);
    write(directory.path(), "logs/b.log", utf16(&format!("\u{feff}\n{SECRET}"), u16::to_le_bytes));
    write(directory.path(), "logs/old/c.gz", gzip(SECRET));

    let mut scan = hedgelog(&["scan", "--env-file", &env, "logs"]);
    let outcome = feed(scan.current_dir(&directory), "");
    assert_eq!((outcome.code, &*outcome.stderr), (Some(1), ""));
    assert_eq!(
        outcome.stdout.replace('\\', "/").lines().collect::<Vec<_>>(),
        [
            "logs/a.log:2: variable DB_PASSWORD",
            "logs/a.log:4: shape github-token",
            "logs/a.log:4: field password",
            "logs/a.log:4: variable API_TOKEN",
            "logs/b.log:2: variable DB_PASSWORD",
            "logs/old/c.gz:1: variable DB_PASSWORD",
        ]
    );
}

#[test]
fn what_redact_wrote_is_clean() {
    let masked = output(&["redact"], format!("{SECRET} password=unseen99\n"));
    assert_eq!(output(&["scan"], masked), "");
}

#[test]
fn each_leak_of_a_long_file_is_listed_once() {
    // Nearly every byte is in a secret, so some straddle each edge of a window.
    let outcome = feed(&mut hedgelog(&["scan"]), format!("{SECRET}\n").repeat(130_000));
    let expected = (1..=130_000).map(|line| format!("stdin:{line}: variable DB_PASSWORD"));
    assert!(outcome.stdout.lines().eq(expected));
}

#[test]
fn a_file_that_cannot_be_read_is_not_called_clean() {
    let outcome = feed(&mut hedgelog(&["scan", &format!("{SECRET}.log"), "-"]), SECRET);
    assert_eq!((outcome.code, &*outcome.stdout), (Some(2), "stdin:1: variable DB_PASSWORD\n"));
    assert!(outcome.stderr.contains("].log") && !outcome.stderr.contains(SECRET), "{outcome:?}");
}
