//! The settings of the pipeline and of files take effect.

use std::fs;

use hedgelog::{Kind, Level, Record, Timestamp, json};
use serde_json::json;
use tracing::{debug, debug_span, info, warn};
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{Dir, messages, records, written};

#[test]
fn spans_are_kept_and_timed() {
    let log = || debug_span!("job", id = 1).in_scope(|| info!("x"));
    assert_eq!(records(written("", "", log))[0]["id"], json!(null));
    assert_eq!(records(written("span_level = 'debug'", "", log))[0]["id"], 1);
    let timed = records(written("level = ['warn', 'config=debug']\nspan_close = true", "", log));
    assert!(timed[1]["elapsed_ms"].is_number());
}

#[test]
fn a_filter_silences_a_span_with_all_inside_it() {
    let log = || {
        info!("outside");
        let _poll = tracing::info_span!("poll").entered();
        tracing::info_span!("deeper").in_scope(|| info!("inside"));
    };
    let filter = "filter = 'not span = poll'";
    assert_eq!(messages(&records(written(filter, "", log))), ["outside"]);
    assert_eq!(messages(&records(written("", filter, log))), ["outside"]);
}

#[test]
fn throttles_hold_records_back() {
    let count = |throttle: &str| {
        let log = || (0..20).for_each(|_| info!("same"));
        let records = records(written(&format!("[throttle]\n{throttle}"), "", log));
        messages(&records).iter().filter(|&&message| message == "same").count()
    };
    assert_eq!(count(""), 20);
    assert_eq!(count("collapse_repeats = '1h'"), 1);
    assert_eq!(count("rate_limit = { records = 3, per = '1 hour' }"), 3);
    assert_eq!(count("sample = { one_in = 10 }"), 2);
    assert_eq!(count("sample = { one_in = 10, up_to = 'debug' }"), 20);
}

#[test]
fn nesting_is_limited() {
    let log = || info!(a = %json(&json!({"b": {"c": {"d": 1}}})), "x");
    assert_eq!(records(written("limits.depth = 1", "", log))[0]["a"], json!({"b": "[cut]"}));
}

#[test]
fn masking_follows_its_table() {
    let secret = ["quiet", "Otter7pebble", "Wxyz"].concat();
    let seen = |mask: &str| {
        let dir = Dir::with(&format!(
            "output = {{ to = 'file', path = 'DIR/out' }}\n[mask]\n{}",
            mask.replace("VALUE", &secret)
        ));
        fs::write(dir.path(".env"), format!("API_TOKEN={secret}")).unwrap();
        fs::write(dir.path("key"), &secret).unwrap();
        let records = dir
            .log(|| info!(password = "p", card = "4111 1111 1111 1111", "{secret}"))
            .records("out");
        records.first().map(|record| {
            ["message", "password", "card"].map(|key| record[key].to_string()).join(" ")
        })
    };
    for (mask, expected) in [
        ("secrets.vault = 'VALUE'", "[REDACTED:vault]"),
        ("env_files = 'DIR/.env'", "[REDACTED:API_TOKEN]"),
        ("optional_env_files = ['DIR/absent', 'DIR/.env']", "[REDACTED:API_TOKEN]"),
        ("secret_paths = ['DIR/key']", "[REDACTED:key]"),
        ("secrets.vault = 'VALUE'\nshow_last = 4", "Wxyz]"),
        ("placeholder = '***'", "\"***\""),
        ("exempt_names = 'password'", "\"p\""),
        ("enabled = false", "\"p\""),
        ("card_numbers = true", "\"[REDACTED]\" \"[REDACTED:"),
    ] {
        let seen = seen(mask).unwrap();
        assert!(seen.contains(expected), "{mask}: {seen}");
    }
    assert_eq!(seen("policy = 'drop'"), None);
}

#[test]
fn masking_reads_as_much_of_the_environment_as_it_is_told() {
    let note = |mask: &str, name| {
        let dir = Dir::with(&format!("level = 'warn'\n[mask]\n{mask}"));
        fs::write(dir.path("key"), "TCK-123456").unwrap();
        let value = if name == "A_TOKEN_FILE" { "key" } else { "TCK-123456" };
        records(dir.run(&[(name, value)]).stderr)[0]["note"].to_string().contains("[REDACTED")
    };
    assert!(note("", "A_TOKEN") && !note("env = false", "A_TOKEN"));
    assert!(note("strict = true", "TICKET") && !note("", "TICKET"));
    assert!(note("file_variables = true", "A_TOKEN_FILE") && !note("", "A_TOKEN_FILE"));
}

#[test]
fn a_kind_is_restyled_and_keeps_its_level() {
    Dir::with("[kinds.fav]\nlabel = 'loved'\nbadge = 'F'").log(|| {});
    assert_eq!(Kind::find("fav"), Some(Kind::FAV.with_label("loved").with_badge("F", "F")));
    assert_eq!(Kind::FAV.level(), Level::INFO);
}

#[test]
fn each_output_has_its_own_level_and_may_be_muted() {
    let dir = Dir::with(
        "output = [
            { to = 'file', path = 'DIR/all', level = 'debug' },
            { to = 'file', path = 'DIR/bad', level = 'warn', synchronous = true },
            { to = 'file', path = 'DIR/none', muted = true },
        ]",
    );
    let dir = dir.log(|| (debug!("a"), warn!("b")).1);
    assert_eq!(
        ["all", "bad", "none"].map(|name| messages(&dir.records(name)).concat()),
        ["ab", "b", ""]
    );
}

#[test]
fn consoles_are_split_or_in_the_background() {
    let child = Dir::with("output = { to = 'split', background = true, interval = '1h' }").run(&[]);
    assert_eq!(messages(&records(child.stdout)), ["health", "billing", "refund"]);
    assert_eq!(messages(&records(child.stderr)), ["careful"]);
}

#[test]
fn a_file_is_rotated_compressed_and_pruned() {
    let config = "[[output]]\nto = 'file'\npath = 'DIR/logs/out'\nmax_size = '1 kb'\nkeep = 2\ncompress = true\nmode = '600'";
    let dir = Dir::with(config).log(|| (0..100).for_each(|number| info!(number, "x")));
    let files: Vec<_> =
        fs::read_dir(dir.path("logs")).unwrap().map(|file| file.unwrap().path()).collect();
    assert_eq!(
        files.iter().filter(|path| path.extension().is_some_and(|end| end == "gz")).count(),
        2
    );
    assert!(dir.text("logs/out").len() <= 1000);
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&files[0].metadata().unwrap()) & 0o777, 0o600);
}

#[cfg(feature = "appender")]
#[test]
fn a_dated_file_has_its_suffix() {
    let dir = Dir::with(
        "output = { to = 'dated_file', path = 'DIR/logs/app', suffix = 'log', keep = 3 }",
    )
    .log(|| info!("x"));
    let file = fs::read_dir(dir.path("logs")).unwrap().next().unwrap().unwrap().file_name();
    let name = file.to_str().unwrap();
    assert!(name.starts_with("app.2") && name.ends_with(".log"), "{name}");
}

#[test]
fn code_adds_closures_and_the_file_has_the_last_word() {
    let dir = Dir::with(
        "level = 'debug'\nenrich.since_previous = true\noutput = { to = 'file', path = 'DIR/out' }",
    );
    let config = dir.config().with(|builder| {
        let enricher = |record: &mut Record| record.add("from_code", true);
        builder.level("error").enrich(enricher).clock(|| Timestamp::from_unix(0, 0))
    });
    let (layer, guard) = config.build().unwrap();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), || debug!("x"));
    drop(guard);
    let record = &dir.records("out")[0];
    assert_eq!((&record["from_code"], &record["since_previous_ms"]), (&json!(true), &json!(0.0)));
}
