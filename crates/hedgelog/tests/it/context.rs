//! What events inherit from spans.

use std::thread;

use hedgelog::SpanExt;
use serde_json::json;
use tracing::field::Empty;
use tracing::instrument::WithSubscriber;
use tracing::{Instrument, error, info, info_span};

use crate::support::{Logs, builder};

#[test]
fn event_beats_inner_span_beats_outer_span_beats_enricher() {
    let enricher = |record: &mut hedgelog::Record| {
        ["a", "b", "c", "d"].into_iter().for_each(|key| record.add(key, "enricher"))
    };
    let logs = Logs::with(
        builder().enrich(enricher).field("a", "static").field("c", "static").field("e", "static"),
    );
    let _outer = info_span!("outer", a = "outer", b = "outer", c = "outer").entered();
    let _inner = info_span!("inner", a = "inner", b = "inner").entered();
    info!(a = "event");
    let record = logs.one();
    assert_eq!(
        ["a", "b", "c", "d", "e", "span"].map(|key| &record[key]),
        ["event", "inner", "outer", "enricher", "static", "inner"]
    );
}

#[test]
fn record_replaces_and_reaches_open_children() {
    let logs = Logs::new();
    let outer = info_span!("outer", step = 1, late = Empty);
    let middle = info_span!(parent: &outer, "middle");
    let _inner = info_span!(parent: &middle, "inner").entered();
    info!("");
    outer.record("step", 2).record("late", "now");
    info!("");
    let seen: Vec<_> =
        logs.records().iter().map(|record| json!([record["step"], record["late"]])).collect();
    assert_eq!(seen, [json!([1, null]), json!([2, "now"])]);
}

#[test]
fn a_record_on_another_thread_is_seen_here() {
    let logs = Logs::new();
    let span = info_span!("s", step = 1);
    let _inside = span.enter();
    info!("");
    thread::scope(|threads| drop(threads.spawn(|| span.record("step", 2))));
    info!("");
    assert_eq!(logs.records()[1]["step"], 2);
}

#[test]
fn explicit_parents_are_honoured() {
    let logs = Logs::new();
    let other = info_span!("other", id = "other");
    let _current = info_span!("current", id = "current", only_current = true).entered();
    info!(parent: &other, "");
    info!(parent: None, "");
    info_span!(parent: None, "root").in_scope(|| info!(""));
    let seen: Vec<_> = logs
        .records()
        .iter()
        .map(|record| json!([record["span"], record["id"], record["only_current"]]))
        .collect();
    assert_eq!(
        seen,
        [json!(["other", "other", null]), json!([null, null, null]), json!(["root", null, null])]
    );
}

#[test]
fn a_closed_span_leaves_nothing_to_the_next() {
    let logs = Logs::new();
    for round in 0..20_000 {
        let span = info_span!("s", round, even = Empty);
        if round % 2 == 0 {
            span.record("even", true);
        }
        span.in_scope(|| info!(expected = round));
    }
    for record in logs.records() {
        assert_eq!(record["round"], record["expected"]);
        assert_eq!(record["even"].is_null(), record["round"].as_u64().unwrap() % 2 == 1);
    }
}

#[test]
fn fields_follow_tasks_across_awaits_and_threads() {
    let logs = Logs::new();
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(3).build().unwrap();
    let task = |id: u32| async move {
        for _ in 0..20 {
            tokio::task::yield_now().await;
            async { info!(expected = id) }.instrument(info_span!("step")).await;
        }
    };
    let spawn = |id| {
        runtime.spawn(
            task(id).instrument(info_span!("task", id)).with_subscriber(logs.capture.dispatch()),
        )
    };
    for task in (0..50).map(spawn).collect::<Vec<_>>() {
        runtime.block_on(task).unwrap();
    }
    let records = logs.records();
    assert_eq!(records.len(), 1000);
    assert!(records.iter().all(|record| record["id"] == record["expected"]));
}

#[test]
fn an_error_keeps_its_request_context_at_level_error() {
    let logs = Logs::with(builder().level("error"));
    let _request = info_span!("request", request_id = "7f3c").entered();
    let _detail = tracing::debug_span!("detail", noise = 1).entered();
    info!("hidden");
    error!("failed");
    let record = logs.one();
    assert_eq!(
        json!([record["request_id"], record["span"], record["noise"]]),
        json!(["7f3c", "request", null])
    );
}

#[test]
fn scopes_join_and_tags_merge() {
    let logs = Logs::new();
    let _outer = info_span!("outer", log.scope = "shop", log.tags = "web, audit").entered();
    let _plain = info_span!("plain").entered();
    let _inner = info_span!("inner", log.scope = "db", log.tags = "sql,web").entered();
    info!("");
    info!(log.scope = "mail", log.tags = "audit,,slow");
    let seen: Vec<_> =
        logs.records().iter().map(|record| json!([record["scope"], record["tags"]])).collect();
    assert_eq!(
        seen,
        [
            json!(["shop:db", ["web", "audit", "sql"]]),
            json!(["mail", ["web", "audit", "sql", "slow"]])
        ]
    );
}

#[test]
fn fields_can_be_attached_under_names_chosen_at_run_time() {
    let logs = Logs::new();
    let _span = info_span!("request", known = 1).entered();
    for (name, value) in [("accept", "text/html"), ("authorization", "opaque")] {
        tracing::Span::current().attach(&format!("header.{name}"), value);
    }
    tracing::Span::current().attach("known", 2);
    info_span!("child").in_scope(|| info!(""));
    let record = logs.one();
    assert_eq!(
        json!([record["header.accept"], record["header.authorization"], record["known"]]),
        json!(["text/html", "[REDACTED]", 2])
    );
}

#[test]
fn a_span_takes_only_so_many_attached_fields() {
    let logs = Logs::new();
    let span = info_span!("s");
    (0..2000).for_each(|index| span.attach(&format!("f{index}"), index));
    info!(parent: &span, "");
    assert_eq!(logs.capture.records()[0].fields().count(), 1024);
    assert!(logs.reports().contains("1024 fields"));
}

#[test]
fn closing_a_span_can_log_numeric_durations() {
    let logs = Logs::with(builder().span_close(true));
    let span = info_span!("job", id = 7);
    span.in_scope(|| thread::sleep(std::time::Duration::from_millis(3)));
    thread::sleep(std::time::Duration::from_millis(2));
    drop(span);
    drop(tracing::debug_span!("below the level"));
    let record = logs.one();
    assert_eq!(
        json!([record["message"], record["span"], record["id"]]),
        json!(["close", "job", 7])
    );
    let [elapsed, busy, idle] =
        ["elapsed_ms", "busy_ms", "idle_ms"].map(|key| record[key].as_f64().unwrap());
    assert!(busy >= 3.0 && idle >= 2.0 && (elapsed - busy - idle).abs() < 0.01, "{record}");
}

#[test]
fn the_stock_shape_lists_each_span() {
    let out = crate::support::Buffer::default();
    let _logs = Logs::with(
        builder().output(out.output().format(hedgelog::format::by_name("tracing").unwrap())),
    );
    let _outer = info_span!("outer", id = 1, password = "hunter2").entered();
    let _inner = info_span!("inner", id = 2).entered();
    info!("");
    let spans =
        json!([{"name": "outer", "id": 1, "password": "[REDACTED]"}, {"name": "inner", "id": 2}]);
    assert_eq!(out.records()[0]["spans"], spans);
}

#[test]
fn a_whole_record_can_take_the_context_of_a_span() {
    let (logs, apart) = (Logs::new(), crate::support::Buffer::default());
    let (_, other) = builder().output(apart.output()).build().unwrap();
    let secret = crate::support::SECRET;
    let _span =
        info_span!("request", request_id = "7f3c", key = secret, log.scope = "shop").entered();
    let record = hedgelog::Record::new(hedgelog::Level::INFO, "import");
    for handle in [logs.handle.clone(), other.handle()] {
        handle.log_in(&tracing::Span::current(), &record);
        handle.log_in(&tracing::Span::none(), &record);
    }
    for records in [logs.records(), apart.records()] {
        let context = ["request_id", "scope", "span", "key"].map(|key| &records[0][key]);
        assert_eq!(context, ["7f3c", "shop", "request", crate::support::MASKED]);
        assert!(records[1].get("request_id").is_none());
    }
}

#[test]
fn a_span_can_show_the_ids_of_one_that_it_follows_from() {
    for follows in [true, false] {
        let logs = Logs::with(builder().follow_ids(follows));
        let request = info_span!("request", request_id = "7f3c", trace_id = "abc", user = "ada");
        let cause = info_span!(parent: &request, "enqueue");
        let job = info_span!("job", trace_id = "def");
        job.follows_from(&cause);
        drop((request, cause));
        job.in_scope(|| info!("ran"));
        let record = logs.one();
        let keys = ["request_id", "trace_id", "follows_from.trace_id", "user"];
        let ids = keys.map(|key| record.get(key).and_then(|id| id.as_str()));
        let followed = |id| follows.then_some(id);
        assert_eq!(ids, [followed("7f3c"), Some("def"), followed("abc"), None]);
    }
}

#[cfg(tracing_unstable)]
#[test]
fn valuable_values_are_nested_and_masked() {
    #[derive(valuable::Valuable)]
    struct User {
        id: u32,
        password: &'static str,
        roles: Vec<&'static str>,
    }

    let logs = Logs::new();
    let user = User { id: 7, password: "made-up-hunter22", roles: vec!["admin"] };
    let _span = info_span!("request", caller = tracing::field::valuable(&user)).entered();
    info!(user = tracing::field::valuable(&user));
    let expected = serde_json::json!({"id": 7, "password": "[REDACTED]", "roles": ["admin"]});
    assert_eq!([&logs.one()["user"], &logs.one()["caller"]], [&expected; 2]);
}
