//! Known values in dumps and in wrapped lines.

use base64::prelude::*;

use crate::support::*;

fn printable(row: &[u8]) -> String {
    row.iter().map(|&byte| if byte.is_ascii_graphic() { char::from(byte) } else { '.' }).collect()
}

/// `row` in hex, with `divider` after every `group` bytes.
fn hex(row: &[u8], group: usize, divider: &str) -> String {
    let word = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    row.chunks(group).map(word).collect::<Vec<_>>().join(divider)
}

/// The rows of xxd, `hexdump -C`, OpenSSL, `xxd -i`, `od -c` and an HTTP client's trace.
const ROWS: [fn(usize, &[u8]) -> String; 6] = [
    |at, row| format!("{at:08x}: {:39}  {}\n", hex(row, 2, " "), printable(row)),
    |at, row| {
        let (left, right) = row.split_at(row.len().min(8));
        format!(
            "{at:08x}  {:23}  {:23}  |{}|\n",
            hex(left, 1, " "),
            hex(right, 1, " "),
            printable(row)
        )
    },
    |_, row| format!("    {}:\n", hex(row, 1, ":")),
    |_, row| format!("  0x{},\n", hex(row, 1, ", 0x")),
    |at, row| {
        format!(
            "{at:07o}{}\n",
            printable(row).chars().map(|c| format!("{c:>4}")).collect::<String>()
        )
    },
    |_, row| format!("10:15:32 TRACE wire: {:40} {}\n", hex(row, 2, " "), printable(row)),
];

fn dump(row: fn(usize, &[u8]) -> String, bytes: &[u8]) -> String {
    bytes.chunks(16).enumerate().map(|(index, bytes)| row(16 * index, bytes)).collect()
}

/// Fails if `masked` has `length` bytes in a row of `secret`, as text or in hex.
#[track_caller]
fn assert_gone(masked: &str, secret: &str, length: usize) {
    let flat = masked.replace("0x", "").replace([' ', ':', ','], "");
    for piece in secret.as_bytes().windows(length) {
        assert!(
            !flat.contains(&printable(piece)) && !flat.contains(&hex(piece, 1, "")),
            "{masked}"
        );
    }
}

#[test]
fn both_columns_of_a_dump_are_masked_at_every_offset() {
    let masker = knowing(S);
    for (row, lead) in ROWS.into_iter().flat_map(|row| (0..16).map(move |lead| (row, lead))) {
        let text = dump(row, format!("{}{S} and the rest", "-".repeat(lead)).as_bytes());
        assert_gone(&masker.mask(&text), S, 3);
        assert_gone(&streamed(&masker, &text), S, 4);
    }
}

#[test]
fn a_dump_keeps_its_offsets_and_other_bytes() {
    let text = dump(ROWS[0], b"id=7;k9x2k9x3;ok, and no more");
    let (_, second) = text.split_once('\n').unwrap();
    let first = format!("00000000: 6964 3d37 3b{HIDDEN}3b 6f6b  id=7;{HIDDEN};ok");
    assert_masks(&knowing("k9x2k9x3"), &text, &format!("{first}\n{second}"));
}

#[test]
fn a_row_in_a_record_of_its_own_is_masked() {
    let masker = knowing(S);
    let text = dump(ROWS[5], format!("authorization: Bearer {S}\r\naccept: */*").as_bytes());
    text.lines().for_each(|line| assert_gone(&masker.mask(line), S, 4));
}

#[test]
fn a_name_gives_a_secret_away_inside_a_dump() {
    let text = dump(ROWS[0], format!("user=ann&password={S}&page=2").as_bytes());
    assert_gone(&plain().mask(&text), S, 3);
    assert_gone(&streamed(&plain(), &text), S, 3);
}

#[test]
fn a_list_of_bytes_is_masked_in_a_stream_as_in_a_text() {
    let masker = knowing(S);
    let bytes = [b"\x01\x02", S.as_bytes(), b"\x03"].concat();
    let json = serde_json::to_string_pretty(&serde_json::json!({ "data": bytes })).unwrap();
    for (text, expected) in [
        (format!("{bytes:#?}"), format!("[\n    1,\n    2,\n    {HIDDEN},\n    3,\n]")),
        (json, format!("{{\n  \"data\": [\n    1,\n    2,\n    \"{HIDDEN}\",\n    3\n  ]\n}}")),
        (format!("<Buffer {}>", hex(&bytes, 1, " ")), format!("<Buffer 01 02 {HIDDEN} 03>")),
    ] {
        assert_masks(&masker, &text, &expected);
        assert_eq!(streamed(&masker, &text), expected);
    }
}

#[test]
fn a_wrapped_value_is_masked_on_each_of_its_lines() {
    let masker = knowing(S);
    for cut in 1..S.len() {
        let text = format!("is {}\n  {} now\n", &S[..cut], &S[cut..]);
        assert_masks(&masker, &text, &format!("is {HIDDEN}\n  {HIDDEN} now\n"));
        assert_gone(&streamed(&masker, &text), S, 8);
    }
}

#[test]
fn a_value_that_is_wrapped_in_strings_or_mail_is_masked() {
    let masker = knowing(S);
    for joint in ["'\n b'", "\"\n  '", "' +\n  '", "=\r\n"] {
        for cut in 1..S.len() {
            let text = format!("is '{}{joint}{}'\n", &S[..cut], &S[cut..]);
            assert_masks(&masker, &text, &format!("is '{HIDDEN}{joint}{HIDDEN}'\n"));
        }
    }
}

#[test]
fn a_value_in_numbered_entities_is_masked() {
    let entities: String = S.bytes().map(|byte| format!("&#{byte};")).collect();
    assert_masks(&knowing(S), &entities, HIDDEN);
}

#[test]
fn base64_of_json_is_masked() {
    let secret = "k9\"x2\\k9é-x3k9x4";
    for json in [serde_json::to_string(secret).unwrap(), r#""k9\"x2\\k9\u00e9-x3k9x4""#.to_owned()]
    {
        assert!(knowing(secret).mask(&BASE64_STANDARD.encode(json)).len() <= HIDDEN.len() + 6);
    }
}
