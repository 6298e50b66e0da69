//! Masking as a stage of the pipeline.

use std::collections::BTreeMap;

use hedgelog::mask::{Masker, Policy};
use hedgelog::{Record, SpanExt, json};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tracing::{info, info_span};

use crate::support::{Buffer, Chain, Logs, MASKED, SECRET, builder, in_child};

fn log_everywhere(text: &str) {
    let error = Chain::of(&[text, text]);
    let span =
        info_span!("s", a = text, b = tracing::field::Empty, c = error.as_error(), log.tags = text)
            .entered();
    span.record("b", text).attach(text, text);
    let nested = BTreeMap::from([(text, [text])]);
    info!(d = text, e = ?text, f = %text, g = text.as_bytes(), h = error.as_error(), i = %json(&nested), log.scope = text, log.kind = text, "{text}");
    log::info!(target: text, "{text}");
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_carrier_and_no_format_lets_a_secret_through(secret in "[A-Za-z0-9]{12,40}", before in "\\PC{0,20}", after in "\\PC{0,20}") {
        let out = Buffer::default();
        let formats = ["pretty", "text", "logfmt", "html", "ecs", "tracing"].map(|name| hedgelog::format::by_name(name).unwrap());
        let text = format!("{before}{secret}{after}");
        let added = text.clone();
        let builder = builder().field("fixed", &text).enrich(move |record: &mut Record| record.set("added", &added));
        let logs = Logs::with(formats.into_iter().fold(builder, |builder, format| builder.output(out.output().format(format))));
        logs.handle.masker().add_secret("API_KEY", &secret);
        log_everywhere(&text);
        prop_assert_eq!(logs.records().len(), 2);
        let all = format!("{}{}{:?}", logs.out.text(), out.text(), logs.capture.records());
        prop_assert!(!all.contains(&secret), "{}", all);
    }
}

#[test]
fn the_environments_secrets_are_masked_by_default() {
    let url = "postgres://shop:s3cr3t-in-url@db.internal/shop";
    let ran = in_child(&[("DB_PASSWORD", SECRET), ("DATABASE_URL", url)], || {
        let _guard = hedgelog::init();
        info!(
            url,
            alone = "s3cr3t-in-url",
            password = "never seen",
            pin_token = 1234,
            "it is {SECRET}"
        );
    });
    let record = &ran.succeeded().records()[0];
    assert_eq!(record["message"], format!("it is {MASKED}"));
    assert_eq!(record["url"], "postgres://shop:[REDACTED:DATABASE_URL]@db.internal/shop");
    assert_eq!(
        [&record["alone"], &record["password"], &record["pin_token"]],
        ["[REDACTED:DATABASE_URL]", "[REDACTED]", "[REDACTED]"]
    );
}

#[test]
fn a_secret_learned_later_is_masked_in_open_spans_and_static_fields() {
    let logs = Logs::with(builder().field("fixed", "learned-later-1"));
    let _outer = info_span!("outer", value = "learned-later-1").entered();
    let _inner = info_span!("inner").entered();
    info!("");
    logs.handle.masker().add_secret("LATER", "learned-later-1");
    info!("");
    let records = logs.records();
    assert_eq!(
        [&records[0]["value"], &records[1]["value"], &records[1]["fixed"]],
        ["learned-later-1", "[REDACTED:LATER]", "[REDACTED:LATER]"]
    );
    assert_eq!(logs.handle.stats().masked(), 1);
}

#[test]
fn a_secret_that_holds_commas_is_not_split_into_tags() {
    let logs = Logs::new();
    logs.handle.masker().add_secret("LIST", "first-half, second-half");
    let _span = info_span!("s", log.tags = "a, first-half, second-half").entered();
    info!(log.tags = "first-half, second-half,b");
    assert!(!logs.out.text().contains("half"), "{}", logs.out.text());
}

fn with_policy(policy: Policy) -> hedgelog::Builder {
    let masker = Masker::builder().policy(policy).build().unwrap();
    masker.add_secret("DB_PASSWORD", SECRET);
    hedgelog::builder().masker(masker)
}

#[test]
fn the_warn_policy_names_the_variable_and_the_place_once() {
    let logs = Logs::with(with_policy(Policy::Warn));
    let line = line!() + 1;
    (0..3).for_each(|_| info!("{SECRET}"));
    assert_eq!(logs.messages(), [MASKED; 3]);
    let reports = logs.reports();
    assert_eq!(reports.lines().count(), 1);
    assert!(
        reports.contains("DB_PASSWORD")
            && reports.contains(&format!("{}:{line}", file!()))
            && !reports.contains(SECRET),
        "{reports}"
    );
}

#[test]
fn the_drop_policy_drops_and_counts() {
    let logs = Logs::with(with_policy(Policy::Drop));
    info!("{SECRET}");
    info_span!("s", value = SECRET)
        .in_scope(|| info_span!("inner").in_scope(|| info!("inherits it")));
    info!("clean");
    assert_eq!(logs.messages(), ["clean"]);
    assert_eq!(logs.handle.stats().dropped(), 2);
}

#[test]
fn the_exit_policy_flushes_and_fails() {
    let ran = in_child(&[], || {
        let _guard = with_policy(Policy::Exit)
            .output(hedgelog::Output::stderr().background())
            .try_init()
            .unwrap();
        info!("before");
        info!("{SECRET}");
        info!("after");
    });
    assert_eq!(ran.code, Some(1));
    assert!(
        ran.stderr.contains("before")
            && ran.stderr.contains(MASKED)
            && !ran.stderr.contains("after")
            && !ran.stderr.contains(SECRET)
    );
}

#[test]
fn masking_can_be_switched_off() {
    let logs = Logs::with(hedgelog::builder().masker(Masker::disabled()));
    info!(password = "shown");
    assert_eq!(logs.one()["password"], "shown");
}

#[test]
fn errors_and_debug_output_hold_no_secret() {
    let faulty = || builder().field("fixed", SECRET).level(format!("db={SECRET}"));
    let text = format!("{:?} {:?}", faulty(), faulty().build().unwrap_err());
    assert!(text.contains(MASKED) && !text.contains(SECRET), "{text}");
}
