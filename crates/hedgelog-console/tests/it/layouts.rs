//! Tables, boxes, styles and the rest: data in JSON, laid out in a terminal, masked in both.

use hedgelog_console::{Styled, console, strip_colors};
use hedgelog_core::{Color, ColorDepth, Style};
use insta::assert_snapshot;
use serde::Serialize;
use serde_json::json;

use crate::support::*;

#[derive(Debug, Serialize)]
struct User {
    name: &'static str,
    age: u8,
    password: Option<&'static str>,
}

const ADA: User = User { name: "Ada", age: 36, password: Some("never-seen-before") };

fn one_of_each() {
    let console = console!();
    console.table("Users", &[ADA]);
    console.boxed("Title", "two\nlines");
    console.inspect("deep", &json!({"a": {"b": {"c": {"d": {"e": 1}}}}}));
    console.inspect_debug("user", &ADA);
    console.styled(&Styled::from("a ").with(Color::RED, "b"));
    console.raw("as it\n is");
    console.clear();
}

#[test]
fn they_are_data_in_json() {
    let lines: Vec<_> = json(one_of_each).iter().map(ToString::to_string).collect();
    assert_snapshot!(lines.join("\n"));
}

#[test]
fn they_are_laid_out_in_a_terminal() {
    assert_snapshot!(pretty(one_of_each).replace('\x1b', "␛"));
}

#[test]
fn styles_reach_the_terminal() {
    let style =
        Style::new().bold().dim().italic().underline().fg(Color::Rgb(1, 2, 3)).bg(Color::BLUE);
    let text = Styled::from("日本 ").with(style, "b").with(Color::Indexed(208), "c");
    let shown = pretty_on(80, ColorDepth::Rgb, || console!().raw(text));
    assert_eq!(shown, "日本 \x1b[1;2;3;4;38;2;1;2;3;44mb\x1b[0m\x1b[38;5;208mc\x1b[0m\n");
}

#[test]
fn no_secret_escapes_through_styling_wrapping_or_cells() {
    let log = || {
        let console = console!().scope("secrets");
        let (start, end) = SECRET.split_at(10);
        let split = Styled::new().with(Color::RED, start).with(Color::BLUE, end);
        console.styled(&split);
        console.raw(split.clone());
        console.boxed(SECRET, split);
        console.table(SECRET, &json!([{SECRET: SECRET, "other": [SECRET]}]));
        console.inspect("value", SECRET);
        console.inspect("password", "horse");
        console.inspect_debug("value", SECRET.as_bytes());
        console.count(SECRET);
        console.timer(SECRET).checkpoint(SECRET);
        console.check().equal(SECRET, "", SECRET);
        console.group(SECRET).in_scope(|| console.raw("inside"));
    };
    let shown = pretty_on(16, ColorDepth::Rgb, log);
    let logged = serde_json::to_string(&json(log)).unwrap();
    for output in [&*strip_colors(&shown), &logged] {
        let letters = output.replace(|c: char| !c.is_ascii_alphanumeric(), "");
        // The last is "hors" as `Debug` lists its bytes.
        for fragment in ["corr", "hors", "stap", "104n111n114n115", "104111114115"] {
            assert!(!letters.contains(fragment), "{fragment}: {output}");
        }
    }
}

#[test]
fn a_backtrace_has_the_caller() {
    let shown = pretty_on(200, ColorDepth::None, || console!().backtrace("here"));
    let lines: Vec<_> = shown.lines().collect();
    assert_eq!(lines[..2], ["ℹ here", "│ backtrace:"]);
    assert!(shown.contains("a_backtrace_has_the_caller"), "{shown}");
}
