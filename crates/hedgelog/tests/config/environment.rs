//! `HEDGELOG_CONFIG`, and the variables that override the file.

use crate::support::{Dir, messages, records};

const FILE: &str =
    "level = 'warn'\n[[output]]\nto = 'file'\npath = 'out'\nfilter = 'not scope exists'\n";

#[test]
fn a_level_variable_beats_the_file() {
    for name in ["HEDGELOG_LEVEL", "RUST_LOG"] {
        let dir = Dir::with(FILE);
        dir.run(&[(name, "debug")]);
        assert_eq!(messages(&dir.records("out")), ["detail", "health", "careful"]);
    }
}

#[test]
fn a_level_variable_may_name_a_kind_of_the_file() {
    let child = Dir::with("kinds.audit.level = 35").run(&[("HEDGELOG_LEVEL", "off,billing=audit")]);
    assert_eq!(messages(&records(child.stderr)), ["refund"]);
}

#[test]
fn a_bad_variable_is_reported_and_the_file_holds() {
    let dir = Dir::with(FILE);
    let child = dir.run(&[
        ("HEDGELOG_LEVEL", "db=loud"),
        ("HEDGELOG_FORMAT", "xml"),
        ("HEDGELOG_OUTPUT", "log.toml/x"),
        ("HEDGELOG_SHIP", "pigeon"),
    ]);
    let stderr = String::from_utf8(child.stderr).unwrap();
    for name in ["HEDGELOG_LEVEL", "HEDGELOG_FORMAT", "HEDGELOG_OUTPUT", "HEDGELOG_SHIP"] {
        assert!(stderr.contains(&format!("{name} is ignored")), "{stderr}");
    }
    assert_eq!(messages(&dir.records("out")), ["careful"]);
}

#[test]
fn the_format_variable_beats_the_file() {
    let dir = Dir::with(&format!("{FILE}format = 'text'"));
    dir.run(&[("HEDGELOG_FORMAT", "logfmt")]);
    dir.run(&[("HEDGELOG_FORMAT", "auto")]);
    assert!(dir.text("out").starts_with("time="));
    assert_eq!(messages(&dir.records("out")), ["careful"]);

    let child = Dir::with("level = 'warn'").run(&[("HEDGELOG_FORMAT", "logfmt")]);
    assert!(child.stderr.starts_with(b"time="), "{child:?}");
}

#[test]
fn the_output_variable_moves_the_only_output_with_its_settings() {
    let dir = Dir::with(&format!("{FILE}format = 'ecs'\n[mask]\nsecret_names = 'ssn'"));
    let records = records(dir.run(&[("HEDGELOG_OUTPUT", "stdout")]).stdout);
    assert_eq!(
        (&records[0]["log.level"], &records[0]["ssn"]),
        (&"warn".into(), &"[REDACTED]".into())
    );
    assert!(!dir.path("out").exists());
}

#[test]
fn the_output_variable_picks_one_of_several_and_no_scope_is_lost() {
    let dir = Dir::with(
        "scopes.billing.outputs = 'stderr'
         output = [{ to = 'stderr' }, { to = 'file', path = 'out', filter = 'scope exists' }]",
    );
    assert!(dir.run(&[("HEDGELOG_OUTPUT", "./out")]).stderr.is_empty());
    assert_eq!(messages(&dir.records("out")), ["billing", "refund"]);
    dir.run(&[("HEDGELOG_OUTPUT", "other")]);
    assert_eq!(messages(&dir.records("other")), ["health", "billing", "refund", "careful"]);
}

#[test]
fn variables_fill_in_text() {
    let dir = Dir::with(
        "level = 'warn'
         fields = { a = '${ZONE}/${UNSET:-x}/${EMPTY:-y}/$${ZONE}/$5' }
         output = { to = 'file', path = '${ZONE}.log' }",
    );
    dir.run(&[("ZONE", "eu"), ("EMPTY", "")]);
    assert_eq!(dir.records("eu.log")[0]["a"], "eu/x/y/${ZONE}/$5");
}

#[test]
fn a_file_that_cannot_serve_stops_start_up_with_its_cause() {
    let secret = ["hunter2", "Xk29fjq0"].concat();
    for (config, variable, cause) in [
        ("", ("HEDGELOG_CONFIG", "missing.toml"), "missing.toml: cannot be read"),
        ("\nlevle = 'info'", ("A", "b"), "log.toml, line 2, key `levle`"),
        ("fields.a = '${ZONE}'", ("A", "b"), "the variable ZONE is not set"),
        ("[profile.prod]", ("HEDGELOG_PROFILE", "prd"), "did you mean `prod`?"),
        ("output = { to = 'file', path = 'log.toml/x' }", ("A", "b"), "cannot open an output"),
        (&format!("span_level = '{secret}'"), ("DB_PASSWORD", &secret), "[REDACTED:DB_PASSWORD]"),
    ] {
        let child = Dir::with(config).run(&[variable]);
        let stderr = String::from_utf8(child.stderr).unwrap();
        assert_eq!(child.status.code(), Some(1), "{stderr}");
        assert!(
            stderr.contains(cause) && !stderr.contains("careful") && !stderr.contains(&secret),
            "{stderr}"
        );
    }
}

#[test]
fn the_builder_from_the_environment_has_the_file() {
    let dir = Dir::with(&format!("reload = true\n{FILE}"));
    let child = dir.run(&[("WITH_BUILDER", "1")]);
    assert_eq!(dir.records("out")[0]["from_code"], true);
    assert!(String::from_utf8(child.stderr).unwrap().contains("not watched"));
}
