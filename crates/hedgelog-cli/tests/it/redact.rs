use crate::support::{Live, MASKED, SECRET, feed, gzip, hedgelog, output, utf16, write};

#[test]
fn all_other_bytes_stay() {
    let around = |middle: &str| {
        [b"\xef\xbb\xbfa\r\n\xff\0 ", middle.as_bytes(), b" \x1b[1m\n\nend"].concat()
    };
    assert_eq!(feed(&mut hedgelog(&["redact"]), around(SECRET)).bytes, around(MASKED));
    assert_eq!(output(&["redact"], ""), "");
}

#[test]
fn utf_16_is_masked_and_stays_utf_16() {
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let saved = |middle| {
            let text = utf16(&format!("\u{feff}é😀 {middle}\r\n").repeat(5000), bytes);
            // A lone surrogate and half a unit.
            [&text[..], &bytes(0xd800), &bytes(0x41), &[0xab]].concat()
        };
        assert!(feed(&mut hedgelog(&["redact"]), saved(SECRET)).bytes == saved(MASKED));
    }
}

#[test]
fn what_only_starts_like_utf_16_is_masked_too() {
    assert_eq!(output(&["redact"], format!("a\0b\0 {SECRET}\n")), format!("a\0b\0 {MASKED}\n"));
}

#[test]
fn a_complete_line_is_not_delayed_and_a_split_secret_is_found() {
    let mut redact = Live::start(&mut hedgelog(&["redact"]));
    redact.send("\n");
    redact.expect("");
    redact.send(&format!("one\n{}", &SECRET[..5]));
    redact.expect("one");
    redact.send(&format!("{}\n", &SECRET[5..]));
    redact.expect(MASKED);
}

#[test]
fn a_line_of_any_length_is_masked() {
    let line = |middle: &str| format!("{} {middle} ", "x ".repeat(2000)).repeat(1500);
    assert!(output(&["redact"], line(SECRET)) == line(MASKED));
}

#[test]
fn env_files_add_secrets_however_they_were_saved() {
    let directory = tempfile::tempdir().unwrap();
    let saved = utf16("\u{feff}API_TOKEN=\"w7Hn2Qp5Zr9x\"\r\n", u16::to_le_bytes);
    let file = write(directory.path(), ".env", saved);
    assert_eq!(output(&["redact", "--env-file", &file], "w7Hn2Qp5Zr9x"), "[REDACTED:API_TOKEN]");
}

#[test]
fn nothing_is_copied_when_it_could_not_be_masked() {
    let outcome = feed(&mut hedgelog(&["redact", "--env-file", "absent.env"]), "text\n");
    assert_eq!((outcome.code, &*outcome.stdout), (Some(2), ""));
    assert!(outcome.stderr.contains("absent.env"), "{outcome:?}");

    let outcome = feed(&mut hedgelog(&["redact"]), gzip(SECRET));
    assert_eq!((outcome.code, &*outcome.stdout), (Some(2), ""));
    assert!(outcome.stderr.contains("gzip -dc"), "{outcome:?}");
}
