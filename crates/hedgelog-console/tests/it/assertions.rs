use std::panic::catch_unwind;

use hedgelog_console::{Assert, console};
use serde_json::json;

use crate::support::*;

/// Each assertion, made to hold or not.
const ALL: [fn(Assert, bool) -> bool; 5] = [
    |assert, holds| assert.is_true(holds, "m"),
    |assert, holds| assert.is_false(!holds, "m"),
    |assert, holds| assert.equal(holds, true, "m"),
    |assert, holds| assert.fails(if holds { Err(()) } else { Ok(7) }, "m"),
    |assert, holds| assert.panics(|| assert!(!holds), "m"),
];

#[test]
fn one_that_holds_is_silent() {
    let records = records(|| {
        for assert in [console!().check(), console!().require()] {
            assert!(ALL.iter().all(|assertion| assertion(assert, true)));
        }
    });
    assert!(records.is_empty());
}

#[test]
fn a_check_logs_what_went_wrong() {
    let records =
        json(|| assert!(ALL.iter().all(|assertion| !assertion(console!().check(), false))));
    let expected: Vec<_> = records.iter().map(|record| &record["expected"]).collect();
    assert_eq!(expected, ["true", "false", "equal", "error", "panic"]);
    assert_eq!(
        records[2],
        json!({"level": "error", "kind": "fail", "message": "m", "expected": "equal", "left": "false", "right": "true"})
    );
    assert_eq!(records[3]["value"], "7");
}

#[test]
fn a_requirement_logs_and_then_panics_without_the_values() {
    let records = records(|| {
        for assertion in ALL {
            let panic = catch_unwind(|| assertion(console!().require(), false)).unwrap_err();
            assert_eq!(panic.downcast_ref::<String>().unwrap(), "assertion failed: m");
        }
    });
    assert_eq!(records.len(), ALL.len());
}
