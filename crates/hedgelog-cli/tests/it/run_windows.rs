#![allow(unsafe_code)]

use std::os::windows::process::CommandExt;
use std::time::Duration;
use std::{env, process, thread};

use crate::support::*;

#[link(name = "kernelbase", kind = "raw-dylib")]
unsafe extern "system" {
    safe fn GenerateConsoleCtrlEvent(event: u32, group: u32) -> i32;
    safe fn SetConsoleCtrlHandler(handler: Option<extern "system" fn(u32) -> i32>, add: i32)
    -> i32;
}

#[test]
fn a_command_that_is_interrupted_has_its_last_words_masked_and_its_status_passed_back() {
    const CTRL_C: u32 = 0;
    /// A console of their own, so that the event reaches no other process.
    const CREATE_NO_WINDOW: u32 = 0x0800_0000;
    extern "system" fn stop(_: u32) -> i32 {
        thread::sleep(Duration::from_millis(300));
        print!("stopping with {SECRET}");
        _ = std::io::Write::flush(&mut std::io::stdout());
        process::exit(700)
    }
    if env::var_os("IS_CHILD").is_some() {
        // A parent can pass on that Ctrl-C is ignored.
        SetConsoleCtrlHandler(None, 0);
        SetConsoleCtrlHandler(Some(stop), 1);
        assert_ne!(GenerateConsoleCtrlEvent(CTRL_C, 0), 0);
        thread::sleep(Duration::from_secs(120));
    }
    let mut command = hedgelog(&["run", "--"]);
    command.arg(env::current_exe().unwrap());
    command.args([thread::current().name().unwrap(), "--exact", "--nocapture"]);
    let outcome = feed(command.env("IS_CHILD", "1").creation_flags(CREATE_NO_WINDOW), "");
    assert!(outcome.stdout.ends_with(&format!("stopping with {MASKED}")), "{outcome:?}");
    assert_eq!(outcome.code, Some(700));
}
