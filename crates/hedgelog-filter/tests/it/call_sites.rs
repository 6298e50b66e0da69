//! What filters settle from a call site alone.

use std::sync::{Arc, Mutex};

use hedgelog_core::{Filter, Record};
use hedgelog_filter::{Condition, Directives, FilterLayer};
use proptest::prelude::*;
use proptest::sample::select;
use tracing::{debug, error, info, info_span, trace, warn};
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{Seen, kept, seeded};

/// The answers of `filter` for the call site and for the record of each event of `log`.
fn answers(filter: impl Filter, log: impl Fn()) -> Vec<(Option<bool>, bool)> {
    let answers = Arc::new(Mutex::new(Vec::new()));
    let noted = Arc::clone(&answers);
    let note = move |record: &Record| {
        let decision = filter.decide(record.site().unwrap().metadata());
        noted.lock().unwrap().push((decision, filter.matches(record)));
        true
    };
    kept(note, log);
    std::mem::take(&mut answers.lock().unwrap())
}

fn bridged() {
    let record = log::Record::builder().args(format_args!("bridged")).target("app::db").build();
    tracing_log::format_trace(&record).unwrap();
}

#[test]
fn the_level_and_target_are_settled_and_nothing_that_a_span_could_add() {
    for (text, decision) in [
        ("level >= info", Some(true)),
        ("level >= notice", Some(false)),
        ("target = app", Some(true)),
        ("not target like 'app*'", Some(false)),
        ("level >= warn and user = 1", Some(false)),
        ("user = 1 or target ~ db", Some(true)),
        ("level >= warn or user = 1", None),
        ("scope = db", None),
        ("tag = audit", None),
        ("user exists", None),
    ] {
        let filter: Condition = text.parse().unwrap();
        assert_eq!(answers(filter, || info!(target: "app::db", "x"))[0].0, decision, "{text}");
    }
}

#[test]
fn directives_settle_what_no_scope_or_span_could_change() {
    for (text, decision) in [
        ("info", Some(true)),
        ("warn,db=error", Some(false)),
        ("warn,db=debug", None),
        ("info,db=warn", None),
        ("warn,[job]=debug", None),
    ] {
        let filter: Directives = text.parse().unwrap();
        assert_eq!(answers(filter, || info!("x"))[0].0, decision, "{text}");
    }
}

#[test]
fn a_kind_or_a_bridged_target_keeps_a_site_open() {
    let parse = |text: &str| text.parse::<Condition>().unwrap();
    assert_eq!(
        answers(parse("level >= notice"), || info!(log.kind = "notice", "x"))[0],
        (None, true)
    );
    assert_eq!(answers(parse("target = app"), bridged)[0], (None, true));
}

#[test]
fn a_site_that_is_ruled_out_evaluates_nothing() {
    let costly = || -> u8 { panic!("evaluated") };
    let filter: Condition = "level >= info and user = 1".parse().unwrap();
    let seen = Seen::default();
    let subscriber =
        tracing_subscriber::registry().with(FilterLayer::new(filter)).with(seen.clone());
    tracing::subscriber::with_default(subscriber, || debug!(user = costly(), "x"));
    assert!(seen.take().is_empty());
}

fn program() {
    let events = || {
        trace!(log.kind = "silly", "x");
        debug!(target: "app", "x");
        info!(target: "app::db", { log.kind = "notice" }, "x");
        info!(log.kind = "success", log.scope = "db", "x");
        warn!(target: "app_extra", user = 1, "x");
        error!(log.kind = "fatal", "x");
        bridged();
    };
    events();
    info_span!("job", user = 1, log.scope = "db", log.tags = "audit").in_scope(events);
}

fn condition() -> impl Strategy<Value = String> {
    let tests = [
        "level >= trace",
        "level >= notice",
        "level = info",
        "level < fatal",
        "target = app",
        "target = log",
        "scope = db",
        "tag = audit",
        "user = 1",
        "kind exists",
        "span = job",
    ];
    select(tests.to_vec()).prop_map(str::to_owned).prop_recursive(3, 8, 2, |inner| {
        let joint = select(&["and", "or", "and not", "or not"][..]);
        (inner.clone(), joint, inner).prop_map(|(a, joint, b)| format!("({a} {joint} {b})"))
    })
}

fn directives() -> impl Strategy<Value = String> {
    let name = select(&["", "app=", "app::db=", "db=", "log=", "[job]=", "[{user}]="][..]);
    let level = select(&["silly", "trace", "info", "notice", "warn", "fatal", "off"][..]);
    let one = (name, level).prop_map(|(name, level)| format!("{name}{level}"));
    prop::collection::vec(one, 1..4).prop_map(|rules| rules.join(","))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_decision_never_contradicts_a_record(condition in condition(), directives in directives()) {
        let mut all = answers(condition.parse::<Condition>().unwrap(), program);
        all.extend(answers(directives.parse::<Directives>().unwrap(), program));
        prop_assert!(all.len() >= 28);
        prop_assert!(all.iter().all(|&(decision, answer)| decision != Some(!answer)));
    }
}
