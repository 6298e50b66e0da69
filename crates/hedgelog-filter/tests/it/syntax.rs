//! Conditions as text.

use hedgelog_core::{Filter, Level, Record};
use hedgelog_filter::Condition;
use proptest::prelude::*;

use crate::support::{record, seeded};

fn sample() -> Record {
    let mut record = record(Level::new(35), "shop::orders", "db:pool");
    record.set_message("it's \"slow\"");
    record.set_kind("notice");
    record.add_tags("audit,billing");
    record.set("elapsed_ms", 250);
    record.set("path", "/api/v1/users");
    record.set("level", "gold");
    record.set("user name", "and");
    record.set("delta", -1.5);
    record
}

fn holds(text: &str) -> bool {
    text.parse::<Condition>().unwrap_or_else(|error| panic!("{error}")).matches(&sample())
}

#[test]
fn each_test_holds_or_not() {
    for (yes, no) in [
        ("level >= notice", "level >= warn"),
        ("level = info", "level != info"),
        ("level <= info", "level > info"),
        ("level < WARN", "level < notice"),
        ("level in (debug, notice)", "level not in [info, error,]"),
        ("scope = db", "scope = d"),
        ("scope like db:*", "scope like db"),
        ("target == shop", "target != shop"),
        ("target in (a, shop::orders)", "target in (a, b)"),
        ("kind = notice", "kind = success"),
        ("tag = billing", "tags != billing"),
        ("elapsed_ms>100", "elapsed_ms>=250.5"),
        ("delta <= -1.5", "delta < -1.5"),
        ("path exists", "span exists"),
        ("other != 1", "other = 1"),
        ("other not exists", "other exists"),
        ("path contains /v1/", "path not contains /v1/"),
        (r"path ~ '^/api/v\d+/'", "path !~ api"),
        ("path > '/a'", "path > '/b'"),
        ("fields.level = gold", "'level' = silver"),
        ("'user name' = 'and'", "\"user name\" = \"or\""),
        (r#"message = "it's \"slow\"""#, r"message = 'it\'s'"),
    ] {
        assert!(holds(yes), "{yes}");
        assert!(!holds(no), "{no}");
    }
}

#[test]
fn not_binds_before_and_and_that_before_or() {
    let holds = |text: &str| holds(&text.replace('Y', "scope = db").replace('X', "scope = x"));
    assert!(holds("Y or Y and X") && !holds("(Y or Y) and X") && holds("X and X or Y"));
    assert!(!holds("not X and X") && holds("not (X and X)") && holds("not not Y"));
    assert!(holds("!(X || X) && Y") && holds("X OR\n  Y"));
    assert!(self::holds("level >= warn or (scope = db and elapsed_ms > 100)"));
}

#[test]
fn errors_point_at_the_place() {
    for (text, offset, problem) in [
        ("", 0, "expected a test"),
        ("warn", 4, "expected =, !="),
        ("level >= wran", 9, "did you mean `warn`?"),
        ("level ~ warn", 6, "expected =, !="),
        ("a = 1 b = 2", 6, "expected `and` or `or`"),
        ("a = and b = 2", 4, "expected a value"),
        ("a = 1 and", 9, "expected a test"),
        ("a = 1 & b = 2", 6, "unexpected '&'"),
        ("(a = 1", 6, "or `)`"),
        ("a = 1)", 5, "closes nothing"),
        ("a > 100ms", 4, "expected a number"),
        ("a = 'open", 4, "never closed"),
        ("a = “b”", 4, "unexpected '“'"),
        ("a ~ '[b'", 4, "unclosed character class"),
        ("a in b", 5, "expected a list"),
        ("a in (b c)", 8, "expected `,` or `)`"),
    ] {
        let error = text.parse::<Condition>().unwrap_err();
        assert_eq!(error.offset(), Some(offset), "{error}");
        assert!(error.to_string().contains(problem), "{error}");
    }
    let error = "é = 1 or b >".parse::<Condition>().unwrap_err();
    assert_eq!(
        error.to_string(),
        "expected a number at column 13\n    é = 1 or b >\n                ^"
    );
}

#[test]
fn nesting_is_bounded_and_length_is_not() {
    let nested = |depth| format!("{}scope = db{}", "(".repeat(depth), ")".repeat(depth));
    assert!(holds(&nested(64)));
    let error = nested(100_000).parse::<Condition>().unwrap_err();
    assert_eq!(error.to_string(), "nested more than 64 deep at column 65");
    assert!(holds(&format!("{}scope = db", "not not ".repeat(20_000))));
    assert!(holds(&format!("{}scope = db", "scope = x or ".repeat(20_000))));
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_text_parses_or_is_refused_at_a_place(
        text in r#"([()\[\],=<>~!'"\\é ]|level |a\.b |info |1 |and |or |not |in |like ){0,10}"#,
    ) {
        match text.parse::<Condition>() {
            Ok(_) => prop_assert_ne!(holds(&text), holds(&format!("not ({text})"))),
            Err(error) => prop_assert!(text.is_char_boundary(error.offset().unwrap())),
        }
    }
}
