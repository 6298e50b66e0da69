use std::error::Error;

use hedgelog_core::{ColorDepth, Kind, Level, Record, Surface, json};
use hedgelog_format::{ByScope, Padding, Pretty, Text};
use insta::assert_snapshot;
use serde_json::json as data;
use tracing::{error, info, info_span, warn};
use unicode_width::UnicodeWidthStr;

use crate::records::{bare, chain, line};
use crate::support::*;

fn aligned() -> Pretty {
    Pretty::new().utc(true)
}

#[test]
fn the_gallery_fits_each_surface() {
    assert_snapshot!("file", plain(aligned(), gallery));
    assert_snapshot!("wide", render(aligned(), terminal(120), gallery));
    assert_snapshot!("usual", render(aligned(), terminal(80), gallery));
    assert_snapshot!("narrow_ascii", render(aligned(), terminal(44).with_ascii(true), gallery));
    let shown = render(aligned(), colored(ColorDepth::Ansi256).with_width(Some(120)), gallery);
    assert_snapshot!("colored", shown.replace('\x1b', "␛"));
}

#[test]
fn each_part_of_the_head_can_be_changed() {
    let cases = [
        (aligned(), "10:15:32.123 ℹ info     db:pool  › up"),
        (aligned().date(true), "2026-12-21 10:15:32.123 ℹ info     db:pool  › up"),
        (aligned().date(true).time(false), "2026-12-21 ℹ info     db:pool  › up"),
        (aligned().time(false).badge(false), "info     db:pool  › up"),
        (brief(), "ℹ up"),
        (brief().badge(false), "up"),
        (brief().ascii(true).scope(true), "i db:pool  > up"),
        (brief().prefix("[1/3]").suffix("(again)"), "ℹ [1/3] up (again)"),
        (brief().scope(true).scope_padding(Padding::Off), "ℹ db:pool › up"),
        (brief().scope(true).scope_padding(Padding::Fixed(10)), "ℹ db:pool    › up"),
        (brief().scope(true).scope_padding(Padding::Fixed(2)), "ℹ db:pool › up"),
        (brief().scope(true).scope_separator(" / ").separator("|"), "ℹ db / pool | up"),
        (brief().scope(true).separator(""), "ℹ db:pool  up"),
    ];
    for (format, expected) in cases {
        assert_eq!(plain(format, || info!(log.scope = "db:pool", "up")), expected);
    }
}

#[test]
fn a_record_without_a_scope_shows_its_target_or_the_default() {
    let show = |format: Pretty| line(&format.scope(true), &bare());
    assert_eq!(show(brief()), "ℹ shop     ›");
    assert_eq!(show(brief().default_scope("main")), "ℹ main     ›");
    assert_eq!(show(brief().target(false)), "ℹ");
}

#[test]
fn the_scope_column_grows_by_columns_and_stays() {
    let shown = plain(brief().scope(true).target(false), || {
        info!(log.scope = "注文注文注文", "a");
        info!(log.scope = "👩‍👩‍👧", "b");
        info!("c");
    });
    let starts: Vec<_> =
        shown.lines().map(|line| line.split('›').next().unwrap().width()).collect();
    assert_eq!(starts, [15; 3], "{shown}");
}

#[test]
fn padding_is_read_from_text() {
    assert_eq!(
        [" Off", "AUTO", "12"].map(str::parse),
        [Padding::Off, Padding::Auto, Padding::Fixed(12)].map(Ok)
    );
    assert!("wide".parse::<Padding>().unwrap_err().to_string().contains("`wide`"));
}

#[test]
fn scopes_inherit_options_whatever_the_order_they_were_set_in() {
    let format = Pretty::new()
        .for_scope("db:pool", Pretty::new().suffix("!"))
        .for_scope("db", Pretty::new().prefix("sql").for_scope("tx", Pretty::new().badge(false)))
        .time(false)
        .label(false)
        .scope(false);
    let shown = plain(format, || {
        for scope in ["db", "db:pool:idle", "db:tx", "dbx"] {
            info!(log.scope = scope, "{scope}");
        }
    });
    assert_eq!(shown, "ℹ sql db\nℹ sql db:pool:idle !\nsql db:tx\nℹ dbx");
}

#[test]
fn a_scope_can_have_a_format_of_its_own() {
    let own = |_: &Record, out: &mut Vec<u8>| std::io::Write::write_all(out, b"own");
    let format = ByScope::new(brief()).scope("db:pool", own).scope("db", Text::new().time(false));
    assert!(!hedgelog_core::Format::is_masked(&format));
    let shown = render(format, Surface::default().with_ascii(true), || {
        for scope in ["db:tx", "db:pool:idle", "dbx", ""] {
            info!(target: "shop", { log.scope = scope }, "up");
        }
    });
    assert_eq!(shown, "INFO  [db:tx] shop: up\nown\ni up\ni up");
}

#[test]
fn kinds_give_the_look_but_cannot_hide_a_warning() {
    Kind::new("deploy", Level::INFO).with_badge("🚀", "^").with_label("deployed").register();
    let shown = plain(brief().label(true), || {
        info!(log.kind = "deploy", "a");
        info!(log.kind = "unheard", "b");
        warn!(log.kind = "success", "c");
    });
    assert_eq!(shown, "🚀 deployed a\nℹ unheard  b\n⚠ success  c");
}

#[test]
fn a_level_can_be_restyled_while_the_format_is_in_use() {
    let show = || {
        let format = brief();
        let before = line(&format, &bare());
        Kind::INFO.with_badge("»", ">").register();
        before + &line(&format, &bare())
    };
    assert_eq!(
        in_child("pretty::a_level_can_be_restyled_while_the_format_is_in_use", &[], show),
        "ℹ»"
    );
}

#[test]
fn values_past_the_depth_are_inline() {
    let log = || info!(v = %json(&data!({"a": {"b": [[1], {}]}, "c": ""})), "m");
    assert_eq!(plain(brief().depth(0), log), r#"ℹ m v={a: {b: [[1], {}]}, c: ""}"#);
    assert_eq!(plain(brief().depth(1), log), "ℹ m\n│ v:\n│   a: {b: [[1], {}]}\n│   c: \"\"");
    assert_eq!(
        plain(brief().depth(3), log),
        "ℹ m\n│ v:\n│   a:\n│     b:\n│       - [1]\n│       - {}\n│   c: \"\""
    );
}

#[test]
fn context_is_inline_and_can_be_hidden() {
    let log = || {
        let error = chain(&["outer", "inner"]);
        let _span = info_span!("job", id = 1, last = &error as &dyn Error).entered();
        info!("a");
        info!(id = 2, "b");
    };
    let last = r#"last=outer last_causes=["inner"]"#;
    assert_eq!(plain(brief(), log), format!("ℹ a @job id=1 {last}\nℹ b id=2 @job {last}"));
    assert_eq!(plain(brief().context(false), log), "ℹ a\nℹ b id=2");
}

#[test]
fn groups_indent_and_spans_for_scopes_are_not_named() {
    let shown = plain(brief(), || {
        let _outer = info_span!("group", log.group = true, group = "Build").entered();
        info!("a");
        let _inner = info_span!("group", log.group = true, group = "Link").entered();
        let _scope = info_span!("log.scope", log.scope = "ld").entered();
        info!(v = %json(&data!({"k": 1})), "b");
    });
    assert_eq!(shown, "ℹ   a\nℹ     b\n│     v:\n│       k: 1");
}

#[test]
fn the_file_is_shown_on_request() {
    let (shown, line) = (plain(brief().file(true), || info!("up")), line!());
    assert_eq!(shown, format!("ℹ up ({}:{line})", file!()));
}

#[test]
fn a_long_address_is_not_broken() {
    let url = format!("https://example.com/{}", "a".repeat(40));
    let log = || info!("see {url} for more");
    assert_eq!(render(brief(), terminal(30), log), format!("ℹ see\n│ {url}\n│ for more"));
    assert_eq!(render(brief().wrap(false), terminal(30), log), format!("ℹ see {url} for more"));
}

#[test]
fn wrapping_keeps_joined_characters_together() {
    let shown = render(brief(), terminal(7), || info!("👩‍👩‍👧🇯🇵👍🏽e\u{301}日本"));
    assert_eq!(shown, "ℹ 👩‍👩‍👧🇯🇵\n│ 👍🏽e\u{301}日\n│ 本");
}

#[test]
fn the_time_is_local() {
    let show = || line(&Pretty::new().date(true), &bare());
    let test = "pretty::the_time_is_local";
    assert!(in_child(test, &[("TZ", "XXX-14")], show).starts_with("2026-12-22 00:15:32.123 "));
    assert!(in_child(test, &[("TZ", "No/Where")], show).starts_with("2026-12-21 10:15:32.123 "));
}

#[test]
fn a_backtrace_is_indented_without_its_machinery_or_the_home_path() {
    let backtrace = [
        "   0: std::backtrace::Backtrace::capture",
        "             at /rustc/abc/library/std/src/backtrace.rs:296:9",
        "   1: <F as core::ops::function::Fn<A>>::call",
        "   2: inlined<shop::Job>",
        "             at /vendor/tracing-core-0.1.36/src/event.rs:1:1",
        "   3: __rust_try",
        "   4: shop::pay",
        "             at /home/ada/shop/src/pay.rs:7:5",
        "   5: <shop::Job as core::future::Future>::poll",
        "             at /home/adam/job.rs:9:1",
        "   6: std::sys::backtrace::__rust_begin_short_backtrace",
        "   7: main",
    ];
    let show = || plain(brief(), || error!(backtrace = backtrace.join("\n"), "panicked"));
    let test = "pretty::a_backtrace_is_indented_without_its_machinery_or_the_home_path";
    let home = [("HOME", "/home/ada/"), ("USERPROFILE", "/home/ada")];
    assert_snapshot!(in_child(test, &home, show), @r"
    ✖ panicked
    │ backtrace:
    │   shop::pay
    │     at ~/shop/src/pay.rs:7:5
    │   <shop::Job as core::future::Future>::poll
    │     at /home/adam/job.rs:9:1
    ");
    assert_eq!(in_child(test, &[("RUST_BACKTRACE", "full")], show).lines().count(), 14);
}

#[test]
fn errors_get_a_backtrace_on_request() {
    let show = |level| line(&brief().backtrace(true), &Record::new(level, "shop"));
    assert!(show(Level::ERROR).contains("errors_get_a_backtrace_on_request"));
    assert_eq!(show(Level::WARN), "⚠");
}

#[test]
fn a_debug_of_several_lines_is_indented_wherever_it_stands() {
    let value = format!("{:#?}", Some(1));
    let log = || {
        let error = chain(&[value.clone().leak()]);
        let _span = info_span!("job", held = value, id = 7).entered();
        info!(field = value, error = &error as &dyn Error, "is {value}");
    };
    let shown = plain(brief(), log);
    assert_snapshot!(shown, @r"
    ℹ is Some(
    │     1,
    │ ) @job id=7
    │ field:
    │   Some(
    │       1,
    │   )
    │ error: Some(
    │       1,
    │   )
    │ held:
    │   Some(
    │       1,
    │   )
    ");
    assert_eq!(render(brief(), terminal(80), log), shown);
    assert_eq!(plain(brief().multiline(false), log).lines().count(), 1);
}

#[test]
fn the_tabs_of_a_stack_trace_become_indents() {
    let trace = "Failure\n\tat Main.run";
    let log = || info!(stack = trace, all = %json(&[trace]), "m");
    let expected = "ℹ m\n│ stack:\n│   Failure\n│       at Main.run\n│ all:\n│   - Failure\n│         at Main.run";
    assert_eq!(plain(brief().multiline(true), log), expected);
}

#[test]
fn one_message_can_have_a_prefix_a_suffix_and_an_underline() {
    let log = || {
        info!(log.prefix = "[1/3]", log.suffix = 7, n = 1, "a");
        info!("b");
    };
    assert_eq!(plain(brief().prefix("<").suffix(">"), log), "ℹ < [1/3] a 7 > n=1\nℹ < b >");
    let log = || {
        info!(log.underline = true, "a");
        info!(log.underline = false, "b");
        info!("c");
    };
    let show = |format: Pretty| render(format.badge(false), colored(ColorDepth::Ansi16), log);
    assert_eq!(show(brief()), "\x1b[4ma\x1b[0m\nb\nc");
    assert_eq!(show(brief().underline_message(true)), "\x1b[4ma\x1b[0m\nb\n\x1b[4mc\x1b[0m");
}

#[test]
fn a_format_can_take_over_the_columns_of_another() {
    let (first, second) = (aligned(), aligned());
    line(&first, &Record::new(Level::INFO, "a_long_target"));
    second.set_column_widths(first.column_widths());
    assert_eq!(line(&second, &bare()), line(&first, &bare()));
}
