use hedgelog_core::Timestamp;
use hedgelog_format::{Builtin, Schema, TimeFormat};

use crate::support::{bare, json, moment};

fn written(format: TimeFormat, time: Timestamp) -> String {
    let mut record = bare();
    record.set_time(time);
    let line = json(Schema::empty().with("t", Builtin::Timestamp).time(format), &record);
    line[5..line.len() - 1].to_owned()
}

#[test]
fn every_form() {
    for (name, expected) in [
        ("RFC3339", r#""2026-12-21T10:15:32.123456Z""#),
        ("rfc3339-s", r#""2026-12-21T10:15:32Z""#),
        ("rfc3339-ms", r#""2026-12-21T10:15:32.123Z""#),
        ("rfc3339-ns", r#""2026-12-21T10:15:32.123456789Z""#),
        ("unix", "1797848132.123456"),
        ("unix-s", "1797848132"),
        ("unix-ms", "1797848132123"),
        ("unix-us", "1797848132123456"),
        ("unix-ns", "1797848132123456789"),
        ("%d.%m. \"%H:%M:%S%.3f\"%n", r#""21.12. \"10:15:32.123\"\n""#),
    ] {
        assert_eq!(written(name.parse().unwrap(), moment()), expected);
    }
}

#[test]
fn zones() {
    let at = |format: &str, zone| {
        written(format.parse::<TimeFormat>().unwrap().zone(zone).unwrap(), moment())
    };
    assert_eq!(at("rfc3339-s", "utc"), r#""2026-12-21T10:15:32Z""#);
    assert_eq!(at("rfc3339-s", "+05:30"), r#""2026-12-21T15:45:32+05:30""#);
    assert_eq!(at("rfc3339-s", "-1100"), r#""2026-12-20T23:15:32-11:00""#);
    assert_eq!(at("%H:%M %z", "+01:00"), r#""11:15 +0100""#);
    let local = at("rfc3339-s", "local").trim_matches('"').parse::<jiff::Timestamp>().unwrap();
    assert_eq!(local.as_second(), moment().seconds());
    // Not every machine has the database of zones.
    if jiff::tz::TimeZone::get("Europe/Paris").is_ok() {
        assert_eq!(at("rfc3339-s", "Europe/Paris"), r#""2026-12-21T11:15:32+01:00""#);
    }
}

#[test]
fn every_day_of_four_centuries_agrees_with_jiff() {
    for day in -73_100..73_100 {
        let (seconds, mut text) = (day * 86_400 + 86_399, Vec::new());
        hedgelog_format::internal::write_timestamp(Timestamp::from_unix(seconds, 0), &mut text);
        let expected = format!("{:.6}", jiff::Timestamp::from_second(seconds).unwrap());
        assert_eq!(text, expected.as_bytes(), "{expected}");
    }
}

#[test]
fn the_ends_of_time() {
    let at = |name: &str, seconds| {
        written(name.parse().unwrap(), Timestamp::from_unix(seconds, 250_000_000))
    };
    assert_eq!(at("rfc3339-ms", i64::MIN), r#""0000-01-01T00:00:00.250Z""#);
    assert_eq!(at("rfc3339-ms", i64::MAX), r#""9999-12-31T23:59:59.250Z""#);
    assert_eq!([at("unix-ms", 0), at("unix-ms", -1), at("unix", -2)], ["250", "-750", "-1.750000"]);
}

#[test]
fn mistakes_are_named() {
    let message =
        |result: Result<TimeFormat, _>| result.map_or_else(|e| format!("{e}"), |_| String::new());
    assert!(message("iso".parse::<TimeFormat>()).contains("unknown time format `iso`"));
    assert!(message(TimeFormat::pattern("%H %")).contains("bad time pattern"));
    assert!(message(TimeFormat::default().zone("Mars/Base")).contains("`Mars/Base`"));
}
