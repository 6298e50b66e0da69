//! `.env` files and files of secrets.

use std::fs;

use hedgelog_mask::{Error, Masker};

use crate::support::*;

const DOTENV: &str = r#"# Settings
REGION=north-east

export A_TOKEN = bare-v4lue # a remark
b_token="two\tw0rds \"quoted\""
C_TOKEN='l1teral\n$REGION'
D_TOKEN="first-l1ne
second-l1ne"
E_TOKEN=with#hash-é
PART=exp4nded
URL=postgres://ann:${PART}-pw@db
PASSED_ON
"#;

fn from_dotenv(content: &[u8]) -> Result<Masker, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    builder().env_file(file.path()).build()
}

#[test]
fn a_dotenv_file_is_read_however_it_was_saved() {
    let windows = DOTENV.replace('\n', "\r\n");
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{windows}").encode_utf16().flat_map(unit).collect()
    };
    let spaced = DOTENV.replace("\nE_", "  \n\n\t E_").trim_end().to_owned();
    let saves: [Vec<u8>; 6] = [
        DOTENV.into(),
        windows.clone().into(),
        format!("\u{feff}{DOTENV}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        spaced.into(),
    ];
    for content in saves {
        let masker = from_dotenv(&content).unwrap();
        for (name, value) in [
            ("A_TOKEN", "bare-v4lue"),
            ("b_token", "two\tw0rds \"quoted\""),
            ("C_TOKEN", r"l1teral\n$REGION"),
            ("D_TOKEN", "second-l1ne"),
            ("E_TOKEN", "with#hash-é"),
            ("URL", "exp4nded-pw"),
        ] {
            assert_masks(&masker, value, &format!("[REDACTED:{name}]"));
        }
        assert_clean(&masker, "north-east a remark");
    }
}

#[test]
fn each_loaders_reading_is_masked() {
    for (value, readings) in [
        ("h7Kq2wXz#p9Lm", &["h7Kq2wXz", "h7Kq2wXz#p9Lm"][..]),
        ("h7Kq2wXz$p9Lm-r4", &["h7Kq2wXz-r4", "h7Kq2wXz$p9Lm-r4"]),
        ("h7Kq$p9_Lm2wXz", &["h7Kq_Lm2wXz"]),
        ("h7Kq$$2wXz", &["h7Kq$2wXz"]),
        (r"'h7Kq\'2wXz'", &["h7Kq'2wXz", r"h7Kq\'2wXz"]),
        (r"'h7Kq'\''2wXz'", &["h7Kq'2wXz"]),
        (r#""h7Kq"2w"Xz9""#, &["h7Kq2wXz9", r#"h7Kq"2w"Xz9"#]),
        (r#""h7Kq\$2w\tXz""#, &["h7Kq$2w\tXz", r"h7Kq$2w\tXz", r"h7Kq\$2w\tXz"]),
        ("`h7Kq#2wXz`", &["h7Kq#2wXz"]),
        ("\"h7Kq2wXz", &["\"h7Kq2wXz", "h7Kq2wXz"]),
        ("${HEDGELOG_UNSET-h7Kq2wXz}", &["h7Kq2wXz"]),
        ("${HEDGELOG_UNSET:-${HEDGELOG_EMPTY:-h7Kq2wXz}}", &["h7Kq2wXz"]),
    ] {
        let file = format!("[db]\nnot a setting!\nHEDGELOG_EMPTY=\nA_TOKEN={value}\nB_TOKEN={S}\n");
        let masker = from_dotenv(file.as_bytes()).unwrap();
        readings.iter().for_each(|reading| assert_masks(&masker, reading, "[REDACTED:A_TOKEN]"));
        assert_masks(&masker, S, "[REDACTED:B_TOKEN]");
        assert_eq!(masker.report().weak().count(), 0);
    }
}

#[test]
fn the_dotenv_file_that_a_program_would_load_is_learned_and_never_fails() {
    let root = tempfile::tempdir().unwrap();
    let inner = root.path().join("shop/src");
    fs::create_dir_all(inner.join(".env")).unwrap();
    fs::write(root.path().join(".env"), "A_TOKEN=0uter-v4lue").unwrap();
    let nearest = [b"# caf\xe9\nB_TOKEN_FILE=absent\nA_TOKEN=", S.as_bytes()].concat();
    fs::write(root.path().join("shop/.env"), nearest).unwrap();
    with_env(&[("START", &inner)], || {
        std::env::set_current_dir(std::env::var_os("START").unwrap()).unwrap();
        for masker in [Masker::from_env(), Masker::builder().file_variables(true).build().unwrap()]
        {
            assert_masks(&masker, &format!("{S} 0uter-v4lue"), "[REDACTED:A_TOKEN] 0uter-v4lue");
        }
        assert_clean(&plain(), S);
    });
}

#[test]
fn an_optional_file_may_be_absent_but_not_unreadable() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("local.env");
    let masker = builder().optional_env_file(&path).build().unwrap();
    fs::write(&path, format!("A_TOKEN={S}")).unwrap();
    masker.refresh().unwrap();
    assert_masks(&masker, S, "[REDACTED:A_TOKEN]");
    assert!(builder().optional_env_file(directory.path()).build().is_err());
}

#[test]
fn a_bad_dotenv_file_is_an_error_that_gives_the_line_and_not_its_text() {
    let error = from_dotenv(b"TOKEN=hunter\xe9").unwrap_err().to_string();
    assert!(error.ends_with("line 1 is not valid UTF-8; save the file as UTF-8"), "{error}");
    assert!(!error.contains("hunter"), "{error}");
    let error = builder().env_file("missing.env").build().unwrap_err();
    assert!(error.to_string().starts_with("cannot read secrets from missing.env: "));
}

#[test]
fn a_directory_is_read_again_at_each_refresh() {
    let directory = tempfile::tempdir().unwrap();
    fs::create_dir(directory.path().join("db")).unwrap();
    fs::write(directory.path().join("db/login"), "f1rst-v4lue\r\n").unwrap();
    let masker = builder().secret_path(directory.path()).build().unwrap();

    fs::write(directory.path().join("db/login"), "s3cond-v4lue").unwrap();
    masker.refresh().unwrap();
    directory.close().unwrap();
    assert!(masker.refresh().unwrap_err().to_string().starts_with("cannot read secrets from"));
    assert_masks(&masker, "f1rst-v4lue s3cond-v4lue", "[REDACTED:login] [REDACTED:login]");
}

#[test]
fn file_variables_are_followed_on_request_and_their_paths_kept() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, format!("{S}\n")).unwrap();
    with_env(&[("DB_PASSWORD_FILE", file.path()), ("LOG_FILE", "missing.log".as_ref())], || {
        assert_clean(&Masker::from_env(), S);
        let masker = Masker::builder().file_variables(true).build().unwrap();
        assert_masks(&masker, S, "[REDACTED:DB_PASSWORD_FILE]");
        assert_clean(&masker, &std::env::var("DB_PASSWORD_FILE").unwrap());
    });
}

#[test]
fn a_secret_put_in_a_file_variable_stays_out_of_the_error() {
    with_env(&[("DB_PASSWORD_FILE", S)], || {
        let error = Masker::builder().file_variables(true).build().unwrap_err().to_string();
        assert!(error.contains("DB_PASSWORD_FILE") && !error.contains(S), "{error}");
    });
}
