//! `--summary`.

use crate::support::{MASKED, SECRET, output};

fn line(second: u64, level: &str, message: &str) -> String {
    format!("ts={} level={level} msg=\"{message}\"\n", 1_778_050_800 + second)
}

#[test]
fn levels_are_drawn_over_time_and_errors_are_ranked() {
    let mut log: String = (0..180).map(|second| line(second, "info", "fine")).collect();
    log.extend((0..3).map(|order| line(180 + order, "error", &format!("order {order}7 failed"))));
    log += &(line(185, "fatal", SECRET) + &line(186, "warn", "slow") + "text\n");
    let shown = output(&["view", "--summary"], &log);
    let lines: Vec<_> =
        shown.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(lines[0], "185 records from 2026-05-06 07:00:00 to 07:03:06");
    for part in ["fatal 1", "error 3", "warn 1", "info 180"] {
        assert!(lines[1].contains(part), "{shown}");
    }
    assert_eq!(lines[2], "Not counted: 1 line of text");
    assert_eq!(lines[4], "per 10s all warn error");
    assert!(
        lines[5].starts_with("07:00:00 10 ") && lines[23].starts_with("07:03:00 5 1 4 "),
        "{shown}"
    );
    let errors = [
        "Most frequent errors",
        "3 last 07:03:02 order # failed",
        &format!("1 last 07:03:05 {MASKED}"),
    ];
    assert_eq!(lines[25..], errors);
    assert!(shown.lines().all(|line| line.chars().count() <= 80), "{shown}");
    assert!(output(&["view", "--summary", "--level", "warn"], &log).starts_with("5 records"));
}

#[test]
fn a_stray_time_does_not_squeeze_the_rest() {
    let log = [0, 1, 2, 86_400 * 900].map(|second| line(second, "info", "a")).concat();
    assert!(output(&["view", "--summary"], log).contains("per 1s"));
}

#[test]
fn nothing_is_no_records() {
    assert_eq!(output(&["view", "--summary"], ""), "0 records\n");
}
