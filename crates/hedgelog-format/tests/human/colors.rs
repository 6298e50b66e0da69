use hedgelog_core::{Color, ColorDepth, Style};
use hedgelog_format::{Padding, Pretty, Template, Text};
use tracing::info;

use crate::records::{bare, capture};
use crate::support::*;

fn message_only() -> Pretty {
    brief().badge(false)
}

fn scope_only() -> Pretty {
    message_only().scope(true).scope_padding(Padding::Off).separator("")
}

fn scope_code(format: Pretty, colors: ColorDepth, scope: &str) -> String {
    let shown = render(format, colored(colors), || info!(log.scope = scope));
    shown.strip_suffix(&format!("m{scope}\x1b[0m")).unwrap()[2..].to_owned()
}

#[test]
fn colours_degrade_to_what_the_terminal_has() {
    let cases = [
        ("#ff8700", ["38;2;255;135;0", "38;5;208", "33"]),
        ("on #303030", ["48;2;48;48;48", "48;5;236", "100"]),
        ("69", ["38;5;69", "38;5;69", "34"]),
        ("bold italic underline bright-red on blue", ["1;3;4;91;44"; 3]),
    ];
    for (style, expected) in cases {
        let code =
            |colors| scope_code(scope_only().scope_style(style.parse().unwrap()), colors, "db");
        assert_eq!([ColorDepth::Rgb, ColorDepth::Ansi256, ColorDepth::Ansi16].map(code), expected);
    }
}

#[test]
fn a_scope_has_a_stable_colour_unless_it_has_a_style() {
    let automatic = |scope| scope_code(scope_only(), ColorDepth::Ansi256, scope);
    insta::assert_snapshot!(["db", "http", "auth", "cache"].map(automatic).join(" "));

    let mut record = bare();
    record.set_scope("db");
    record.set_scope_style(Some(Color::RED.into()));
    let show =
        |format| render_records(format, colored(ColorDepth::Rgb), std::slice::from_ref(&record));
    assert_eq!(show(scope_only()), "\x1b[31mdb\x1b[0m");
    let own = Pretty::new().scope_style(Style::new().bold());
    assert_eq!(show(scope_only().for_scope("db", own)), "\x1b[1mdb\x1b[0m");
}

#[test]
fn the_label_can_be_underlined() {
    let shown =
        render(message_only().label(true).underline(true), colored(ColorDepth::Ansi16), || {
            info!("up")
        });
    assert_eq!(shown, "\x1b[4;32minfo\x1b[0m     up");
}

#[test]
fn colours_in_a_message_are_escaped_unless_they_are_kept() {
    let log = || info!("\x1b[1;31mred\x1b[22m\x1b[8m thin\x1b[39m \x1b[2J\x1b[38:2::1:2:3mopen");
    let ansi = || colored(ColorDepth::Rgb);
    assert!(!render(message_only(), ansi(), log).contains('\x1b'));
    let kept = "\x1b[1;31mred\x1b[0m\x1b[31m thin\x1b[0m \\x1b[2J\x1b[38;2;1;2;3mopen\x1b[0m";
    assert_eq!(render(message_only().keep_colors(true), ansi(), log), kept);
    assert_eq!(render(Template::new("{message}").unwrap().keep_colors(true), ansi(), log), kept);
    assert!(render(Text::new().keep_colors(true), ansi(), log).ends_with(kept));
    assert_eq!(plain(message_only().keep_colors(true), log), "red thin \\x1b[2Jopen");
}

#[test]
fn a_style_goes_on_after_a_line_break_but_not_into_the_gutter() {
    let surface = colored(ColorDepth::Ansi16).with_width(Some(8));
    let shown = render(message_only(), surface, || info!(log.view = "styled 9:red;", "aaaa bbbb"));
    assert_eq!(shown, "\x1b[31maaaa\x1b[0m\n\x1b[2m│\x1b[0m \x1b[31mbbbb\x1b[0m");
}

#[test]
fn runs_that_masking_has_moved_are_dropped() {
    let show = |message: &str| {
        render(message_only(), colored(ColorDepth::Ansi16), || {
            info!(log.view = "styled 2:;2:bold;", "{message}")
        })
    };
    assert_eq!(show("a bc"), "a \x1b[1mbc\x1b[0m");
    assert_eq!(show("a [REDACTED]"), "a [REDACTED]");
}

#[test]
fn colour_never_leaks_from_one_output_into_another() {
    let records = capture(gallery);
    let file = || render_records(Pretty::new(), colored(ColorDepth::None), &records);
    let first = file();
    assert!(render_records(Pretty::new(), colored(ColorDepth::Rgb), &records).contains('\x1b'));
    // Later formats find every place in the spans' caches taken.
    assert!(!first.contains('\x1b') && (0..4).all(|_| file() == first));
    assert!(!render_records(Text::new(), colored(ColorDepth::Rgb), &records).contains('\x1b'));
}
