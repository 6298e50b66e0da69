use hedgelog_format::Text;
use tracing::info;

use crate::support::*;

#[test]
fn the_gallery_has_one_line_for_each_record() {
    let shown = render(Text::new(), terminal(40), gallery);
    assert_eq!(shown.lines().count(), 7);
    insta::assert_snapshot!(shown);
}

#[test]
fn values_are_quoted_only_where_they_must_be() {
    let shown = plain(Text::new().time(false), || {
        info!(
            target: "t",
            path = r"C:\logs", empty = "", words = "a b", debug = ?"a b", quotes = ?(1, "x"),
            both = r#"it's "x" \"#, open = r#""x"#, bytes = &b"a\xff"[..], nan = f64::NAN, low = i64::MIN,
            "a key" = "é",
        );
    });
    insta::assert_snapshot!(shown);
}

#[test]
fn the_file_is_shown_on_request() {
    let (shown, line) = (plain(Text::new().file(true), || info!("up")), line!());
    assert!(shown.ends_with(&format!("up ({}:{line})", file!())), "{shown}");
}
