//! The capture for users' tests.

use std::sync::Barrier;
use std::thread;

use hedgelog::filter::level;
use hedgelog::{Level, test};

use crate::support::in_child;

#[test]
fn captures_on_parallel_threads_stay_apart() {
    let barrier = Barrier::new(4);
    thread::scope(|threads| {
        for id in 0..4 {
            let barrier = &barrier;
            threads.spawn(move || {
                let logs = test::capture();
                barrier.wait();
                tracing::trace!("quiet {id}");
                log::warn!("loud {id}");
                barrier.wait();
                assert_eq!(logs.messages(), [format!("quiet {id}"), format!("loud {id}")]);
                assert_eq!(logs.matching(level(Level::WARN)).len(), 1);
                logs.clear();
                assert!(logs.records().is_empty());
            });
        }
    });
}

#[test]
fn a_thread_without_a_subscriber_may_hit_the_call_site_first() {
    in_child(&[], || {
        let log = || tracing::info!("seen");
        let logs = test::capture();
        thread::spawn(log).join().unwrap();
        log();
        assert_eq!(logs.messages(), ["seen"]);
    })
    .succeeded();
}

#[test]
fn only_a_failing_test_prints_its_records() {
    let ran = in_child(&[], || {
        for fails in [false, true] {
            let _ = thread::spawn(move || {
                let _logs = test::capture();
                tracing::info!(fails, "clue");
                assert!(!fails);
            })
            .join();
        }
    });
    assert!(
        ran.stderr.contains("fails=true") && !ran.stderr.contains("fails=false"),
        "{}",
        ran.stderr
    );
}

#[test]
fn a_capture_and_then_init_give_no_warning() {
    let ran = in_child(&[], || {
        drop(test::capture());
        let _guard = hedgelog::init();
        log::info!("bridged");
    });
    assert_eq!(crate::support::messages(&ran.succeeded().records()), ["bridged"]);
}

/// Tests for [`the_harness_shows_the_records_of_failing_tests_only`] to run.
mod samples {
    use hedgelog::test;

    fn is_sample_run() -> bool {
        std::env::var_os("RUN_SAMPLES").is_some()
    }

    #[test]
    fn passes() {
        if is_sample_run() {
            test::init();
            tracing::info!("from passes");
            let _logs = test::capture();
            tracing::info!("captured in passes");
        }
    }

    #[test]
    fn panics() {
        if is_sample_run() {
            test::init();
            tracing::info!("from panics");
            assert_eq!(1 + 1, 3, "the usual message");
        }
    }

    #[test]
    fn returns_an_error() -> Result<(), &'static str> {
        let _logs = test::capture();
        tracing::info!("captured in returns_an_error");
        if is_sample_run() { Err("failed") } else { Ok(()) }
    }
}

#[test]
fn the_harness_shows_the_records_of_failing_tests_only() {
    let mut harness = std::process::Command::new(std::env::current_exe().unwrap());
    let output =
        harness.arg("test_kit::samples").env_clear().env("RUN_SAMPLES", "1").output().unwrap();
    let shown = String::from_utf8(output.stdout).unwrap();
    assert!(shown.contains("1 passed; 2 failed") && output.stderr.is_empty(), "{shown}");
    for text in ["from panics", "panicked at", "the usual message", "captured in returns_an_error"]
    {
        assert!(shown.contains(text), "{text}: {shown}");
    }
    assert!(!shown.contains("from passes") && !shown.contains("captured in passes"), "{shown}");
}
