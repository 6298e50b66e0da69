use std::fmt::Alignment;

use hedgelog_console::{align, strip_colors, width};

#[test]
fn every_sort_of_escape_sequence_is_stripped() {
    let cases = [
        ("\x1b[38;2;1;2;3ma\x1b[mb", "ab"),
        ("\x1b[2J\x1b[?25la\x1b(Bb\x1bc", "ab"),
        ("\x1b]8;;https://example.com\x1b\\link\x1b]8;;\x07", "link"),
        ("\x1b]0;never ended\nnext", "\nnext"),
        ("cut \x1b[3", "cut "),
        ("\x1bé\x1b", "é"),
    ];
    for (text, plain) in cases {
        assert_eq!(strip_colors(text), plain);
    }
}

#[test]
fn widths_are_in_columns() {
    assert_eq!(
        ["", "e\u{301}", "日本", "👩‍👩‍👧", "\x1b[1mab\x1b[0m\r\nabc"].map(width),
        [0, 1, 4, 2, 3]
    );
}

#[test]
fn lines_are_padded_and_never_cut() {
    assert_eq!(align("\x1b[1m日\x1b[0m", 4, Alignment::Right), "  \x1b[1m日\x1b[0m");
    assert_eq!(align("a\r\nlonger\n", 4, Alignment::Center), " a  \r\nlonger\n");
    assert_eq!(align("", 2, Alignment::Left), "  ");
}
