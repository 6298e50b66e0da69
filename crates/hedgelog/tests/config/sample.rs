//! The sample of format 1, which must keep its meaning for ever.

use hedgelog::Config;
use serde_json::json;

use crate::support::{Dir, messages};

pub(crate) const SAMPLE: &str = include_str!("format-1.toml");

#[test]
fn the_sample_does_what_it_says() {
    let dir = Dir::with(SAMPLE);
    let child = dir.run(&[]);
    assert!(child.status.success() && child.stderr.is_empty(), "{child:?}");

    let records = dir.records("logs/app.log");
    assert_eq!(messages(&records), ["pool", "careful"]);
    let expected = json!({
        "service": "shop", "region": "eu", "build": {"number": 7, "flags": ["lto"]},
        "worker_id": "3", "host": null, "environment": "staging", "label": "api", "seq": 3,
        "file": "tests/config/support.rs", "ssn": "[REDACTED]", "iban": "DE89",
        "note": "[REDACTED:ticket] of [REDACTED:email]",
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&records[1][key], value, "{key}");
    }
    assert_eq!(dir.text("logs/audit.log"), "billing refund\n");
}

#[test]
fn a_profile_changes_what_it_names_and_adds_to_masking() {
    let dir = Dir::with(SAMPLE);
    dir.run(&[("HEDGELOG_PROFILE", "Production")]);
    let records = dir.records("logs/app.log");
    assert_eq!(messages(&records), ["careful"]);
    let values = ["service", "region", "ssn", "iban"].map(|key| records[0][key].as_str().unwrap());
    assert_eq!(values, ["shop", "us", "[REDACTED]", "[REDACTED]"]);
}

#[test]
fn loading_gives_the_masker_and_changes_nothing() {
    let dir = Dir::with(&SAMPLE.replace("\"logs/app.log\"", "'DIR/logs/app.log'"));
    let config = Config::load_profile(dir.path("log.toml"), "production").unwrap();
    assert_eq!(config.masker().mask("see TCK-123456"), "see [REDACTED:ticket]");
    assert_eq!(config.profiles().collect::<Vec<_>>(), ["production"]);
    assert!(!dir.path("logs").exists());
    assert_eq!(hedgelog::Kind::find("audit"), None);
    assert!(hedgelog::Scope::known().iter().all(|scope| scope.path() != "billing"));
}
