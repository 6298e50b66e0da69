//! A log and an archive of format 1, as the first release wrote them. They must never change, and
//! every release must read them whole.

use std::io::Read;

use serde_json::Value;

use crate::support::output;

const LOG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1/app.log");
const ARCHIVE: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1/app.log.2026-12-21T10-15-32.0000.gz");

fn records(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn every_record_is_read_with_all_its_values() {
    let mut stored = String::new();
    let archive = std::fs::File::open(ARCHIVE).unwrap();
    flate2::read::GzDecoder::new(archive).read_to_string(&mut stored).unwrap();
    stored += &std::fs::read_to_string(LOG).unwrap();

    let shown = output(&["view", "--records-only", "--format", "json", LOG, ARCHIVE], "");
    assert_eq!(records(&shown), records(&stored));
    assert_eq!(shown.lines().count(), 11);
}

#[test]
fn its_parts_keep_their_meaning() {
    for (condition, messages) in [
        ("level >= fatal", "giving up\n"),
        ("kind = ready", "listening\n"),
        ("tag = eu", "stored\n"),
        ("scope = shop and span = request", "stored\nnested\nfailed\n"),
        ("order.id = 48213", "nested\n"),
        ("paid = true and ratio < 1", "values\n"),
    ] {
        let arguments = ["view", "--format", "{message}", "--where", condition, LOG, ARCHIVE];
        assert_eq!(output(&arguments, ""), messages, "{condition}");
    }
}
