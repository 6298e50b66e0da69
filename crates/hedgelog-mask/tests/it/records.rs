//! Typed and nested values, in records and in `serde_json`.

use std::fmt;

use hedgelog_core::internal::{Name, Part};
use hedgelog_core::{Level, Limits, Record, Value, json};
use hedgelog_mask::Masker;
use serde_json::json as literal;

use crate::support::*;

/// Masks as the pipeline does, and checks that a second pass would do nothing.
fn masked(
    masker: &Masker,
    limits: Limits,
    fill: impl FnOnce(&mut Record),
) -> (Record, Option<String>) {
    let (mut record, rules) = (Record::new(Level::INFO, ""), masker.snapshot());
    record.reset(limits);
    fill(&mut record);
    let finding = rules.mask_record(&mut record);
    let once = format!("{record:?}");
    assert_eq!(rules.mask_record(&mut record), None);
    assert_eq!(format!("{record:?}"), once);
    record.cut();
    (record, finding.map(|finding| finding.to_string()))
}

#[test]
fn every_part_key_and_value_is_masked() {
    let masker = knowing(S);
    let fills: [fn(&mut Record); 14] = [
        |record| record.set_message(S),
        |record| record.set_message(fmt::from_fn(|f| S.chars().try_for_each(|c| write!(f, "{c}")))),
        |record| record.set_scope(S),
        |record| record.add_tags(S),
        |record| site_named_by_the_secret().begin(record),
        |record| {
            let site = site_named_by_the_secret();
            let none = site.metadata().fields().value_set(&[]);
            site.capture_span(&tracing::span::Record::new(&none), record);
            record.set_part(Part::Target, "shop");
        },
        |record| record.add_interned(Name::intern("file"), Name::intern(S)),
        |record| {
            record.set("stored", 1);
            record.add_interned(Name::intern("file"), Name::intern(S));
        },
        |record| record.set(S, 1),
        |record| record.set(Name::intern(S), 1),
        |record| record.set(Name::intern("text"), S),
        |record| record.set(Name::intern("password"), S),
        |record| record.set_display("list", json(S.as_bytes())),
        |record| {
            record.set_error("error", &Chain("outer".into(), Some(Box::new(Chain(S.into(), None)))))
        },
    ];
    for fill in fills {
        let (record, finding) = masked(&masker, Limits::new(), fill);
        let shown = format!("{record:?}");
        assert!(shown.contains(HIDDEN) && !shown.contains(S), "{shown}");
        assert_eq!(finding.unwrap(), "variable S");
    }
    let (record, _) = masked(&masker, Limits::new(), |record| record.set("bytes", S.as_bytes()));
    assert_eq!(record.get("bytes"), Some(Value::Bytes(HIDDEN.as_bytes())));
}

#[test]
fn a_number_can_be_a_secret() {
    let masker = builder().secret("S", "480912735561").card_numbers(true).build().unwrap();
    let (record, _) = masked(&masker, Limits::new(), |record| {
        for (key, number) in [("a", 480_912_735_561_u64), ("b", 4_242_424_242_424_242), ("c", 7)] {
            record.set(Name::intern(key), number);
        }
    });
    let values: Vec<_> = record.fields().map(|(_, value)| value).collect();
    assert_eq!(values, [HIDDEN.into(), "[REDACTED:card-number]".into(), Value::U64(7)]);
}

#[test]
fn neighbouring_values_neither_make_nor_hide_a_secret() {
    let fill = |first: &'static str, second: String| {
        move |record: &mut Record| {
            record.set(Name::intern("a"), first);
            record.set(Name::intern("b"), &second);
        }
    };
    let masker =
        builder().secret("S", S).secret("K", "k9x2").pattern("p", "^P[0-9]$").build().unwrap();
    for masker in [masker, builder().secret("S", S).secret("K", "k9x2").build().unwrap()] {
        let finds = |first, second: &str| {
            masked(&masker, Limits::new(), fill(first, second.into())).1.is_some()
        };
        assert!(!finds(&S[..16], &S[16..]) && !finds("token=", "x1"));
        assert!(
            finds("max_", "token=x1")
                && finds("a", "k9x2")
                && finds("a", &format!("ghp_{}", alnum(36, 1)))
        );
        assert_eq!(finds("a", "P1"), masker.holds_secret("P1"));
    }
}

#[test]
fn records_and_json_values_are_masked_alike() {
    let input = literal!({
        "user": {"name": "ann", "password": "", "otp": 123_456, "has_token": true, "token": null, "secret": false},
        "items": [{"credentials": {"a": [1]}}, format!("saw {S}"), 2.5],
        "raw": S.as_bytes(),
        format!("{S}a"): 1,
    });
    let expected = literal!({
        "user": {"name": "ann", "password": "[REDACTED]", "otp": "[REDACTED]", "has_token": true, "token": null, "secret": false},
        "items": [{"credentials": "[REDACTED]"}, "saw [REDACTED:S]", 2.5],
        "raw": HIDDEN,
        "[REDACTED:S]a": 1,
    });
    let masker = knowing(S);
    let (record, _) =
        masked(&masker, Limits::new(), |record| record.set_display("data", json(&input)));
    assert_eq!(serde_json::to_value(record.get("data")).unwrap(), expected);
    let mut value = input;
    assert!(masker.mask_json(&mut value).is_some());
    assert_eq!(value, expected);
    assert_eq!(masker.mask_json(&mut value), None);
}

#[test]
fn keys_that_become_equal_keep_both_values() {
    let mut value = literal!({ &S[..24]: 1, S: 2 });
    knowing(S).mask_json(&mut value);
    assert_eq!(value, literal!({"[REDACTED:S]": 1, "[REDACTED:S]_2": 2}));
}

#[test]
fn what_lies_past_the_depth_limit_is_replaced() {
    let deep = literal!({"a": {"b": {"password": "hunter2"}}});
    let (record, _) =
        masked(&plain(), Limits::new().depth(2), |record| record.set_display("data", json(&deep)));
    assert_eq!(record.get("data").unwrap().to_string(), r#"{"a":{"b":"[cut]"}}"#);
}

#[test]
fn a_secret_across_the_length_limit_leaves_no_fragment() {
    let masker = knowing(S);
    for lead in 60..100 {
        let text = format!("{}{S}{}", " ".repeat(lead), " ".repeat(50));
        let (record, _) =
            masked(&masker, Limits::new().value_bytes(100), |record| record.set_message(text));
        assert!(!record.message().unwrap().contains('V'));
    }
}

#[test]
fn a_name_may_be_a_value_beside_the_secret() {
    let tree = |secret: &str| {
        literal!({
            "headers": [["accept", "*/*"], ["authorization", secret]],
            "env": [{"name": "DB_PASSWORD", "value": secret}, {"name": "HOME", "value": "/root"}],
            "tag": {"Key": "api_key", "Value": secret},
            "required": ["password", "email"],
            "switch": {"name": "auth", "value": true},
        })
    };
    let (mut plain_json, expected) = (tree("abc123xyz"), tree("[REDACTED]"));
    let (record, _) = masked(&plain(), Limits::new(), |record| {
        record.set_display(Name::intern("request"), json(&plain_json));
    });
    assert_eq!(serde_json::to_value(record.get("request")).unwrap(), expected);
    plain().mask_json(&mut plain_json);
    assert_eq!(plain_json, expected);
}

/// The call site of a span whose target and name are both the secret.
fn site_named_by_the_secret() -> &'static hedgelog_core::internal::Site {
    let span = || tracing::info_span!(target: S, S).metadata().unwrap();
    let metadata = tracing::subscriber::with_default(tracing_subscriber::registry(), span);
    hedgelog_core::internal::Site::of(metadata)
}
