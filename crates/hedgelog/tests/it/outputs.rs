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

#[test]
fn a_flush_tells_of_the_writes_that_failed_since_the_last() {
    let picky = |record: &Record, _: &[u8]| match record.message() {
        Some("bad") => Err(io::Error::other("refused")),
        _ => Ok(()),
    };
    let logs = Logs::with(builder().output(Output::new(picky).name("picky")));
    info!("bad");
    info!("good");
    let error = logs.handle.flush().unwrap_err();
    assert_eq!(error.to_string(), "output `picky`: failed to write 1 record: refused");
    info!("good");
    logs.handle.flush().unwrap();
}

#[test]
fn a_hook_adds_its_constant_fields_to_its_own_output_masked() {
    use hedgelog::enrich::{Environment, Label, Process, Static};

    let hooked = Buffer::default();
    let output = (hooked.output().hook(Static::new().field("build", SECRET).field("n", 0)))
        .hook(Label::new("copy"))
        .hook(Environment::new())
        .hook(Process::new());
    let logs = Logs::with(builder().field("service", "shop").field("label", "all").output(output));
    info!(n = 1);
    let record = &hooked.records()[0];
    assert_eq!([&record["build"], &record["label"], &record["service"]], [MASKED, "copy", "shop"]);
    assert_eq!([&record["n"], &record["pid"]], [1, std::process::id()]);
    assert_eq!(record["os"], std::env::consts::OS);
    assert!(logs.one().get("build").is_none() && logs.one()["label"] == "all");
}

#[test]
fn a_line_stays_within_its_limit_and_stays_json() {
    let short = Buffer::default();
    let logs = Logs::with(builder().output(short.output().max_line_bytes(600)));
    let body = format!("{}{SECRET}{}", "\"é".repeat(30), "x".repeat(5_000));
    info_span!("request", body, id = 7).in_scope(|| info!(reply = body, "answered"));
    assert!(short.text().len() <= 600 && !short.text().contains(&SECRET[..6]));
    let record = &short.records()[0];
    assert!(record["id"] == 7 && record["message"] == "answered");
    assert!(record["reply"].as_str().unwrap().ends_with("[cut]"));
    assert!(logs.out.text().len() > 10_000);

    let error = builder().output(short.output().max_line_bytes(10)).build().unwrap_err();
    assert!(error.to_string().contains("at least 256 bytes"));
}
