//! The layouts that `log.view` asks for.

use hedgelog_core::{ColorDepth, Surface, json};
use hedgelog_format::{Pretty, Text};
use insta::assert_snapshot;
use serde_json::{Value, json as data};
use tracing::info;

use crate::support::*;

fn table(surface: Surface, rows: Value) -> String {
    render(brief(), surface, || info!(log.view = "table", rows = %json(&rows), "Stock"))
}

#[test]
fn a_table_has_a_column_for_every_key() {
    let rows = data!([{"item": "抹茶 🍵", "n": 1200}, {"item": "two\nlines", "n": 3.5, "tags": ["a"]}, {"n": null}]);
    assert_snapshot!(table(terminal(80), rows));
}

#[test]
fn rows_may_be_named_or_be_lists_or_scalars() {
    let shapes = [
        data!({"a": {"x": 1}, "b": {"x": 2}}),
        data!({"a": 1}),
        data!([[1, "x"], 2]),
        data!([]),
        data!([{}]),
    ];
    let ascii = || Surface::default().with_ascii(true);
    assert_snapshot!(shapes.map(|rows| table(ascii(), rows)).join("\n"));
}

#[test]
fn a_table_wraps_its_widest_cells_to_fit() {
    let rows =
        data!([{"id": 1, "note": "fragile, so keep it upright", "sum": "0123456789abcdef0123"}]);
    assert_snapshot!(table(terminal(40), rows));
}

#[test]
fn a_table_never_passes_the_terminals_edge_or_breaks_a_number() {
    let row =
        data!({"a": "some words here", "b": "and some more", "c": true, "d": 123_456_789_012_u64});
    for width in 24..80 {
        let shown = table(terminal(width), data!([row]));
        assert!(shown.lines().all(|line| line.chars().count() <= width), "{shown}");
        assert!(shown.contains("123456789012"), "{shown}");
        assert_eq!(shown.contains('╭'), width >= 43, "{shown}");
    }
}

#[test]
fn a_table_with_too_many_columns_is_shown_as_nested_data() {
    let rows: Vec<Value> = (0..500).map(|n| data!({format!("key{n}"): n})).collect();
    let shown = table(Surface::default(), rows.into());
    assert!(shown.ends_with("- key499: 499") && shown.len() < 20_000, "{shown}");
}

#[test]
fn a_table_that_padding_would_inflate_is_shown_as_nested_data() {
    let rows = data!([vec!["x".repeat(120); 30], ["y\n".repeat(6000)]]);
    let shown = table(Surface::default(), rows);
    assert!(shown.matches('y').count() == 6000 && shown.len() < 100_000);
}

#[test]
fn a_table_moves_left_to_find_room() {
    let rows = data!([["x".repeat(60)]]);
    let shown =
        render(Pretty::new(), terminal(80), || info!(log.view = "table", rows = %json(&rows)));
    assert_eq!(shown.lines().nth(2).unwrap(), format!("│ │ {} │", "x".repeat(60)));
}

#[test]
fn a_box_fits_its_text_and_the_terminal() {
    let log = || {
        info!(log.view = "box", title = "Update", "Version 2 is out 🎉\n\n更新してください");
        info!(log.view = "box", title = "A title that is far too long", "ok");
        info!(log.view = "box");
    };
    assert_snapshot!(
        [terminal(80), terminal(20).with_ascii(true)].map(|s| render(brief(), s, log)).join("\n")
    );
}

#[test]
fn raw_text_is_bare_but_cannot_move_the_cursor() {
    let log = || info!(target: "shop", { log.view = "raw" }, "a\n  b\x1b[2J");
    assert_eq!(plain(Pretty::new(), log), "a\n  b\\x1b[2J\n");
    assert_eq!(plain(Text::new().time(false), log), "INFO  shop: a\\n  b\\x1b[2J");
}

#[test]
fn only_a_terminal_is_cleared() {
    let log = || info!(log.view = "clear");
    assert_eq!(render(brief(), terminal(80), log), "\x1b[H\x1b[2J");
    assert_eq!(render(brief(), colored(ColorDepth::Rgb), log), "");
}

#[test]
fn a_timer_is_read_in_a_fitting_unit() {
    let cases = [
        (0.042, "42µs"),
        (0.9996, "1.0ms"),
        (12.34, "12.3ms"),
        (999.7, "1.00s"),
        (59_999.0, "1m00s"),
        (7_380_000.0, "2h03m"),
    ];
    for (elapsed_ms, expected) in cases {
        assert_eq!(
            plain(brief(), || info!(log.view = "timer", elapsed_ms, "t")),
            format!("ℹ t {expected}")
        );
    }
}

#[test]
fn an_unknown_layout_or_a_wrong_shape_is_an_ordinary_record() {
    let shown = plain(brief(), || {
        info!(log.view = "chart 9:x;;:", n = 1, "a");
        info!(log.view = "table", rows = 3, "b");
    });
    assert_eq!(shown, "ℹ a n=1\nℹ b rows=3");
}
