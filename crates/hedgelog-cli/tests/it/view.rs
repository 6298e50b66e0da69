use crate::support::{
    Live, MASKED, SECRET, feed, gzip, hedgelog, messages, noted, output, record, write,
};

const LOG: &str = r#"{"timestamp":"2026-12-21T10:15:01Z","level":"debug","scope":"db:pool","message":"a","ms":5}
{"timestamp":"2026-12-21T10:15:02Z","level":"info","scope":"dbx","message":"b","user":{"id":7}}
{"timestamp":"2026-12-21T10:15:03Z","level":"warn","scope":"db","message":"c","ms":250}
time=2026-12-21T10:15:04Z level=error scope=http msg=d ms=900
"#;

#[test]
fn the_default_is_pretty_and_has_no_colour_in_a_pipe() {
    let shown = output(&["view"], record(1, "warn", "slow"));
    assert!(shown.starts_with("2026-12-21 10:15:01") && shown.contains("warn"), "{shown}");
    assert!(shown.ends_with("slow\n") && !shown.contains('\x1b'), "{shown}");
    assert!(output(&["view", "--color", "always"], record(1, "warn", "slow")).contains("\x1b["));
}

#[test]
fn a_record_without_a_time_is_shown_without_one() {
    let shown = output(&["view"], "level=info msg=hi");
    assert!(shown.ends_with("hi\n") && !shown.contains("1970"), "{shown}");
}

#[test]
fn each_option_selects() {
    for (options, expected) in [
        (&["--level", "WARN"][..], "cd"),
        (&["--scope", "db"], "ac"),
        (&["--scope", "db:pool", "--scope", "http"], "ad"),
        (&["--where", "ms > 100 and level < error"], "c"),
        (&["--where", "user.id = 7"], "b"),
        (&["--since", "2026-12-21T11:15:02+01:00", "--until", "2026-12-21 10:15:03"], "bc"),
        (&["--since", "2026-12-22"], ""),
        (&["--until", "1797848101"], "a"),
    ] {
        assert_eq!(messages(options, LOG).replace('\n', ""), expected, "{options:?}");
    }
}

#[test]
fn an_age_counts_back_from_now() {
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let log = format!("ts={} level=info msg=old\nts={now} level=info msg=new\n", now - 3 * 86_400);
    for age in ["2h", "1 day ago", "00:00:00"] {
        // Just after midnight, the start of today is later than the new record.
        assert!(!messages(&["--since", age], &log).contains("old"), "{age}");
    }
    assert_eq!(messages(&["--since", "2h"], &log), "new\n");
}

#[test]
fn other_lines_pass_through_in_place_unless_they_are_left_out() {
    let others = "  at main.rs:1\n\n{\"a\":1}\n[1]\nset it to level=info\nPATH=/bin\n{\"level\":\"warn\",\"mess\n";
    let log = [&record(1, "warn", "a"), others, &record(2, "warn", "b")].concat();
    assert_eq!(messages(&["--level", "warn"], &log), format!("a\n{others}b\n"));
    assert_eq!(messages(&["--records-only"], &log), "a\nb\n");
}

#[test]
fn files_and_archives_merge_by_time_and_other_lines_stay_with_their_record() {
    let directory = tempfile::tempdir().unwrap();
    let first = [record(1, "info", "1"), "trace\n".into(), record(4, "info", "4")].concat();
    let first = write(directory.path(), "a.log", first);
    // Two members, as when archives are joined.
    let archive = [gzip(record(2, "info", "2")), gzip(record(5, "info", "5"))].concat();
    let archive = write(directory.path(), "b", archive);
    assert_eq!(
        messages(&[&archive, "-", &first], record(3, "info", "3")),
        "1\ntrace\n2\n3\n4\n5\n"
    );
}

#[test]
fn a_file_that_cannot_be_read_is_named_and_the_rest_is_shown() {
    let directory = tempfile::tempdir().unwrap();
    let archive = gzip(record(1, "info", "kept"));
    let cut = write(directory.path(), "cut.gz", &archive[..archive.len() - 4]);
    let outcome = feed(&mut hedgelog(&["view", "absent.log", &cut, "-"]), record(2, "info", "too"));
    assert_eq!(outcome.code, Some(2));
    assert!(outcome.stdout.contains("kept") && outcome.stdout.contains("too"), "{outcome:?}");
    assert!(
        outcome.stderr.contains("absent.log") && outcome.stderr.contains("cut.gz"),
        "{outcome:?}"
    );
}

#[test]
fn records_and_other_lines_are_masked() {
    let key = format!(
        "-----BEGIN {0}-----\n{1}\n-----END {0}-----\n",
        "PRIVATE KEY",
        "Zm9yIGEgdGVzdCBvbmx5".repeat(3)
    );
    let log = format!(
        "{{\"level\":\"info\",\"msg\":\"a {SECRET}\",\"u\":{{\"password\":\"unseen\"}}}}\nb {SECRET}\n{key}"
    );
    for format in ["pretty", "json", "html"] {
        let shown = output(&["view", "--format", format], &log);
        assert_eq!(shown.matches(MASKED).count(), 2, "{shown}");
        assert!([SECRET, "unseen", "Zm9y"].iter().all(|secret| !shown.contains(secret)), "{shown}");
    }
}

#[test]
fn other_lines_cannot_become_markup() {
    let (shown, _) = noted(&["view", "--format", "html"], "<script>x</script>\n");
    assert!(shown.contains("&lt;script") && !shown.contains("<script"), "{shown}");
}

#[test]
fn a_line_from_a_pipe_is_shown_at_once() {
    let mut view = Live::start(&mut hedgelog(&["view", "--format", "{message}"]));
    view.send("a\n");
    view.expect("a");
    view.send(&(record(1, "info", "b") + "{\"level\""));
    view.expect("b");
}

#[test]
fn a_line_past_the_limit_is_masked_then_cut() {
    // The secret stands at every distance from the limit, and from where the cut is made.
    let long = format!("{SECRET} é").repeat(200_000);
    let shown = messages(&[], [record(1, "info", &long), record(2, "info", "next")].concat());
    assert!(shown.ends_with("[cut]\nnext\n") && shown.contains(MASKED));
    assert!(!shown.contains(&SECRET[..4]) && !shown.contains('\u{fffd}'));
}

#[test]
fn what_is_too_deep_or_too_wide_is_cut() {
    let deep =
        format!("{{\"level\":\"info\",\"v\":{}\"unseen\"{}}}", "[".repeat(5000), "]".repeat(5000));
    let shown = output(&["view", "--format", "json"], deep);
    assert!(shown.contains("[\"[cut]\"]") && !shown.contains("unseen"), "{shown}");

    let fields: String = (0..5000).map(|number| format!(" k{number}=1")).collect();
    let shown = output(&["view", "--format", "json"], format!("level=info{fields} msg=last"));
    assert!(shown.contains("\"message\":\"last\"") && shown.contains("\"k998\""), "{shown}");
    assert!(shown.ends_with("\"[cut]\":4001}\n"), "{shown}");
}

#[test]
fn until_a_date_includes_that_day() {
    let log = "ts=2026-12-21T23:59:59.999Z msg=late\nts=2026-12-22T00:00:00Z msg=next\n";
    assert_eq!(messages(&["--since", "2026-12-21", "--until", "2026-12-21"], log), "late\n");
    assert_eq!(messages(&["--until", "2026-12-21 00:00"], log), "");
}

#[test]
fn days_have_names_and_an_age_may_have_a_sign() {
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    // In this zone it is near noon, so that the day does not end during the test.
    let zone = format!("--tz={:+03}:00", 12 - (now / 3600 % 24) as i32);
    let log =
        [48, 24, 5, 0].map(|hours| format!("ts={} level=info msg={hours}\n", now - hours * 3600));
    for (options, expected) in [
        (["--since", "today"], "5 0 "),
        (["--since", "Yesterday"], "24 5 0 "),
        (["--until", "yesterday"], "48 24 "),
        (["--since", "yesterday 18:00"], "5 0 "),
        (["--since", "-3h"], "0 "),
    ] {
        let shown = messages(&[&zone, options[0], options[1]], log.concat());
        assert_eq!(shown.replace('\n', " "), expected, "{options:?}");
    }
}

#[test]
fn a_named_zone_is_shown_and_typed_in() {
    let arguments = ["view", "--tz", "Asia/Tokyo", "--since", "2026-12-21 19:15:02"];
    let shown = output(&arguments, record(1, "info", "a") + &record(2, "info", "b"));
    assert!(shown.starts_with("2026-12-21 19:15:02") && shown.lines().count() == 1, "{shown}");
}

#[test]
fn the_tail_is_of_what_was_selected() {
    assert_eq!(messages(&["--tail", "2", "--where", "ms < 500"], LOG), "a\nc\n");
    assert_eq!(messages(&["-n", "1"], LOG), "d\n");
    assert_eq!(messages(&["-n", "0"], LOG), "");
}
