//! Logged text stays text, and what a format adds is masked.

use hedgelog_core::internal::Part;
use hedgelog_core::{ColorDepth, Format, Kind, Level, Record, Surface, json};
use hedgelog_format::conformance::assert_conforms;
use hedgelog_format::{Html, Pretty, Template, Text};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tracing::{info, info_span};
use unicode_width::UnicodeWidthStr;

use crate::records::{bare, chain};
use crate::support::*;

#[test]
fn every_format_conforms() {
    assert_conforms(&Pretty::new());
    assert_conforms(&Pretty::new().multiline(true));
    assert_conforms(&Text::new());
    assert_conforms(&Html::new());
    assert_conforms(&Template::new("{time} {label} {scope} {message} {fields}").unwrap());
}

#[test]
fn control_characters_are_visible_wherever_they_are_logged() {
    const HOSTILE: &str = "a\nb\rc\x1b[2Jd\u{9b}e\u{202e}f\u{2028}";
    let log = || {
        let _span = info_span!("job", held = %HOSTILE).entered();
        let error = chain(&[HOSTILE]);
        info!(log.scope = HOSTILE, field = %HOSTILE, error = &error as &dyn std::error::Error, "{HOSTILE}");
    };
    let template = Template::new("{scope} {message} {fields}").unwrap();
    for shown in [plain(Pretty::new(), log), plain(Text::new(), log), plain(template, log)] {
        assert_eq!(shown.matches(r"a\nb\rc\x1b[2Jd\u{9b}e\u{202e}f\u{2028}").count(), 5, "{shown}");
    }
}

#[test]
fn what_a_format_adds_is_masked() {
    Kind::new("leaky", Level::INFO).with_label(SECRET).with_badge(SECRET, "*").register();
    let pretty =
        Pretty::new().prefix(SECRET).suffix(SECRET).default_scope(SECRET).separator(SECRET);
    let template =
        Template::builder(format!("{SECRET} {{a:.12}} {{b}} {{label}} {{time:%H {SECRET}}}"))
            .constant("a", SECRET)
            .computed("b", |_| SECRET);
    let own = |_: &Record, out: &mut Vec<u8>| std::io::Write::write_all(out, SECRET.as_bytes());
    let formats: [(Box<dyn Format>, usize); 4] = [
        (Box::new(pretty.clone()), 6),
        (Box::new(Html::with_format(pretty)), 6),
        (Box::new(template.build().unwrap()), 5),
        (Box::new(Html::with_format(own)), 1),
    ];
    for (format, places) in formats {
        assert!(format.is_masked());
        let shown = render(format, masking(), || info!(log.kind = "leaky", "up"));
        assert!(
            shown.matches("[REDACTED]").count() == places && !shown.contains("horse"),
            "{shown}"
        );
    }
}

#[test]
fn a_colour_code_inside_a_secret_does_not_carry_it_past_masking() {
    let (start, end) = SECRET.split_at(9);
    for colors in [ColorDepth::None, ColorDepth::Rgb] {
        let format = brief().badge(false).keep_colors(true);
        let shown =
            render(format, masking().with_colors(colors), || info!("is {start}\x1b[1m{end}"));
        assert_eq!(shown, "is [REDACTED]");
    }
}

/// A record with `text` in every place.
fn record_of(text: &str, view: &str) -> Record {
    let mut record = bare();
    record.set_part(Part::View, view);
    record.set_message(text);
    record.set_scope(text);
    record.set_kind(text);
    record.add_tags(text);
    for key in [text, "title", "backtrace", "checkpoint"] {
        record.set(key, text);
    }
    record.set_display("rows", json(&serde_json::json!([{text: text, "n": [text]}, text])));
    record
}

fn awkward_text() -> impl Strategy<Value = String> {
    let pieces = [
        " ", "  ", "\n", "\r\n", "\t", "a", "word", "\"", "'", "日本", "é", "\u{301}", "👍🏽",
        "\u{200d}", "\u{fe0f}", "\x1b", "\x1b[31m", "\x1b[0m", "\x1b[2J", "[", "m", "\u{9b}",
        "\u{202e}", "0: ", "at ",
    ];
    prop::collection::vec(prop::sample::select(pieces.to_vec()), 0..24).prop_map(|all| all.concat())
}

/// `text` without well-formed colour codes.
fn without_codes(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    let first = pieces.next().unwrap();
    let after_code = |piece| str::trim_start_matches(piece, |c| matches!(c, '0'..='9' | ';'));
    [first]
        .into_iter()
        .chain(pieces.map(|piece| after_code(piece).strip_prefix('m').unwrap()))
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn further_lines_are_marked_and_only_colour_codes_get_through(
        text in awkward_text(),
        view in prop::sample::select(vec!["", "table", "box", "inspect", "timer", "styled 3:red;4:bold;"]),
        width in 1..130_usize,
        keep_colors: bool,
    ) {
        let records = [record_of(&text, view)];
        let show = |surface: Surface| {
            let format = Pretty::new().keep_colors(keep_colors);
            render_records(format, surface.with_width(Some(width)), &records)
        };
        let shown = show(Surface::default());
        prop_assert!(!shown.contains(|c: char| c != '\n' && c.is_control() || c == '\u{202e}'), "{shown}");
        for line in shown.lines().skip(1) {
            prop_assert!(line.trim_start().starts_with(['│', '╰']), "{shown}");
        }
        let colored = without_codes(&show(colored(ColorDepth::Rgb)));
        prop_assert!(!colored.contains(|c: char| c != '\n' && c.is_control()));
        let one_line = render_records(Text::new().keep_colors(keep_colors), terminal(width), &records);
        prop_assert!(!one_line.contains(char::is_control));
    }

    #[test]
    fn wrapping_loses_nothing_and_fits(
        words in prop::collection::vec("[a-z]{1,9}|[日本語]{1,30}", 1..40),
        width in 20..130_usize,
        view in prop::sample::select(vec!["", "box"]),
    ) {
        let mut record = bare();
        record.set_part(Part::View, view);
        record.set_message(words.join(" "));
        let format = if width < 60 { brief() } else { Pretty::new().label(false).target(false) };
        let surface = colored(ColorDepth::Rgb).with_width(Some(width));
        let shown = without_codes(&render_records(format, surface, &[record]));
        prop_assert!(shown.lines().all(|line| line.width() <= width), "{shown}");
        prop_assert_eq!(shown.replace(|c: char| !c.is_alphabetic() || c == 'ℹ', ""), words.concat());
    }

    #[test]
    fn any_template_is_refused_or_works(template in r#"([{}:|<^>.%"0-9 é日]|time|level|message|field|red){0,12}"#) {
        match Template::new(&template) {
            Ok(format) => prop_assert!(format.format(&record_of("é x", ""), &mut Vec::new()).is_ok()),
            Err(error) => prop_assert!(error.offset().is_none_or(|at| at <= template.len())),
        }
    }
}
