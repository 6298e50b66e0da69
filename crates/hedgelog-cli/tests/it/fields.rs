//! What is shown of a record's fields.

use crate::support::{MASKED, SECRET, messages, noted, output, record, write};

#[test]
fn a_field_with_the_name_of_a_part_hides_nothing() {
    let line = r#"{"time":"2026-05-06T07:08:09Z","level":"error","msg":"a","status":"pending","scope":"net","target":"10.0.0.1","kind":"Pod"}"#;
    let shown = output(&["view"], line);
    for part in ["error", "net", "status=pending", "target=10.0.0.1", "kind=Pod"] {
        assert!(shown.contains(part), "{part}: {shown}");
    }
    let without_level = r#"{"timestamp":"2026-05-06T07:08:09Z","message":"a","status":"pending"}"#;
    let (shown, _) = noted(&["view"], without_level);
    assert!(shown.contains("status=pending"), "{shown}");
}

#[test]
fn numbers_keep_their_digits() {
    let fields =
        r#""a":19.90,"b":123456789012345678901234567890,"c":1e3,"d":[0.10000000000000000001,-0]"#;
    let line = format!(r#"{{"level":"info","msg":"x",{fields}}}"#);
    assert!(output(&["view", "--format", "json"], &line).ends_with(&format!("{fields}}}\n")));
    let shown = output(&["view"], &line);
    assert!(shown.contains("a=19.90 b=123456789012345678901234567890 c=1e3"), "{shown}");
    assert_eq!(messages(&["--where", "a = 19.9 and c > 999"], &line), "x\n");
}

#[test]
fn every_span_keeps_its_name() {
    let line = r#"{"timestamp":"2026-05-06T07:08:09Z","level":"INFO","fields":{"message":"a"},"target":"t","span":{"name":"query"},"spans":[{"id":1,"name":"request"},{"name":"query"}]}"#;
    for (condition, shown) in
        [("span = request", "a\n"), ("span = query", "a\n"), ("span = job", "")]
    {
        assert_eq!(messages(&["--where", condition], line), shown);
    }
    assert!(output(&["view"], line).contains("@request:query"));
    let again = output(&["view", "--format", "tracing"], line);
    assert!(again.contains(r#""spans":[{"id":1,"name":"request"},{"name":"query"}]"#), "{again}");
}

#[test]
fn a_stack_trace_has_one_frame_a_line() {
    let lines = include_str!("../loggers.log").lines();
    let traced: Vec<_> = lines
        .filter(|line| ["\"stack\"", "StackTrace", "@x"].iter().any(|key| line.contains(key)))
        .collect();
    assert_eq!(traced.len(), 5);
    for line in traced {
        let shown = output(&["view"], line);
        let is_frame = |line: &&str| line.trim_start_matches([' ', '|', '│']).starts_with("at ");
        assert_eq!(shown.lines().filter(is_frame).count(), 2, "{shown}");
        assert!(!shown.contains("\\n") && !shown.contains("\\r"), "{shown}");
    }
}

#[test]
fn fields_are_hidden_and_picked_after_the_selection() {
    let line =
        r#"{"level":"info","msg":"x","pid":1,"k8s_pod":2,"req":{"url":3,"headers":{"a":4}}}"#;
    for (options, fields) in [
        (
            &["--hide", "pid,k8s_*", "--where", "pid = 1"][..],
            r#""req":{"url":3,"headers":{"a":4}}"#,
        ),
        (&["--hide", "req.headers", "--hide", "pid"], r#""k8s_pod":2,"req":{"url":3}"#),
        (&["--only", "pid,req.url"], r#""pid":1,"req":{"url":3}"#),
        (&["--only", "req", "--hide", "req.url"], r#""req":{"headers":{"a":4}}"#),
    ] {
        let shown = output(&[&["view", "--format", "json"], options].concat(), line);
        assert!(shown.ends_with(&format!("\"message\":\"x\",{fields}}}\n")), "{shown}");
    }
}

#[test]
fn raw_lines_are_as_they_were_written_but_masked() {
    let kept = "{ \"level\" : 50, \"msg\": \"a\", \"n\": 1.50 }\n";
    assert_eq!(output(&["view", "--raw", "-l", "warn"], format!("{kept}level=info msg=b\n")), kept);
    let shown = output(&["view", "--raw"], record(1, "info", SECRET));
    assert_eq!(shown, record(1, "info", MASKED));
    // Only the record tells that these are secrets.
    let nested = r#"{"level":"info","password":{"old":"unseen"},"msg":"\u006b3Jx9vTq2LmZw8Rb"}"#;
    let shown = output(&["view", "--raw"], nested);
    assert!(shown.contains(MASKED) && !shown.contains("unseen"), "{shown}");
}

#[test]
fn the_file_is_named_before_a_line_or_in_a_field() {
    let directory = tempfile::tempdir().unwrap();
    let a = write(directory.path(), "a.log", record(2, "info", "2") + "text\n");
    let b = write(directory.path(), "bb.log", record(1, "info", "1"));
    assert_eq!(messages(&["-H", &a, &b], ""), format!("{b} | 1\n{a}  | 2\n{a}  | text\n"));
    let shown = output(&["view", "-H", "--format", "json", &b], "");
    assert_eq!(serde_json::from_str::<serde_json::Value>(&shown).unwrap()["log.file.path"], b);
}

#[test]
fn a_kind_in_place_of_a_level_is_kept() {
    assert_eq!(
        messages(&["--where", "kind = success"], "level=SUCCESS msg=a\nlevel=info msg=b"),
        "a\n"
    );
}

#[test]
fn a_test_of_fields_alone_selects_as_it_does_on_the_whole_record() {
    let lines = include_str!("../loggers.log").lines().filter(|line| !line.starts_with('#'));
    let log = lines.collect::<Vec<_>>().join("\n");
    let selected = |condition: &str| noted(&["view", "--records-only", "-w", condition], &log).0;
    for condition in [
        "free = 3",
        "pid > 0 and level >= error",
        "context.free = 3",
        "name = store",
        "not (v = 0)",
    ] {
        let shown = selected(condition);
        assert!(
            !shown.is_empty()
                && shown == selected(&format!("({condition}) and message contains full")),
            "{condition}"
        );
    }
}
