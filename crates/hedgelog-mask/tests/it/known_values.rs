//! Known values and their disguises.

use base64::prelude::*;

use crate::support::*;

#[test]
fn base64_is_masked_at_every_alignment() {
    let secret = "p?ss>>~w0rd???~~~>>>";
    let masker = knowing(secret);
    for (before, after) in [("", ""), ("u", "x"), ("u:", "xy"), ("me:", "\n"), ("user:", "")] {
        for engine in [BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD] {
            let text = engine.encode(format!("{before}{secret}{after}"));
            let own = (8 * before.len()).div_ceil(6)..8 * (before.len() + secret.len()) / 6;
            assert_masks(
                &masker,
                &text,
                &format!("{}{HIDDEN}{}", &text[..own.start], &text[own.end..]),
            );
        }
    }
}

#[test]
fn percent_encoding_is_undone() {
    let masker = knowing("a b/c+d=é9");
    for form in [
        "a%20b%2Fc%2Bd%3D%C3%A99",
        "a+b%2fc%2bd%3d%c3%a99",
        "a%20b/c+d=é9",
        "%61 b/c+d=é%39",
        "a%2520b%252Fc+d=é9",
    ] {
        assert_masks(&masker, &format!("q={form}&n=%20"), &format!("q={HIDDEN}&n=%20"));
    }
}

#[test]
fn escapes_are_undone_once_and_twice() {
    let secret = "a\"b\\c'd\té\u{301}😀%41z";
    let masker = knowing(secret);
    let json = |text: &str| serde_json::to_string(text).unwrap();
    let debug = |text: &str| format!("{text:?}");
    let ascii_json = r#""a\"b\\c'd\t\u00e9\u0301\ud83d\ude00%41z""#.to_owned();
    let bytes = format!("\"{}\"", secret.as_bytes().escape_ascii());
    for once in [json(secret), debug(secret), ascii_json, bytes] {
        assert_masks(&masker, &once, &json(HIDDEN));
        assert_masks(&masker, &json(&once), &json(&json(HIDDEN)));
        assert_masks(&masker, &debug(&once), &json(&json(HIDDEN)));
    }
}

#[test]
fn shell_and_markup_quoting_is_masked() {
    let masker = knowing("it's $5 & \"up\"");
    for form in [
        r#"it'\''s $5 & "up""#,
        r#"it'"'"'s $5 & "up""#,
        r#"it\'s\ \$5\ \&\ \"up\""#,
        r#"it's \$5 & \"up\""#,
        "it&#39;s $5 &amp; &quot;up&quot;",
    ] {
        assert_masks(&masker, &format!("echo {form} done"), &format!("echo {HIDDEN} done"));
    }
}

#[test]
fn hex_and_byte_lists_are_masked() {
    let (masker, bytes) = (knowing(S), S.as_bytes());
    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    assert_masks(&masker, &format!("0x{hex}"), &format!("0x{HIDDEN}"));
    assert_masks(&masker, &hex.to_uppercase(), HIDDEN);
    for list in [
        format!("{bytes:?}"),
        format!("{bytes:x?}"),
        format!("{bytes:02X?}"),
        serde_json::to_string(bytes).unwrap(),
    ] {
        assert_masks(&masker, &list, &format!("[{HIDDEN}]"));
    }
    for list in [format!("{bytes:#?}"), format!("{bytes:#x?}")] {
        assert_masks(&masker, &list, &format!("[\n    {HIDDEN},\n]"));
    }
    let framed = [&[1, 200][..], bytes, &[0]].concat();
    assert_masks(&masker, &format!("{framed:?}"), &format!("[1, 200, {HIDDEN}, 0]"));
    assert_eq!(masker.mask_bytes(&framed), [&[1, 200][..], HIDDEN.as_bytes(), &[0]].concat());
}

#[test]
fn the_text_inside_base64_is_learned() {
    let masker = knowing(&BASE64_STANDARD.encode("robot:8hQ2-vv1Lp0x"));
    assert_masks(&masker, "as robot:8hQ2-vv1Lp0x", &format!("as {HIDDEN}"));
    assert_masks(&masker, "robot and 8hQ2-vv1Lp0x", &format!("robot and {HIDDEN}"));
}

#[test]
fn a_key_is_masked_whole_and_line_by_line() {
    let (key, body) = private_key("PRIVATE KEY");
    for value in [key.clone(), key.replace('\n', "\r\n"), key.replace('\n', "\\n")] {
        let masker = knowing(&value);
        assert_masks(&masker, &format!("<{key}>"), &format!("<{HIDDEN}>"));
        body.iter().for_each(|line| assert_masks(&masker, line, HIDDEN));
        key.lines()
            .filter(|line| line.starts_with('-'))
            .for_each(|line| assert_clean(&masker, line));
    }
}

#[test]
fn json_gives_up_its_secret_leaves_only() {
    let json = format!(
        "{{\n \"type\": \"service_account\",\n \"uri\": \"https://login.example/o/oauth2/auth\",\n \"private_key\": \"{S}\"\n}}"
    );
    let masker = knowing(&json);
    assert_masks(&masker, &json, HIDDEN);
    assert_masks(&masker, S, HIDDEN);
    assert_clean(&masker, "{ a service_account at https://login.example/o/oauth2/auth }");
}

#[test]
fn overlapping_secrets_are_masked_as_their_union() {
    let masker = builder()
        .secret("A", "abcd1234efgh")
        .secret("B", "efgh5678ijkl")
        .secret("C", "xxabcd1234efghxx")
        .build()
        .unwrap();
    assert_eq!(masker.find("<abcd1234efgh5678ijkl>")[0].range(), 1..21);
    assert_masks(&masker, "xxabcd1234efghxx abcd1234efgh", "[REDACTED:C] [REDACTED:A]");
    assert_masks(&knowing("abababab"), "ababababab.", &format!("{HIDDEN}."));
}

#[test]
fn secrets_that_share_a_start_keep_their_names() {
    let masker = plain();
    (0..200).for_each(|n| masker.add_secret(&format!("N{n}"), format!("{S}-{n}")));
    (0..200).for_each(|n| {
        assert_masks(&masker, &format!("is {S}-{n}."), &format!("is [REDACTED:N{n}]."))
    });
}

#[test]
fn any_twenty_bytes_of_a_secret_are_masked() {
    let masker = knowing(S);
    for start in 0..=S.len() - 20 {
        let lead = ".".repeat(start);
        assert_masks(
            &masker,
            &format!("{lead}{}…", &S[start..start + 20]),
            &format!("{lead}{HIDDEN}…"),
        );
    }
}

#[test]
fn a_piece_takes_whole_characters() {
    let masker = knowing(&format!("é{S}é"));
    assert_masks(&masker, &format!("©{S}è"), HIDDEN);
}

#[test]
fn the_host_of_a_webhook_is_no_secret() {
    let url = format!("https://chat.example.com/api/webhooks/incoming/{S}");
    let masker = knowing(&url);
    assert_masks(&masker, &url, HIDDEN);
    assert_masks(&masker, &format!("POST /incoming/{S}"), &format!("POST /incoming/{HIDDEN}"));
    assert_clean(&masker, "https://chat.example.com/api/webhooks/incoming/");
}

#[test]
fn the_placeholder_does_not_show_the_length() {
    for length in [4, 8, 19, 20, 500, 20_000] {
        let secret = alnum(length, 3);
        assert_masks(&knowing(&secret), &secret, HIDDEN);
    }
}

#[test]
fn a_short_value_is_masked_only_as_a_word() {
    let masker = knowing("k9x2");
    assert_masks(&masker, "k9x2, (k9x2) %20k9x2", &format!("{HIDDEN}, ({HIDDEN}) %20{HIDDEN}"));
    assert_clean(&masker, "ak9x2 k9x2a azl4Mg== 6b397832");
    assert_masks(&knowing("k9x2k9x3"), "ak9x2k9x3a", &format!("a{HIDDEN}a"));
}

#[test]
fn a_placeholder_is_never_masked_again_and_smuggles_nothing() {
    let masker = builder()
        .secret("A", "REDACT")
        .secret("ACTED_ON", "DACTED:A")
        .secret("S", S)
        .build()
        .unwrap();
    assert_masks(&masker, "REDACT", "[REDACTED:A]");
    assert!(!masker.mask(&format!("[REDACTED:{S}]")).contains(S));
    masker.add_secret(&format!("NAME_{S}"), "another-0ne");
    assert_masks(&masker, "another-0ne", "[REDACTED]");
}

#[test]
fn a_secret_added_on_one_thread_is_masked_on_all() {
    let masker = plain();
    std::thread::scope(|scope| {
        for thread in 0..4 {
            let masker = masker.clone();
            scope.spawn(move || {
                for n in 0..10 {
                    let secret = alnum(24, 100 * thread + n);
                    masker.add_secret("S", &secret);
                    assert_eq!(masker.mask(&secret), HIDDEN);
                }
            });
        }
    });
    assert!((0..4).all(|thread| masker.holds_secret(alnum(24, 100 * thread + 9))));
}

/// In quadratic time, any of these would take minutes.
#[test]
fn long_runs_and_near_matches_end() {
    let masker = builder()
        .secret("S", S)
        .secret("A", "a".repeat(4000) + "b")
        .emails(true)
        .card_numbers(true)
        .build()
        .unwrap();
    let units = [
        "a",
        "4",
        "\\",
        "%25",
        "@",
        "a:b@",
        "://a:",
        "[1,",
        "[",
        "password",
        "password=",
        "token: a",
        "token: (",
        "token:\"",
        "token:{",
        "--token ",
        "token=,",
        "eyJa.",
        "-eyJaaaaaaaaaaaa",
        "_sk-proj-a",
        "AKIA",
        "-ghs_",
        "1Q~",
        "bearer+",
        "basic+",
        "pwd=/",
        "-----BEGIN PRIVATE KEY-----",
        "Token(",
        "<token>",
        "token ",
        "cookie=a=\"",
        &S[..19],
    ];
    for unit in units {
        let text = unit.repeat((1 << 17) / unit.len()) + " " + S;
        assert!(!masker.mask(&text).contains(S), "{unit}");
    }
    assert_clean(&masker, &alnum(1 << 20, 1));
    assert_clean(&masker, &format!("{}-", &S[..19]).repeat((1 << 20) / 20));
}
