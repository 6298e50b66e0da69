//! Values that stand apart from their names, where values end, and what stays of a document.

use hedgelog_core::{Level, Record, json};
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json as literal;

use crate::support::*;

/// `§` stands for a value that the masker has never seen.
const APART: &[&str] = &[
    "db:\n  password: |\n    §\n    §\n  port: 5432\n",
    "db:\n  password: !!binary >-\n    §\n  port: 5432\n",
    "db:\n  password: &shared §\n  replica: *shared\n",
    "api_keys:\n- §\n- '§'\nport: 1\n",
    "credentials:\n  username: ann\n  blob: §\nport: 1\n",
    "env:\n- name: DB_PASSWORD\n  value: §\n- name: PORT\n  value: x80\n",
    "args:\n  - --token\n  - §\n",
    "{\n  \"name\": \"API_KEY\",\n  \"type\": \"SecureString\",\n  \"value\": \"§\"\n}\n",
    "{\"m\":\"db:\\n  password: |\\n    §\\n  port: 1\"}",
    "ApiKey(\n    \"§\",\n)\n",
    "[\n    \"--password\",\n    \"§\",\n    \"-v\",\n]\n",
    "[tool, --password, §, -v]",
    "Content-Disposition: form-data; name=\"password\"\r\n\r\n§\r\n--end\r\n",
    r#"b'Content-Disposition: form-data; name="token"\r\nContent-Type: text/plain\r\n\r\n§\r\n--end'"#,
    r#"<property name="db.password" value="§"/><entry key="api_key">§</entry>"#,
    "<name>db.password</name>\n<value>§</value>\n",
    r#"<input type="password" name="password" id="a" value="§">"#,
    "ParameterKey=DBPassword,ParameterValue=§ next",
    "curl -s -u ann:§ https://shop.example",
    "['curl', '--user', 'ann:§']",
    "mysql -uroot -p§ shop; redis-cli -a § ping",
    "GET /callback?code=§&state=1",
    "code=§&state=1",
    "Added cookie session=\"§\" for domain shop.example",
    "machine shop.example login ann password §",
    "rawHeaders: [ 'Host', 'shop', 'X-Api-Key', '§' ]",
    r#"body "{\x22password\x22: \x22§\x22}""#,
    "http.request.header.authorization=§ http.request.header.cookie=§",
];

#[test]
fn a_value_apart_from_its_name_is_masked_in_a_text_and_in_a_stream() {
    let masker = plain();
    for frame in APART {
        let (text, expected) = (frame.replace('§', S), frame.replace('§', "[REDACTED]"));
        assert_masks(&masker, &text, &expected);
        assert_eq!(streamed(&masker, &text), expected);
    }
}

#[test]
fn a_value_that_its_place_gave_away_is_masked_where_it_is_repeated() {
    let text = format!("fetching https://{S}@shop.example\nsigning in as '{S}'\n");
    let expected = text.replace(S, "[REDACTED:url-password]");
    assert_masks(&plain(), &text, &expected);
    assert_eq!(streamed(&plain(), &text), expected);
}

#[test]
fn an_option_names_the_next_argument_of_a_list() {
    let args = |secret: &str, login: &str| {
        literal!(["-v", "--token", secret, "-u", login, "--password", "-q", "x"])
    };
    let (mut given, expected) = (args("k9x2", "ann:k9x2k9"), args("[REDACTED]", "[REDACTED]"));
    let mut record = Record::new(Level::INFO, "shop");
    record.set_display("args", json(&given));
    plain().snapshot().mask_record(&mut record);
    assert_eq!(serde_json::to_value(record.get("args")).unwrap(), expected);
    plain().mask_json(&mut given);
    assert_eq!(given, expected);
}

#[test]
fn a_password_with_any_punctuation_is_masked_to_its_end() {
    const FRAMES: [&str; 8] = [
        "DB_PASSWORD=§\nA=1",
        "login password=§ user=ann",
        "  password: §\n",
        "> Authorization: Bearer §\r\n",
        "run --password § -v",
        "postgres://shop:§@db/orders",
        "cannot reach redis://:§@cache:6379 now",
        "amqp://ann:4417/§@mq",
    ];
    let masker = plain();
    // Nothing tells `a&page=2` from a short password and the next parameter.
    let holds_pair = |password: &String| {
        let mut items = password.split([',', ';', '&']).skip(1);
        items.any(|item| {
            item.split_once('=')
                .is_some_and(|(name, _)| name.len() > 1 && name.starts_with(char::is_alphabetic))
        })
    };
    let passwords = "[a-z][0-9][!-~]{12}[A-Z][a-z][A-Z]"
        .prop_filter("one value", move |password| !holds_pair(password));
    let cases = (select(&FRAMES[..]), passwords, any::<bool>());
    check(2000, cases, |(frame, password, is_json)| {
        let wrap =
            |text: String| if is_json { literal!({ "m": text, "z": 1 }).to_string() } else { text };
        let masked = masker
            .mask(&wrap(frame.replace('§', &password)))
            .replace(":url-password", "")
            .replace(":bearer-token", "");
        let expected = frame.replace("4417/", "").replace('§', "[REDACTED]");
        assert_eq!(masked, wrap(expected), "{password}");
    });
}

#[test]
fn a_value_goes_on_through_quotes_and_blanks_that_are_its_own() {
    for (frame, value) in [
        ("+ run --password '§' -v", r"a b'\''c d"),
        ("ALTER ROLE ann PASSWORD E'§' x", r"a\\b ''c"),
        ("{ password: `§` }", "a\"b 'c"),
        ("A=1\nDB_PASSWORD=§\nB=2", "k9\"x Jq3zB'c"),
        ("db:\n  password: §\n", "maple horse battery staple"),
        ("OTEL_EXPORTER_OTLP_HEADERS=§ next", "x-team=k9x2,x-set=a"),
    ] {
        assert_masks(&plain(), &frame.replace('§', value), &frame.replace('§', "[REDACTED]"));
    }
}

#[test]
fn a_document_still_parses() {
    let pattern = builder().pattern("pin", r"PIN (?<secret>\S+)");
    let masker = pattern.secret("S", "48091273").secret("T", "nk9x2k9x3").build().unwrap();
    let (key, _) = private_key("PRIVATE KEY");
    let cut_key = literal!({ "a": &key[..150], "b": 1 }).to_string();
    for (text, expected) in [
        (r#"{"order":48091273,"a":[1,148091273.5]}"#, r#"{"order":"§","a":[1,"§"]}"#),
        (r#"{"m":"{\"order\":48091273}"}"#, r#"{"m":"{\"order\":\"§\"}"}"#),
        (r#"{"m":"a\nk9x2k9x3"}"#, r#"{"m":"a[REDACTED:T]"}"#),
        (r#"{"m":"PIN 12","a":1}"#, r#"{"m":"PIN [REDACTED:pin]","a":1}"#),
        (&cut_key, r#"{"a":"[REDACTED:private-key]","b":1}"#),
        ("order = 48091273\notp = 123456\n", "order = \"§\"\notp = \"[REDACTED]\"\n"),
        ("api_keys = [\"k9\", \"x2\"]\n", "api_keys = \"[REDACTED]\"\n"),
        ("[a.48091273]\nx48091273 = 1\n", "[a.\"§\"]\n\"§\" = 1\n"),
        ("48091273: 1\na:\n  48091273: b c\n", "\"§\": 1\na:\n  \"§\": b c\n"),
        ("a:\n  note: 48091273 was sent # once\n", "a:\n  note: \"§ was sent\" # once\n"),
    ] {
        let expected = expected.replace('§', HIDDEN);
        assert_masks(&masker, text, &expected);
        assert_eq!(streamed(&masker, text), expected);
        let is_json = |text| serde_json::from_str::<serde_json::Value>(text).is_ok();
        let is_toml = |text| toml::de::DeTable::parse(text).is_ok();
        assert_eq!(
            (is_json(&expected), is_toml(&expected)),
            (is_json(text), is_toml(text)),
            "{text}"
        );
    }
}

#[test]
fn a_password_may_start_with_what_looks_like_syntax() {
    for (frame, value) in [
        ("DB_PASSWORD=§", "''k7X2Dl9q"),
        ("DB_PASSWORD=§", "'cSxK2i'/!+6nw"),
        ("postgres://shop:§@db/orders", "2/@o9Am0fgVDZr"),
        ("postgres://shop:§@db/orders", "//Zsu9iSB4q"),
    ] {
        let masked = plain().mask(&frame.replace('§', value)).replace(":url-password", "");
        assert_eq!(masked, frame.replace('§', "[REDACTED]"));
    }
}

/// A few read as a short value and the next pair, or as the rest of a URL.
#[test]
fn of_passwords_with_any_character_anywhere_few_leave_a_piece() {
    let (masker, printable) = (plain(), String::from_iter('!'..='~'));
    for frame in ["DB_PASSWORD=§", "user=ann password=§ port=1", "postgres://shop:§@db/orders"] {
        let leaks = |password: &String| {
            let masked = masker.mask(&frame.replace('§', password)).into_owned();
            (0..=12).any(|at| masked.contains(&password[at..at + 4]))
        };
        let leaked: Vec<_> =
            (1..=1000).map(|seed| noise(&printable, 16, seed)).filter(leaks).collect();
        assert!(leaked.len() <= 5, "{frame} {leaked:?}");
    }
}

#[test]
fn to_speak_of_a_key_header_masks_nothing() {
    let header = ["-----BEGIN", "PRIVATE KEY-----"].join(" ");
    let below =
        format!("\ndone\ncommit {}\n/usr/lib/python3/site/packages/Crypto\n", "9fceb02d".repeat(5));
    for text in
        [format!("expected {header} in the file{below}"), format!("it lacks {header}{below}")]
    {
        assert_clean(&plain(), &text);
        assert_eq!(streamed(&plain(), &text), text);
    }
}

#[test]
fn a_field_that_only_tells_about_a_secret_stays() {
    let harmless = literal!([
        {"auth": "ok", "secrets_loaded": 12, "token": "ExpiredSignature", "password_reset": "requested"},
        {"auth": {"method": "oidc", "user_id": 42, "mfa": true}},
    ]);
    let secret = literal!([{"auth": {"method": "oidc", "blob": "k9x2"}}, {"password": "ok"}, {"token": 12}, {"secret": "maple"}]);
    let finds = |value: &serde_json::Value| {
        let mut record = Record::new(Level::INFO, "shop");
        record.set_display("data", json(value));
        [plain().snapshot().mask_record(&mut record), plain().mask_json(&mut value.clone())]
            .map(|find| find.is_some())
    };
    harmless
        .as_array()
        .unwrap()
        .iter()
        .for_each(|value| assert_eq!(finds(value), [false; 2], "{value}"));
    secret
        .as_array()
        .unwrap()
        .iter()
        .for_each(|value| assert_eq!(finds(value), [true; 2], "{value}"));
}

#[test]
fn a_string_keeps_its_quote_after_any_number_of_backslashes() {
    let masker = plain();
    for count in [1, 2, 32, 33, 200] {
        let line = literal!({"token": format!("x7{}", "\\".repeat(count)), "z": 1}).to_string();
        assert_masks(&masker, &line, r#"{"token":"[REDACTED]","z":1}"#);
    }
}

#[test]
fn a_text_may_end_anywhere() {
    let masker = plain();
    let objects = [r#"{"token":{"kind":"§","id":1}}"#, r#"{"token":{"a\§":{"#, r#"{"auth":{"§" "#];
    for text in APART.iter().chain(&objects).map(|text| text.replace('§', "xK4v9Zq2")) {
        for cut in (0..=text.len()).filter_map(|end| text.get(..end)) {
            assert_eq!(masker.mask(cut) != cut, !masker.find(cut).is_empty(), "{cut}");
        }
    }
    let cut = masker.mask(r#"{"token":{"xK4v9Zq2"#);
    assert!(!cut.contains("xK4v9Zq2"), "{cut}");
}

#[test]
fn quotes_that_an_encoded_one_has_opened_leave_a_line_whole() {
    let line = literal!({"m": "'%22otp%token=é'\\'\\'\u{8}", "z": 1}).to_string();
    let masked = plain().mask(&line).into_owned();
    assert_eq!(serde_json::from_str::<serde_json::Value>(&masked).expect(&masked)["z"], 1);
}

#[test]
fn the_password_of_a_driver_s_address_stays_within_its_string() {
    let line = literal!({"a": "x".repeat(80), "dsn": "ann:§@tcp(db)/shop"}).to_string();
    let masked = line.replace('§', "[REDACTED:url-password]");
    assert_masks(&plain(), &line.replace('§', "swordfish"), &masked);
}

#[test]
fn a_string_that_keeps_uncovering_secrets_is_masked_alone() {
    let message = format!("'%22otp%token=é{}", "'\\".repeat(40));
    let line = literal!({"a": "stays", "m": message, "z": 1}).to_string();
    let masked = plain().mask(&line).into_owned();
    assert_eq!(masked, literal!({"a": "stays", "m": "[REDACTED]", "z": 1}).to_string());
}

#[test]
fn a_header_among_headers_gets_no_quotes() {
    let head = "HTTP/1.1 200 OK\r\nServer: shop\r\nSet-Cookie: §; HttpOnly\r\nAge: 2\r\n";
    let (text, masked) = (head.replace('§', "sid=xK4v9Zq2"), head.replace('§', "[REDACTED]"));
    assert_masks(&plain(), &text, &masked);
    assert_eq!(streamed(&plain(), &text), masked);
}
