use std::io::Write;

use crate::support::{feed, hedgelog, output, record};

#[test]
fn every_command_has_help_with_an_example() {
    let help = output(&["--help"], "");
    for command in ["view", "redact", "run", "scan", "check", "completions", "man"] {
        assert!(help.contains(&format!("\n  {command} ")), "{help}");
        assert!(output(&[command, "--help"], "").contains("Example"), "{command}");
    }
}

#[test]
fn every_shell_has_completions() {
    for shell in ["bash", "zsh", "fish", "PowerShell", "elvish"] {
        assert!(output(&["completions", shell], "").contains("env-file"), "{shell}");
    }
}

#[test]
fn the_manual_has_every_option() {
    let page = output(&["man"], "").replace("\\-", "-");
    assert!(page.contains(".TH hedgelog 1") && page.contains(".SH HEDGELOG REDACT"), "{page}");
    let help = output(&["view", "-h"], "");
    for option in help.split_whitespace().filter(|word| word.starts_with("--")) {
        assert!(page.contains(option.trim_end_matches([',', ';'])), "{option}");
    }
}

#[test]
fn a_bad_option_is_refused_with_its_cause() {
    for (option, value, cause) in [
        ("--level", "wran", "unknown level `wran`"),
        ("--where", "a >", "column 4"),
        ("--since", "soon", "expected a time"),
        ("--tz", "Mars/Olympus", "expected a zone"),
        ("--levels", "log4j", "expected one of syslog"),
        ("--levels", "1=wran", "unknown level `wran`"),
        ("--time-format", "dd.MM.yyyy", "expected a layout"),
        ("--format", "yaml", "unknown format `yaml`"),
        ("--format", "{mesage}", "mesage"),
    ] {
        let outcome = feed(&mut hedgelog(&["view", option, value]), "");
        assert!(outcome.code == Some(2) && outcome.stderr.contains(cause), "{outcome:?}");
    }
}

#[test]
fn a_closed_pipe_is_a_quiet_end() {
    for command in ["view", "redact"] {
        let mut child = hedgelog(&[command]).spawn().unwrap();
        drop(child.stdout.take());
        let mut stdin = child.stdin.take().unwrap();
        // Another test's child can hold the pipe for a moment, between its fork and its exec.
        while stdin.write_all(record(1, "info", "a").as_bytes()).is_ok() {}
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]), "{command}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    for command in ["view", "redact"] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let outcome = feed(hedgelog(&[command]).stdout(full), "text\n");
        assert!(outcome.code == Some(2) && outcome.stderr.contains("cannot write"), "{outcome:?}");
    }
}
