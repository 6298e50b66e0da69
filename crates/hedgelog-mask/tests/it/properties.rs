//! What holds for any secret, disguise, surroundings and carrier.

use std::io::Write;

use base64::prelude::*;
use hedgelog_core::{Level, Record};
use hedgelog_mask::{Masker, Placeholder};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::*;

fn unquoted(text: &str) -> String {
    text[1..text.len() - 1].to_owned()
}

fn percent(text: &str) -> String {
    let encode = |(index, byte): (usize, u8)| match byte {
        b'a'..=b'z' | b'0'..=b'9' => char::from(byte).to_string(),
        _ if index % 2 == 0 => format!("%{byte:02x}"),
        _ => format!("%{byte:02X}"),
    };
    text.bytes().enumerate().map(encode).collect()
}

const DISGUISES: [fn(&str) -> String; 10] = [
    str::to_owned,
    percent,
    |text| unquoted(&format!("{text:?}")),
    |text| unquoted(&format!("{:?}", unquoted(&serde_json::to_string(text).unwrap()))),
    |text| percent(&unquoted(&serde_json::to_string(text).unwrap())),
    |text| BASE64_STANDARD.encode(format!("u:{text}")),
    |text| percent(&BASE64_STANDARD_NO_PAD.encode(text)),
    |text| BASE64_URL_SAFE_NO_PAD.encode(format!("u{text}")),
    |text| text.bytes().map(|byte| format!("{byte:02x}")).collect(),
    |text| format!("{:?}", text.as_bytes()),
];

const CARRIERS: [fn(&Masker, &str) -> String; 4] = [
    |masker, text| masker.mask(text).into_owned(),
    |masker, text| {
        let mut json = serde_json::json!({ "a": [text] });
        masker.mask_json(&mut json);
        json["a"][0].as_str().unwrap().to_owned()
    },
    |masker, text| {
        let mut record = Record::new(Level::INFO, "test");
        record.set("a", text);
        masker.snapshot().mask_record(&mut record);
        record.get("a").unwrap().to_string()
    },
    |masker, text| {
        let mut writer = masker.writer(Vec::new());
        text.as_bytes().chunks(7).for_each(|bytes| writer.write_all(bytes).unwrap());
        String::from_utf8(writer.finish().unwrap()).unwrap()
    },
];

/// Texts that are full of what the rules react to.
fn tricky() -> impl Strategy<Value = String> {
    const PIECES: &str = "password|token|Cookie|Authorization|Token|=|=|: |:|\"|\":|\\\"|'|,|;|&|?| | |\n|\\n|\\|\
        (|)|[|]|{|}|<|>|</|Some(|--|%3D|%22|%40|%|@|://|Bearer |x1|k9x2|é|世|[REDACTED]|[REDACTED:|***|\
        PASSWORD |A_KEY|?key=|value|\",\"value\":|\x1b[0m|[0]=|<![CDATA[|]]>|HS256 { |JWT(|\"\"\"|\
        Vq7mZk2pXw9RtB4nLc8sYd3f|AKIAAAAAAAAAAAAAAAAA|-----BEGIN PRIVATE KEY-----|a@b.io|4242424242424242";
    prop::collection::vec(select(PIECES.split('|').collect::<Vec<_>>()), 0..24)
        .prop_map(|pieces| pieces.concat())
}

#[test]
fn no_secret_survives() {
    let secrets = "[a-z][0-9]([ -~é世😀]{6,40}|[a-zA-Z0-9]{6,60})[A-Z]";
    let cases = (secrets, 0..DISGUISES.len(), 0..CARRIERS.len(), "[ -~]{0,70} ", " [ -~]{0,70}");
    check(600, cases, |(secret, disguise, carrier, before, after)| {
        let disguised = DISGUISES[disguise](&secret);
        let masked = CARRIERS[carrier](&knowing(&secret), &format!("{before}{disguised}{after}"));
        for piece in disguised.as_bytes().windows(9) {
            assert!(!masked.as_bytes().windows(9).any(|text| text == piece), "{masked}");
        }
    });
}

#[test]
fn clean_text_is_unchanged() {
    let masker = knowing(S);
    let words =
        "([a-z]{1,9}|[0-9]{1,12}|[0-9a-f]{32}|token|key|author|password|/[a-z]{2,8}|é世)[,.]?";
    check(300, (prop::collection::vec(words, 0..60), 0..CARRIERS.len()), |(words, carrier)| {
        let text = words.join(" ");
        assert_eq!(CARRIERS[carrier](&masker, &text), text);
    });
}

#[test]
fn masking_twice_is_masking_once() {
    let builder = builder().secret("S", S).secret("K", "k9x2").emails(true).card_numbers(true);
    let maskers =
        [Placeholder::named(), Placeholder::fixed("<gone 4 good>"), Placeholder::show_last(4)]
            .map(|placeholder| builder.clone().placeholder(placeholder).build().unwrap());
    check(6000, (tricky(), 0..maskers.len()), |(text, masker)| {
        let once = maskers[masker].mask(&text);
        assert_clean(&maskers[masker], &once);
        assert!(!once.contains(&S[..20]) && !once.contains('\u{fffd}'));
    });
}

#[test]
fn a_json_line_stays_json() {
    let masker = knowing(S);
    let lines = (tricky(), tricky());
    check(3000, lines, |(message, value)| {
        let line = serde_json::json!({"message": message, "token": value, "z": 1}).to_string();
        let masked = masker.mask(&line);
        let json: serde_json::Value =
            serde_json::from_str(&masked).unwrap_or_else(|_| panic!("{masked}"));
        assert_eq!(json["z"], 1, "{masked}");
    });
}

#[test]
fn any_value_can_be_learned_and_any_bytes_streamed() {
    check(
        500,
        (tricky(), prop::collection::vec(any::<u8>(), 0..40), tricky()),
        |(before, bytes, after)| {
            let value = [before.as_bytes(), &bytes, after.as_bytes()].concat();
            let masker = builder().secret("S", &value).build().unwrap();
            if value.trim_ascii().len() >= 16 {
                assert!(
                    masker.holds_secret(&value)
                        || before.contains("[RED")
                        || after.contains("[RED")
                );
            }
            let (mut whole, mut split) = (plain().writer(Vec::new()), plain().writer(Vec::new()));
            whole.write_all(&value).unwrap();
            value.chunks(1).for_each(|byte| split.write_all(byte).unwrap());
            assert_eq!(whole.finish().unwrap(), split.finish().unwrap());
        },
    );
}
