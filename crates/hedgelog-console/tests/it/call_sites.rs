//! Helpers are filtered and located as a macro's events are.

use hedgelog_console::{Console, console};
use hedgelog_core::{Kind, Level};
use serde_json::json;

use crate::support::*;

#[test]
fn records_have_the_callers_module_file_and_line() {
    static CONSOLE: Console = console!().scope("located");
    let first = line!() + 2;
    let records = records(|| {
        CONSOLE.count("a");
        CONSOLE.table("b", &[1]);
        CONSOLE.boxed("", "c");
        CONSOLE.inspect("d", &1);
        CONSOLE.check().is_true(false, "e");
        CONSOLE.timer("f").end();
        let _dropped_later = CONSOLE.timer("g");
    });
    let places: Vec<_> = records.iter().map(|it| (it.target(), it.file(), it.line())).collect();
    let expected = (first..first + 7).map(|line| (module_path!(), Some(file!()), Some(line)));
    assert_eq!(places, expected.collect::<Vec<_>>());
}

#[test]
fn directives_select_by_target_scope_and_level() {
    let log = || {
        for (console, text) in [
            (console!(), "here"),
            (Console::new("other"), "other"),
            (console!().level(Level::DEBUG), "debug"),
            (console!().level(Level::DEBUG).scope("db:pool"), "db"),
            (console!().level(Level::OFF), "off"),
        ] {
            console.raw(text);
        }
    };
    let messages = |level| -> Vec<String> {
        records_at(level, log).iter().map(|record| record.message().unwrap().into()).collect()
    };
    assert_eq!(messages("off,it=info"), ["here"]);
    assert_eq!(messages("info,db=debug"), ["here", "other", "db"]);
}

#[test]
fn nothing_is_serialised_for_an_unwanted_record() {
    struct Costly<'a>(&'a std::cell::Cell<bool>);
    impl serde::Serialize for Costly<'_> {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            self.0.set(true);
            serializer.serialize_unit()
        }
    }
    let was_used = std::cell::Cell::new(false);
    let records = records_at("warn", || console!().table("t", &[Costly(&was_used)]));
    assert!(records.is_empty() && !was_used.get());
}

#[test]
fn kinds_and_the_fatal_level_come_through() {
    let records = json(|| {
        console!().kind(Kind::new("audit", Level::new(45))).raw("a");
        console!().level(Level::FATAL).raw("b");
    });
    assert_eq!(records[0], json!({"level": "warn", "kind": "audit", "message": "a"}));
    assert_eq!(records[1]["level"], "fatal");
}

#[test]
fn a_stock_subscriber_gets_them_too() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let stock = tracing_subscriber::fmt().without_time().with_writer(file.reopen().unwrap());
    tracing::subscriber::with_default(stock.finish(), || console!().table("Sizes", &[(1, 2)]));
    let line = std::fs::read_to_string(file.path()).unwrap();
    let line = hedgelog_console::strip_colors(&line);
    assert_eq!(line, " INFO it::call_sites: Sizes rows=[[1,2]]\n");
}
