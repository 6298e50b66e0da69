//! Prompts, in a child process whose terminal the test types into.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Command, Stdio};

use hedgelog_console::{prompt, strip_colors};
use hedgelog_layer::{Builder, Output};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{Winsize, tcsetwinsize};
use tracing::info;

use crate::support::SECRET;

/// Runs `dialog` and exits if this is the child. Otherwise returns the command that starts one.
fn child(test: &str, dialog: impl FnOnce()) -> Command {
    if std::env::var_os("IS_CHILD").is_some() {
        let guard = Builder::new().output(Output::stderr()).try_init().unwrap();
        guard.handle().masker().add_secret("KEY", SECRET);
        dialog();
        drop(guard);
        std::process::exit(0);
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args([&format!("prompts::{test}"), "--exact", "--nocapture"]).stdout(Stdio::null());
    command.env_clear().envs([("IS_CHILD", "1"), ("TERM", "xterm")]);
    command
}

/// Types each answer once its cue has been shown, and returns all that was.
fn converse(mut command: Command, script: &[(&str, &str)]) -> String {
    let mut terminal = File::from(pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap());
    pty::grantpt(&terminal).and_then(|()| pty::unlockpt(&terminal)).unwrap();
    let path = pty::ptsname(&terminal, Vec::new()).unwrap().into_string().unwrap();
    let inside = File::options().read(true).write(true).open(path).unwrap();
    tcsetwinsize(&inside, Winsize { ws_row: 40, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
    command.stdin(inside.try_clone().unwrap()).stdout(inside.try_clone().unwrap()).stderr(inside);
    let mut child = command.spawn().unwrap();
    drop(command);

    let mut shown = Vec::new();
    let mut script = script.iter().peekable();
    let mut buffer = [0; 4096];
    while let Ok(length @ 1..) = terminal.read(&mut buffer) {
        shown.extend_from_slice(&buffer[..length]);
        let is_cued = |(cue, _): &&(&str, &str)| String::from_utf8_lossy(&shown).contains(cue);
        if let Some((_, keys)) = script.next_if(is_cued) {
            terminal.write_all(keys.as_bytes()).unwrap();
        }
    }
    let shown = strip_colors(&String::from_utf8_lossy(&shown)).into_owned();
    assert!(child.wait().unwrap().success(), "{shown}");
    shown
}

#[test]
fn each_prompt_returns_its_answer_and_shows_no_secret() {
    let command = child("each_prompt_returns_its_answer_and_shows_no_secret", || {
        assert_eq!(prompt::text("Name?").ask().unwrap(), "shop");
        assert_eq!(prompt::text(format!("Keep {SECRET}?")).default(SECRET).ask().unwrap(), SECRET);
        assert!(prompt::confirm("Sure?").default(false).ask().unwrap());
        assert_eq!(prompt::select("One?", ["a", "b", SECRET]).default("b").ask().unwrap(), SECRET);
        assert_eq!(prompt::multi_select("Many?", [1, 2, 3]).default([3]).ask().unwrap(), [1, 3]);
        assert!(matches!(prompt::select("None?", [0; 0]).ask(), Err(prompt::Error::Io(_))));
        info!("signed in with {}", prompt::password("Token?", "TOKEN").ask().unwrap());
    });
    let script = [
        ("Name?", "shop\r"),
        ("Keep", "\r"),
        ("Sure?", "y\r"),
        ("One?", "\x1b[B\r"),
        ("Many?", " \r"),
        ("Token?", "typed-just-now\r"),
    ];
    let shown = converse(command, &script);
    assert!(shown.contains("signed in with [REDACTED:TOKEN]"), "{shown}");
    assert!(!shown.contains(SECRET) && !shown.contains("typed-just-now"), "{shown}");
}

#[test]
fn logs_wait_for_the_answer() {
    /// Logs when it is shown, which is while the question is open.
    #[derive(PartialEq)]
    struct Noisy;
    impl std::fmt::Display for Noisy {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            std::thread::spawn(|| info!("meanwhile")).join().unwrap();
            f.write_str("choice")
        }
    }
    let command = child("logs_wait_for_the_answer", || {
        prompt::select("Which?", [Noisy]).ask().unwrap();
    });
    let shown = converse(command, &[("Which?", "\r")]);
    assert!(shown.find("meanwhile") > shown.rfind("choice"), "{shown}");
}

#[test]
fn cancelling_gives_the_default_or_an_error_as_chosen() {
    let command = child("cancelling_gives_the_default_or_an_error_as_chosen", || {
        let ask = |question| prompt::confirm(question).default(true);
        assert!(matches!(ask("First?").ask(), Err(prompt::Error::Cancelled)));
        assert!(ask("Second?").default_on_cancel().ask().unwrap());
        assert!(matches!(ask("Third?").default_on_cancel().ask(), Err(prompt::Error::Interrupted)));
    });
    converse(command, &[("First?", "\x1b"), ("Second?", "\x1b"), ("Third?", "\x03")]);
}

#[test]
fn no_terminal_gives_the_default_or_an_error_as_chosen() {
    let mut command = child("no_terminal_gives_the_default_or_an_error_as_chosen", || {
        let is_refused = |answer| matches!(answer, Err(prompt::Error::NoTerminal));
        assert!(is_refused(prompt::text("Name?").default("shop").default_on_cancel().ask()));
        assert!(is_refused(prompt::text("Name?").default_without_terminal().ask()));
        let token = prompt::password("Token?", "TOKEN").default("from-a-vault");
        info!("using {}", token.default_without_terminal().ask().unwrap());
    });
    let logged = String::from_utf8(command.stdin(Stdio::null()).output().unwrap().stderr).unwrap();
    assert!(logged.contains("using [REDACTED:TOKEN]"), "{logged}");
}
