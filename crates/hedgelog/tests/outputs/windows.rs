//! The console's events, readers that hold a file, and variables' names, on Windows.
#![allow(unsafe_code)]

use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{IntoRawHandle, RawHandle};
use std::os::windows::process::CommandExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, fs, io, thread};

use hedgelog::Output;
use hedgelog::sink::File;

use crate::support::*;

const CTRL_C: u32 = 0;
const CTRL_BREAK: u32 = 1;
const CLOSE: u32 = 2;
const STDERR: i32 = -12;
/// The status of a process that such an event has ended.
const INTERRUPTED: i32 = 0xc000_013a_u32.cast_signed();

#[link(name = "kernelbase", kind = "raw-dylib")]
unsafe extern "system" {
    /// What the console runs on a new thread of each of its processes.
    safe fn CtrlRoutine(event: usize) -> u32;
    safe fn SetStdHandle(stream: i32, handle: RawHandle) -> i32;
    fn ReadConsoleOutputCharacterW(
        console: RawHandle,
        out: *mut u16,
        length: u32,
        from: u32,
        read: &mut u32,
    ) -> i32;
    safe fn GenerateConsoleCtrlEvent(event: u32, group: u32) -> i32;
    safe fn SetConsoleCtrlHandler(handler: Option<extern "system" fn(u32) -> i32>, add: i32)
    -> i32;
}

/// Gives the child a console of its own, so that its events reach no other process.
fn in_own_console(command: &mut Command) -> &mut Command {
    const CREATE_NO_WINDOW: u32 = 0x0800_0000;
    command.creation_flags(CREATE_NO_WINDOW)
}

fn send(event: u32) {
    // A parent can pass on that Ctrl-C is ignored.
    SetConsoleCtrlHandler(None, 0);
    match event {
        CTRL_C => assert_ne!(GenerateConsoleCtrlEvent(event, 0), 0),
        // Wine's console sends no other event.
        _ => _ = thread::spawn(move || CtrlRoutine(event as usize)).join(),
    }
}

#[test]
fn ctrl_c_and_closing_the_console_flush_under_run() {
    let mut command = child(|| {
        hedgelog::run(|| {
            let file = Output::new(File::new("app.log").interval(NEVER));
            hedgelog::Handle::current().unwrap().update(|builder| builder.output(file)).unwrap();
            count(0..100);
            send(case().parse().unwrap());
            // Wine leaves it to the console to end a process after a close.
            if case() == CLOSE.to_string() {
                std::process::abort();
            }
            thread::sleep(NEVER);
            io::Result::Ok(())
        });
    });
    for event in [CTRL_C, CTRL_BREAK, CLOSE] {
        let logs = Logs::new();
        in_own_console(&mut command).env("CASE", event.to_string()).current_dir(&logs);
        let output = command.output().unwrap();
        assert_eq!(numbers(&logs.text()), all(0..100), "{event} {output:?}");
        let is_interrupted = [Some(INTERRUPTED), Some(0)].contains(&output.status.code());
        assert!(event == CLOSE || is_interrupted, "{event} {output:?}");
    }
}

#[test]
fn a_ctrl_c_that_the_program_handles_is_left_alone() {
    static IS_HANDLED: AtomicBool = AtomicBool::new(false);
    extern "system" fn handle(_: u32) -> i32 {
        IS_HANDLED.store(true, Ordering::SeqCst);
        1
    }
    let mut command = child(|| {
        let file = Output::new(File::new("app.log").interval(NEVER));
        let _guard = logging_to(file).flush_on_signals(true).try_init().unwrap();
        SetConsoleCtrlHandler(Some(handle), 1);
        count(0..5);
        send(CTRL_C);
        eventually(|| IS_HANDLED.load(Ordering::SeqCst));
        assert_eq!(fs::read_to_string("app.log").unwrap(), "");
        count(5..10);
    });
    let logs = Logs::new();
    run(in_own_console(&mut command).current_dir(&logs));
    assert_eq!(numbers(&logs.text()), all(0..10));
}

#[test]
fn a_console_shows_any_character() {
    let mut command = child(|| {
        let open = || fs::File::options().read(true).write(true).open("CONOUT$").unwrap();
        SetStdHandle(STDERR, open().into_raw_handle());
        let _guard = init(Output::stderr());
        tracing::info!("naïve – Ωμέγα");
        let (console, mut screen, mut read) = (open().into_raw_handle(), [0; 400], 0);
        // SAFETY: the buffer has the 400 places that are asked for.
        unsafe { ReadConsoleOutputCharacterW(console, screen.as_mut_ptr(), 400, 0, &mut read) };
        println!("{}", String::from_utf16_lossy(&screen));
    });
    let (screen, _) = run(in_own_console(&mut command));
    assert!(screen.contains("naïve – Ωμέγα"), "{screen}");
}

#[test]
fn rotation_goes_on_while_a_reader_holds_the_file() {
    const SHARE_READ_AND_WRITE: u32 = 3;
    const SHARE_ALL: u32 = 7;
    let mut command = child(|| {
        let file = File::new("app.log").max_size(4000).compress(true).queue_bytes(2048);
        let _guard = init(Output::new(file));
        let from: u64 = case().parse().unwrap();
        count(from..from + 500);
    });
    for sharing in [SHARE_READ_AND_WRITE, SHARE_ALL] {
        let logs = Logs::new();
        fs::write(logs.path(), "").unwrap();
        let reader = fs::File::options().read(true).share_mode(sharing).open(logs.path()).unwrap();
        let start = |from| command.env("CASE", from).current_dir(&logs).spawn().unwrap();
        for child in ["0", "500"].map(start) {
            let output = child.wait_with_output().unwrap();
            assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
        }
        drop(reader);
        let mut written = numbers(&logs.text());
        written.sort_by_key(|number| number / 500);
        assert_eq!(written, all(0..1000));
        assert!(logs.names().len() > 20 && fs::metadata(logs.path()).unwrap().len() <= 4000);
    }
}

#[test]
fn variables_match_in_any_case() {
    const TOKEN: &str = "made-up-9f8e7d6c5b4a";
    let mut command = child(|| {
        let _guard = hedgelog::init();
        tracing::debug!("{TOKEN} on {}", env::var("WINDIR").unwrap());
    });
    let variables = [("hedgelog_level", "debug"), ("Hedgelog_Output", "stdout")];
    command.envs(variables).env("sErViCe_ToKeN", TOKEN).env("windir", r"C:\windows");
    let logged = messages(&run(&mut command).0);
    assert!(logged[0].ends_with(r" on C:\windows") && !logged[0].contains(TOKEN), "{logged:?}");
}
