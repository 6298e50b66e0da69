//! The layer beside other layers.

use hedgelog::{Builder, Layer, SpanExt};
use tracing::{debug, info, info_span};
use tracing_subscriber::filter::{LevelFilter, filter_fn};
use tracing_subscriber::prelude::*;
use tracing_subscriber::{fmt, registry};

use crate::support::{Buffer, builder, in_child};

fn layer(builder: Builder, out: &Buffer) -> Layer {
    builder.output(out.output()).build().unwrap().0
}

fn log_both() {
    let _span = tracing::debug_span!("detail", noise = 1).entered();
    debug!("debug");
    hedgelog::debug!(scope: "some", "scoped debug");
    info!("info");
}

/// Each arrangement runs alone in its process, where its call-site interests are the only ones.
#[test]
fn it_silences_no_layer_in_any_arrangement() {
    for arrangement in [
        "inside",
        "outside",
        "filtered",
        "boxed",
        "reloadable",
        "composed",
        "composed first",
        "rejecting",
        "no outputs",
    ] {
        in_child(&[("ARRANGEMENT", arrangement)], || {
            let (ours, theirs) = (Buffer::default(), Buffer::default());
            macro_rules! stock {
                () => {
                    fmt::layer().with_writer(theirs.clone())
                };
            }
            let mut expected = vec!["info"];
            match std::env::var("ARRANGEMENT").unwrap().as_str() {
                "inside" => registry().with(layer(builder(), &ours)).with(stock!()).init(),
                "outside" => registry().with(stock!()).with(layer(builder(), &ours)).init(),
                "filtered" => registry()
                    .with(stock!().with_filter(LevelFilter::DEBUG))
                    .with(layer(builder(), &ours))
                    .init(),
                "boxed" => {
                    registry().with(vec![layer(builder(), &ours).boxed(), stock!().boxed()]).init()
                }
                "reloadable" => registry()
                    .with(tracing_subscriber::reload::Layer::new(layer(builder(), &ours)).0)
                    .with(stock!())
                    .init(),
                "composed" => registry().with(stock!().and_then(layer(builder(), &ours))).init(),
                "composed first" => {
                    registry().with(layer(builder(), &ours).and_then(stock!())).init()
                }
                other => {
                    expected.clear();
                    let silent = match other {
                        "rejecting" => builder().filter(|_: &hedgelog::Record| false),
                        _ => builder().output(ours.output().name("gone")).without_output("gone"),
                    };
                    registry().with(stock!()).with(silent.build().unwrap().0).init();
                }
            }
            log_both();
            assert_eq!(ours.messages(), expected);
            assert!(ours.records().iter().all(|record| record.get("noise").is_none()));
            assert_eq!(theirs.text().lines().count(), 3, "{:?}", std::env::var("ARRANGEMENT"));
        })
        .succeeded();
    }
}

#[test]
fn asking_whether_a_level_is_enabled_loses_no_event() {
    in_child(&[], || {
        let ours = Buffer::default();
        registry()
            .with(layer(builder(), &ours))
            .with(fmt::layer().with_writer(Buffer::default()))
            .init();
        assert!(tracing::enabled!(tracing::Level::DEBUG) && log::log_enabled!(log::Level::Debug));
        info!("next");
        assert_eq!(ours.messages(), ["next"]);
    })
    .succeeded();
}

#[test]
fn a_per_layer_filter_round_it_hides_spans_but_not_their_parents() {
    in_child(&[], || {
        let ours = Buffer::default();
        let filtered =
            layer(builder(), &ours).with_filter(filter_fn(|site| site.name() != "hidden"));
        registry().with(filtered).with(fmt::layer().with_writer(Buffer::default())).init();
        let _outer = info_span!("outer", id = 1).entered();
        let _hidden = info_span!("hidden", noise = 1).entered();
        info!("direct");
        info_span!("inner").in_scope(|| info!("nested"));
        assert_eq!(ours.records().len(), 2);
        assert!(
            ours.records().iter().all(|record| record["id"] == 1 && record.get("noise").is_none())
        );
    })
    .succeeded();
}

#[test]
fn two_pipelines_in_one_subscriber_are_independent() {
    in_child(&[], || {
        let (terse, verbose) = (Buffer::default(), Buffer::default());
        registry()
            .with(layer(builder(), &terse))
            .with(layer(builder().level("debug"), &verbose))
            .init();
        let span = info_span!("s").entered();
        span.attach("attached", 1);
        log_both();
        assert_eq!(terse.messages(), ["info"]);
        assert_eq!(verbose.messages(), ["debug", "scoped debug", "info"]);
        assert!(
            [terse, verbose].iter().flat_map(Buffer::records).all(|record| record["attached"] == 1)
        );
    })
    .succeeded();
}

#[test]
fn alone_it_disables_what_it_does_not_want() {
    in_child(&[], || {
        registry().with(layer(builder().level("warn,mine=debug"), &Buffer::default())).init();
        assert_eq!(LevelFilter::current(), LevelFilter::DEBUG);
        let evaluated = std::cell::Cell::new(false);
        debug!(value = evaluated.replace(true));
        assert!(!evaluated.get());
    })
    .succeeded();
}

#[test]
fn a_scope_whose_level_is_lowered_gets_its_spans_on_every_thread() {
    in_child(&[], || {
        let ours = Buffer::default();
        let stock = fmt::layer().with_writer(Buffer::default());
        registry().with(layer(builder(), &ours)).with(stock).init();
        let query =
            || tracing::debug_span!("query", log.scope = "db", id = 7).in_scope(|| info!("ran"));
        query();
        hedgelog::scope("db").set_level(hedgelog::Level::DEBUG);
        query();
        let ids: Vec<_> = ours.records().iter().map(|record| record.get("id").cloned()).collect();
        assert_eq!(ids, [None, Some(7.into())]);
    })
    .succeeded();
}

#[test]
fn a_span_that_only_another_layer_wants_hides_no_context() {
    in_child(&[], || {
        let ours = Buffer::default();
        let stock = fmt::layer().with_writer(Buffer::default());
        registry().with(layer(builder(), &ours)).with(stock).init();
        let elsewhere = info_span!("elsewhere", request_id = "other");
        let _request = info_span!("request", request_id = "7f3c", log.hold = "debug").entered();
        let task = tracing::trace_span!(parent: None, "task").entered();
        debug!("held");
        info_span!("child").in_scope(|| info!("in a child"));
        drop(task);
        let _task = tracing::trace_span!(parent: &elsewhere, "task").entered();
        tracing::error!("direct");
        assert_eq!(ours.messages(), ["in a child", "held", "direct"]);
        assert!(ours.records().iter().all(|record| record["request_id"] == "7f3c"));
    })
    .succeeded();
}
