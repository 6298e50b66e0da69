//! Timers and counters. Each test has a scope of its own, as labels are process-wide.

use std::time::Duration;

use hedgelog_console::console;
use serde_json::json;

use crate::support::*;

fn millis(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}

#[test]
fn a_timer_logs_and_returns_the_same_numbers_and_ends_once() {
    let mut times = [Duration::ZERO; 3];
    let records = json(|| {
        let mut timer = console!().timer("build");
        std::thread::sleep(Duration::from_millis(2));
        times = [timer.checkpoint("parsed"), timer.checkpoint("linked"), timer.end()];
        assert_eq!([timer.end(), timer.checkpoint("late"), timer.elapsed()], [times[2]; 3]);
    });
    assert!(times.is_sorted() && times[0] >= Duration::from_millis(2));
    assert_eq!(records.len(), 3);
    assert_eq!(records[1]["checkpoint"], "linked");
    assert_eq!(records[1]["lap_ms"], millis(times[1] - times[0]));
    let end = json!({"level": "info", "kind": "timer", "message": "build", "elapsed_ms": millis(times[2])});
    assert_eq!(records[2], end);
}

#[test]
fn a_dropped_timer_ends() {
    let shown = pretty(|| _ = console!().timer("job").checkpoint("half"));
    let words: Vec<Vec<_>> = shown.lines().map(|line| line.split(' ').collect()).collect();
    assert!(
        matches!(words[0][..], ["◷", "job", "(half)", _, lap] if lap.starts_with('+')),
        "{shown}"
    );
    assert!(matches!(words[1][..], ["◷", "job", time] if time.ends_with('s')), "{shown}");
}

#[test]
fn labelled_timers_are_found_from_any_thread_of_their_scope() {
    let console = console!().scope("labelled");
    let records = json(|| {
        std::thread::spawn(move || console.time("upload")).join().unwrap();
        std::thread::sleep(Duration::from_millis(2));
        console.time("upload");
        assert_eq!(console.scope("elsewhere").time_end("upload"), None);
        assert!(console.time_checkpoint("upload", "connected").is_some());
        assert!(console.time_end("upload").unwrap() >= Duration::from_millis(2));
        assert_eq!(
            (console.time_end("upload"), console.time_checkpoint("upload", "late")),
            (None, None)
        );
    });
    assert_eq!(records.len(), 2);
}

#[test]
fn unnamed_timers_get_labels_and_end_latest_first() {
    let console = console!().scope("unnamed");
    let labels = [console.time(None), console.time(None)];
    let records = json(|| while console.time_end(None).is_some() {});
    assert_ne!(labels[0], labels[1]);
    assert_eq!([&records[1]["message"], &records[0]["message"]], [&labels[0], &labels[1]]);
}

#[test]
fn counters_count_across_threads_and_reset() {
    let console = console!().scope("counters");
    std::thread::scope(|threads| {
        for _ in 0..4 {
            threads.spawn(|| (0..100).for_each(|_| _ = console.count("hits")));
        }
    });
    let records = json(|| {
        assert_eq!(
            [console.count("hits"), console.count_reset("hits"), console.count("hits")],
            [401, 401, 1]
        );
    });
    let first = json!({"level": "info", "scope": "counters", "kind": "count", "message": "hits", "count": 401});
    assert_eq!(records[0], first);
}

#[test]
fn made_up_labels_are_bounded_and_that_is_said() {
    let console = console!().scope("bounded");
    let records = records_at("warn", || {
        (0..10_000).for_each(|label| _ = console.count(&label.to_string()));
        assert_eq!([console.count("more"), console.count("more"), console.count("7")], [1, 1, 2]);
    });
    assert_eq!(records.len(), 2);
    assert_eq!(records[0].get("label"), Some("more".into()));
}
