//! The spool as a stored format: its sample, and what damage costs.

use std::fs;
use std::path::Path;

use hedgelog_sink::{Batch, Batcher};

use crate::spool::{FRAME, end};
use crate::support::{Logs, Receiver, Tape, all, names, open};

/// A spool of `records` that a run has left, ten to a segment.
fn left_behind(records: u64) -> Logs {
    let logs = Logs::new();
    let spool = logs.spool().max_size(8 * 10 * FRAME as u64);
    let rig = open(Receiver::away().batcher().batch_records(1).spool(spool));
    rig.count(0..records);
    end(rig, &logs, records as usize);
    logs
}

fn copy_of(directory: &Path) -> Logs {
    let copy = Logs::new();
    for name in names(directory) {
        fs::copy(directory.join(&name), copy.join(&name)).unwrap();
    }
    copy
}

fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

/// What the next run sends when it logs 99, how many it counts as lost, and what it reports.
fn restart(logs: &Logs) -> (Vec<u64>, u64, String) {
    let receiver = Receiver::default();
    let rig = open(receiver.batcher().spool(logs.spool()));
    rig.count(99..100);
    rig.finish();
    let mut arrived = receiver.numbers();
    assert_eq!(arrived.pop(), Some(99));
    assert!(logs.segments().is_empty());
    (arrived, rig.books.losses().0, rig.books.reports())
}

fn without(lost: std::ops::Range<u64>, records: u64) -> Vec<u64> {
    (0..records).filter(|number| !lost.contains(number)).collect()
}

/// The sample is never edited. Its cursor is past its first record.
#[test]
fn format_1_is_read_whole() {
    let logs = copy_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/spool-format-1"));
    let tape = Tape::default();
    let theirs = tape.clone();
    let sink = Batcher::new(move |batch: &mut Batch| {
        for entry in batch.entries() {
            let (time, bytes) = (entry.time(), entry.bytes().escape_ascii());
            let (seconds, nanos) = (time.seconds(), time.subsec_nanos());
            theirs
                .push(format!("{seconds}.{nanos} {} {bytes}", entry.level().severity()).as_bytes());
        }
        Ok(())
    });
    let rig = open(sink.spool(logs.spool()));
    rig.finish();
    let expected = [
        r#"1797848132.123456789 30 {\"message\":\"second\"}\n"#,
        r"1797848133.0 45 \x00\xf5HL\x01\xff",
        r"-1.999999999 10 ",
        r"1797848134.1 60 in the next segment\n",
    ];
    assert_eq!((tape.calls(), rig.books.reports()), (expected.map(String::from).into(), "".into()));
}

#[test]
fn any_changed_byte_costs_its_record_alone() {
    let whole = left_behind(3);
    for offset in 0..3 * FRAME {
        let logs = copy_of(&whole.join(""));
        edit(&logs.segments()[0], |bytes| bytes[offset] ^= 1 << (offset % 8));
        let (arrived, lost, reports) = restart(&logs);
        let record = (offset / FRAME) as u64;
        assert_eq!((arrived, lost), (without(record..record + 1, 3), 1), "at {offset}");
        assert!(reports.starts_with("39 bytes of the spool"), "{reports}");
    }
}

#[test]
fn a_write_that_was_torn_anywhere_costs_its_record_alone() {
    let whole = left_behind(3);
    for length in 2 * FRAME + 1..3 * FRAME {
        let logs = copy_of(&whole.join(""));
        edit(&logs.segments()[0], |bytes| bytes.truncate(length));
        let (arrived, lost, _) = restart(&logs);
        assert_eq!((arrived, lost), (all(0..2), 1), "at {length}");
    }
}

#[test]
fn a_segment_that_is_gone_cut_or_overwritten_spares_the_others() {
    let whole = left_behind(30);
    type Harm = fn(&Path);
    let harms: [(Harm, _); 4] = [
        (|path| fs::remove_file(path).unwrap(), 0..10),
        (|path| edit(path, |bytes| bytes.truncate(4 * FRAME)), 4..10),
        (|path| edit(path, |bytes| bytes.fill(0)), 0..10),
        (|path| edit(path, |bytes| bytes[FRAME + 5..4 * FRAME].fill(0xF5)), 1..4),
    ];
    for (harm, hit) in harms {
        for segment in [0, 1] {
            let logs = copy_of(&whole.join(""));
            harm(&logs.segments()[segment as usize]);
            let (arrived, lost, reports) = restart(&logs);
            assert_eq!(arrived, without(segment * 10 + hit.start..segment * 10 + hit.end, 30));
            assert!(lost > 0 && reports.ends_with("are damaged or gone"), "{reports}");
        }
    }
}

#[test]
fn a_cursor_that_is_damaged_or_gone_loses_nothing() {
    let logs = left_behind(15);
    let copy = copy_of(&logs.join(""));
    edit(&logs.join("lines.v1.cursor"), |bytes| bytes[0] ^= 0x40);
    let (arrived, lost, reports) = restart(&logs);
    assert_eq!((arrived, lost, reports.matches("may be sent twice").count()), (all(0..15), 0, 1));

    fs::remove_file(copy.join("lines.v1.cursor")).unwrap();
    assert_eq!(restart(&copy), (all(0..15), 0, String::new()));
}

#[test]
fn a_later_format_and_strangers_are_left_alone() {
    let logs = left_behind(1);
    let strangers = ["lines.v2.00000000000000000001.spool", "lines.v1.1.spool", "notes.txt"];
    strangers.iter().for_each(|name| fs::write(logs.join(name), "not ours").unwrap());
    let receiver = Receiver::default();
    let rig = open(receiver.batcher().spool(logs.spool()));
    rig.finish();
    assert_eq!((receiver.numbers(), rig.books.losses()), (vec![0], (0, 0)));
    assert!(rig.books.reports().ends_with("is left unsent"));
    assert!(strangers.iter().all(|name| logs.join(name).exists()));
}

#[cfg(unix)]
#[test]
fn a_spool_that_is_deleted_in_use_says_so_and_goes_on() {
    let (logs, receiver) = (Logs::new(), Receiver::away());
    let rig = open(receiver.batcher().batch_records(1).spool(logs.spool()));
    rig.count(0..10);
    crate::support::eventually(|| crate::spool::spooled(&logs) == 10 && receiver.calls() > 0);
    let elsewhere = Logs::new();
    fs::rename(logs.join(""), elsewhere.join("gone")).unwrap();
    rig.count(10..12);
    receiver.come_back();
    rig.flush().unwrap();
    // The first was in memory, being retried.
    assert_eq!(receiver.numbers(), [0, 10, 11]);
    assert!(rig.books.reports().contains("351 bytes of the spool"), "{}", rig.books.reports());
}
