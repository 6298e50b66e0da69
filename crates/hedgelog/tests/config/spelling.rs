//! A file means the same however it is saved or spelt.

use tracing::{debug, info};

use crate::support::{Dir, error, messages, records, written};

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let text = "level = 'warn'\n\n[fields]\ncity = '''\nZürich\nZug'''\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    for bytes in [
        text.as_bytes().to_vec(),
        text.replace('\n', "\r").into_bytes(),
        windows.clone().into_bytes(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ] {
        let dir = Dir::with("");
        dir.save_bytes(&bytes);
        let records = records(dir.run(&[]).stderr);
        assert_eq!(messages(&records), ["careful"]);
        assert_eq!(records[0]["city"], "Zürich\nZug");
    }
}

#[test]
fn a_legacy_code_page_is_refused_by_line() {
    let dir = Dir::with("");
    dir.save_bytes(b"[fields]\ncity = 'Z\xfcrich'");
    let error = hedgelog::Config::load(dir.path("log.toml")).unwrap_err().to_string();
    assert!(error.contains("line 2") && error.contains("UTF-8"), "{error}");
}

#[test]
fn what_pasting_leaves_behind_is_named() {
    for (config, cause) in [
        ("\nlevel\u{a0}= 'info'", "non-breaking"),
        ("level = “info”", "curly quotes"),
        ("```toml\nlevel = 'info'\n```", "Markdown fence"),
        (r#"output.path = "C:\logs\app.log""#, "single quotes"),
    ] {
        assert!(error(config).contains(cause), "{}", error(config));
    }
}

#[test]
fn names_are_read_in_any_letter_case() {
    let config = "level = ' DEBUG '\n[output]\nto = 'File'\npath = 'DIR/out'\nformat = 'JSON'\n\
                  every = 'Day'\noverflow = 'BLOCK'\ncompress = 'True'\nkeep = '7'";
    assert_eq!(messages(&Dir::with(config).log(|| debug!("x")).records("out")), ["x"]);
}

#[test]
fn sizes_are_read_with_any_unit_and_spacing() {
    let kept = |size: &str| {
        let log = || info!("{}", "a ".repeat(2000));
        records(written(&format!("limits.value_bytes = {size}"), "", log))[0]["message"]
            .to_string()
            .len()
    };
    for size in ["'2KB'", "'2 kb'", "' 2k '", "'0.002 MB'", "'2_000 bytes'", "'2000B'", "2_000"] {
        assert_eq!(kept(size), kept("2000"), "{size}");
    }
    assert_eq!(kept("'2 KiB'"), kept("2000") + 48);
}
