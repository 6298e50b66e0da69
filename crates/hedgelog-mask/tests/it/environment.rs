//! What is learned from variables.

use hedgelog_mask::Masker;

use crate::support::*;

#[test]
fn the_parts_of_any_variable_are_learned() {
    let variables = [
        ("DATABASE_URL", "postgres://shop:p%40ss-w0rd1@db/orders"),
        ("SENTRY_DSN", "https://3f9a0c5d7e1b4a6c8d2e0f1a3b5c7d9e@errors.example/42"),
        ("PIP_INDEX_URL", "https://index.example/simple?access_token=qu3ry-v4lue&page=2"),
        ("OTEL_EXPORTER_OTLP_HEADERS", "tenant=shop-team,Authorization=Bearer%20h34der-v4lue"),
        ("JAVA_OPTS", "-Xmx2g -Ddb.password=j4va-v4lue -Dregion=north-east"),
        ("ODBC", "Server=db-primary;Pwd={0dbc;v4lue};Encrypt=yes"),
        (
            "SERVICES",
            r#"{"db":[{"credentials":{"username":"shop-user","key":"js0n\"v4lue"},"plan":"standard"}]}"#,
        ),
    ];
    with_env(&variables, || {
        let masker = Masker::from_env();
        let parts = [
            "p@ss-w0rd1",
            "3f9a0c5d7e1b4a6c8d2e0f1a3b5c7d9e",
            "qu3ry-v4lue",
            "h34der-v4lue",
            "j4va-v4lue",
            "0dbc;v4lue",
            "js0n\"v4lue",
        ];
        for (part, (name, _)) in parts.into_iter().zip(variables) {
            assert_masks(&masker, &format!("saw {part}."), &format!("saw [REDACTED:{name}]."));
        }
        assert_masks(&masker, variables[0].1, "postgres://shop:[REDACTED:DATABASE_URL]@db/orders");
        assert_clean(
            &masker,
            "shop orders errors.example shop-team north-east db-primary shop-user standard",
        );
    });
}

#[test]
fn a_password_is_named_for_its_own_variable() {
    with_env(
        &[("DATABASE_URL", format!("pg://a:{S}@db")), ("DB_PASSWORD", format!("{S}\n"))],
        || {
            assert_masks(&Masker::from_env(), S, "[REDACTED:DB_PASSWORD]");
        },
    );
}

#[test]
fn weak_values_are_reported_and_ruin_no_text() {
    let variables = [
        ("CACHE_URL", "redis://:test@cache"),
        ("DB_PASSWORD", "test"),
        ("FEATURE_SECRET", "true"),
        ("MYSQL_ALLOW_EMPTY_PASSWORD", "yes"),
        ("PIN_SECRET", "8080"),
        ("STAGE", "PROD"),
        ("UNSET_TOKEN", ""),
    ];
    with_env(&variables, || {
        let masker = Masker::from_env();
        assert_clean(&masker, "ready=true PRODUCT PROD yes http://test-files.example:8080");
        assert_masks(
            &masker,
            "password=test redis://:test@cache",
            "password=[REDACTED] redis://:[REDACTED:url-password]@cache",
        );
        assert_eq!(
            masker.report().to_string(),
            "no variable is masked\ntoo weak to mask: CACHE_URL, DB_PASSWORD, FEATURE_SECRET, MYSQL_ALLOW_EMPTY_PASSWORD, PIN_SECRET",
        );
    });
}

#[test]
fn a_path_is_no_secret_but_base64_with_a_slash_is() {
    let variables = [
        ("GOOGLE_APPLICATION_CREDENTIALS", "/etc/gcp-4f2/key.json"),
        ("SSH_PRIVATE_KEY", "~/.ssh/id_ed25519"),
        ("TLS_KEY", r"C:\certs\server"),
        ("AWS_SECRET_ACCESS_KEY", "/k7MdEnG/bPx3RfiCY9wJalrXUtnFEMI2K7MDENG"),
    ];
    with_env(&variables, || {
        assert_eq!(
            Masker::from_env().report().masked().collect::<Vec<_>>(),
            ["AWS_SECRET_ACCESS_KEY"]
        );
    });
}

#[test]
fn strict_mode_masks_all_but_the_allowed() {
    with_env(
        &[
            ("STAGE", "PROD"),
            ("TENANT", "blue-heron"),
            ("REGION", "north-east"),
            ("HOME", "/home/ann"),
        ],
        || {
            let masker = Masker::builder().strict(true).exempt_name("region").build().unwrap();
            assert_masks(
                &masker,
                "PROD PRODUCT blue-heron north-east /home/ann",
                "[REDACTED:STAGE] PRODUCT [REDACTED:TENANT] north-east /home/ann",
            );
        },
    );
}

#[test]
fn users_names_apply_to_variables() {
    with_env(&[("TENANT", "blue-heron"), ("LEXER_TOKEN", "semicolon")], || {
        let masker =
            Masker::builder().secret_name("ten*").exempt_name("LEXER_TOKEN").build().unwrap();
        assert_masks(&masker, "blue-heron semicolon", "[REDACTED:TENANT] semicolon");
        assert_clean(&plain(), "semicolon");
    });
}

#[test]
#[allow(unsafe_code)]
fn a_refresh_learns_new_values_and_keeps_the_old() {
    with_env(&[("API_KEY", "0ld-v4lue")], || {
        let masker = Masker::from_env();
        let generation = masker.generation();
        masker.refresh().unwrap();
        assert_eq!(masker.generation(), generation);
        // SAFETY: this process runs one test, and no other thread reads the environment.
        unsafe { std::env::set_var("API_KEY", "n3w-v4lue") };
        assert_clean(&masker, "n3w-v4lue");
        masker.clone().refresh().unwrap();
        assert_masks(&masker, "0ld-v4lue n3w-v4lue", "[REDACTED:API_KEY] [REDACTED:API_KEY]");
    });
}

#[test]
#[cfg(unix)]
fn a_variable_need_not_be_utf8() {
    use std::os::unix::ffi::OsStrExt;
    let value = b"\xa9caf\xe9-s3cret\xc3";
    with_env(&[("DB_PASSWORD", std::ffi::OsStr::from_bytes(value))], || {
        let masker = Masker::from_env();
        assert_eq!(masker.mask_bytes(value), &b"[REDACTED:DB_PASSWORD]"[..]);
        assert_masks(&masker, &String::from_utf8_lossy(value), "[REDACTED:DB_PASSWORD]");
        assert_masks(
            &masker,
            &format!("{:?}", std::env::var_os("DB_PASSWORD").unwrap()),
            "\"[REDACTED:DB_PASSWORD]\"",
        );
    });
}

#[test]
fn a_variable_that_names_a_setting_is_masked_only_under_its_name() {
    let settings = [
        ("DATABASE_URL", "postgres://shop:shop@localhost/shop"),
        ("LOG_MESSAGE_KEY", "message"),
        ("PASSWORD_HASHER", "argon2id"),
        ("QUOTE_TOKEN", "USDC"),
        ("SECRET_STORE", "kubernetes"),
        ("SMTP_AUTH", "login"),
        ("TOKEN_HEADER", "Authorization"),
    ];
    let secrets = [
        ("API_KEY", "maple"),
        ("DB_PASSWORD_REPLICA", "swordfish"),
        ("JWT_SECRET", "supersecret"),
        ("OPENAI_KEY", "k9x2k9x3"),
        ("REDISCLI_AUTH", "marmalade"),
    ];
    with_env(&[&settings[..], &secrets].concat(), || {
        let masker = Masker::from_env();
        assert!(masker.report().weak().eq(settings.map(|(name, _)| name)), "{}", masker.report());
        assert!(masker.report().masked().eq(secrets.map(|(name, _)| name)));
        assert_clean(
            &masker,
            "shop::orders POST /login message argon2id USDC kubernetes Authorization",
        );
        for (name, value) in &settings[1..] {
            assert_masks(&masker, &format!("{name}={value}"), &format!("{name}=[REDACTED]"));
        }
    });
}

#[test]
fn any_header_for_a_collector_may_be_its_key() {
    with_env(&[("OTEL_EXPORTER_OTLP_HEADERS", "x-dataset=checkout,x-team=k9x2k9x3")], || {
        let expected = "checkout [REDACTED:OTEL_EXPORTER_OTLP_HEADERS]";
        assert_masks(&Masker::from_env(), "checkout k9x2k9x3", expected);
    });
}
