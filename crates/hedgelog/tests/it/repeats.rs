//! What is worked out once for a call site or a span must not show in later records.

use std::time::Duration;

use hedgelog::format::Text;
use hedgelog::{Level, Limits, Record, Timestamp, test};
use tracing::field::Empty;
use tracing::{info, info_span};

use crate::support::{Buffer, Logs, MASKED, SECRET, builder};

#[test]
fn a_message_that_seemed_fixed_may_change() {
    let logs = Logs::new();
    let messages = ["same", "same", "same", "some", SECRET, "a \"quote\"", "same"];
    messages.iter().for_each(|message| info!("{message}"));
    assert_eq!(logs.out.messages(), messages.map(|message| message.replace(SECRET, MASKED)));
}

#[test]
fn a_fixed_message_meets_later_secrets_and_limits() {
    let (logs, log) = (Logs::new(), || info!("the code is made-up-Zx81qLp4"));
    (0..4).for_each(|_| log());
    logs.handle.masker().add_secret("CODE", "made-up-Zx81qLp4");
    log();
    logs.handle.update(|settings| settings.limits(Limits::new().value_bytes(8))).unwrap();
    log();
    let later = ["the code is made-up-Zx81qLp4", "the code is [REDACTED:CODE]", "the code[cut]"];
    assert_eq!(logs.out.messages()[3..], later);
}

#[test]
fn each_record_of_a_call_site_has_its_own_time_span_and_level() {
    let clock = test::Clock::new(Timestamp::from_unix(59, 999_999_000));
    let raise = |record: &mut Record| {
        if record.get("n") == Some(6.into()) {
            record.set_level(Level::WARN);
        }
    };
    let logs = Logs::with(builder().clock(clock.reader()).enrich(raise));
    let log = |n: i64| info!(n, "stored");
    (0..3).for_each(log);
    clock.advance(Duration::from_micros(2));
    log(3);
    info_span!("first").in_scope(|| log(4));
    info_span!("second").in_scope(|| log(5));
    log(6);
    let records = logs.records();
    assert_eq!(records[2]["timestamp"], "1970-01-01T00:00:59.999999Z");
    assert_eq!(records[3]["timestamp"], "1970-01-01T00:01:00.000001Z");
    let spans: Vec<_> = records[3..].iter().map(|record| record["span"].as_str()).collect();
    assert_eq!(spans, [None, Some("first"), Some("second"), None]);
    assert_eq!([&records[5]["level"], &records[6]["level"]], ["info", "warn"]);
}

#[test]
fn fields_recorded_between_events_reach_every_output_once_and_masked() {
    let text = Buffer::default();
    let logs = Logs::with(builder().output(text.output().format(Text::new())));
    for outer in [tracing::Span::none(), info_span!("outer", b = "hidden")] {
        let _outer = outer.enter();
        let span = info_span!("request", id = 7, a = Empty, b = Empty, c = Empty).entered();
        info!("opened");
        for (key, value) in [("a", "one"), ("b", "two"), ("a", "three"), ("c", SECRET)] {
            span.record(key, value);
            info!("recorded");
        }
    }
    let (json, text) = (logs.out.text(), text.text());
    let tails: Vec<_> = json.lines().filter_map(|line| line.split_once("\"id\":7")).collect();
    let expected = [
        "}",
        r#","a":"one"}"#,
        r#","a":"one","b":"two"}"#,
        r#","a":"three","b":"two"}"#,
        &format!(r#","a":"three","b":"two","c":"{MASKED}"}}"#),
    ];
    assert_eq!(tails[..5].iter().map(|(_, tail)| *tail).collect::<Vec<_>>(), expected);
    assert!(json.lines().nth(7).unwrap().ends_with(r#""b":"two","id":7,"a":"one"}"#), "{json}");
    assert!(text.lines().nth(2).unwrap().ends_with("request id=7 a=one b=two"), "{text}");
}
