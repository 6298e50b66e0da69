//! Masking as a stage of the pipeline.

use std::collections::BTreeMap;
use std::io::Write;

use hedgelog::mask::{MaskLayer, Masker, Policy};
use hedgelog::{Record, SpanExt, json};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tracing::{info, info_span};
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{Buffer, Chain, Logs, MASKED, SECRET, builder, in_child, masker};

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

#[test]
fn what_an_instrumented_function_returns_is_judged_by_its_name() {
    #[tracing::instrument(ret)]
    fn issue_token() -> String {
        "plainword".to_owned()
    }
    #[tracing::instrument(ret)]
    fn city() -> u32 {
        47
    }
    let logs = Logs::new();
    let _ = (issue_token(), city());
    let returned: Vec<_> = logs.records().iter().map(|record| record["return"].clone()).collect();
    assert_eq!(returned, ["[REDACTED]", "47"]);
}

#[test]
fn the_pipeline_the_layer_and_the_writer_agree() {
    let hex: String = SECRET.bytes().map(|byte| format!("{byte:02x} ")).collect();
    for text in [
        format!("cannot use {SECRET} here"),
        format!("00000000: {hex}"),
        "postgres://shop:4417/deUpQp@db/orders".to_owned(),
        "env:\n- name: DB_PASSWORD\n  value: xK4v9Zq2\n".to_owned(),
        "id,token\n1,xK4v9Zq2\n2,pL7m3Wd8\n".to_owned(),
        r#"["curl", "-u", "ann:xK4v9Zq2"] {"otp":123456}"#.to_owned(),
    ] {
        let mut writer = masker().writer(Vec::new());
        writer.write_all(text.as_bytes()).unwrap();
        let streamed = String::from_utf8(writer.finish().unwrap()).unwrap();
        assert_ne!(streamed, text);

        let logs = Logs::new();
        info!(text);
        assert_eq!(logs.one()["text"], streamed);

        let out = Buffer::default();
        let copy = out.clone();
        let stock = tracing_subscriber::fmt::layer().json().with_writer(move || copy.clone());
        let wrapped = tracing_subscriber::registry().with(MaskLayer::new(masker(), stock));
        tracing::subscriber::with_default(wrapped, || info!(text));
        let line: serde_json::Value = serde_json::from_str(&out.text()).unwrap();
        assert_eq!(line["fields"]["text"], streamed);
    }
}
