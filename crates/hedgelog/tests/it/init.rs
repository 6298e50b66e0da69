//! Setting up from the environment, in processes of their own.

#![allow(clippy::redundant_closure, reason = "`in_child` finds its test by the closure's name")]

use std::fs;

use hedgelog::ErrorKind;
use tracing::{debug, info, warn};

use crate::support::{MASKED, Ran, SECRET, in_child, messages, parse};

fn log_three() {
    let _guard = hedgelog::init();
    debug!("debug");
    info!("info");
    log::warn!("warn");
}

#[test]
fn the_level_comes_from_the_variables() {
    type Variables = &'static [(&'static str, &'static str)];
    let cases: [(Variables, &[&str]); 5] = [
        (&[], &["info", "warn"]),
        (&[("RUST_LOG", "debug")], &["debug", "info", "warn"]),
        (&[("RUST_LOG", "debug"), ("HEDGELOG_LEVEL", " WARN ")], &["warn"]),
        (&[("RUST_LOG", "warn"), ("HEDGELOG_LEVEL", "")], &["warn"]),
        (&[("HEDGELOG_LEVEL", "off")], &[]),
    ];
    for (variables, expected) in cases {
        assert_eq!(
            messages(&in_child(variables, || log_three()).succeeded().records()),
            expected,
            "{variables:?}"
        );
    }
}

#[test]
fn a_bad_variable_is_reported_and_the_default_used() {
    let missing = tempfile::NamedTempFile::new().unwrap();
    let missing = missing.path().join("app.log");
    for (name, value) in [
        ("RUST_LOG", "db=lound"),
        ("HEDGELOG_FORMAT", "jsno"),
        ("HEDGELOG_OUTPUT", missing.to_str().unwrap()),
    ] {
        let messages = messages(&in_child(&[(name, value)], || log_three()).succeeded().records());
        assert!(
            messages[0].contains(name)
                && messages[0]
                    .contains(value.trim_end_matches("app.log").trim_end_matches(['/', '\\'])),
            "{messages:?}"
        );
        assert_eq!(messages[1..], ["info", "warn"]);
    }
}

#[test]
fn the_format_and_the_output_come_from_the_variables() {
    let run =
        |variables: &[(&str, &str)]| -> Ran { in_child(variables, || log_three()).succeeded() };
    let ran = run(&[("HEDGELOG_FORMAT", "LOGFMT"), ("HEDGELOG_OUTPUT", "stdout")]);
    assert!(ran.stdout.contains("level=info") && ran.stderr.is_empty());
    assert!(!run(&[("HEDGELOG_FORMAT", "pretty")]).stderr.contains(['\x1b', '{']));
    assert!(run(&[("HEDGELOG_FORMAT", "pretty"), ("CLICOLOR_FORCE", "1")]).stderr.contains('\x1b'));

    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("logs/app.log");
    assert_eq!(
        run(&[("HEDGELOG_FORMAT", "auto"), ("HEDGELOG_OUTPUT", path.to_str().unwrap())]).stderr,
        ""
    );
    assert_eq!(
        messages(&fs::read_to_string(path).unwrap().lines().map(parse).collect::<Vec<_>>()),
        ["info", "warn"]
    );
}

#[test]
fn the_builder_reads_no_settings_but_learns_the_secrets() {
    let ran = in_child(
        &[("RUST_LOG", "off"), ("HEDGELOG_FORMAT", "text"), ("DB_PASSWORD", SECRET)],
        || {
            let _guard = hedgelog::builder().try_init().unwrap();
            info!("it is {SECRET}");
        },
    );
    assert_eq!(messages(&ran.succeeded().records()), [format!("it is {MASKED}")]);
}

#[test]
fn a_second_initialisation_is_an_error_not_a_crash() {
    let ran = in_child(&[], || {
        let _guard = hedgelog::init();
        assert_eq!(hedgelog::try_init().unwrap_err().kind(), ErrorKind::AlreadyInitialized);
        drop(hedgelog::init());
        info!("still here");
    });
    let messages = messages(&ran.succeeded().records());
    assert!(messages[0].contains("already set"));
    assert_eq!(messages[1..], ["still here"]);
}

#[test]
fn another_global_subscriber_is_left_alone() {
    let ran = in_child(&[], || {
        tracing_subscriber::fmt().init();
        assert_eq!(hedgelog::try_init().unwrap_err().kind(), ErrorKind::AlreadyInitialized);
        let _guard = hedgelog::init();
        warn!("theirs");
    });
    assert!(ran.succeeded().stdout.contains("theirs"));
}

#[test]
#[cfg(unix)]
fn dropping_the_guard_early_loses_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("app.log");
    in_child(&[("HEDGELOG_OUTPUT", path.to_str().unwrap())], || {
        drop(hedgelog::init());
        (0..10_000).for_each(|n| info!(n));
    })
    .succeeded();
    assert_eq!(fs::read_to_string(path).unwrap().lines().count(), 10_000);
}

#[test]
fn a_masker_that_cannot_be_built_is_an_error_of_the_settings() {
    let set_up = || -> Result<_, hedgelog::Error> {
        let masker = hedgelog::mask::Masker::builder().env(false).pattern("ticket", "(").build()?;
        hedgelog::builder().masker(masker).build()
    };
    let error = set_up().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Settings);
    assert!(error.to_string().contains("ticket"), "{error}");
}

#[test]
fn the_environment_overrides_a_default_level() {
    for (variables, expected) in [(&[][..], "debug"), (&[("RUST_LOG", "warn")], "warn")] {
        let ran = in_child(variables, || {
            let guard = hedgelog::from_env().unwrap().default_level("debug").try_init().unwrap();
            tracing::error!("{}", guard.handle().level());
        });
        assert_eq!(ran.succeeded().records()[0]["message"], expected);
    }
}

#[test]
fn what_dotenvy_loads_after_init_is_masked() {
    const FILE: &str = r#"
DATABASE_URL=postgres://shop:made-up-Tr0ub4dor@db.internal/shop
export API_TOKEN="made-up\"quoted Zx81" # a comment
PART=Qw7madeup
JOINED_SECRET=${PART}-joined-91
RAW_PASSWORD='made-up#$PART'
"#;
    let ran = in_child(&[], || {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join(".env"), FILE).unwrap();
        let below = tempfile::tempdir_in(&root).unwrap();
        std::env::set_current_dir(&below).unwrap();
        let _guard = hedgelog::init();
        dotenvy::dotenv().unwrap();
        for name in ["DATABASE_URL", "API_TOKEN", "JOINED_SECRET", "RAW_PASSWORD"] {
            tracing::info!("{}", std::env::var(name).unwrap());
        }
        // Windows cannot remove the current directory.
        std::env::set_current_dir(std::env::temp_dir()).unwrap();
    });
    let expected = [
        "postgres://shop:[REDACTED:DATABASE_URL]@db.internal/shop",
        "[REDACTED:API_TOKEN]",
        "[REDACTED:JOINED_SECRET]",
        "[REDACTED:RAW_PASSWORD]",
    ];
    assert_eq!(messages(&ran.succeeded().records()), expected);
}
