//! Secrets that are known by their shape. Each is assembled here, so that no scanner finds one.

use base64::prelude::*;

use crate::support::*;

fn tokens() -> Vec<(&'static str, String)> {
    let url64 = |length| noise(&format!("{ALNUM}-_"), length, 7);
    let base64 = |length| noise(&format!("{ALNUM}+/"), length, 8);
    let hex = |length| noise("0123456789abcdef", length, 9);
    let alnum = |length| alnum(length, 10);
    let json = |text: &str| BASE64_URL_SAFE_NO_PAD.encode(text);
    let marked = |side: String| format!("{side}T3Blbk{}{side}", "FJ");
    let table = [
        ("aws-key-id", "AKIA ASIA ABIA ACCA", noise("ABCDEFGHIJKLMNOPQRSTUVWXYZ234567", 16, 1)),
        ("aws-bedrock-key", "ABSK", base64(109)),
        ("github-token", "ghp_ gho_ ghu_ ghr_ ghs_", alnum(36)),
        ("github-token", "ghs_", format!("{}.{}", url64(200), url64(319))),
        ("github-token", "github_pat_", format!("{}_{}", alnum(22), alnum(59))),
        ("gitlab-token", "glpat- gldt- glrt- glcbt- glptt- gloas- glagent-", url64(20)),
        ("gitlab-token", "glpat-", format!("{}.01.{}", url64(280), alnum(9))),
        ("openai-key", "sk-proj- sk-svcacct- sk-admin-", marked(url64(58))),
        ("openai-key", "sk-", marked(alnum(20))),
        ("anthropic-key", "sk-ant-api03- sk-ant-admin01-", url64(93) + "AA"),
        ("google-api-key", "AIza", url64(35)),
        ("azure-secret", "abc8Q~ x.~7Q~", url64(31)),
        (
            "slack-token",
            "xoxb- xoxp- xoxe- xapp-",
            format!("1234567890-1234567890123-{}", alnum(24)),
        ),
        ("stripe-key", "sk_live_ sk_test_ sk_prod_ rk_live_ rk_test_", alnum(10)),
        (
            "jwt",
            "eyJ",
            format!(
                "{}.{}.{}",
                &json(r#"{"alg":"HS256"}"#)[3..],
                json(r#"{"sub":"1234567"}"#),
                url64(43)
            ),
        ),
        ("cargo-token", "cio", alnum(32)),
        ("npm-token", "npm_", alnum(36)),
        ("pypi-token", "pypi-AgEIcHlwaS5vcmc", url64(50)),
        ("huggingface-token", "hf_", noise(&ALNUM[..52], 34, 2)),
        ("vault-token", "hvs. hvb.", url64(90)),
        ("sendgrid-key", "SG.", format!("{}.{}", url64(22), url64(43))),
        ("telegram-token", "12345:A 1234567890123456:A", url64(34)),
        ("digitalocean-token", "dop_v1_ doo_v1_ dor_v1_", hex(64)),
        ("databricks-token", "dapi", hex(32)),
        ("databricks-token", "dapi", hex(32) + "-2"),
        ("shopify-token", "shpat_ shpca_ shppa_ shpss_", hex(32)),
        ("grafana-token", "glsa_", format!("{}_{}", alnum(32), hex(8))),
        ("grafana-token", "glc_", base64(32)),
        ("sentry-token", "sntryu_", hex(64)),
        ("sentry-token", "sntrys_", format!("{}=_{}", base64(90), base64(43))),
        ("atlassian-token", "ATATT3", format!("{}={}", url64(177), hex(8))),
        ("groq-key", "gsk_", alnum(52)),
        ("age-key", "AGE-SECRET-KEY-1", noise("QPZRY9X8GF2TVDW0S3JN54KHCE6MUA7L", 58, 3)),
    ];
    let expand = |(name, prefixes, body): &(&'static str, &str, String)| {
        prefixes.split(' ').map(|prefix| (*name, format!("{prefix}{body}"))).collect::<Vec<_>>()
    };
    table.iter().flat_map(expand).collect()
}

#[test]
fn every_token_is_masked_wherever_it_stands() {
    let masker = plain();
    for (name, token) in tokens() {
        for frame in
            ["§", "got § back", "\"§\"", "a%20§&b", r"line\n§\n", "x=§,", "\x1b[1m§\x1b[0m"]
        {
            assert_masks(
                &masker,
                &frame.replace('§', &token),
                &frame.replace('§', &format!("[REDACTED:{name}]")),
            );
        }
    }
}

#[test]
fn a_token_needs_its_length_and_a_boundary() {
    let masker = plain();
    assert_clean(&masker, &format!("ghp_{}", alnum(35, 1)));
    assert_clean(&masker, &format!("xghp_{}", alnum(36, 1)));
    assert_clean(&masker, &format!("cio{} AKIA{}", alnum(33, 1), "A".repeat(17)));
    assert_masks(&masker, &format!("ghp_{}.", alnum(80, 1)), "[REDACTED:github-token].");
}

#[test]
fn tokens_in_paths_leave_the_host() {
    let masker = plain();
    assert_masks(
        &masker,
        &format!("https://hooks.slack.com/services/T0123ABCD/B0123ABCD/{}", alnum(24, 1)),
        "https://hooks.slack.com/services/[REDACTED:slack-webhook]",
    );
    assert_masks(
        &masker,
        &format!("https://t.example/bot123456789:A{}/getMe", alnum(34, 1)),
        "https://t.example/bot[REDACTED:telegram-token]/getMe",
    );
}

#[test]
fn a_private_key_is_masked_to_its_footer_or_the_end() {
    let masker = plain();
    for label in ["PRIVATE KEY", "RSA PRIVATE KEY", "OPENSSH PRIVATE KEY", "PGP PRIVATE KEY BLOCK"]
    {
        let (key, _) = private_key(label);
        assert_masks(&masker, &format!("a {key} b"), "a [REDACTED:private-key] b");
        assert_masks(&masker, &format!("{key:?}"), "\"[REDACTED:private-key]\"");
        assert_masks(&masker, &format!("a {} b", &key[..150]), "a [REDACTED:private-key]");
    }
    assert_clean(&masker, &private_key("PUBLIC KEY").0);
    assert_clean(&masker, &private_key("CERTIFICATE").0);
}

#[test]
fn a_url_keeps_its_scheme_user_and_host() {
    let masker = plain();
    for (url, password) in [
        ("postgres://ann:§@db:5432/shop?a=b", "test"),
        ("redis://:§@cache", "x"),
        ("amqp://ann:§@mq/a@b", "p@ss@1"),
        ("mysql://ann:§@db", "a/b#c?d:e"),
        ("smtp://ann@example.com:§@mail", "hunter2"),
        (r#"{"u":"https:\/\/ann:§@host","to":"a@b"}"#, "1234"),
        ("https://§@errors.example/42", "3f9a0c5d7e1b4a6c8d2e0f1a3b5c7d9e"),
        ("ann:§@tcp(db:3306)/shop", "hunter2"),
        ("to=https%3A%2F%2Fann%3A§%40host", "hunter2"),
    ] {
        assert_masks(
            &masker,
            &url.replace('§', password),
            &url.replace('§', "[REDACTED:url-password]"),
        );
    }
}

#[test]
fn bearer_and_basic_credentials_need_no_header() {
    let masker = plain();
    assert_masks(&masker, "sent bearer mF_9.B5f-4.1JqM.", "sent bearer [REDACTED:bearer-token].");
    assert_masks(&masker, "h=Bearer%20mF_9.B5f-4&a", "h=Bearer%20[REDACTED:bearer-token]&a");
    let basic = BASE64_STANDARD.encode("ann:hunter2");
    assert_masks(&masker, &format!("Basic {basic}"), "Basic [REDACTED:basic-credentials]");
}

#[test]
fn patterns_mask_their_match_or_their_group() {
    let masker = builder()
        .pattern("order", r"(?i)\bord-\d{6}\b")
        .pattern("pin", r"PIN (?<secret>\S+)")
        .build()
        .unwrap();
    assert_masks(
        &masker,
        "ORD-123456 ord-1234567 PIN 12é",
        "[REDACTED:order] ord-1234567 PIN [REDACTED:pin]",
    );
    assert_masks(&builder().pattern("any", "[A-Za-z]*").build().unwrap(), "1 abc", "1 [REDACTED]");
}

#[test]
fn emails_and_cards_are_opt_in() {
    let text = "ann.b+x@mail.example.com. 4242 4242 4242 4242, 3782-822463-10005 5555555555554444";
    assert_clean(&plain(), text);
    let masker = builder().emails(true).card_numbers(true).build().unwrap();
    let card = "[REDACTED:card-number]";
    assert_masks(&masker, text, &format!("[REDACTED:email]. {card}, {card} {card}"));
    assert_clean(
        &masker,
        "4242424242424241 0.4242424242424242 1797847200000004 serde@1.0.2 @here me@localhost",
    );
}

#[test]
fn every_line_of_the_table_of_providers_is_masked() {
    let masker = plain();
    let table = include_str!("../../src/search/providers.txt");
    let lines = table.lines().filter(|line| !line.starts_with('#') && !line.starts_with("jwt "));
    assert!(lines.clone().count() >= 150);
    for (line, seed) in lines.zip(0..) {
        let words: Vec<&str> = line.split_whitespace().collect();
        let more = words[1].trim_start_matches(|c: char| c.is_ascii_lowercase());
        let class = match &words[1][..3] {
            "hex" => "0123456789abcdef",
            "upp" => "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567",
            _ => ALNUM,
        };
        let length: usize = words[2].trim_start_matches('=').parse().unwrap();
        let body = noise(&format!("{class}{more}"), length - 1, seed) + "1";
        for prefix in &words[3..] {
            let token = prefix.replace('*', "Zq7") + &body;
            let host = if prefix.ends_with('/') { &token[..token.len() - length] } else { "" };
            let expected = format!("got {host}[REDACTED:{}] back", words[0]);
            assert_masks(&masker, &format!("got {token} back"), &expected);
        }
    }
}

#[test]
fn current_tokens_are_masked_at_their_usual_lengths() {
    let hex = |length| noise("0123456789abcdef", length, 3);
    for (token, name) in [
        (
            format!("ya29.a0{}-{}_{}", alnum(60, 1), alnum(70, 2), alnum(40, 3)),
            "google-oauth-token",
        ),
        (format!("GOCSPX-{}-{}", alnum(12, 4), alnum(15, 5)), "google-client-secret"),
        (format!("AQ.Ab8{}_{}", alnum(30, 6), alnum(16, 7)), "google-api-key"),
        (
            format!("IQoJb3JpZ2luX2Vj{}//{}+{}=", alnum(90, 8), alnum(300, 9), alnum(200, 1)),
            "aws-session-token",
        ),
        (format!("dckr_pat_{}-{}", alnum(13, 2), alnum(13, 3)), "docker-token"),
        (format!("sbp_{}", hex(40)), "supabase-key"),
        (format!("sk-or-v1-{}", hex(64)), "openrouter-key"),
        (format!("xai-{}", alnum(80, 4)), "xai-key"),
    ] {
        assert_masks(
            &plain(),
            &format!("got {token} back"),
            &format!("got [REDACTED:{name}] back"),
        );
    }
}
