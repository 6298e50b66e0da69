//! Records of the `log` crate, and loggers that are not ours.

use log::LevelFilter;
use serde_json::json;
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry;

use crate::support::{Buffer, Chain, Logs, MASKED, SECRET, builder, in_child};

#[test]
fn key_value_pairs_are_typed_and_masked_fields() {
    let (logs, error) = (Logs::new(), Chain::of(&["not stored", "disk full"]));
    log::info!(rows = 3, delta = -1, ratio = 0.5, cached = true, user = None::<u8>, dsn = SECRET,
        password = "made-up-hunter22", list:? = [1, 2], error:err = error; "stored");
    log::info!("without pairs");
    let [with, without] = &logs.records()[..] else { panic!("{}", logs.out.text()) };
    let expected = json!({"rows": 3, "delta": -1, "ratio": 0.5, "cached": true, "user": null,
        "dsn": MASKED, "password": "[REDACTED]", "list": "[1, 2]", "error": "not stored",
        "error_causes": ["disk full"], "message": "stored"});
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(with.get(key), Some(value), "{key}");
    }
    assert!(without.get("rows").is_none());
}

#[test]
fn pairs_arrive_beside_other_layers() {
    in_child(&[], || {
        let (ours, theirs) = (Buffer::default(), Buffer::default());
        let stock = tracing_subscriber::fmt::layer().with_writer(theirs.clone());
        let stack = |layer| registry().with(layer).with(stock);
        let _guard = builder().output(ours.output()).try_init_with(stack).unwrap();
        log::warn!(rows = 3; "stored");
        assert!(ours.records()[0]["rows"] == 3 && theirs.text().contains("stored"));
    })
    .succeeded();
}

#[test]
fn another_loggers_level_is_its_own() {
    struct Other;

    impl log::Log for Other {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            true
        }

        fn log(&self, _: &log::Record<'_>) {}
        fn flush(&self) {}
    }

    in_child(&[], || {
        log::set_logger(&Other).unwrap();
        log::set_max_level(LevelFilter::Warn);
        let (layer, guard) = builder().output(Buffer::default().output()).build().unwrap();
        tracing::subscriber::set_global_default(registry().with(layer)).unwrap();
        hedgelog::scope("db").set_level(hedgelog::Level::TRACE).in_scope(|| tracing::info!("in"));
        guard.handle().set_level("trace").unwrap();
        let _logs = hedgelog::test::capture();
        assert_eq!(log::max_level(), LevelFilter::Warn);
    })
    .succeeded();
}

#[test]
fn tracing_subscribers_own_bridge_follows_the_level() {
    in_child(&[], || {
        let out = Buffer::default();
        let (layer, guard) = builder().output(out.output()).build().unwrap();
        registry().with(layer).init();
        tracing::info_span!("request", log.hold = "debug").in_scope(|| {
            log::debug!("held");
            log::error!("failed");
        });
        guard.handle().set_level("trace").unwrap();
        log::trace!("detail");
        assert_eq!(out.messages(), ["held", "failed", "detail"]);
    })
    .succeeded();
}
