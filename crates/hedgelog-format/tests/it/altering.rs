use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, Mutex};

use hedgelog_core::internal::{Host, Loss};
use hedgelog_core::{Format, Level, Link, Record, Surface};
use hedgelog_format::{Builtin, Json, Schema};
use serde_json::json;

use crate::support::{bare, chain, json, line, parsed, short};

fn with_fields(keys: &[&str]) -> Record {
    let mut record = bare();
    keys.iter().zip(1..).for_each(|(&key, number)| record.set(key, number));
    record
}

#[test]
fn a_renamed_key_frees_its_old_name_and_protects_the_new() {
    let schema = Schema::new().omit("timestamp").rename("level", "severity");
    assert_eq!(
        json(schema, &with_fields(&["level", "severity", "timestamp"])),
        r#"{"severity":"info","target":"shop","level":1,"fields.severity":2,"timestamp":3}"#
    );
}

#[test]
fn levels_map_to_names_or_numbers() {
    let schema = Schema::new().level(Level::TRACE, "DEBUG").level(Level::new(35), 5);
    let mut record = bare();
    for (severity, label) in [(5, json!("DEBUG")), (34, json!("info")), (39, json!(5))] {
        record.set_level(Level::new(severity));
        assert_eq!(parsed(schema.clone(), &record)["level"], label);
    }
}

#[test]
fn a_built_in_can_have_an_alias_or_be_added() {
    let mut record = bare();
    record.set_line(7);
    let schema = Schema::new().with("ts", Builtin::Timestamp).with(["at", "line"], Builtin::Line);
    let line = parsed(schema, &record);
    assert_eq!(line["ts"], "2026-12-21T10:15:32.123456Z");
    assert_eq!((&line["timestamp"], &line["at"]), (&line["ts"], &json!({"line": 7})));
}

#[test]
fn fields_are_renamed_omitted_and_nested() {
    let schema = short().rename("a", "x").omit("b").nest("n", ["c", "d", "absent"]);
    assert_eq!(
        json(schema.clone(), &with_fields(&["a", "b", "c", "d", "n", "e"])),
        r#"{"x":1,"n":{"c":3,"d":4},"fields.n":5,"e":6}"#
    );
    assert_eq!(json(schema, &bare()), "{}");
}

#[test]
fn all_other_fields_can_be_nested() {
    let schema = short().rename("a", "a").nest_fields("data");
    assert_eq!(json(schema, &with_fields(&["a", "span"])), r#"{"a":1,"data":{"span":2}}"#);
}

#[test]
fn two_fields_for_one_place_both_survive() {
    let schema = short().rename("a", "x").rename("b", "x");
    assert_eq!(json(schema.clone(), &with_fields(&["b", "a"])), r#"{"x":2,"b":1}"#);
    assert_eq!(json(schema, &with_fields(&["b"])), r#"{"x":1}"#);
}

#[test]
fn a_moved_error_keeps_its_causes() {
    let mut record = bare();
    record.set_error("e", &chain(&["a", "b"]));
    assert_eq!(json(short().nest("n", ["e"]), &record), r#"{"n":{"e":"a","e_causes":["b"]}}"#);
}

#[test]
fn two_built_ins_under_one_key_are_numbered() {
    let schema = Schema::new().omit("timestamp").rename("target", "level");
    assert_eq!(json(schema, &bare()), r#"{"level":"info","level_2":"shop"}"#);
}

#[test]
fn depth_and_breadth_are_limited_visibly() {
    let mut record = bare();
    record.set_serialized("v", &json!({"a": [1, [2], 3], "b": 4, "c": 5, "d": 6}));
    assert_eq!(
        json(short().max_depth(2).max_breadth(2), &record),
        r#"{"v":{"a":[1,"[cut]","[cut]"],"b":4,"[cut]":2}}"#
    );
}

#[test]
fn keys_are_sorted_and_indented_at_every_depth() {
    let mut record = with_fields(&["z", "a b", "a"]);
    record.set_message("{\"a\":[1,\\");
    record.set_serialized("m", &json!({"k": [1, {}, []]}));
    let tree = parsed(Schema::logstash(), &record);
    let sorted = Json::with_schema(Schema::logstash()).sort_keys(true);
    assert_eq!(line(&sorted, &record), tree.to_string());
    assert_eq!(line(&sorted.indent(2), &record), format!("{tree:#}"));
}

#[test]
fn a_record_can_end_in_nul() {
    assert_eq!(line(&Json::with_schema(short()).nul_terminated(true), &bare()), "{}\0");
}

#[derive(Default)]
struct Secrets(Mutex<Vec<String>>);

impl Host for Secrets {
    fn mask<'t>(&self, text: &'t str) -> Cow<'t, str> {
        let secrets = self.0.lock().unwrap();
        secrets.iter().fold(text.into(), |text, secret| text.replace(secret, "[REDACTED]").into())
    }

    fn add_secret(&self, _: &str, value: &str) {
        self.0.lock().unwrap().push(value.to_owned());
    }

    fn report(&self, _: &dyn fmt::Display) {}

    fn lost(&self, _: Loss, _: u64, _: &dyn fmt::Display) {}

    fn render(&self, _: &mut Record) -> Vec<u8> {
        Vec::new()
    }
}

#[test]
fn what_a_schema_adds_is_masked_even_by_a_later_secret() {
    let link = Link::new(Arc::new(Secrets::default()));
    let schema = short().constant("a", "x-hunter22").constant("b", 12_345_678);
    let mut format = Json::with_schema(schema.with("host", Builtin::Hostname));
    format.prepare(&Surface::default().with_link(link.clone()));
    assert!(format.is_masked());
    assert!(line(&format, &bare()).starts_with(r#"{"a":"x-hunter22","b":12345678,"#));

    link.add_secret("", "hunter22");
    link.add_secret("", "12345678");
    assert!(line(&format, &bare()).starts_with(r#"{"a":"x-[REDACTED]","b":"[REDACTED]","#));
    link.add_secret("", &hedgelog_core::internal::host_name());
    assert!(line(&format, &bare()).ends_with(r#""host":"[REDACTED]"}"#));
}
