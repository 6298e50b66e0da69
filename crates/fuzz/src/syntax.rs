//! The small syntaxes: directives, conditions and templates.

use std::str::FromStr;
use std::sync::LazyLock;

use hedgelog::filter::{Condition, Directives};
use hedgelog::format::Template;
use hedgelog::{Filter, Format, Level, ParseError, Record};

use crate::checks;

static RECORDS: LazyLock<[Record; 3]> = LazyLock::new(|| {
    let mut full = Record::new(Level::INFO, "shop::orders");
    full.set_message("stored");
    full.set_scope("db:pool");
    full.set_kind("success");
    full.add_tags("audit,eu");
    full.set("elapsed_ms", 100.5);
    full.set("status", 200);
    full.set("user", "bob");
    full.set_error("error", &std::fmt::Error);
    let order = serde_json::json!({"items": [{"sku": "x"}, null], "paid": true});
    full.set_display("order", hedgelog::json(&order));

    let text = "a\n\r\x1b[2J\u{9b}\u{202e}宽e\u{301}\0";
    let mut hostile = Record::new(Level::FATAL, text);
    hostile.set_message(text);
    hostile.set_scope(text);
    hostile.set_kind(text);
    hostile.add_tags(text);
    hostile.set(text, text.as_bytes());
    hostile.set("user", text);
    hostile.set("status", f64::NAN);
    [full, hostile, Record::new(Level::new(0), "")]
});

/// Parses the text, and checks that an error points into it.
fn parse<T: FromStr<Err = ParseError>>(data: &[u8]) -> Option<(&str, T)> {
    let text = str::from_utf8(data).ok()?;
    let check = |error: &ParseError| {
        assert!(error.offset().is_none_or(|offset| text.is_char_boundary(offset)));
        checks::only_text(error.to_string().as_bytes(), &['\n']);
    };
    Some((text, text.parse().inspect_err(check).ok()?))
}

fn verdicts(filter: &impl Filter) -> [bool; 3] {
    RECORDS.each_ref().map(|record| filter.matches(record))
}

/// Directives survive printing, and none is below the bound that disables call sites.
pub(crate) fn directives(data: &[u8]) {
    let Some((_, directives)) = parse::<Directives>(data) else { return };
    let again: Directives = directives.to_string().parse().unwrap();
    assert_eq!(again.to_string(), directives.to_string());
    assert_eq!(verdicts(&again), verdicts(&directives));
    for record in &*RECORDS {
        assert!(directives.target_level(record.target(), None) >= directives.lowest_target_level());
        let by_scope = record.scope().and_then(|scope| directives.scope_level(scope));
        assert!(by_scope.is_none_or(|(_, level)| level >= directives.lowest_scope_level()));
        let by_span = directives.span_level(record);
        assert!(by_span.is_none_or(|level| level >= directives.lowest_span_level()));
    }
}

/// Any condition can be a part of a larger one, and keeps its meaning there.
pub(crate) fn conditions(data: &[u8]) {
    let Some((text, condition)) = parse::<Condition>(data) else { return };
    let kept = verdicts(&condition);
    // Nesting is limited.
    if text.matches(['(', '!']).count() + text.to_lowercase().matches("not").count() < 60 {
        let of = |text: String| verdicts(&text.parse::<Condition>().unwrap());
        assert_eq!(of(format!("not ({text})")), kept.map(|is_kept| !is_kept));
        assert_eq!(of(format!("{text} or level < silly and level > silly")), kept);
    }
}

/// No template lets a record bring a control character into the line.
pub(crate) fn templates(data: &[u8]) {
    let Some((text, template)) = parse::<Template>(data) else { return };
    let mut allowed: Vec<_> = text.chars().filter(|c| c.is_control()).collect();
    // A `strftime` pattern has names for these.
    allowed.extend(['\n', '\t'].iter().filter(|_| text.contains('%')));
    for record in &*RECORDS {
        let mut line = Vec::new();
        template.format(record, &mut line).unwrap();
        checks::only_text(&line, &allowed);
    }
}
