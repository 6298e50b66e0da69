//! The macros, and kinds.

use std::cell::Cell;

use hedgelog::{Kind, Level, Scope, scope};
use serde_json::json;

use crate::support::{Logs, builder, in_child};

static DB: Scope = scope("db");

#[test]
fn they_take_tracings_field_syntax() {
    const NAME: &str = "constant";
    let logs = Logs::new();
    let (user, list) = ("ada", [1]);
    let parent = tracing::info_span!("parent");
    hedgelog::info!("only {}", "a message");
    hedgelog::info!(?list);
    hedgelog::warn!(scope: DB, %user, ?list, a.b = 1, "quoted name" = 2, { NAME } = 3, "hello {user}");
    hedgelog::error!(tags: ["a", "b"], target: "elsewhere", kind: Kind::FAIL, parent: &parent, scope: DB.child("pool"), { user }, "braces");
    hedgelog::fatal!(name: "named", tags: String::from("c"), scope: "plain", user);
    hedgelog::log!(Kind::NOTICE, scope: &DB);

    let mut records = logs.records();
    records.iter_mut().for_each(|record| drop(record.as_object_mut().unwrap().remove("timestamp")));
    let target = module_path!();
    let expected = [
        json!({"level": "info", "target": target, "message": "only a message"}),
        json!({"level": "info", "target": target, "list": "[1]"}),
        json!({"level": "warn", "target": target, "scope": "db", "message": "hello ada", "user": "ada", "list": "[1]", "a.b": 1, "quoted name": 2, "constant": 3}),
        json!({"level": "error", "target": "elsewhere", "scope": "db:pool", "kind": "fail", "tags": ["a", "b"], "span": "parent", "message": "braces", "user": "ada"}),
        json!({"level": "fatal", "target": target, "scope": "plain", "kind": "fatal", "tags": ["c"], "user": "ada"}),
        json!({"level": "info", "target": target, "scope": "db", "kind": "notice"}),
    ];
    assert_eq!(records, expected);
}

#[test]
fn they_keep_the_callers_file_and_line() {
    let logs = Logs::new();
    hedgelog::log!(Kind::SUCCESS, scope: DB, "here");
    let record = &logs.capture.records()[0];
    assert_eq!((record.file(), record.line()), (Some(file!()), Some(line!() - 2)));
}

#[test]
fn they_evaluate_nothing_when_disabled() {
    in_child(&[], || {
        let _guard = builder().level("notice,db=error,other=trace").try_init().unwrap();
        let calls = Cell::new(0);
        let call = || calls.replace(calls.get() + 1);
        hedgelog::trace!(value = call());
        hedgelog::warn!(scope: DB, tags: call().to_string(), value = call(), "{}", call());
        hedgelog::log!(Kind::SUCCESS, value = call());
        let disabled = scope("other").disable();
        hedgelog::error!(scope: "other", value = call());
        assert_eq!(calls.get(), 0);
        drop(disabled);
        hedgelog::trace!(scope: "other", value = call());
        hedgelog::log!(Kind::NOTICE, value = call());
        assert_eq!(calls.get(), 2);
    })
    .succeeded();
}

#[test]
fn every_built_in_kind_has_a_look() {
    let names = "trace debug info warn error fatal notice verbose silly log success fail ready start complete pending await wait watch pause note star fav";
    for name in names.split(' ') {
        let kind = Kind::find(name).unwrap();
        assert!(
            !kind.label().is_empty() && !kind.badge().is_empty() && kind.ascii_badge().is_ascii()
        );
        assert_eq!(name.to_uppercase().parse(), Ok(kind.level()));
    }
}

#[test]
fn users_add_kinds_at_any_severity_and_restyle_ours() {
    let ran = in_child(&[], || {
        const AUDIT: Kind = Kind::new("audit", Level::new(45)).with_badge("§", "$");
        AUDIT.register();
        Kind::ERROR.with_label("oops").register();
        let output = hedgelog::Output::stderr().format(hedgelog::format::Pretty::new());
        let _guard = builder().level("audit").output(output).try_init().unwrap();
        hedgelog::warn!("below");
        hedgelog::log!(AUDIT, "at");
        hedgelog::log!(Kind::new("unregistered", Level::new(47)), "above");
        hedgelog::error!("restyled");
    })
    .succeeded();
    let lines: Vec<_> = ran.stderr.to_lowercase().lines().map(str::to_owned).collect();
    assert!(
        lines.len() == 3
            && lines[0].contains("audit")
            && lines[1].contains("unregistered")
            && lines[2].contains("oops"),
        "{lines:?}"
    );
}
