//! Files with tracing-appender's names.

use std::fs;

use hedgelog_sink::{DatedFile, Period};

use crate::support::{Logs, open, read};

#[test]
fn names_are_the_appenders_and_a_torn_line_is_ended() {
    let logs = Logs::new();
    drop(tracing_appender::rolling::weekly(logs.join(""), "app.log"));
    let theirs = logs.names().remove(0);
    fs::write(logs.join(&theirs), "to").unwrap();
    open(DatedFile::new(logs.path(), Period::Week)).log("next");
    // Unless the week has just ended.
    if logs.names().len() == 1 {
        assert_eq!(read(logs.join(&theirs)), "to\nnext\n");
    } else {
        assert_eq!(logs.texts(), ["next\n", "to"]);
    }
}

#[test]
fn only_earlier_files_of_the_series_are_pruned() {
    let logs = Logs::new();
    let others = ["app.2001-01-01.txt", "app.9999-01-01.log", "app.notes.log", "apple.log"];
    for name in others.iter().chain(&["app.2001-01-01.log", "app.2001-01-02.log"]) {
        fs::write(logs.join(name), "").unwrap();
    }
    open(DatedFile::new(logs.join("app"), Period::Day).suffix("log").keep(1)).log("today");
    let names = logs.names();
    assert!(others.iter().all(|other| names.iter().any(|name| name == other)));
    assert_eq!((names.len(), names[1].as_str()), (6, "app.2001-01-02.log"));
    assert_eq!(read(logs.join(&names[2])), "today\n");
}
