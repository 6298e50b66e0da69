//! Directives select the same unscoped events as `EnvFilter`.
//!
//! This is a test binary of its own, because `EnvFilter` disables spans through the process's
//! maximum level, which any other test's subscriber would raise.

#[allow(dead_code)]
#[path = "it/support.rs"]
mod support;

use hedgelog_filter::Directives;
use proptest::prelude::*;
use proptest::sample::select;
use tracing::field::Empty;
use tracing::{Level, event, info_span, trace_span};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::prelude::*;

use crate::support::{Seen, kept, seeded};

fn events(place: &str) {
    macro_rules! each_level {
        ($($target:literal),*) => {$(
            each_level!($target: TRACE DEBUG INFO WARN ERROR);
        )*};
        ($target:literal: $($level:ident)*) => {$(
            event!(target: $target, Level::$level, "{place} {} {}", $target, Level::$level);
            event!(target: $target, Level::$level, id = 7, "{place} {} {} id", $target, Level::$level);
            event!(target: $target, Level::$level, id = 7, user = "bob", "{place} {} {} both", $target, Level::$level);
        )*};
    }
    each_level!("app", "app::db", "app_extra", "my-lib", "watch", "info");
}

fn program() {
    events("outside");
    info_span!(target: "app", "request", id = 7_u64, user = "bob").in_scope(|| {
        events("request");
        trace_span!(target: "app::db", "query", id = -7, ok = true, user = ?"bob")
            .in_scope(|| events("query"));
    });
    trace_span!(target: "my-lib", "my span", id = 7.0, user = %"jimbob")
        .in_scope(|| events("my span"));
    let late =
        info_span!(target: "app_extra", "request", id = Empty, user = "bobbob", ok = f64::NAN);
    late.in_scope(|| events("empty"));
    late.record("id", 7).in_scope(|| events("recorded"));
}

fn directive() -> impl Strategy<Value = String> {
    let level = || select(&["off", "error", "WARN", "Info", "debug", "trace", "0", "2", "5"][..]);
    let target = select(
        &["", "", "ap", "app", "app:", "app::db", "app_extra", "my-lib", "my_lib", "info", "6"][..],
    );
    let name = select(&["", "request", "query", "my span", "req"][..]);
    let field = select(
        &[
            "id",
            "user",
            "message",
            "id=7",
            "id=+7",
            "id=-7",
            "id=7.0",
            "id=7=8",
            "id=.*",
            "ok=true",
            "ok=NaN",
            "user=bob",
            "user=^bob",
            "user=bo",
            "user=b.*",
            "user=\"bob\"",
            "user=",
        ][..],
    );
    let span = prop_oneof![
        3 => Just(String::new()),
        1 => name.clone().prop_map(|name| format!("[{name}]")),
        3 => (name, field).prop_map(|(name, field)| format!("[{name}{{{field}}}]")),
    ];
    let threshold = prop_oneof![
        1 => select(&["", "="][..]).prop_map(str::to_owned),
        5 => level().prop_map(|level| format!("={level}")),
    ];
    prop_oneof![
        1 => level().prop_map(str::to_owned),
        5 => (target, span, threshold).prop_map(|(a, b, c)| format!("{a}{b}{c}")),
    ]
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_same_events_are_selected(
        directives in prop::collection::vec(directive(), 1..6),
        general in select(&["", "", "", "watch,warn,", "error,watch,"][..]),
    ) {
        let text = format!("{general}{}", directives.join(","));
        let stock = EnvFilter::try_new(&text);
        prop_assume!(stock.is_ok() && !text.trim_matches(',').is_empty());

        let seen = Seen::default();
        let subscriber = tracing_subscriber::registry().with(stock.unwrap()).with(seen.clone());
        tracing::subscriber::with_default(subscriber, program);

        let ours: Directives = text.parse().unwrap();
        prop_assert_eq!(ours.to_string().parse::<Directives>().unwrap().to_string(), ours.to_string());
        let (ours, stock) = (kept(ours, program), seen.take());
        let difference = ours.iter().zip(&stock).find(|(a, b)| a != b);
        prop_assert!(ours == stock, "{text}: {} and {} events; {difference:?}", ours.len(), stock.len());
    }
}
