//! `FilterLayer` among stock layers.

use std::fmt;

use hedgelog_core::Level;
use hedgelog_filter::{Condition, FilterLayer, field, level, not, predicate, scope, span, tag};
use tracing::field::Empty;
use tracing::subscriber::with_default;
use tracing::{debug_span, error, info, info_span, warn};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry;

use crate::support::{Seen, kept};

#[test]
fn events_are_excluded_by_a_string_a_number_and_a_tag() {
    let filter: Condition = "not (path = /health or status < 400 or tag = noisy)".parse().unwrap();
    let log = || {
        info!(path = "/health", "string");
        info!(status = 200, "number");
        info!(log.tags = "a, noisy", "tag");
        info!(path = "/pay", status = 500, "kept");
    };
    assert_eq!(kept(filter, log), ["kept"]);
}

#[test]
fn the_nearest_field_counts() {
    let log = || {
        let _outer = debug_span!("outer", tenant = "acme").entered();
        info_span!("middle").in_scope(|| info!("inherited"));
        info_span!("inner", tenant = "other").in_scope(|| {
            info!("hidden");
            info!(tenant = "acme", "own");
        });
        info!(parent: None, "root");
    };
    assert_eq!(kept(field("tenant").equals("acme"), log), ["inherited", "own"]);
}

#[test]
fn a_value_recorded_late_reaches_open_children() {
    let log = || {
        let outer = info_span!("outer", user = Empty);
        let inner = info_span!(parent: &outer, "inner");
        info!(parent: &inner, "before");
        outer.record("user", 7);
        info!(parent: &inner, "after");
    };
    assert_eq!(kept(field("user").equals(7), log), ["after"]);
}

#[test]
fn scopes_join_and_tags_gather() {
    let log = || {
        let _shop = info_span!("a", log.scope = "shop", log.tags = "audit").entered();
        info!("shop");
        let _db = info_span!("b", log.scope = "db").entered();
        info!(log.tags = "slow", "db");
        info!(log.scope = "mail", "own");
    };
    assert_eq!(kept(scope("shop:db"), log), ["db"]);
    assert_eq!(kept(scope("shop"), log), ["shop", "db"]);
    assert_eq!(kept(tag("audit").and(tag("slow")), log), ["db"]);
}

#[test]
fn one_named_span_is_silenced_with_all_inside_it() {
    let log = || {
        info!("outside");
        let _noisy = info_span!("poll").entered();
        info!("inside");
        info_span!("deeper").in_scope(|| info!("deeper"));
    };
    assert_eq!(kept(level(Level::INFO).and(not(span("poll"))), log), ["outside"]);
}

#[test]
fn a_per_layer_filter_leaves_its_neighbours_alone() {
    let [audit, users, all] = [(); 3].map(|()| Seen::default());
    let subscriber = registry()
        .with(audit.clone().with_filter(FilterLayer::new(tag("audit"))))
        .with(all.clone())
        .with(users.clone().with_filter(FilterLayer::new(field("user").exists())));
    with_default(subscriber, || {
        info!(log.tags = "audit", "a");
        info_span!("request", user = 1).in_scope(|| info!("b"));
    });
    assert_eq!([audit.take(), users.take(), all.take()], [vec!["a"], vec!["b"], vec!["a", "b"]]);
}

#[test]
fn a_global_veto_does_not_cost_a_filtered_layer_its_next_event() {
    let seen = Seen::default();
    let wanted = level(Level::WARN).or(tag("audit"));
    let subscriber = registry()
        .with(FilterLayer::new(not(tag("noisy"))))
        .with(seen.clone().with_filter(FilterLayer::new(wanted)));
    with_default(subscriber, || {
        for _ in 0..2 {
            info!(log.tags = "noisy", "refused by both");
            warn!("next");
        }
    });
    assert_eq!(seen.take(), ["next", "next"]);
}

#[test]
fn spans_have_a_threshold_of_their_own() {
    let seen = Seen::default();
    let filter = FilterLayer::new(level(Level::ERROR).and(field("id").exists()));
    with_default(registry().with(filter.span_level(Level::INFO)).with(seen.clone()), || {
        info_span!("request", id = 1).in_scope(|| error!("info span"));
        debug_span!("detail", id = 1).in_scope(|| error!("debug span"));
    });
    assert_eq!(seen.take(), ["info span"]);
}

#[test]
fn a_panic_in_a_filter_or_a_value_stays_out_of_the_host() {
    struct Broken;
    impl fmt::Debug for Broken {
        fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
            panic!("broken value")
        }
    }
    let log = || info_span!("s", value = ?Broken).in_scope(|| info!(value = ?Broken, "kept"));
    assert_eq!(kept(predicate(|_| panic!("broken filter")), log), ["kept"]);
}
