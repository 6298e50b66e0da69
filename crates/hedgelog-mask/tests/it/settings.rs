//! Placeholders, policies, reports and reloading.

use hedgelog_mask::{Masker, Placeholder, Policy, Rule};

use crate::support::*;

#[test]
fn the_placeholder_can_be_fixed_text() {
    for text in ["***", "<not shown>", "hidden9"] {
        let masker =
            builder().secret("S", S).placeholder(Placeholder::fixed(text)).build().unwrap();
        assert_masks(
            &masker,
            &format!("{S} token=x1 pg://a:b@c"),
            &format!("{text} token={text} pg://a:{text}@c"),
        );
    }
    assert!(builder().placeholder(Placeholder::fixed(" ")).build().is_err());
}

#[test]
fn the_end_of_a_long_value_can_be_shown() {
    let masker = builder().secret("S", S).placeholder(Placeholder::show_last(4)).build().unwrap();
    assert_masks(&masker, S, "[REDACTED:S...Ka1e]");
    assert_masks(&masker, "token=0123456789abcdef", "token=[REDACTED:...cdef]");
    assert_masks(&masker, "token=0123456789abcde", "token=[REDACTED]");
    assert_masks(&masker, r#"token="0123456789abcde\"""#, "token=\"[REDACTED]\"");
}

#[test]
fn masking_can_be_switched_off() {
    let masker = Masker::disabled();
    masker.add_secret("S", S);
    assert_clean(&masker, &format!("password={S}"));
    assert_eq!(masker.report().to_string(), "masking is off");
}

#[test]
fn finds_say_which_secret_and_where() {
    let text = format!("{S} ghp_{} token=x1", alnum(36, 1));
    let finds = knowing(S).find(&text);
    let facts: Vec<_> = finds.iter().map(|find| (find.rule(), find.name(), find.range())).collect();
    assert_eq!(
        facts,
        [
            (Rule::Variable, "S", 0..32),
            (Rule::Shape, "github-token", 33..73),
            (Rule::Field, "token", 80..82)
        ]
    );
}

#[test]
fn nothing_of_ours_shows_a_secret() {
    let builder =
        builder().secret("S", S).secret(&format!("IN_{S}"), "an0ther-one").secret("W", "test");
    let bad = builder.clone().pattern("p", &format!("{S}(")).build().unwrap_err();
    assert_eq!(
        bad.to_string(),
        "the pattern `p` is not a valid regular expression: unclosed group"
    );
    let masker = builder.clone().pattern("p", S).build().unwrap();
    let mut writer = masker.writer(Vec::new());
    std::io::Write::write_all(&mut writer, S.as_bytes()).unwrap();
    let finds = masker.find(format!("an0ther-one {S}_token=1"));
    let warning = masker.warning(&finds[0], Some(S), None);
    let all = format!(
        "{builder:?} {masker:?} {:?} {:?} {writer:?} {finds:?} {warning:?}",
        masker.report(),
        masker.snapshot()
    );
    assert!(!all.contains(&S[..8]) && !all.contains("an0ther"), "{all}");
}

#[test]
fn each_call_site_is_warned_of_once() {
    let masker = knowing(S);
    let find = &masker.find(S)[0];
    let warn = |line| masker.warning(find, Some("src/db.rs"), Some(line));
    assert_eq!(warn(7).unwrap(), "a secret (variable S) was logged at src/db.rs:7");
    assert_eq!(warn(7), None);
    assert!(warn(8).is_some());
    assert!((9..6000).filter_map(warn).count() < 5000);
}

#[test]
fn adopting_takes_the_settings_and_keeps_the_secrets() {
    let masker = knowing(S);
    let before = masker.snapshot();
    masker.adopt(&builder().secret("T", "an0ther-one").policy(Policy::Drop).build().unwrap());
    masker.adopt(&masker);
    assert_ne!(masker.generation(), before.generation());
    assert_eq!((masker.policy(), before.policy()), (Policy::Drop, Policy::Mask));
    assert_masks(&masker, &format!("{S} an0ther-one"), "[REDACTED:S] [REDACTED:T]");
}

#[test]
fn a_policy_parses_from_its_name() {
    for policy in [Policy::Mask, Policy::Warn, Policy::Drop, Policy::Exit] {
        assert_eq!(format!(" {policy} ").to_uppercase().parse(), Ok(policy));
    }
    assert!(
        "panic".parse::<Policy>().unwrap_err().to_string().contains("mask, warn, drop or exit")
    );
}
