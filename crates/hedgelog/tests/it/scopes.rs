//! Scope handles. The tree is the process's, so each test has paths of its own.

use hedgelog::{Color, Kind, Level, Scope, scope};
use serde_json::json;
use tracing::{debug, info, info_span};

use crate::support::{Buffer, Logs, builder, in_child};

#[test]
fn settings_are_shared_by_path_inherited_and_reach_earlier_handles() {
    static DB: Scope = scope("shared");
    let logs = Logs::new();
    let pool = DB.child("pool");
    assert_eq!(pool, Scope::new("shared:pool"));
    hedgelog::debug!(scope: pool, "too early");

    scope("shared").set_level(Level::DEBUG).set_field("engine", "pg").set_field("size", 1);
    scope("shared:pool").set_field("size", 2);
    hedgelog::debug!(scope: pool, "handle");
    debug!(log.scope = "shared:pool:idle", engine = "own", "plain tracing");
    DB.in_scope(|| debug!("entered"));
    DB.reset();
    hedgelog::debug!(scope: pool, "too late");

    let seen: Vec<_> = logs
        .records()
        .iter()
        .map(|record| json!([record["message"], record["engine"], record["size"]]))
        .collect();
    assert_eq!(
        seen,
        [
            json!(["handle", "pg", 2]),
            json!(["plain tracing", "own", 2]),
            json!(["entered", "pg", 1])
        ]
    );
}

#[test]
fn the_longer_path_wins_and_a_directive_wins_a_tie() {
    let logs = Logs::with(builder().level("info,tie=warn"));
    scope("tie").set_level(Level::DEBUG);
    scope("tie:longer").set_level(Kind::VERBOSE);
    info!(log.scope = "tie", "directive");
    debug!(log.scope = "tie:longer", "below verbose");
    debug!(log.scope = "tie:longer", log.kind = "verbose", "tree");
    assert_eq!(logs.messages(), ["tree"]);
    assert!(scope("tie:longer").is_enabled(Level::INFO) && !scope("tie").is_enabled(Level::INFO));
}

#[test]
fn a_guard_disables_a_scope_and_restores_it() {
    let logs = Logs::with(builder().level("info,hushed:child=trace"));
    let child = scope("hushed:child");
    let (first, second) = (scope("hushed").disable(), scope("hushed").disable());
    drop(first);
    assert!(!child.is_enabled(Level::FATAL));
    tracing::error!(log.scope = "hushed:child", "hushed");
    drop(second);
    hedgelog::info!(scope: child, "back");
    assert_eq!(logs.messages(), ["back"]);
}

#[test]
fn entering_a_scope_gives_its_whole_path_and_keeps_the_span() {
    let logs = Logs::new();
    let _request = info_span!("request", log.scope = "web", id = 1).entered();
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    runtime.block_on(scope("entered:a").instrument(async {
        tokio::task::yield_now().await;
        info!("");
        info_span!("query", log.scope = "b").in_scope(|| info!(""));
    }));
    drop(scope("entered").enter());
    info!("");
    let seen: Vec<_> = logs
        .records()
        .iter()
        .map(|record| json!([record["scope"], record["span"], record["id"]]))
        .collect();
    assert_eq!(
        seen,
        [
            json!(["entered:a", "request", 1]),
            json!(["entered:a:b", "query", 1]),
            json!(["web", "request", 1])
        ]
    );
}

#[test]
fn a_scope_chooses_its_outputs_and_its_style() {
    let audit = Buffer::default();
    let logs =
        Logs::with(builder().output(
            audit.output().name("audit").format(hedgelog::format::Pretty::new()).color(true),
        ));
    scope("routed").set_outputs(["audit"]).set_style(hedgelog::Style::from(Color::RED).underline());
    info!(log.scope = "routed:child", "only there");
    assert!(logs.records().is_empty());
    assert!(
        audit.text().contains("only there") && audit.text().contains("4;31m"),
        "{:?}",
        audit.text()
    );
}

#[test]
fn the_list_of_known_scopes_is_bounded() {
    in_child(&[], || {
        let _logs = Logs::new();
        info!(log.scope = "seen:in:a:record");
        let _ = scope("made").child("by hand");
        let known = || Scope::known().iter().map(Scope::to_string).collect::<Vec<_>>();
        assert_eq!(
            known(),
            ["made", "made:by hand", "seen", "seen:in", "seen:in:a", "seen:in:a:record"]
        );

        (0..20_000).for_each(|user| drop(scope("user").child(user)));
        scope("configured").set_level(Level::WARN);
        assert!(known().len() < 1100 && known().contains(&"configured".to_owned()));
    })
    .succeeded();
}

#[test]
fn a_record_for_an_output_that_is_not_there_is_counted_and_reported() {
    let logs = Logs::new();
    hedgelog::scope("unrouted").set_outputs(["audit"]);
    tracing::error!(log.scope = "unrouted", "refused");
    assert_eq!((logs.records().len(), logs.handle.stats().dropped()), (0, 1));
    assert!(logs.reports().contains(r#"scope `unrouted` sends to ["audit"], but no output"#));
}

#[test]
fn a_record_for_an_output_that_was_renamed_is_counted() {
    let logs = Logs::new();
    hedgelog::scope("renamed").set_outputs(["out"]);
    tracing::error!(log.scope = "renamed", "before");
    logs.handle.update(|settings| settings.map_output("out", |it| it.name("other"))).unwrap();
    tracing::error!(log.scope = "renamed", "after");
    assert_eq!((logs.messages(), logs.handle.stats().dropped()), (vec!["before".to_owned()], 1));
}

#[test]
fn the_latest_of_enable_and_disable_decides() {
    let logs = Logs::new();
    let (outer, inner) = (hedgelog::scope("switched"), hedgelog::scope("switched:on"));
    let log =
        |step: u8| [&outer, &inner].map(|scope| hedgelog::info!(scope: scope, "{step} {scope}"));
    let quiet = outer.disable();
    let loud = inner.enable();
    log(1);
    let quiet_again = outer.disable();
    log(2);
    drop((quiet_again, loud));
    log(3);
    drop(quiet);
    log(4);
    assert_eq!(logs.messages(), ["1 switched:on", "4 switched", "4 switched:on"]);
}
