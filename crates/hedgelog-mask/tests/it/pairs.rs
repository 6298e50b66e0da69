//! Secret names inside text.

use crate::support::*;

/// `§` stands for a value that the masker has never seen.
const PAIRS: &[&str] = &[
    r#"sent "{\"api_key\":\"§\",\"page\":2}""#,
    r#"{\\\"api_key\\\":\\\"§\\\"}"#,
    r#"{"user":"ann","password": "§","n":1}"#,
    "{\"password\":\n  \"§\"}",
    "{'client_secret': '§', 'a': 1}",
    r#"Info { pass: Some("§"), user: "ann" }"#,
    r#"Login { token: Some(Secret("§")), ttl: 5 }"#,
    "Login {\n    token: Some(\n        \"§\",\n    ),\n}",
    r#"Object {"token": String("§")}"#,
    r#"headers: {"x-api-key": b"§"}"#,
    r#"[("accept", "*/*"), ("x-api-key", "§")]"#,
    r#"using ApiKey("§")"#,
    "GET /v1?access_token=§&page=2 HTTP/1.1",
    "/cb?a=1&user[password]=§#top",
    "next=%2Fcb%3Faccess_token%3D§%26page%3D2",
    "body=%7B%22password%22%3A%22§%22%7D",
    r#"{"url":"/?a=1\u0026token=§\u0026b=2"}"#,
    "Server=db;User Id=sa;Password=§;Encrypt=true",
    "host=db password=§ dbname=shop",
    r#"{"message":"retry with token=§","level":"info"}"#,
    r#"{"message":"Host: a\r\nX-Api-Key: §\r\nAccept: b"}"#,
    "DB_PASSWORD=§",
    "export GITHUB_TOKEN='§'",
    "api_key = \"§\"",
    "password   = §",
    "  password: §\n  user: ann",
    "secret:§",
    ":password => \"§\",",
    "(token=§)",
    "token=§, user=ann",
    "invalid API key: §",
    "java -Ddb.password=§ -jar app.jar",
    "mysql --password=§ shop",
    "login --token § --verbose",
    r#"["login", "--password", "§"]"#,
    "<user>ann</user><password>§</password>",
    "Authorization: Token § was sent",
    "Proxy-Authorization: §",
    "//registry.example/:_authToken=§",
    "\x1b[3mapi_key\x1b[0m\x1b[2m=\x1b[0m\"§\" \x1b[3mn\x1b[0m\x1b[2m=\x1b[0m1",
    "\x1b[1;34mpwd\x1b[0m=\x1b[32m§\x1b[0m",
    "\x1b[34;1m\"token\"\x1b[0m\x1b[1;39m:\x1b[0m \x1b[0;32m\"§\"\x1b[0m",
    r#"[{"name":"DB_PASSWORD","value":"§"},{"name":"PORT","value":"80"}]"#,
    r#"{\"Name\": \"api_key\", \"Value\": \"§\"}"#,
    r#"EnvVar { name: "DB_PASSWORD", value: Some("§"), value_from: None }"#,
    r#"<add key="ApiKey" value="§"/>"#,
    r#"[["accept","*/*"],["x-api-key","§"]]"#,
    r#"[(b"x-api-key", b"§")]"#,
    r#"{"Client Secret": "§"}"#,
    "AccessToken(\n    \"§\",\n)",
    "ALTER USER ann WITH PASSWORD '§';",
    r#"wrong password "§" for ann"#,
    "<password><![CDATA[§]]></password>",
    r#"password = """§""""#,
    "passwords[0]=§&user[password][]=§",
];

#[test]
fn the_value_is_masked_and_the_rest_is_kept() {
    let masker = plain();
    for pair in PAIRS {
        assert_masks(&masker, &pair.replace('§', "xK4-v9Zq"), &pair.replace('§', "[REDACTED]"));
    }
}

#[test]
fn a_value_is_masked_to_its_end() {
    let masker = plain();
    for (pair, value) in [
        (r#"{"password":"§","a":1}"#, r#"a \" b, \\"#),
        (r#"{\"password\":\"§\",\"a\":1}"#, r#"a \\\" b \\\\"#),
        (r#"password: "§" next"#, ", a"),
        ("password=§ next", "a,b;c&d)e'f"),
        ("password=§ next", "[a]b"),
        ("password=§", "x"),
        ("password: §", "swordfish"),
        ("sign-in with password: § failed", "swordfish"),
        ("a=1;Pwd=§;b=2", "two words"),
        ("a=1;Pwd=§;b=2", "{x;y}"),
        ("password=\"§\nnext line", "never closed"),
        ("Cookie: §\r\nHost: a", "sid=31d4; theme=dark; q=\"a b\""),
        ("Authorization: Digest §\nHost: a", r#"username="ann", response="6629fae4", nc=1"#),
        ("Authorization: §", "AWS4-HMAC-SHA256 Credential=A1/2026, Signature=fe5f80f7"),
        ("Config { secret: §, port: 1 }", "[1, 2, 3]"),
        ("Config { credentials: §, port: 1 }", r#"Login { user: "a}", key: "b" }"#),
        ("Config { auth: Some(§), port: 1 }", r#"("ann", "b")"#),
        ("Config { auth: Basic(§), port: 1 }", r#""ann", "b""#),
        ("Config { otp: Some(§), port: 1 }", "123456"),
        ("Config { token: §, port: 1 }", r#"RwLock { data: Some("a"), poisoned: false, .. }"#),
        ("Config { token: §, port: 1 }", r#"OAuth2Token("a b")"#),
        ("Config { token: Some(§), port: 1 }", r#"JWTToken("a")"#),
        ("Config { secret: §, port: 1 }", r#"jwt::HS256 { key: "a" }"#),
        ("Config { password: §, port: 1 }", r#"Zeroizing<String>("a")"#),
        ("using Credentials(§)", r#""ann", "b""#),
        ("CREATE ROLE ann PASSWORD '§'", "swordfish"),
        ("Authorization: Hawk §", r#"id="ann", mac="6R4rV5iE""#),
    ] {
        assert_masks(&masker, &pair.replace('§', value), &pair.replace('§', "[REDACTED]"));
    }
}

#[test]
fn a_doubtful_name_hides_only_a_generated_value() {
    let masker = plain();
    for pair in [
        "OPENAI_KEY=§",
        r#"{"GITHUB_TOKEN_READONLY": "§"}"#,
        "https://maps.example/v1?key=§&alt=json",
        "https://blob.example/c?sv=2022-11-02&sig=§",
        r#"invalid api key "§""#,
    ] {
        let generated = pair.replace('§', "q8Vk2mP9xL4wZr7T");
        assert_masks(&masker, &generated, &pair.replace('§', "[REDACTED]"));
        for value in ["orders", "uploads/2026/a1b2c3.png", "123e4567-e89b-12d3-a456-426614174000"] {
            assert_clean(&masker, &pair.replace('§', value));
        }
    }
}

#[test]
fn a_name_that_nothing_joins_to_a_value_hides_a_scrambled_one() {
    let masker = plain();
    for pair in [
        "aws configure set aws_secret_access_key §",
        "npm config set _authToken '§'",
        "ENV API_TOKEN §",
        "client_secret | §",
        "│ api_key │ '§' │",
        "credentials     §",
        "password|§",
        "password\t§",
        "ENV DB_PASS §",
        "AUTH §",
        "the password is §",
        "your API key is: §",
        r#"password <- "§""#,
        r#"client.setPassword("§")"#,
        r#"[{password,<<"§">>}]"#,
        r#"a:1:{s:8:"password";s:8:"§";}"#,
        r#"[0 127.0.0.1:5] "AUTH" "§""#,
        r#"<wsse:Password Type="text">§</wsse:Password>"#,
        "<key>Password</key>\n<string>§</string>",
    ] {
        assert_masks(&masker, &pair.replace('§', "xK4v9Zq2"), &pair.replace('§', "[REDACTED]"));
        assert_clean(&masker, &pair.replace('§', "orders"));
    }
}

#[test]
fn the_passwords_of_databases_are_masked() {
    let masker = plain();
    let grant = "CREATE USER ann IDENTIFIED WITH caching_sha2 BY '§';";
    assert_masks(&masker, &grant.replace('§', "swordfish"), &grant.replace('§', "[REDACTED]"));
    assert_clean(&masker, "SELECT 1 ORDER BY 'name'");
    let masked = "jdbc:oracle:thin:ann/[REDACTED:url-password]@db:1521:shop";
    assert_masks(&masker, "jdbc:oracle:thin:ann/swordfish@db:1521:shop", masked);
    assert_clean(&masker, "jdbc:oracle:thin:@//db:1521/shop");
}

#[test]
fn php_dumps_and_both_sides_of_a_change_are_masked() {
    let masker = plain();
    for text in [
        "array(1) {\n  [\"password\"]=>\n  string(9) \"§\"\n}\n",
        "~ password = \"§\" -> \"§\"\n",
        "~ password = \"§\" -> \"§\" # forces replacement\n",
    ] {
        let [text, masked] = ["swordfish", "[REDACTED]"].map(|value| text.replace('§', value));
        assert_masks(&masker, &text, &masked);
        assert_eq!(streamed(&masker, &text), masked);
    }
}

#[test]
fn a_login_without_a_scheme_loses_a_scrambled_password() {
    let masker = plain();
    for text in ["netloc='ann:§@db'", "curl -x ann:§@proxy:3128"] {
        let masked = text.replace('§', "[REDACTED:url-password]");
        assert_masks(&masker, &text.replace('§', "xK4v9Zq2"), &masked);
    }
    for text in ["mailto:xK4v9Zq2@example.com", "nginx:1.27-alpine@sha256:0a1b", "npm:react18@next"]
    {
        assert_clean(&masker, text);
    }
}

#[test]
fn a_string_that_python_wraps_is_masked_in_each_piece() {
    let text = "{'password': '§'\n             \"§\"\n             '§',\n 'user': 'ann'}";
    assert_masks(&plain(), &text.replace('§', "two words "), &text.replace('§', "[REDACTED]"));
}

#[test]
fn a_known_value_after_a_pair_keeps_its_own_name() {
    let masked = format!("password=[REDACTED] {HIDDEN}");
    assert_masks(&knowing(S), &format!("password=hunter2 {S}"), &masked);
}

#[test]
fn a_long_value_of_a_doubtful_name_is_still_searched() {
    let text = format!(r#"SOME_KEY="{} password=§""#, "word ".repeat(200));
    assert_masks(&plain(), &text.replace('§', "x7"), &text.replace('§', "[REDACTED]"));
}

#[test]
fn a_quote_after_a_name_does_not_hide_the_next_pair() {
    assert!(!plain().mask("m='wrong password ',token='xK4-v9Zq'").contains("xK4"));
}

#[test]
fn a_json_line_stays_valid() {
    let masker = plain();
    for (line, expected) in [
        (r#"{"otp":123456,"a":1}"#, r#"{"otp":"[REDACTED]","a":1}"#),
        (r#"{"secret":{"a":["}",1]},"b":2}"#, r#"{"secret":"[REDACTED]","b":2}"#),
        (r#"{"body":"{\"otp\":123456}"}"#, r#"{"body":"{\"otp\":\"[REDACTED]\"}"}"#),
        (
            r#"{"m":"Authorization: Bearer x9K-2vv.Lq","a":1}"#,
            r#"{"m":"Authorization: Bearer [REDACTED:bearer-token]","a":1}"#,
        ),
        (r#"{"m":"token='x9K","a":"'"}"#, r#"{"m":"token='[REDACTED]","a":"'"}"#),
        (r#"{"m":"token=\"x9K","a":1}"#, r#"{"m":"token=\"[REDACTED]","a":1}"#),
        (r#"{"m":"token={x9K","a":1}"#, r#"{"m":"token=[REDACTED]","a":1}"#),
        (
            r#"{"m":"token%3D[%22x9K","n":"otp%3Dk2x"}"#,
            r#"{"m":"token%3D[REDACTED]","n":"otp%3D[REDACTED]"}"#,
        ),
    ] {
        assert_masks(&masker, line, expected);
    }
    assert_clean(&masker, r#"{"m":"enter a password:","token":null,"secret":false,"n":"token="}"#);
}

#[test]
fn a_find_names_the_field() {
    let finds = plain().find("a=1 db_password=hunter2");
    assert_eq!((finds[0].to_string().as_str(), finds[0].range()), ("field db_password", 16..23));
}

#[test]
fn a_made_up_password_or_a_hex_key_is_masked_apart_from_its_name() {
    let (masker, hex) = (plain(), "0a94a5602ab2d4c18ecf5db8f838fcef");
    for text in ["configure set secret_access_key §", "token      §", "[-list, -storepass, §, -v]"]
    {
        for secret in ["river$blue860", hex] {
            assert_masks(&masker, &text.replace('§', secret), &text.replace('§', "[REDACTED]"));
        }
    }
    assert_masks(&masker, "login ci password river$blue860", "login ci password [REDACTED]");
    assert_clean(&masker, &format!("revoked token {hex}"));
    assert_clean(&masker, "reset password ann42@example.com");
}

#[test]
fn go_s_slices_and_addresses_are_read() {
    let (masker, header) = (plain(), r#"http.Header{"X-Api-Key":§, "Accept":[]string{"*/*"}}"#);
    let masked = header.replace('§', r#""[REDACTED]""#);
    assert_masks(&masker, &header.replace('§', r#"[]string{"swordfish"}"#), &masked);
    let masked = "opening app:[REDACTED:url-password]@tcp(db:3306)/shop";
    assert_masks(&masker, "opening app:sword@fish@tcp(db:3306)/shop", masked);
}

#[test]
fn a_value_is_found_past_what_programs_put_before_it() {
    let masker = plain();
    for text in [
        "upload -u ci -p § dist/*",
        "A temporary password was made for root@localhost: §",
        "  ~ db_password = \"\" -> \"§\"\n",
        "1) \"masterauth\"\n2) \"§\"\n",
        "008c: Content-Disposition: form-data; name=\"token\"\n00be: \n00c0: §\n",
        "LINE 1: insert into users(name,password) values('ann','§\n        ^\n",
    ] {
        let [text, masked] = ["xK4v9Zq2", "[REDACTED]"].map(|value| text.replace('§', value));
        assert_masks(&masker, &text, &masked);
        assert_eq!(streamed(&masker, &text), masked);
    }
}

#[test]
fn what_only_resembles_a_stand_in_is_masked() {
    let masker = plain();
    for (text, secret) in [
        ("postgres://ann::swordfish@db/x", "swordfish"),
        (r#"{"password":"$42"}"#, "42"),
        ("password=:swordfish", "swordfish"),
        ("password:\n  /correct/horse\n", "horse"),
        (r#"password = secret.New("CorrectHorse")"#, "Horse"),
        ("password_stdin=xK4v9Zq2", "xK4"),
        ("GET /a?key=Zq8Lm2Xk4Tv9Rb7NcW3pYd6&", "Zq8"),
    ] {
        assert!(!masker.mask(text).contains(secret), "{text}");
    }
}
