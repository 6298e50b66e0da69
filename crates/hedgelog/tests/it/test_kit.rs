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
