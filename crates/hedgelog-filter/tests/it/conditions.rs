//! Conditions that are put together in code.

use hedgelog_core::{Filter, Kind, Level, Record, json};
use hedgelog_filter::{
    Condition, Subject, field, kind, level, levels, metadata, not, predicate, scope, tag, target,
};
use proptest::prelude::*;

use crate::support::{record, seeded};

fn with<'v>(value: impl Into<hedgelog_core::Value<'v>>) -> Record {
    let mut record = Record::new(Level::INFO, "app");
    record.set("x", value);
    record
}

#[test]
fn levels_are_a_minimum_or_a_set() {
    let passing = |filter: Condition| -> Vec<u8> {
        let passes = |&severity: &u8| filter.matches(&Record::new(Level::new(severity), ""));
        [5, 10, 20, 30, 35, 40, 50, 60].into_iter().filter(passes).collect()
    };
    assert_eq!(passing(level(Level::WARN)), [40, 50, 60]);
    assert_eq!(passing(level(Kind::NOTICE)), [35, 40, 50, 60]);
    assert_eq!(passing(level(Level::OFF)), [0_u8; 0]);
    assert_eq!(passing(levels([Level::INFO, Level::ERROR])), [30, 35, 50]);
    assert_eq!(passing(levels([Kind::NOTICE])), [35]);
}

#[test]
fn prefixes_match_whole_segments() {
    for (name, passes) in [("app", true), ("app::db", true), ("app_extra", false), ("ap", false)] {
        assert_eq!(target("app").matches(&record(Level::INFO, name, "")), passes, "{name}");
        assert_eq!(target("app::").matches(&record(Level::INFO, name, "")), passes, "{name}");
    }
    for (name, passes) in [("db", true), ("db:pool", true), ("dbx", false), ("", false)] {
        assert_eq!(scope("db").matches(&record(Level::INFO, "db", name)), passes, "{name}");
    }
    assert!(!Subject::scope().equals("db").matches(&record(Level::INFO, "", "db:pool")));
}

#[test]
fn tags_kinds_and_messages_are_tested() {
    let mut record = with(1);
    record.add_tags("audit,billing");
    record.set_kind("success");
    record.set_message("card declined");
    assert!(tag("billing").and(kind("success")).matches(&record));
    assert!(!tag("bill").or(kind("fail")).matches(&record));
    assert!(Subject::message().contains("declined").matches(&record));
    assert!(Subject::tag().regex(r"(?i)^AUD\w+\b").unwrap().matches(&record));
    assert!(Subject::message().regex("(").is_err());
}

#[test]
fn numbers_are_equal_across_types_and_text_only_to_itself() {
    for record in [with(200), with(200_u64), with(200.0), with("200")] {
        assert!(field("x").equals(200).matches(&record), "{record:?}");
        assert!(field("x").equals("200").matches(&record), "{record:?}");
        assert!(field("x").greater_than(99.5).and(field("x").at_most(200)).matches(&record));
        assert!(!field("x").less_than(200).or(field("x").at_least(201)).matches(&record));
        assert!(field("x").glob("2*").matches(&record));
    }
    assert!(!field("x").equals("1.10").matches(&with("1.1")));
    assert!(field("x").equals(true).matches(&with(true)));
    assert!(field("x").less_than("2026-12-21").matches(&with("2026-02-01")));
}

#[test]
fn large_integers_compare_exactly() {
    assert!(!field("x").equals(u64::MAX - 1).matches(&with(u64::MAX)));
    assert!(field("x").greater_than(2_f64.powi(53)).matches(&with((1_u64 << 53) + 1)));
    assert!(field("x").less_than(u64::MAX).matches(&with(-1)));
}

#[test]
fn what_is_missing_or_no_number_has_no_order() {
    let ordered = || field("x").at_least(0).or(field("x").less_than(0));
    for record in
        [with(f64::NAN), with("soon"), with("inf"), with(true), record(Level::INFO, "", "")]
    {
        assert!(!ordered().matches(&record), "{record:?}");
    }
    assert!(field("x").exists().and(not(field("y").exists())).matches(&with(false)));
}

#[test]
fn metadata_needs_every_pair() {
    let mut record = with("a");
    record.set("y", "b");
    assert!(metadata([("x", "a"), ("y", "b")]).matches(&record));
    assert!(!metadata([("x", "a"), ("y", "c")]).matches(&record));
}

#[test]
fn paths_lead_into_nested_values() {
    let order = serde_json::json!({
        "user": {"id": 7, "roles": ["admin", "dev"], "a.b": {"c": 1}, "idle": null},
        "items": [{"sku": "x"}, {"sku": "y"}],
    });
    let mut record = with(1);
    record.set_display("shop.order", json(&order));
    record.set("http.status", 503);
    let passes =
        |path: &str, value| field(&format!("shop.order.{path}")).equals(value).matches(&record);
    assert!(passes("user.id", "7") && passes("user.roles", "dev") && passes("user.a.b.c", "1"));
    assert!(passes("items.sku", "y") && passes("items.1.sku", "y") && passes("user.idle", "null"));
    assert!(!passes("items.0.sku", "y") && !passes("items.2.sku", "y") && !passes("user.i", "7"));
    assert!(field("http.status").at_least(500).matches(&record));
    assert!(!field("x.y").exists().or(field("http").exists()).matches(&record));
}

#[test]
fn an_error_is_its_message_and_has_causes() {
    #[derive(Debug)]
    struct Outer(std::io::Error);
    impl std::fmt::Display for Outer {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("query failed")
        }
    }
    impl std::error::Error for Outer {
        fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
            Some(&self.0)
        }
    }
    let mut record = with(1);
    record.set_error("error", &Outer(std::io::Error::other("timed out")));
    assert!(field("error").equals("query failed").matches(&record));
    assert!(field("error.causes").contains("timed").matches(&record));
    assert!(!field("error").contains("timed").matches(&record));
}

#[test]
fn combinations_stop_at_the_first_answer() {
    let never = || predicate(|_| panic!("asked"));
    assert!(predicate(|record| record.target() == "app").or(never()).matches(&with(1)));
    assert!(!level(Level::WARN).and(never()).matches(&with(1)));
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_glob_agrees_with_its_regex(pattern in "[aé*?]{0,6}", text in "[aéb]{0,7}") {
        let regex = format!("^{}$", pattern.replace('?', ".").replace('*', ".*"));
        let record = with(&text);
        let expected = field("x").regex(&regex).unwrap().matches(&record);
        prop_assert_eq!(field("x").glob(&pattern).matches(&record), expected);
    }
}

#[test]
fn a_condition_lists_the_fields_that_it_tests() {
    let condition: Condition =
        "level > info or (a.b = 1 and not fields.level exists)".parse().unwrap();
    assert_eq!(condition.field_paths(), Some(vec!["a.b", "level"]));
    assert_eq!(condition.and(|_: &Record| true).field_paths(), None);
}
