//! `--group-by` and `--whole`.

use crate::support::{Live, MASKED, SECRET, hedgelog, messages, noted, output, write};

const API: &str = "\
ts=2026-05-06T07:00:00.000Z level=info msg=begin request_id=a
ts=2026-05-06T07:00:00.100Z level=info msg=begin request_id=b
ts=2026-05-06T07:00:00.140Z level=info msg=end request_id=a
ts=2026-05-06T07:00:01.600Z level=info msg=end request_id=b
";
/// Another logger, which spells and nests the id in its own way.
const WORKER: &str = r#"{"level":50,"time":1778050800350,"req":{"requestId":"b"},"msg":"declined"}
  at pay.js:4
"#;

const FAILED: &str = "\
request_id=b  2026-05-06  3 records  1.500s  error
     +0ms begin
   +250ms declined
            at pay.js:4
  +1.500s end
";

#[test]
fn records_are_grouped_across_files_with_elapsed_times() {
    let directory = tempfile::tempdir().unwrap();
    let worker = write(directory.path(), "worker.log", WORKER);
    let first = "request_id=a  2026-05-06  2 records  140ms\n     +0ms begin\n   +140ms end\n";
    assert_eq!(messages(&["-g", "request_id", "-", &worker], API), format!("{first}\n{FAILED}"));
}

#[test]
fn whole_groups_are_shown_where_one_record_is_selected() {
    let directory = tempfile::tempdir().unwrap();
    let [api, worker] =
        [("a", API), ("w", WORKER)].map(|(name, log)| write(directory.path(), name, log));
    // Files are read twice, and a pipe once.
    for api in [&api, "-"] {
        let options = ["--group-by=request_id", "--level=error", api, &worker, "--whole"];
        assert_eq!(messages(&options, API), FAILED);
        assert!(!messages(&options[..4], API).contains("begin"));
    }
}

#[test]
fn data_has_no_headings_and_the_elapsed_time_as_a_field() {
    let shown = output(&["view", "-g", "request_id", "--format", "json"], API);
    let elapsed = |line| {
        serde_json::from_str::<serde_json::Value>(line).unwrap()["group_elapsed_ms"].as_f64()
    };
    assert_eq!(shown.lines().flat_map(elapsed).collect::<Vec<_>>(), [0.0, 140.0, 0.0, 1500.0]);
}

#[test]
fn records_without_the_field_are_counted() {
    let (shown, said) = noted(&["view", "-g", "trace_id"], API);
    assert_eq!((&*shown, &*said), ("", "hedgelog: left out 4 selected records without trace_id\n"));
}

#[test]
fn secret_ids_stay_apart_and_masked() {
    let log = format!(
        "ts=1778050800 level=info msg=a token=unseen1 id={SECRET}\nts=1778050800 level=info msg=b token=unseen2 id=2\n"
    );
    let shown = messages(&["-g", "token"], &log);
    assert!(shown.matches("1 record").count() == 2 && !shown.contains("unseen"), "{shown}");
    assert!(messages(&["-g", "id"], &log).starts_with(&format!("id={MASKED} ")));
}

#[test]
fn a_followed_group_is_shown_once_it_is_quiet() {
    let directory = tempfile::tempdir().unwrap();
    let log = write(directory.path(), "log", API.lines().next().unwrap().to_owned() + "\n");
    let view = Live::start(&mut hedgelog(&["view", "-f", "-g", "request_id", &log]));
    view.expect("request_id=a  2026-05-06  1 record  0ms");
}

#[test]
fn pretty_leaves_the_id_and_the_date_to_the_heading() {
    let log = "ts=2026-05-06T07:00:00Z level=info msg=a traceId=7f n=1\n";
    let shown = output(&["view", "-g", "request_id,trace_id"], log);
    let (heading, line) = shown.split_once('\n').unwrap();
    assert_eq!(heading, "trace_id=7f  2026-05-06  1 record  0ms");
    assert!(line.starts_with("     +0ms 07:00:00.000 ") && line.ends_with(" a n=1\n"), "{line}");
}
