//! Everything that was accepted is stored or counted, however the program ends.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{env, io, mem, process, thread};

use hedgelog::sink::{Background, Batch, Batcher, File};
use hedgelog::{Output, Record};

use crate::support::*;

fn waiting_file() -> Output {
    Output::new(File::new("app.log").interval(NEVER))
}

#[test]
fn a_file_gets_everything_on_each_way_out() {
    if env::var_os("IS_CHILD").is_some() {
        let guard = logging_to(waiting_file()).capture_panics(true).try_init().unwrap();
        count(0..500);
        match case().as_str() {
            "guard dropped early" => drop(guard),
            _ => mem::forget(guard),
        }
        count(500..1000);
        match case().as_str() {
            "exit" => process::exit(3),
            "exit on another thread" => _ = thread::spawn(|| process::exit(3)).join(),
            "panic and abort" => {
                _ = std::panic::catch_unwind(|| panic!("the end"));
                process::abort();
            }
            _ => return,
        }
    }
    for (case, code) in [
        ("return", Some(0)),
        ("guard dropped early", Some(0)),
        ("exit", Some(3)),
        ("exit on another thread", Some(3)),
        ("panic and abort", cfg!(windows).then_some(0xc000_0409_u32.cast_signed())),
    ] {
        let logs = Logs::new();
        let output = again().env("CASE", case).current_dir(&logs).output().unwrap();
        assert_eq!(output.status.code(), code, "{case}");
        assert_eq!(numbers(&logs.text()), all(0..1000), "{case}");
    }
}

#[test]
fn a_slow_sink_is_waited_for_at_exit() {
    let (out, _) = run(&mut child(|| {
        mem::forget(init(Output::new(Background::new(|_: &Record, line: &[u8]| {
            thread::sleep(Duration::from_millis(50));
            io::Write::write_all(&mut io::stdout(), line)
        }))));
        count(0..30);
    }));
    assert_eq!(numbers(&out), all(0..30));
}

#[test]
fn shutdown_keeps_its_deadline_and_says_what_it_left() {
    let mut command = child(|| {
        let hung = Batcher::new(|_: &mut Batch| {
            thread::sleep(NEVER);
            Ok(())
        });
        let builder = logging_to(Output::new(hung)).output(waiting_file());
        let guard = builder.flush_timeout(Duration::from_secs(2)).try_init().unwrap();
        count(0..42);
        if case() == "exit" {
            process::exit(0);
        }
        let handle = guard.handle();
        assert!(guard.shutdown().unwrap_err().to_string().contains("42 records"));
        assert_eq!(handle.stats().dropped(), 42);
    });
    for case in ["shutdown", "exit"] {
        let logs = Logs::new();
        let (_, err) = run(command.env("CASE", case).current_dir(&logs));
        assert_eq!(err.matches("dropped 42 records").count(), 1, "{err}");
        assert_eq!(numbers(&logs.text()), all(0..42));
    }
}

#[test]
fn a_sink_may_end_the_process_from_its_own_thread() {
    let mut command = child(|| {
        let fatal = Background::new(|_: &Record, _: &[u8]| process::exit(3));
        let builder = logging_to(waiting_file()).output(Output::new(fatal)).flush_timeout(NEVER);
        let _guard = builder.try_init().unwrap();
        count(0..1);
        thread::sleep(NEVER);
    });
    let logs = Logs::new();
    assert_eq!(command.current_dir(&logs).output().unwrap().status.code(), Some(3));
    assert_eq!(numbers(&logs.text()), [0]);
}

#[test]
fn a_record_logged_as_its_thread_ends_is_delivered() {
    struct LastWords;
    impl Drop for LastWords {
        fn drop(&mut self) {
            count(1..2);
        }
    }
    thread_local!(static LAST_WORDS: LastWords = const { LastWords });

    let (out, _) = run(&mut child(|| {
        let print = |batch: &mut Batch| io::Write::write_all(&mut io::stdout(), batch.bytes());
        let _guard = init(Output::new(Batcher::new(print)));
        thread::spawn(|| LAST_WORDS.with(|_| count(0..1))).join().unwrap();
    }));
    assert_eq!(numbers(&out), [0, 1]);
}

#[test]
fn a_sink_that_logs_does_not_feed_itself() {
    static HAS_LOGGED: AtomicBool = AtomicBool::new(false);
    run(&mut child(|| {
        let guard = init(Output::new(Background::new(|_: &Record, _: &[u8]| {
            assert!(!HAS_LOGGED.swap(true, Ordering::SeqCst));
            tracing::error!("from inside the sink");
            Ok(())
        })));
        count(0..1);
        (0..2).for_each(|_| guard.handle().flush().unwrap());
        assert_eq!(guard.handle().stats().dropped(), 1);
    }));
}
