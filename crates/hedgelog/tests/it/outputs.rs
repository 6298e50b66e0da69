//! Several outputs, and outputs that fail.

use std::io::{self, Write};
use std::thread;

use hedgelog::format::{Pretty, Text};
use hedgelog::{Output, Record};
use tracing::{info, info_span};

use crate::support::{Buffer, Logs, MASKED, SECRET, builder};

#[test]
fn a_failing_output_is_counted_and_reported_and_harms_no_other() {
    let broken = |_: &Record, _: &[u8]| Err(io::Error::other(format!("disk full at {SECRET}")));
    let unformatted = Buffer::default()
        .output()
        .format(|_: &Record, _: &mut Vec<u8>| -> io::Result<()> { panic!("bad format") });
    let logs = Logs::with(builder().output(Output::new(broken).name("disk")).output(unformatted));
    (0..100).for_each(|n| info!(n));
    assert_eq!(logs.records().len(), 100);
    assert_eq!(logs.handle.stats().failed(), 200);
    assert_eq!(logs.reports().lines().count(), 2, "reports are throttled");
    assert!(
        logs.reports()
            .contains(&format!("output `disk`: failed to write 1 record: disk full at {MASKED}"))
    );

    let error = logs.handle.clone().into_guard().shutdown().unwrap_err().to_string();
    assert!(error.contains(&format!("failed to write 100 records: disk full at {MASKED}")));
    assert!(logs.reports().contains("output `disk`: failed to write 99 more records"));
}

#[test]
fn colour_stays_with_its_output_in_either_order() {
    for is_first in [true, false] {
        let (coloured, plain) = (Buffer::default(), Buffer::default());
        let mut outputs = [
            coloured.output().format(Pretty::new()).color(true),
            plain.output().format(Text::new()).color(false),
        ];
        if !is_first {
            outputs.reverse();
        }
        let logs = Logs::with(outputs.into_iter().fold(builder(), hedgelog::Builder::output));
        info_span!("s", id = 1).in_scope(|| info!("hello"));
        assert!(coloured.text().contains('\x1b'));
        assert!(
            plain.text().contains("id=1")
                && !plain.text().contains('\x1b')
                && !logs.out.text().contains('\x1b')
        );
    }
}

#[test]
fn logged_text_cannot_forge_a_line_or_move_the_cursor() {
    const HOSTILE: &str = "a\n{\"level\":\"error\"}\r\x1b[2J\u{9b}1A\u{202e}";
    for name in ["json", "logfmt", "text", "pretty"] {
        let out = Buffer::default();
        let _logs = Logs::with(
            builder()
                .output(out.output().format(hedgelog::format::by_name(name).unwrap()).color(false)),
        );
        let span = info_span!("s", on_span = HOSTILE, log.scope = HOSTILE).entered();
        hedgelog::SpanExt::attach(&*span, HOSTILE, 1);
        let error = crate::support::Chain::of(&[HOSTILE, HOSTILE]);
        info!(field = %HOSTILE, error = error.as_error(), log.kind = HOSTILE, log.tags = HOSTILE, "{HOSTILE}");
        let text = out.text();
        assert!(!text.contains(['\r', '\x1b', '\u{9b}', '\u{202e}']), "{name}: {text:?}");
        assert!(
            text.lines().skip(1).all(|line| name == "pretty" && line.starts_with(' ')),
            "{name}: {text:?}"
        );
    }
}

#[test]
fn records_of_many_threads_are_written_whole() {
    let logs = Logs::new();
    let dispatch = logs.capture.dispatch();
    thread::scope(|threads| {
        for _ in 0..4 {
            threads.spawn(|| {
                tracing::dispatcher::with_default(&dispatch, || {
                    (0..500).for_each(|n| info!(n, pad = "x".repeat(n)))
                })
            });
        }
    });
    assert_eq!(logs.records().len(), 2000);
}

#[test]
fn tracing_appenders_writers_work() {
    let directory = tempfile::tempdir().unwrap();
    let (writer, worker) =
        tracing_appender::non_blocking(tracing_appender::rolling::never(directory.path(), "b.log"));
    let direct = tracing_appender::rolling::never(directory.path(), "a.log");
    let _logs = Logs::with(builder().output(Output::writer(direct)).output(Output::writer(writer)));
    info!("hello");
    drop(worker);
    for name in ["a.log", "b.log"] {
        assert_eq!(
            crate::support::parse(&std::fs::read_to_string(directory.path().join(name)).unwrap())["message"],
            "hello"
        );
    }
}

#[test]
fn a_hook_changes_or_drops_a_record_for_all_outputs_or_for_one() {
    let hooked = Buffer::default();
    let for_one = |record: &mut Record| {
        record.remove("id");
        record.remove("service");
        record.set("added", SECRET);
        if record.message() == Some("not for one") {
            record.discard();
        }
    };
    let for_all = |record: &mut Record| match record.message() {
        Some("not for any") => record.discard(),
        Some("old") => record.set_message("new"),
        _ => {}
    };
    let logs = Logs::with(
        builder().field("service", "shop").enrich(for_all).output(hooked.output().hook(for_one)),
    );
    let _span = info_span!("s", id = 1, kept = 2).entered();
    ["old", "not for one", "not for any"].into_iter().for_each(|message| info!(message));
    assert_eq!(logs.messages(), ["new", "not for one"]);
    assert_eq!((&logs.records()[0]["id"], logs.records()[0].get("added")), (&1.into(), None));
    let [record] = &hooked.records()[..] else { panic!() };
    assert_eq!((record.get("id"), record.get("service")), (None, None));
    assert_eq!(
        (&record["added"], &record["kept"], &record["span"]),
        (&MASKED.into(), &2.into(), &"s".into())
    );
}

#[test]
fn what_a_users_format_adds_is_masked() {
    let out = Buffer::default();
    let format = |record: &Record, line: &mut Vec<u8>| write!(line, "{} {SECRET}", record.level());
    let _logs = Logs::with(builder().output(out.output().format(format)));
    info!("");
    assert_eq!(out.text(), format!("info {MASKED}\n"));
}

#[test]
fn text_that_a_report_quotes_cannot_forge_a_line() {
    let ran = crate::support::in_child(&[], || {
        let refuse = |record: &Record, _: &[u8]| Err(io::Error::other(record.message().unwrap()));
        let _guard = builder().output(Output::new(refuse)).try_init().unwrap();
        info!("a\nERROR forged\u{202e}");
    });
    let report = ran.succeeded().stderr;
    assert!(report.ends_with(": a\n  ERROR forged\u{fffd}\n"), "{report}");
}
