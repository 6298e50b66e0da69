use hedgelog_format::{Logfmt, Schema};
use serde_json::json;

use crate::support::{bare, chain, line, short};

#[test]
fn the_whole_record() {
    let mut record = bare();
    record.set_message("order stored");
    record.add_tags("a,b");
    record.set("ok", true);
    record.set("msg", 1.5);
    assert_eq!(
        line(&Logfmt::new(), &record),
        r#"time=2026-12-21T10:15:32.123456Z level=info target=shop tags=a,b msg="order stored" ok=true fields.msg=1.5"#
    );
}

#[test]
fn values_are_quoted_where_they_must_be() {
    for (value, written) in [
        ("é/€", "é/€"),
        ("", r#""""#),
        ("null", r#""null""#),
        ("a=b", r#""a=b""#),
        ("a\"b\\", r#""a\"b\\""#),
        ("\0\n\x7f", r#""\u0000\n\u007f""#),
        ("\u{fffd}", "\"\u{fffd}\""),
    ] {
        let mut record = bare();
        record.set("v", value);
        assert_eq!(line(&Logfmt::with_schema(short()), &record), format!("v={written}"));
    }
}

#[test]
fn mended_keys_stay_apart() {
    let mut record = bare();
    ["a b", "a_b", "a=b", ""].iter().zip(1..).for_each(|(&key, number)| record.set(key, number));
    assert_eq!(
        line(&Logfmt::with_schema(short()), &record),
        "fields.a_b=1 a_b=2 fields.a_b_2=3 _=4"
    );
}

#[test]
fn what_nests_is_json_text_or_a_dotted_key() {
    let mut record = bare();
    record.set_serialized("v", &json!({"a": [1]}));
    record.set_error("level", &chain(&["a", "b"]));
    assert_eq!(
        line(&Logfmt::with_schema(Schema::logstash().omit("@timestamp")), &record),
        r#"@fields.level=info @fields.target=shop @fields.v="{\"a\":[1]}" @fields.fields.level=a @fields.fields.level_causes="[\"b\"]""#
    );
}
