use std::collections::BTreeMap;
use std::sync::Arc;

use hedgelog_core::internal::{Inherited, Name};
use hedgelog_core::{Key, Record, Timestamp};
use hedgelog_format::internal::{is_control, write_timestamp};
use hedgelog_format::{Json, Schema};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::Value;

use crate::support::{bare, chain, json, line, short};

/// Keys that clash with the schemas' own, and with one another once they are prefixed or suffixed.
fn key() -> impl Strategy<Value = String> {
    let prefix = select(&["", "", "fields.", "fields.fields.", "_"][..]);
    let stem = select(&["level", "a b", "a_b", "error", "error.message", "id", "name", "span"][..]);
    let suffix = select(&["", "", "_causes", "_causes_2", ".sources"][..]);
    (prefix, stem, suffix).prop_map(|parts| <[&str; 3]>::from(parts).concat())
}

/// Whether each field is an error, and whether its key is interned.
fn fields() -> impl Strategy<Value = BTreeMap<String, (bool, bool)>> {
    prop::collection::btree_map(key(), any::<(bool, bool)>(), 0..12)
}

fn filled(fields: &BTreeMap<String, (bool, bool)>) -> Record {
    let mut record = bare();
    for (name, &(is_error, is_interned)) in fields {
        let key: Key<'_> = if is_interned { Name::intern(name).into() } else { name.into() };
        let marker = Name::intern(&format!("<{name}>")).as_str();
        match is_error {
            true => record.set_error(key, &chain(&[marker, "cause"])),
            false => record.set(key, marker),
        }
    }
    record
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 512,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_key_is_there_twice_and_no_field_is_lost(
        preset in select(&["json", "ecs", "gcp", "datadog", "logstash", "logstash-v1", "bunyan", "gelf", "tracing"][..]),
        renames in prop::collection::vec((key(), key(), any::<bool>()), 0..4),
        layers in [fields(), fields(), fields()],
    ) {
        let schema = renames.into_iter().fold(preset.parse::<Schema>().unwrap(), |schema, (from, to, nest)| {
            if nest { schema.nest(to, [from]) } else { schema.rename(from, to) }
        });
        let [mut record, spans, statics] = layers.each_ref().map(filled);
        record.inherit_spans(None, Arc::new(Inherited::new(spans)));
        record.blocks_mut()[1] = Some(Arc::new(Inherited::new(statics)));

        // A tree has no key twice, so it prints the same only if the line has none.
        let line = line(&Json::with_schema(schema).sort_keys(true), &record);
        prop_assert_eq!(&line, &serde_json::from_str::<Value>(&line).unwrap().to_string());
        for name in layers.iter().flat_map(BTreeMap::keys) {
            prop_assert!(line.contains(&format!("<{name}>")), "{name} is not in {line}");
        }
    }

    #[test]
    fn any_text_reads_back(plain in "[a-z ]{0,200}", text: String, more in prop::collection::vec(any::<char>(), 0..40)) {
        let (mut record, more) = (bare(), String::from_iter(more));
        record.set_message(&plain);
        record.set("a", &format!("{plain}{text}{plain}"));
        record.set(&format!("k{more}"), &more);
        let line = json(short(), &record);
        prop_assert!(!line.contains(is_control));
        let expected = serde_json::json!({"message": plain, "a": format!("{plain}{text}{plain}"), format!("k{more}"): more});
        prop_assert_eq!(serde_json::from_str::<Value>(&line).unwrap(), expected);
    }

    #[test]
    fn any_integer_has_its_digits(bits: u64, shift in 0..64_u32, power in 0..20_u32) {
        let (mut record, round) = (bare(), 10_u64.pow(power));
        let (unsigned, signed) = (bits >> shift, bits.cast_signed() >> shift);
        record.set_serialized("n", &(unsigned, signed, round, round - 1));
        let expected = format!(r#"{{"n":[{unsigned},{signed},{round},{}]}}"#, round - 1);
        prop_assert_eq!(json(short(), &record), expected);
    }

    #[test]
    fn any_time_agrees_with_jiff(seconds in -60_000_000_000..250_000_000_000_i64, nanos in 0..1_000_000_000_i32) {
        let mut text = Vec::new();
        write_timestamp(Timestamp::from_unix(seconds, nanos.cast_unsigned()), &mut text);
        let expected = format!("{:.6}", jiff::Timestamp::new(seconds, nanos).unwrap());
        prop_assert_eq!(String::from_utf8(text).unwrap(), expected);
    }
}
