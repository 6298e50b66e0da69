//! What an event becomes.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt;

use hedgelog::{Timestamp, json};
use serde::Serialize;
use serde_json::json as value;
use tracing::{info, info_span};

use crate::support::{Chain, Logs, builder};

#[test]
fn the_record_of_format_1() {
    let logs = Logs::with(builder().clock(|| Timestamp::from_unix(1_797_848_132, 123_456_789)));
    let _span = info_span!("request", request_id = "7f3c", log.scope = "shop").entered();
    info!(target: "shop::orders", order_id = 48213, log.scope = "shop:db", log.kind = "success", log.tags = "audit", "stored");
    assert_eq!(
        logs.out.text(),
        concat!(
            r#"{"timestamp":"2026-12-21T10:15:32.123456Z","level":"info","target":"shop::orders","scope":"shop:db","#,
            r#""kind":"success","tags":["audit"],"span":"request","message":"stored","order_id":48213,"request_id":"7f3c"}"#,
            "\n"
        )
    );
}

#[test]
fn absent_parts_are_left_out() {
    let logs = Logs::new();
    info!(a = 1, log.scope = "", log.tags = " , ");
    let keys: Vec<_> = logs.one().as_object().unwrap().keys().cloned().collect();
    assert_eq!(keys.len(), 4, "{keys:?}");
}

#[test]
fn values_keep_their_types() {
    let logs = Logs::new();
    info!(
        yes = true, low = i64::MIN, high = u64::MAX, half = 0.5, small = 7_u128, negative = -7_i128, huge = u128::MAX,
        nan = f64::NAN, up = f64::INFINITY, bytes = &b"a\xff"[..], shown = %"x", debugged = ?"x", r#type = 1, none = None::<u8>
    );
    let mut record = logs.one();
    record
        .as_object_mut()
        .unwrap()
        .retain(|key, _| !["timestamp", "level", "target"].contains(&key.as_str()));
    let expected = value!({
        "yes": true, "low": i64::MIN, "high": u64::MAX, "half": 0.5, "small": 7, "negative": -7, "huge": u128::MAX.to_string(),
        "nan": "NaN", "up": "inf", "bytes": "a\\xff", "shown": "x", "debugged": "\"x\"", "type": 1
    });
    assert_eq!(record, expected);
}

#[test]
fn no_key_is_there_twice_and_built_ins_are_protected() {
    let logs = Logs::new();
    let _span = info_span!("s", message = "of the span", scope = 1).entered();
    info!(a = 1, a = 2, level = 3, timestamp = 4, message = "a field", "the message");
    let record = logs.one();
    assert_eq!(
        (&record["a"], &record["level"], &record["message"]),
        (&value!(2), &value!("info"), &value!("the message"))
    );
    assert_eq!((&record["fields.level"], &record["fields.timestamp"]), (&value!(3), &value!(4)));
    assert_eq!(
        (&record["fields.message"], &record["fields.scope"]),
        (&value!("a field"), &value!(1))
    );
}

#[test]
fn errors_have_their_causes_on_events_and_on_spans() {
    let logs = Logs::new();
    let error = Chain::of(&["top", "middle", "bottom"]);
    let _span = info_span!("s", earlier = error.as_error()).entered();
    info!(error = error.as_error());
    let record = logs.one();
    for name in ["error", "earlier"] {
        assert_eq!(record[name], "top");
        assert_eq!(record[format!("{name}_causes")], value!(["middle", "bottom"]));
    }
}

#[derive(Serialize)]
enum Shape {
    Dot,
    Circle(f32),
    Line(u8, u8),
    Square { side: Option<u8> },
}

#[test]
fn json_nests_any_serializable_value_as_serde_json_would() {
    let logs = Logs::new();
    let shapes = [Shape::Dot, Shape::Circle(0.1), Shape::Line(1, 2), Shape::Square { side: None }];
    let raw = serde_json::value::RawValue::from_string(r#"{"a": [1]}"#.into()).unwrap();
    let _span = info_span!("s", on_span = %json(&[1, 2])).entered();
    info!(shapes = %json(&shapes), debugged = ?json(&shapes), text = %json("plain"), raw = %json(&raw));
    let record = logs.one();
    assert_eq!(
        record["shapes"],
        value!(["Dot", {"Circle": 0.1}, {"Line": [1, 2]}, {"Square": {"side": null}}])
    );
    assert_eq!(record["debugged"], record["shapes"]);
    assert_eq!(
        (&record["text"], &record["on_span"], &record["raw"]),
        (&value!("plain"), &value!([1, 2]), &value!({"a": [1]}))
    );
}

#[test]
fn json_takes_what_serde_json_refuses_or_loses() {
    #[derive(Serialize)]
    struct Twice {
        a: u8,
        #[serde(flatten)]
        more: BTreeMap<&'static str, u8>,
    }
    let logs = Logs::new();
    let twice = Twice { a: 1, more: [("a", 2)].into() };
    info!(keys = %json(&BTreeMap::from([((1, 2), f64::NAN)])), wide = %json(&[i128::MIN]), twice = %json(&twice));
    let record = logs.one();
    assert_eq!(record["keys"], value!({"[1,2]": "NaN"}));
    assert_eq!(record["wide"], value!([i128::MIN.to_string()]));
    assert_eq!(record["twice"], value!({"a": 1, "a_2": 2}));
}

#[test]
fn json_inside_other_text_is_text() {
    let logs = Logs::new();
    info!(part = %format_args!("{}!", json(&[1])), wrapped = ?Some(json(&[1])), two = %format_args!("{}{}", json(&1), json(&2)), "got {}", json(&[1]));
    let record = logs.one();
    assert_eq!(
        [&record["part"], &record["wrapped"], &record["two"], &record["message"]],
        ["[1]!", "Some([1])", "12", "got [1]"]
    );
}

#[test]
fn json_text_that_a_wrapper_has_changed_stays_changed() {
    let logs = Logs::new();
    info!(value = %fmt::from_fn(|f| f.write_str(&json(&[123]).to_string().replace('2', "*"))));
    assert_eq!(logs.one()["value"], "[1*3]");
}

#[test]
fn a_message_that_is_only_json_is_still_the_message() {
    let logs = Logs::new();
    info!("{}", json(&value!({"password": "hunter2", "n": 1})));
    info!("{}", json("text"));
    assert!(!logs.out.text().contains("hunter2"));
    assert!(logs.messages()[0].starts_with('{'), "{}", logs.out.text());
    assert!(logs.messages()[1].contains("text"));
}

#[test]
fn each_value_is_formatted_once_whatever_the_outputs() {
    let other = crate::support::Buffer::default();
    let _logs = Logs::with(builder().output(other.output().format(hedgelog::format::Text::new())));
    let calls = Cell::new(0);
    let counted = fmt::from_fn(|f| write!(f, "{}", calls.replace(calls.get() + 1)));
    let _span = info_span!("s", on_span = %counted).entered();
    info!(field = %counted, log.scope = %counted, "{counted}");
    info!("again");
    assert_eq!(calls.get(), 4);
}

#[test]
fn a_kind_moves_an_event_only_within_its_level() {
    let logs = Logs::new();
    tracing::error!(log.kind = "fatal");
    tracing::warn!(log.kind = "success");
    tracing::info!(log.kind = "home-made");
    let seen: Vec<_> = logs
        .records()
        .iter()
        .map(|record| format!("{} {}", record["level"], record["kind"]))
        .collect();
    assert_eq!(seen, [r#""fatal" "fatal""#, r#""warn" "success""#, r#""info" "home-made""#]);
}

#[test]
fn records_of_the_log_crate_look_like_native_ones() {
    let logs = Logs::with(
        builder().level("info,noisy=error").clock(Timestamp::default).field("service", "shop"),
    );
    let _span = info_span!("s", id = 1).entered();
    log::warn!(target: "library", "hello {}", 1);
    tracing::warn!(target: "library", "hello {}", 1);
    log::warn!(target: "noisy", "never");
    let records = logs.records();
    assert_eq!(records.len(), 2);
    assert_eq!(records[0], records[1]);
    assert_eq!(logs.capture.records()[0].file(), Some(file!()));
}
