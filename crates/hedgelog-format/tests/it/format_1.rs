use std::error::Error;
use std::sync::Arc;

use hedgelog_core::internal::Inherited;
use hedgelog_core::{Level, Record};
use hedgelog_format::{Json, Schema};
use serde_json::json;
use tracing::{info, info_span};

use crate::support::{bare, capture, chain, json, line, parsed, short};

#[test]
fn the_whole_record() {
    let records = capture(|| {
        let _span = info_span!("request", log.scope = "shop:db", request_id = "7f3c").entered();
        info!(target: "shop::orders", order_id = 48213, log.kind = "success", log.tags = "audit", "stored");
    });
    assert_eq!(
        line(&Json::new(), &records[0]),
        r#"{"timestamp":"2026-12-21T10:15:32.123456Z","level":"info","target":"shop::orders","scope":"shop:db","kind":"success","tags":["audit"],"span":"request","message":"stored","order_id":48213,"request_id":"7f3c"}"#
    );
}

#[test]
fn absent_parts_are_left_out() {
    assert_eq!(
        line(&Json::new(), &bare()),
        r#"{"timestamp":"2026-12-21T10:15:32.123456Z","level":"info","target":"shop"}"#
    );
    assert_eq!(json(short(), &bare()), "{}");
}

#[test]
fn every_severity_has_the_name_of_its_level() {
    let (format, mut record) = (Json::new(), bare());
    for level in (0..=255).map(Level::new) {
        record.set_level(level);
        assert!(line(&format, &record).contains(&format!(r#""level":"{}""#, level.name())));
    }
}

#[test]
fn the_nearest_field_wins_and_each_value_appears_once() {
    let mut records = capture(|| {
        let _outer = info_span!("outer", id = 1, outer = true).entered();
        let _inner = info_span!("inner", id = 2).entered();
        info!(own = true);
        info!(id = 3);
        info!(own = false);
    });
    let mut statics = Record::empty();
    statics.set("id", 0);
    statics.set("service", "shop");
    let statics = Arc::new(Inherited::new(statics));
    records.iter_mut().for_each(|record| record.blocks_mut()[1] = Some(statics.clone()));

    // More encoders than a block has room to remember.
    for format in [(); 5].map(|()| Json::with_schema(short())) {
        assert_eq!(
            records.iter().map(|record| line(&format, record)).collect::<Vec<_>>(),
            [
                r#"{"span":"inner","own":true,"id":2,"outer":true,"service":"shop"}"#,
                r#"{"span":"inner","id":3,"outer":true,"service":"shop"}"#,
                r#"{"span":"inner","own":false,"id":2,"outer":true,"service":"shop"}"#,
            ]
        );
    }
}

#[test]
fn fields_with_built_in_names_step_aside_even_when_the_built_in_is_absent() {
    let records = capture(|| {
        let _span = info_span!("s", message = 1, timestamp = 2).entered();
        info!(level = 3, fields.level = 4, scope = 5, twice = 6, twice = 7, fields.other = 8, "hi");
    });
    assert!(json(Schema::new(), &records[0]).ends_with(
        r#""message":"hi","fields.level":3,"fields.fields.level":4,"fields.scope":5,"twice":7,"fields.other":8,"fields.message":1,"fields.timestamp":2}"#
    ));
}

#[test]
fn errors_list_their_causes_on_events_and_spans() {
    let (deep, lone) = (chain(&["a", "b", "c"]), chain(&["d"]));
    let records = capture(|| {
        let _span = info_span!("s", kind = &deep as &dyn Error).entered();
        info!(error = &deep as &dyn Error, lone = &lone as &dyn Error);
    });
    assert_eq!(
        json(short(), &records[0]),
        r#"{"span":"s","error":"a","error_causes":["b","c"],"lone":"d","fields.kind":"a","fields.kind_causes":["b","c"]}"#
    );
}

#[test]
fn causes_keep_their_key_when_a_field_has_it_too() {
    let error = chain(&["a", "b"]);
    let records = capture(|| {
        let _span = info_span!("s", io_causes = 1).entered();
        info!(io = &error as &dyn Error);
        info!(io = "no error");
    });
    let format = Json::with_schema(short());
    assert_eq!(
        line(&format, &records[0]),
        r#"{"span":"s","io":"a","io_causes":["b"],"fields.io_causes":1}"#
    );
    assert_eq!(line(&format, &records[1]), r#"{"span":"s","io":"no error","io_causes":1}"#);
}

#[test]
fn numbers_keep_their_type_where_json_has_it() {
    let records = capture(|| {
        info!(a = 5_u128, b = u128::MAX, c = f64::NAN, d = f64::INFINITY, e = f64::NEG_INFINITY);
        info!(a = 0, b = i64::MIN, c = u64::MAX, d = 1.0, e = -0.25, f = false);
    });
    assert_eq!(
        json(short(), &records[0]),
        r#"{"a":5,"b":"340282366920938463463374607431768211455","c":"NaN","d":"inf","e":"-inf"}"#
    );
    assert_eq!(
        json(short(), &records[1]),
        r#"{"a":0,"b":-9223372036854775808,"c":18446744073709551615,"d":1.0,"e":-0.25,"f":false}"#
    );
}

#[test]
fn serialized_values_nest() {
    let orders = json!([{"id": 1, "note": null, "sizes": []}, {}]);
    let records = capture(|| info!(orders = %hedgelog_core::json(&orders)));
    assert_eq!(parsed(short(), &records[0]), json!({"orders": orders}));
}

#[test]
fn bytes_are_escaped_text() {
    let records = capture(|| info!(raw = &b"ok\xff\0"[..]));
    assert_eq!(json(short(), &records[0]), r#"{"raw":"ok\\xff\\x00"}"#);
}

#[test]
fn what_could_mislead_a_terminal_is_escaped_and_other_text_is_not() {
    let mut record = bare();
    record.set_message("\"\\\n\r\t\x1b\x7f\u{9b}\u{61c}\u{200f}\u{2028}\u{202e}\u{2069} ©—ب😀");
    assert_eq!(
        json(short(), &record),
        r#"{"message":"\"\\\n\r\t\u001b\u007f\u009b\u061c\u200f\u2028\u202e\u2069 ©—ب😀"}"#
    );
}

#[test]
fn a_long_key_is_whole() {
    let records = capture(|| info!(a_key_that_is_longer_than_the_padded_copy_of_it = 1));
    assert_eq!(
        json(short(), &records[0]),
        r#"{"a_key_that_is_longer_than_the_padded_copy_of_it":1}"#
    );
}

#[test]
fn a_record_from_the_log_crate_has_the_same_shape() {
    let records = capture(|| {
        info!(target: "db", "hi");
        info!(target: "log", { log.target = "db", log.module_path = "m", log.file = "f.rs", log.line = 7_u32 }, "hi");
    });
    assert_eq!(json(Schema::new(), &records[0]), json(Schema::new(), &records[1]));
}
