use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use crate::support::{Live, MASKED, feed, hedgelog, isolated, write};

fn shell(script: &str) -> Command {
    hedgelog(&["run", "--", "sh", "-c", script])
}

fn signal(run: &Live, name: &str) {
    let script = format!("kill -{name} {}", run.child.id());
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

#[test]
fn both_streams_are_masked_and_stdin_and_the_status_pass() {
    let script = r#"cat; echo "$DB_PASSWORD" >&2; printf %s "$DB_PASSWORD"; exit 7"#;
    let outcome = feed(&mut shell(script), "in\n");
    assert_eq!(outcome.code, Some(7));
    assert_eq!([outcome.stdout, outcome.stderr], [format!("in\n{MASKED}"), format!("{MASKED}\n")]);
}

#[test]
fn an_env_file_adds_secrets() {
    let directory = tempfile::tempdir().unwrap();
    let file = write(directory.path(), ".env", "API_TOKEN=w7Hn2Qp5Zr9x\n");
    let outcome =
        feed(&mut hedgelog(&["run", "--env-file", &file, "echo", "-n", "w7Hn2Qp5Zr9x"]), "");
    assert_eq!(outcome.stdout, "[REDACTED:API_TOKEN]");
}

#[test]
fn streams_that_go_to_one_place_keep_their_order() {
    let script = r#""$0" run -- sh -c 'for i in $(seq 200); do echo o; echo e >&2; done' 2>&1"#;
    let outcome = feed(&mut isolated("sh", &["-c", script, env!("CARGO_BIN_EXE_hedgelog")]), "");
    assert_eq!(outcome.stdout, "o\ne\n".repeat(200));
}

#[test]
fn signals_reach_the_command_and_its_last_words_are_kept() {
    let script = "trap 'echo usr1' USR1; trap 'echo bye; exit 3' TERM; echo up; while :; do sleep 0.05; done";
    let mut run = Live::start(&mut shell(script));
    run.expect("up");
    signal(&run, "USR1");
    run.expect("usr1");
    signal(&run, "TERM");
    run.expect("bye");
    assert_eq!(run.child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_stopped_command_ends_the_run_though_its_own_child_holds_the_output() {
    // The inner `cat` lives until this test closes stdin.
    let mut run = Live::start(&mut shell("exec 3<&0; cat <&3 & echo up; wait"));
    let _stdin = run.child.stdin.take();
    run.expect("up");
    signal(&run, "TERM");
    assert_eq!(run.child.wait().unwrap().signal(), Some(libc::SIGTERM));
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let script = r#"trap '' HUP; exec "$0" run -- sh -c 'kill -HUP $$; echo alive'"#;
    let outcome = feed(&mut isolated("sh", &["-c", script, env!("CARGO_BIN_EXE_hedgelog")]), "");
    assert_eq!(outcome.stdout, "alive\n");
}

#[test]
fn other_ends_have_a_shells_statuses() {
    assert_eq!(feed(&mut shell("kill -KILL $$"), "").code, Some(137));
    let outcome = feed(&mut hedgelog(&["run", "--", "./absent"]), "");
    assert!(outcome.code == Some(127) && outcome.stderr.contains("./absent"), "{outcome:?}");
    assert_eq!(feed(&mut hedgelog(&["run", "--", "/"]), "").code, Some(126));
}

#[test]
fn a_closed_pipe_reaches_the_command() {
    let mut child = hedgelog(&["run", "--", "yes"]).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(141), &b""[..]));
}
