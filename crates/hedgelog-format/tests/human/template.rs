use hedgelog_core::ColorDepth;
use hedgelog_format::Template;
use tracing::{info_span, warn};

use crate::support::*;

fn log() {
    let _span = info_span!("request", id = "7f3c", log.group = true).entered();
    warn!(target: "shop", { log.scope = "注文", log.kind = "warn", log.tags = "a,b", status = 404 }, "not found");
}

fn show(template: &str) -> String {
    plain(template.parse::<Template>().unwrap(), log)
}

#[test]
fn every_variable_is_filled_in() {
    assert_eq!(
        show("{utc:%H:%M:%S} {level:<5} [{scope}] {message} {fields}"),
        "10:15:32 warn  [注文] not found status=404 id=7f3c"
    );
    assert_eq!(
        show("{timestamp} {utc} {LEVEL} {badge} {label} {kind} {target} {span} {tags} <{indent}>"),
        "2026-12-21T10:15:32.123456Z 10:15:32.123 WARN ⚠ warn warn shop request a,b <  >"
    );
    assert_eq!(show("{file}:{line}"), format!("{}:9", file!()));
    assert_eq!(show("{{{field.status}}}\n\t{fields} {field.absent}"), "{404}\n\tid=7f3c");
}

#[test]
fn the_time_is_local() {
    let shown = in_child("template::the_time_is_local", &[("TZ", "XXX-2")], || {
        show("{time} {time:%H|%z|dim}")
    });
    assert_eq!(shown, "12:15:32.123 12|+0200");
}

#[test]
fn layouts_count_columns() {
    assert_eq!(
        show("[{scope:>6}][{scope:*^7}][{scope:3.3}][{message:.3}][{field.status:05}]"),
        "[  注文][*注文**][注 ][not][00404]"
    );
}

#[test]
fn a_precision_rounds_a_float_and_cuts_no_number() {
    let template = Template::new("[{field.ms:>8.2}][{field.n:.2}][{field.text:.2}]").unwrap();
    let log = || warn!(ms = 123.456, n = 12345, text = "12345");
    assert_eq!(plain(template, log), "[  123.46][12345][12]");
}

#[test]
fn styles_apply_where_there_is_colour() {
    let template = || {
        Template::new("{level:<5}{'>'|bold} {message|level}{field.absent|red} {label|plain}")
            .unwrap()
    };
    assert_eq!(plain(template(), log), "warn > not found warn");
    assert_eq!(
        render(template(), colored(ColorDepth::Ansi16), log),
        "\x1b[33mwarn\x1b[0m \x1b[1m>\x1b[0m \x1b[33mnot found\x1b[0m warn"
    );
}

#[test]
fn users_add_and_replace_variables() {
    let template = Template::builder("{app} {level:>3} {note}")
        .constant("app", "shop")
        .computed("level", |record| record.level().severity())
        .computed("note", |_| "a\nb");
    assert_eq!(plain(template.build().unwrap(), log), r"shop  40 a\nb");
}

#[test]
fn faults_are_found_when_it_is_built() {
    let cases = [
        ("é {mesage}", 4, "unknown variable `mesage`"),
        ("{}", 1, "unknown variable ``"),
        ("{level {message}", 0, "unclosed `{`"),
        ("a } b", 2, "unmatched `}`"),
        ("{level:<x}", 8, "expected a width"),
        ("{level:99999999}", 7, "at most 1000"),
        ("{level:日<5}", 7, "one column"),
        ("{level|blod}", 7, "unknown colour `blod`"),
        ("{time:%H %!}", 6, "bad time pattern"),
        ("{'text}", 1, "unclosed quote"),
    ];
    for (template, offset, problem) in cases {
        let error = Template::new(template).unwrap_err();
        assert!(error.to_string().contains(problem), "{template}: {error}");
        assert_eq!(error.offset(), Some(offset), "{template}");
    }
    assert!(Template::new("").is_err());
}
