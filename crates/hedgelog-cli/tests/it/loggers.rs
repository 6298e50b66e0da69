//! Other loggers' lines, and what the viewer says when it cannot be sure of one.

use serde_json::{Value, json};

use crate::support::{feed, hedgelog, messages, noted, output};

const LOGGERS: &str = include_str!("../loggers.log");

fn json(arguments: &[&str], lines: &str) -> Vec<Value> {
    let shown = output(&[&["view", "--format", "json"], arguments].concat(), lines);
    shown.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

#[test]
fn every_logger_has_its_level_message_and_time_read() {
    let mut wrong = Vec::new();
    for part in LOGGERS.split("\n## ").skip(1) {
        let mut lines = part.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
        let (name, levels) = lines.next().unwrap().split_once(": ").unwrap();
        let (levels, time) = match levels.strip_suffix(" untimed") {
            Some(levels) => (levels, "1970-01-01T00:00:00"),
            None => (levels, "2026-05-06T07:08:09"),
        };
        let read = json(&[], &lines.collect::<Vec<_>>().join("\n"));
        assert_eq!(read.len(), levels.split(' ').count(), "{name}");
        for (record, level) in read.iter().zip(levels.split(' ')) {
            let is_timely = record["timestamp"].as_str().unwrap().starts_with(time);
            if !(is_timely && record["level"] == level && record["message"] == "disk is full") {
                wrong.push(format!("{name}: {record}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn no_logger_loses_a_field() {
    let lines: Vec<_> = LOGGERS.lines().filter(|line| line.contains("free")).collect();
    for format in ["pretty", "json", "logfmt"] {
        let shown = output(&["view", "--format", format], lines.join("\n"));
        assert_eq!(shown.matches("free").count(), lines.len(), "{shown}");
    }
}

#[test]
fn klog_has_the_last_such_day_for_its_year() {
    let line = r#"E0101 00:00:00.250000       7 disk.go:9] "disk is full" err="no space""#;
    let read = &json(&[], line)[0];
    assert_eq!(
        [&read["level"], &read["message"], &read["err"]],
        ["error", "disk is full", "no space"]
    );
    assert_eq!(messages(&["--since", "367d"], line), "disk is full\n");
}

#[test]
fn a_small_number_of_an_unknown_logger_is_no_level_and_that_is_said_once() {
    let log = "{\"time\":1778051289,\"level\":3,\"message\":\"a\"}\n".repeat(3);
    let (shown, said) = noted(&["view", "--format", "{level}"], &log);
    assert_eq!(shown, "info\n".repeat(3));
    assert!(said.starts_with("hedgelog: stdin:1: cannot tell the level"), "{said}");
    assert!(said.contains("--levels") && said.lines().count() == 1, "{said}");
    for (scale, level) in [("syslog", "error"), ("otel", "trace"), ("3=warn, 4=error", "warn")] {
        assert_eq!(json(&["--levels", scale], &log)[0]["level"], level);
    }
}

#[test]
fn what_cannot_be_told_is_said() {
    for (option, line, notice) in [
        ("--level=warn", r#"{"time":1778051289,"msg":"a"}"#, "--level-key"),
        ("--utc", r#"{"time":1778051289,"msg":"a","rank":"ERROR"}"#, "if it is `rank`"),
        ("--utc", r#"{"time":1778051289,"message":"a","level":40}"#, "guessing"),
        ("--since=1h", "level=info msg=a", "--time-key"),
        ("--utc", "level=info msg=a time=01/02/2026", "--time-format"),
        ("--utc", "level=info msg=a at_ms=1778051289250", "if it is `at_ms`"),
        ("--utc", r#"{"what":"a"}"#, "no line was a record"),
        ("--level=warn", "only prose", "no line was a record"),
        ("--level=warn", "2026-05-06T07:08:09Z stderr F panic", "--records-only"),
    ] {
        let (_, said) = noted(&["view", option], format!("{line}\n{line}\n"));
        assert!(said.contains(notice) && said.lines().count() == 1, "{line}: {said}");
    }
    assert_eq!(output(&["view"], ""), "");
}

#[test]
fn options_describe_any_other_logger() {
    let line = r#"{"meta":{"at":"06.05.2026 09:08"},"rank":"W","what":"a","n":1}"#;
    let options = [
        "--time-key=meta.at",
        "--time-format=%d.%m.%Y %H:%M",
        "--input-tz=+02:00",
        "--level-key=rank",
        "--levels=W=warn,E=error",
        "--message-key=what",
    ];
    let expected = json!({"timestamp": "2026-05-06T07:08:00.000000Z", "level": "warn", "message": "a", "n": 1});
    assert_eq!(json(&options, line), [expected]);
}

#[test]
fn a_key_that_became_the_message_can_still_be_tested() {
    let log = "level=info event=login\nlevel=info event=logout\n";
    assert_eq!(messages(&["--where", "event = login"], log), "login\n");
}

#[test]
fn a_key_can_be_tested_by_the_name_that_the_logger_gave_it() {
    for (line, wanted) in [
        (r#"{"level":"info","msg":"a","logger":"db"}"#, "msg = a and logger = db and message = a"),
        (r#"{"severity":"ERROR","message":"a"}"#, "severity = ERROR"),
        (
            r#"{"log.level":"info","message":"a","ecs.version":"8","service.name":"b"}"#,
            "service.name = b",
        ),
        (
            r#"{"timeUnixNano":"1778051289000000000","severityNumber":9,"body":"a","traceId":"b"}"#,
            "traceId = b and trace_id = b",
        ),
        ("level=info msg=a error.message=b error.stack=b", "error.message = b and error = b"),
        ("level=info msg=a fields.msg=b", "msg = b"),
    ] {
        assert_eq!(messages(&["--where", wanted], line), "a\n", "{line}");
        assert_eq!(messages(&["--where", &format!("not ({wanted})")], line), "", "{line}");
    }
}

#[test]
fn a_template_is_tested_as_it_is_shown() {
    let line = r#"{"@t":"2026-05-06T07:08:09Z","@mt":"{Device} is full","Device":"disk"}"#;
    assert_eq!(messages(&["--where", "message contains disk"], line), "disk is full\n");
}

#[test]
fn a_value_for_a_template_is_not_the_level() {
    let line = r#"{"@t":"2026-05-06T07:08:09Z","@mt":"now at {Level:l}","Level":"Debug"}"#;
    let read = &json(&[], line)[0];
    assert_eq!(
        [&read["level"], &read["message"], &read["Level"]],
        ["info", "now at Debug", "Debug"]
    );
}

#[test]
fn the_spans_in_a_line_of_text_can_be_tested() {
    let line = r#"2026-05-06T07:08:09Z  WARN job:request{id=7 path="/a b"}:db: shop::db: slow n=1"#;
    let wanted = "span = request and id = 7 and path = '/a b' and target = shop::db and n = 1";
    assert_eq!(messages(&["--where", wanted], line), "slow\n");
}

#[test]
fn syslog_keeps_its_header_and_may_carry_a_record() {
    let read = &json(&[], "<163>Jan  1 00:00:00 web-1 store[7]: full")[0];
    assert_eq!([&read["level"], &read["host"], &read["target"]], ["error", "web-1", "store"]);
    assert_eq!([&read["priority"], &read["pid"]], [163, 7]);
    let line = r#"<14>1 2026-05-06T07:08:09Z web-1 store 7 - - {"level":"warn","msg":"full"}"#;
    assert_eq!(messages(&["--level", "warn"], line), "full\n");
}

#[test]
fn a_bare_key_nan_and_a_last_comma_are_ordinary_input() {
    assert_eq!(json(&[], "level=info msg=a cached n=1")[0]["cached"], true);
    let shown = output(&["view"], r#"{"level":"info","msg":"a","loss":NaN,"top":-Infinity,}"#);
    assert!(shown.contains("loss=NaN") && shown.contains("top=-inf"), "{shown}");
}

#[test]
fn a_containers_plain_line_is_selected_by_its_own_time() {
    let log = "2026-05-06T07:00:00Z stdout F early\n2026-05-06T09:00:00Z stdout F late\n";
    assert_eq!(messages(&["--since", "2026-05-06 08:00"], log), "late\n");
    assert_eq!(messages(&["--until", "2026-05-06 08:00"], log.replace("stdout F ", "")), "early\n");
}

#[test]
fn a_batch_of_opentelemetry_is_taken_apart() {
    let record = |severity, body| {
        json!({"timeUnixNano": "1778051289000000000", "severityNumber": severity,
            "body": {"stringValue": body}, "traceId": "5b8e",
            "attributes": [{"key": "n", "value": {"intValue": "3"}}]})
    };
    let resource =
        json!({"attributes": [{"key": "service.name", "value": {"stringValue": "store"}}]});
    let records = [record(9, "a"), record(17, "b")];
    let batch =
        json!({"resourceLogs": [{"resource": resource, "scopeLogs": [{"logRecords": records}]}]});
    for batch in [batch.to_string(), format!("{batch:#}")] {
        let wanted = "level = error and n = 3 and service.name = store and trace_id = '5b8e'";
        assert_eq!(messages(&["--where", wanted], batch), "b\n");
    }
}

#[test]
fn a_secret_does_not_escape_through_a_template_or_a_loose_reading() {
    for line in [
        r#"{"@t":"2026-05-06T07:08:09Z","@mt":"with {Password}","Password":"unseen-4711"}"#,
        "level=info msg=a Authorization: Bearer unseen-4711-unseen-4711",
        "2026-05-06 07:08:09,250 - db - ERROR - no route to postgres://app:unseen-4711@db/shop",
        "web-1 | ERROR:db:no route to postgres://app:unseen-4711@db/shop",
        r#"{"PRIORITY":"3","MESSAGE":"2026-05-06 07:08:09 ERROR a password=\"unseen-4711\" n=1"}"#,
        r#"<11>1 2026-05-06T07:08:09Z - - - - [login@32473 password="unseen-4711"] a"#,
        r#"2026-05-06T07:08:09Z ERROR login{password="unseen-4711"}: shop: a"#,
    ] {
        for option in ["--utc", "--raw", "--format=json", "--summary"] {
            let outcome = feed(&mut hedgelog(&["view", option]), line);
            assert!(
                !outcome.stdout.is_empty() && !outcome.stdout.contains("unseen"),
                "{outcome:?}"
            );
        }
    }
}

#[test]
fn access_and_audit_logs_have_a_time_and_count_as_info() {
    for line in [
        r#"{"time_local":"06/May/2026:09:08:09 +0200","request":"GET / HTTP/1.1","status":200}"#,
        r#"{"start_time":"2026-05-06T07:08:09Z","response_code":200}"#,
        r#"{"level":"Metadata","auditID":"1","stage":"Panic","stageTimestamp":"2026-05-06T07:08:09Z"}"#,
    ] {
        let read = &json(&[], line)[0];
        assert_eq!([&read["timestamp"], &read["level"]], ["2026-05-06T07:08:09.000000Z", "info"]);
    }
}
