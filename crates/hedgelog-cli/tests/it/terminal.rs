//! What differs when a stream is a terminal.

use std::fs::File;
use std::io::Read;
use std::process::{Command, Stdio};

use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};

use crate::support::{feed, hedgelog, record, write};

/// What a terminal is sent by `command`, once `connect` has given it to one of its streams.
fn shown(mut command: Command, connect: fn(&mut Command, Stdio) -> &mut Command) -> String {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let screen = openpt(flags).unwrap();
    unlockpt(&screen).unwrap();
    command.env("TERM", "xterm").stdout(Stdio::null());
    let mut child =
        connect(&mut command, ioctl_tiocgptpeer(&screen, flags).unwrap().into()).spawn().unwrap();
    drop(command);
    let mut bytes = Vec::new();
    // A terminal that nothing has open any more ends with an error.
    let _ = File::from(screen).read_to_end(&mut bytes);
    assert!(child.wait().unwrap().success());
    String::from_utf8(bytes).unwrap()
}

#[test]
fn records_are_coloured_and_other_lines_keep_only_their_colours() {
    let directory = tempfile::tempdir().unwrap();
    let log = record(1, "warn", "a") + "\x1b[31mred\x1b[2J\x1b]0;title\x07\n";
    let shown = shown(hedgelog(&["view", &write(directory.path(), "log", log)]), Command::stdout);
    let (record, other) = shown.split_once("\r\n").unwrap();
    assert!(record.contains("\x1b["), "{record}");
    assert_eq!(other, "\x1b[31mred\\u{1b}[2J\\u{1b}]0;title\\u{7}\x1b[0m\r\n");
}

#[test]
fn progress_is_shown_for_a_long_file_and_then_erased() {
    let directory = tempfile::tempdir().unwrap();
    let long = write(directory.path(), "long", record(1, "info", &"x".repeat(9000)).repeat(1000));
    let arguments = ["view", "--level", "warn", &long];
    let progress = shown(hedgelog(&arguments), Command::stderr);
    assert!(progress.contains(" 50% of 9 MB") && progress.ends_with(" \r"), "{progress:?}");
    assert_eq!(feed(&mut hedgelog(&arguments), "").stderr, "");

    let short = write(directory.path(), "short", record(1, "info", "x"));
    assert_eq!(shown(hedgelog(&["view", &short]), Command::stderr), "");
}

#[test]
fn files_go_to_the_pager_on_a_terminal_alone() {
    let directory = tempfile::tempdir().unwrap();
    let log = write(directory.path(), "log", record(1, "info", "a"));
    let view = |option| {
        let mut command = hedgelog(&["view", "--format", "{message}", option, &log]);
        command.env("PAGER", "sed 's/^/paged /'");
        command
    };
    assert_eq!(shown(view("--color=never"), Command::stdout), "paged a\r\n");
    assert_eq!(shown(view("--no-pager"), Command::stdout), "a\r\n");
    assert_eq!(feed(&mut view("--pager"), "").stdout, "a\n");
}
