//! Formats and their options.

use serde_json::json;
use tracing::{info, warn};

use crate::support::{records, written};

fn line(output: &str) -> String {
    written("", output, || warn!(log.scope = "shop:db", id = 7, user = "ann", "stored"))
}

#[test]
fn every_name_gives_its_format() {
    for (format, mark) in [
        ("auto", r#""level":"warn""#),
        ("logfmt", "msg=stored"),
        ("ecs", r#""log.level":"warn""#),
        ("gcp", r#""severity":"WARNING""#),
        ("html", "<div"),
        ("text", "WARN"),
        ("pretty", "› stored"),
    ] {
        let line = line(&format!("format = '{format}'"));
        assert!(line.contains(mark), "{format}: {line}");
    }
}

#[test]
fn a_schema_is_altered() {
    let schema = "[output.schema]
        omit = ['target', 'timestamp']
        rename = { message = 'msg', level = ['log', 'level'] }
        with = { text = 'message' }
        constants = { v = 2 }
        nest = { who = ['user'] }
        nest_fields = 'data'
        levels = { warn = 4 }";
    let expected = json!({
        "log": {"level": 4}, "scope": "shop:db", "msg": "stored", "text": "stored", "v": 2,
        "who": {"user": "ann"}, "data": {"id": 7},
    });
    assert_eq!(records(line(schema)), [expected]);
}

#[test]
fn a_schema_starts_from_the_format_or_a_preset() {
    assert_eq!(
        line("format = 'logfmt'\nschema.omit = ['time', 'target']"),
        "level=warn scope=shop:db msg=stored id=7 user=ann\n"
    );
    assert_eq!(
        line("schema = { preset = 'empty', reserve = 'id' }"),
        "{\"fields.id\":7,\"user\":\"ann\"}\n"
    );
    assert!(records(line("schema.time = 'unix-ms'"))[0]["timestamp"].is_u64());
    assert_eq!(
        records(line("schema.time = { format = '%z', zone = '+05:30' }"))[0]["timestamp"],
        "+0530"
    );
}

#[test]
fn json_is_indented() {
    assert!(line("json = { indent = 2, sort_keys = true }").starts_with("{\n  \"id\": 7,\n"));
}

#[test]
fn pretty_takes_options_for_all_and_for_a_scope() {
    let line = line(
        "format = 'pretty'
         pretty = { time = false, badge = false, separator = '|', for_scope.shop.scope_separator = '/' }",
    );
    assert!(
        line.to_lowercase().starts_with("warn")
            && line.contains("shop/db")
            && line.contains("| stored"),
        "{line}"
    );
}

#[test]
fn text_takes_options_and_colour_is_forced() {
    assert!(line("format = 'text'\ntext.time = false").starts_with("WARN"));
    assert!(line("format = 'pretty'\ncolor = true").contains('\x1b'));
    assert!(!line("format = 'pretty'\ncolor = 'never'").contains('\x1b'));
}

#[test]
fn a_template_has_variables() {
    assert_eq!(
        line("template = '${{{app}}} {message}'\nvariables.app = 'shop'"),
        "${shop} stored\n"
    );
}

#[test]
fn a_scope_has_a_format_of_its_own() {
    let log = || (info!(log.scope = "access:api", "a"), info!("b")).1;
    let text = written("", "for_scope.access.template = '> {message}'", log);
    assert!(text.starts_with("> a\n{\"timestamp\""), "{text}");
}
