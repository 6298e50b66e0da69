//! What directives mean beyond `EnvFilter`'s, and what they refuse.

use hedgelog_core::{Filter, Level};
use hedgelog_filter::Directives;
use proptest::prelude::*;
use tracing::{debug, info, info_span, trace, warn};

use crate::support::{kept, record, seeded};

fn parse(text: &str) -> Directives {
    text.parse().unwrap()
}

/// The lowest severity that passes.
fn threshold(text: &str, target: &str, scope: &str) -> Level {
    let directives = parse(text);
    let passes = |&level: &Level| directives.matches(&record(level, target, scope));
    (0..=254).map(Level::new).find(passes).unwrap_or(Level::OFF)
}

#[test]
fn no_directive_means_info() {
    for text in ["", "  ", ",", " , ,\n"] {
        assert_eq!(threshold(text, "app", ""), Level::INFO);
        assert_eq!(parse(text).to_string(), Directives::default().to_string());
    }
}

#[test]
fn spaces_are_trimmed() {
    let text = " warn ,\tapp = debug , db [ query { id = 7 } ] = trace\r\n";
    assert_eq!(threshold(text, "app", ""), Level::DEBUG);
    assert_eq!(threshold(text, "other", ""), Level::WARN);
    let inside = || info_span!(target: "db", "query", id = 7).in_scope(|| debug!("inside"));
    assert_eq!(kept(parse(text), inside), ["inside"]);
}

#[test]
fn a_scope_matches_by_whole_segments_and_a_target_by_prefix() {
    for (scope, level) in [("app", Level::DEBUG), ("app:db", Level::DEBUG), ("app_x", Level::WARN)]
    {
        assert_eq!(threshold("warn,app=debug", "other", scope), level, "{scope}");
    }
    assert_eq!(threshold("warn,app=debug", "app_extra", ""), Level::DEBUG);
}

#[test]
fn the_longest_scope_wins_and_beats_a_target() {
    let text = "info,db:pool=error,db=debug,shop::orders=trace";
    assert_eq!(threshold(text, "shop::orders", "db:pool:idle"), Level::ERROR);
    assert_eq!(threshold(text, "shop::orders", "db:query"), Level::DEBUG);
    assert_eq!(threshold(text, "shop::orders", "mail"), Level::TRACE);
    assert_eq!(parse(text).scope_level("db:pool:idle"), Some((7, Level::ERROR)));
}

#[test]
fn a_threshold_may_name_a_kind() {
    assert_eq!(threshold("db=Notice", "db", ""), Level::new(35));
    assert_eq!(threshold("db=silly", "db", ""), Level::new(5));
    assert_eq!(threshold("db=warning", "db", ""), Level::WARN);
    let log = || {
        info!("plain");
        info!(log.kind = "notice", "notice");
    };
    assert_eq!(kept(parse("notice"), log), ["notice"]);
}

#[test]
fn a_bare_kind_is_a_target_too_and_yields_to_a_level() {
    assert_eq!(threshold("fatal", "app", ""), Level::FATAL);
    assert_eq!(threshold("watch", "watch", ""), Level::TRACE);
    assert_eq!(threshold("warn,watch", "app", ""), Level::WARN);
    assert_eq!(threshold("watch,warn", "app", ""), Level::WARN);
}

#[test]
fn a_span_rule_may_have_several_fields_or_a_scope() {
    let log = || {
        info_span!("job", a = 1, b = 2).in_scope(|| debug!("both"));
        info_span!("job", a = 1, b = 3).in_scope(|| debug!("one"));
        info_span!("job", log.scope = "db", r#type = "x").in_scope(|| debug!("scoped"));
    };
    assert_eq!(kept(parse("info,[job{a=1,b=2}]=debug"), log), ["both"]);
    assert_eq!(kept(parse("info,[{log.scope=db,type=x}]=debug"), log), ["scoped"]);
}

#[test]
fn a_tag_beats_the_scope_and_the_lowest_of_several_holds() {
    let log = || {
        debug!("plain");
        debug!(log.tags = "audit", log.scope = "db", "own");
        info_span!("job", log.tags = "billing, audit").in_scope(|| debug!("inherited"));
        warn!(log.tags = "noisy", "silenced");
        warn!(log.tags = "noisy,audit", "both");
        debug!(log.tags = "auditor", "another tag");
        debug!(target: "audit", { log.scope = "audit" }, "no tag");
    };
    let directives = parse("info, db=error, #audit=error, # audit = debug, #noisy=off");
    assert_eq!(kept(directives, log), ["own", "inherited", "both"]);
    assert_eq!(kept(parse("#auditor"), log), ["another tag"]);
    assert_eq!(parse("trace,#a=warn,#b=error").lowest_tag_level(), Level::WARN);
}

#[test]
fn dumps_of_a_connection_stay_off_until_their_target_is_named() {
    let log = || {
        let _span = info_span!("job", log.scope = "db", log.tags = "audit").entered();
        trace!(target: "ureq_proto::util", "dump");
        trace!(target: "log", { log.target = "ureq_proto::util" }, "dump");
        debug!(target: "ureq_proto::util", "above");
        trace!(target: "ureq_proto::utility", "beside");
    };
    for text in ["trace", "db=trace", "#audit", "[job]=trace"] {
        assert_eq!(kept(parse(text), log), ["above", "beside"], "{text}");
    }
    for text in ["trace,ureq_proto::util", "ureq_proto=trace", "info,ureq=trace"] {
        assert_eq!(kept(parse(text), log), ["dump", "dump", "above", "beside"], "{text}");
    }
    assert_eq!(threshold("trace", "lettre::transport::smtp::client::connection", ""), Level::INFO);
    assert_eq!(threshold("warn", "reqwest::connect::verbose", ""), Level::WARN);
}

#[test]
fn unusual_names_are_accepted() {
    for name in ["a.b", "a/b", "app::r#async", "größe", "my target", "_"] {
        assert_eq!(threshold(&format!("{name}=debug"), name, ""), Level::DEBUG);
    }
}

#[test]
fn junk_is_refused_at_its_place() {
    for (text, offset, problem) in [
        ("info,db=debgu", 8, "did you mean `debug`?"),
        ("info, db= loud", 10, "expected trace, debug"),
        ("!@#$%", 0, "unexpected '!'"),
        ("info,a;b", 6, "unexpected ';'"),
        ("\"info\"", 0, "unexpected '\"'"),
        (":::", 0, "expected a level, target or scope"),
        ("=debug", 0, "expected a level, target or scope"),
        ("info debug", 4, "expected `=` or `,`"),
        ("info db=debug", 4, "expected `=` or `,`"),
        ("a=b=c", 2, "expected trace"),
        ("info,#=debug", 6, "expected a tag"),
        ("#a[job]", 2, "expected `=` or `,`"),
        ("[span", 5, "expected `]`"),
        ("[span]x", 6, "expected `=` or `,`"),
        ("[{}]", 2, "expected a field's name"),
        ("[{a=1]", 6, "expected `}`"),
        ("[{a=(}]", 4, "unclosed group"),
    ] {
        let error = text.parse::<Directives>().unwrap_err();
        assert_eq!(error.offset(), Some(offset), "{error}");
        assert!(error.to_string().contains(problem), "{error}");
    }
}

#[test]
fn a_misspelt_bare_level_is_a_target_with_a_warning() {
    assert!(parse("inof").warning().unwrap().contains("`info`"));
    assert_eq!(threshold("inof", "app", ""), Level::OFF);
    assert_eq!(parse("warn,tracer").warning(), None);
    assert_eq!(parse("hyper").warning(), None);
}

#[test]
fn the_lowest_levels_bound_each_sort_of_rule() {
    let lowest = |text| {
        let rules = parse(text);
        [rules.lowest_target_level(), rules.lowest_scope_level(), rules.lowest_span_level()]
    };
    assert_eq!(lowest("warn"), [Level::WARN, Level::OFF, Level::OFF]);
    assert_eq!(lowest("debug,db=warn,[job]"), [Level::DEBUG, Level::WARN, Level::TRACE]);
    assert_eq!(lowest("db=trace,db=warn"), [Level::WARN, Level::WARN, Level::OFF]);
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_text_parses_or_is_refused_at_a_place(text in r"([\[\]{}=, é\u{a0}(#]|info|a|7){0,12}") {
        match text.parse::<Directives>() {
            Ok(rules) => prop_assert_eq!(parse(&rules.to_string()).to_string(), rules.to_string()),
            Err(error) => prop_assert!(text.is_char_boundary(error.offset().unwrap())),
        }
    }

    #[test]
    fn printed_directives_select_the_same_records(
        text in r"( ?(#? ?(a|b|ureq) ?(=(off|2|debug|notice)?)?|trace|notice|),){0,5}",
    ) {
        let (first, second) = (parse(&text), parse(&parse(&text).to_string()));
        for level in [Level::TRACE, Level::DEBUG, Level::INFO, Level::new(35), Level::ERROR] {
            for (target, scope, tags) in
                [("a", "", ""), ("x", "b", ""), ("x", "", "a,b"), ("ureq_proto::util", "", "")]
            {
                let mut record = record(level, target, scope);
                record.add_tags(tags);
                prop_assert_eq!(first.matches(&record), second.matches(&record));
            }
        }
    }
}
