//! `Pretty` where there is little room.

use std::error::Error;

use hedgelog_format::Pretty;
use insta::assert_snapshot;
use tracing::{Span, debug, error, info, info_span, warn};
use unicode_width::UnicodeWidthStr;

use crate::records::chain;
use crate::support::*;

const ID: &str = "0b9d6c1e-52f4-4c7a-9e31-8a4d4e5f6a7b";

fn request(id: &str) -> Span {
    info_span!("request", request_id = id, method = "POST", path = "/orders/48213/pay")
}

fn failed_request() {
    let _request = request(ID).entered();
    debug!(target: "shop::orders", user = "ada", "paying");
    debug!(target: "shop::db", rows = 1, elapsed_ms = 2.5, "loaded the order");
    info!(target: "shop::pay", cents = 4200, "charging");
    warn!(target: "shop::pay", attempt = 2, "the provider is slow");
    let error = chain(&["could not charge the card", "connection refused"]);
    error!(target: "shop::pay", error = &error as &dyn Error, status = 502, "request failed");
}

#[test]
fn a_failed_request_takes_few_rows() {
    for width in [80, 60, 40] {
        let shown = render(Pretty::new().utc(true), terminal(width), failed_request);
        assert_snapshot!(format!("request_{width}"), shown);
    }
}

#[test]
fn no_line_is_wider_than_the_terminal_and_the_id_stays_whole() {
    for width in 40..140 {
        let shown = render(Pretty::new(), terminal(width), failed_request);
        assert!(shown.lines().all(|line| line.width() <= width), "{width}\n{shown}");
        assert!(shown.matches(ID).count() >= 2, "{width}\n{shown}");
    }
}

#[test]
fn a_word_that_would_cross_the_gutter_moves_it_to_the_edge() {
    let url = format!("https://example.com/{}", "a".repeat(50));
    let shown = render(Pretty::new().utc(true), terminal(80), || info!(target: "shop", url, "see"));
    assert_eq!(shown, format!("10:15:32 ℹ info     shop     › see\n│ url={url}"));
}

#[test]
fn a_context_is_shown_whole_whenever_it_changes_for_its_id() {
    let other = "7c1f0a52-9d3e-4b68-a0c4-1e2d11223344";
    let log = || {
        let (first, second) = (request(ID), request(other));
        first.in_scope(|| info!("a"));
        second.in_scope(|| info!("b"));
        first.in_scope(|| info!("c"));
        second.in_scope(|| info_span!("query", table = "orders").in_scope(|| info!("d")));
        second.in_scope(|| info!("e"));
    };
    let shown = render(brief(), terminal(70), log);
    assert!(shown.contains("\nℹ c request_id=…4e5f6a7b\n"), "{shown}");
    assert_eq!([ID, other].map(|id| shown.matches(id).count()), [1, 3]);
    for unwrapped in [plain(brief(), log), render(brief().wrap(false), terminal(70), log)] {
        assert_eq!(unwrapped.matches(ID).count(), 2);
    }
}

#[test]
fn the_rest_of_an_indented_line_hangs_below_it() {
    let shown = render(brief(), terminal(24), || info!(v = "A {\n    b: one two three four,\n}"));
    assert_eq!(shown, "ℹ v:\n│   A {\n│       b: one two three\n│         four,\n│   }");
}
