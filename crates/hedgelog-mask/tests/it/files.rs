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
fn a_bad_dotenv_file_is_an_error_that_gives_the_line_and_not_its_text() {
    for (content, cause) in [
        (&b"A=1\nhunter 2!\n"[..], "line 2 is not of the form NAME=value"),
        (b"\nTOKEN=\"hunter2\n", "line 2 opens a quote that is never closed"),
        (b"TOKEN=hunter\xe9", "line 1 is not valid UTF-8; save the file as UTF-8"),
    ] {
        let error = from_dotenv(content).unwrap_err().to_string();
        assert!(error.ends_with(cause) && !error.contains("hunter"), "{error}");
    }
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
