//! Several outputs at once, each with its own level, format and faults.

use std::sync::{Arc, Mutex};
use std::{fs, io};

use hedgelog::format::Logfmt;
use hedgelog::sink::{Background, Overflow};
use hedgelog::{Builder, Guard, Output, Record};
use tracing_subscriber::fmt::writer::MakeWriterExt;
use tracing_subscriber::layer::SubscriberExt;

use crate::support::*;

fn with(builder: Builder, program: impl FnOnce(&Guard)) {
    let (layer, guard) = builder.on_report(|_| ()).build().unwrap();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), || {
        program(&guard)
    });
}

#[test]
fn each_has_its_level_and_format_and_a_failing_one_harms_no_other() {
    let [all_levels, warnings, by_target] = [(); 3].map(|()| Logs::new());
    let appender = |logs| tracing_appender::rolling::daily(logs, "app.log");
    let builder = logging_to(Output::new(|_: &Record, _: &[u8]| Err(io::Error::other("down"))))
        .output(Output::new(|_: &Record, _: &[u8]| panic!("a bug")).name("buggy").background())
        .output(Output::file(all_levels.path()))
        .output(
            Output::writer(appender(&warnings)).level("warn").format(Logfmt::new()).background(),
        )
        .output(
            Output::writer(appender(&by_target).with_filter(|site| site.target() == "db"))
                .name("db"),
        );
    with(builder, |guard| {
        tracing::info!(target: "db", "calm");
        tracing::warn!("urgent");
        guard.handle().flush().unwrap_err();
        assert_eq!(guard.handle().stats().failed(), 4);
    });
    assert_eq!(messages(&all_levels.text()), ["calm", "urgent"]);
    assert_eq!(messages(&by_target.text()), ["calm"]);
    let logfmt = warnings.text();
    assert!(logfmt.contains("level=warn") && logfmt.lines().count() == 1, "{logfmt}");
}

#[test]
fn the_count_of_dropped_records_is_a_record_like_any_other() {
    let (logs, gate) = (Logs::new(), Arc::new(Mutex::new(())));
    let (file, theirs) = (fs::File::create(logs.path()).unwrap(), gate.clone());
    let stalled = Background::new(move |_: &Record, line: &[u8]| {
        drop(theirs.lock());
        io::Write::write_all(&mut &file, line)
    });
    let output = Output::new(stalled.queue_bytes(8192).overflow(Overflow::Drop));
    with(logging_to(output).field("service", "shop"), |guard| {
        let closed = gate.lock();
        count(0..1000);
        drop(closed);
        guard.handle().flush().unwrap();

        let mut records = records(&logs.text());
        let notice = records.pop().unwrap();
        assert_eq!(notice["dropped"], 1000 - records.len());
        assert_eq!(notice["dropped"], guard.handle().stats().dropped());
        assert_eq!([&notice["level"], &notice["service"]], ["warn", "shop"]);
    });
}
