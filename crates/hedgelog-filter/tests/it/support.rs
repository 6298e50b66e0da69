//! What the tests share.

use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use hedgelog_core::{Level, Record};
use hedgelog_filter::FilterLayer;
use proptest::test_runner::{Config, RngSeed};
use tracing::field::Field;
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

/// A layer that notes the message of each event it is given.
#[derive(Clone, Default)]
pub(crate) struct Seen(Arc<Mutex<Vec<String>>>);

impl Seen {
    pub(crate) fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

impl<S: Subscriber> Layer<S> for Seen {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        event.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "message" {
                self.0.lock().unwrap().push(format!("{value:?}"));
            }
        });
    }
}

/// The messages of `log` that `filter` keeps, which must be the same globally and for one layer.
pub(crate) fn kept(filter: impl hedgelog_core::Filter, log: impl Fn()) -> Vec<String> {
    let (filter, seen) = (FilterLayer::new(filter), Seen::default());
    let registry = tracing_subscriber::registry;
    tracing::subscriber::with_default(registry().with(filter.clone()).with(seen.clone()), &log);
    let globally = seen.take();
    tracing::subscriber::with_default(registry().with(seen.clone().with_filter(filter)), &log);
    assert_eq!(seen.take(), globally, "for one layer, and globally");
    globally
}

pub(crate) fn record(level: Level, target: &str, scope: &str) -> Record {
    let mut record = Record::new(level, target);
    record.set_scope(scope);
    record
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() }
}
