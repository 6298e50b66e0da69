//! The `log` crate's records, as `tracing` events with their key-value pairs.

use std::cell::Cell;
use std::error::Error;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use hedgelog_core::{Record, Value};
use log::kv::{self, VisitSource, VisitValue};
use log::{Log, Metadata};
use tracing_core::{Event, Interest, LevelFilter, Subscriber, span};
use tracing_log::{AsLog, LogTracer};

use crate::sync::lock;

thread_local! {
    /// The pairs of the record that is being passed on, for which an event has no place.
    static PAIRS: Cell<Option<Box<Record>>> = const { Cell::new(None) };
}

/// Whether the process's logger is known to pass its records to `tracing`.
static IS_BRIDGED: AtomicBool = AtomicBool::new(false);

struct Bridge(LogTracer);

impl Log for Bridge {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        self.0.enabled(metadata)
    }

    fn log(&self, record: &log::Record<'_>) {
        let is_worth_it = record.key_values().count() > 0 && self.enabled(record.metadata());
        let pairs = is_worth_it.then(|| {
            let mut pairs = Pairs(Box::new(Record::empty()));
            let _ = record.key_values().visit(&mut pairs);
            pairs.0
        });
        let outer = PAIRS.try_with(|slot| slot.replace(pairs)).ok().flatten();
        self.0.log(record);
        let _ = PAIRS.try_with(|slot| slot.set(outer));
    }

    fn flush(&self) {}
}

/// Becomes the process's logger if it has none, and says whether `log`'s records reach `tracing`.
pub fn install() -> bool {
    static BRIDGE: OnceLock<Bridge> = OnceLock::new();
    if log::set_logger(BRIDGE.get_or_init(|| Bridge(LogTracer::new()))).is_ok() {
        IS_BRIDGED.store(true, Relaxed);
    }
    follow_level();
    is_bridged()
}

/// Lets `log` pass on what `tracing` wants. The level of any other logger is that logger's own.
pub(crate) fn follow_level() {
    // Never lowered, since a bridge checks tracing's level too.
    let level = LevelFilter::current().as_log();
    if level > log::max_level() && is_bridged() {
        log::set_max_level(level);
    }
}

/// Adds the pairs of the `log` record that this thread is passing on.
pub(crate) fn add_pairs(record: &mut Record) {
    let _ = PAIRS.try_with(|slot| {
        let pairs = slot.take();
        for (key, value) in pairs.iter().flat_map(|pairs| pairs.fields()) {
            record.set(key, value);
        }
        slot.set(pairs);
    });
}

/// A logger cannot be downcast, so one that is not ours is asked a question, once. A bridge, such
/// as the one that `SubscriberInitExt::init` installs, passes the question on to the subscriber.
fn is_bridged() -> bool {
    static FOREIGN: Mutex<Option<&'static dyn Log>> = Mutex::new(None);
    let logger = log::logger();
    if IS_BRIDGED.load(Relaxed) || lock(&FOREIGN).is_some_and(|known| std::ptr::eq(known, logger)) {
        return IS_BRIDGED.load(Relaxed);
    }
    let probe = Arc::new(Probe::default());
    let subscriber = Arc::clone(&probe);
    let ask = move || {
        let question = Metadata::builder().level(log::Level::Error).target("hedgelog").build();
        tracing::subscriber::with_default(subscriber, || logger.enabled(&question));
    };
    // On another thread, since this one may be inside its subscriber, and then cannot change it.
    if let Ok(asking) = hedgelog_sink::internal::spawn("hedgelog-log", ask) {
        let _ = asking.join();
    }
    if probe.was_asked.load(Relaxed) {
        IS_BRIDGED.store(true, Relaxed);
    } else {
        *lock(&FOREIGN) = Some(logger);
    }
    IS_BRIDGED.load(Relaxed)
}

/// A subscriber that wants nothing, and notes whether it was asked.
#[derive(Default)]
struct Probe {
    was_asked: AtomicBool,
}

impl Subscriber for Probe {
    fn enabled(&self, _: &tracing_core::Metadata<'_>) -> bool {
        self.was_asked.store(true, Relaxed);
        false
    }

    fn register_callsite(&self, _: &'static tracing_core::Metadata<'static>) -> Interest {
        Interest::never()
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(LevelFilter::ERROR)
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn event(&self, _: &Event<'_>) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}

struct Pairs(Box<Record>);

impl<'kv> VisitSource<'kv> for Pairs {
    fn visit_pair(&mut self, key: kv::Key<'kv>, value: kv::Value<'kv>) -> Result<(), kv::Error> {
        value.visit(Field { key: key.as_str(), record: &mut self.0 })
    }
}

struct Field<'a> {
    key: &'a str,
    record: &'a mut Record,
}

impl Field<'_> {
    fn set<'v>(&mut self, value: impl Into<Value<'v>>) -> Result<(), kv::Error> {
        self.record.set(self.key, value);
        Ok(())
    }
}

impl<'v> VisitValue<'v> for Field<'_> {
    fn visit_any(&mut self, value: kv::Value<'_>) -> Result<(), kv::Error> {
        self.record.set_display(self.key, value);
        Ok(())
    }

    fn visit_error(&mut self, error: &(dyn Error + 'static)) -> Result<(), kv::Error> {
        self.record.set_error(self.key, error);
        Ok(())
    }

    fn visit_borrowed_error(&mut self, error: &'v (dyn Error + 'static)) -> Result<(), kv::Error> {
        self.visit_error(error)
    }

    fn visit_null(&mut self) -> Result<(), kv::Error> {
        self.set(Value::Null)
    }

    fn visit_bool(&mut self, value: bool) -> Result<(), kv::Error> {
        self.set(value)
    }

    fn visit_u64(&mut self, value: u64) -> Result<(), kv::Error> {
        self.set(value)
    }

    fn visit_i64(&mut self, value: i64) -> Result<(), kv::Error> {
        self.set(value)
    }

    fn visit_f64(&mut self, value: f64) -> Result<(), kv::Error> {
        self.set(value)
    }

    fn visit_str(&mut self, value: &str) -> Result<(), kv::Error> {
        self.set(value)
    }
}
