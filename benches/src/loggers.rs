//! The loggers. Each writes JSON with timestamps and span context to a writer that discards it.

use std::fmt::Debug;
use std::hint::black_box;
use std::io::{self, Write};
use std::time::SystemTime;

use hedgelog::enrich::{Location, Process, Sequence};
use hedgelog::filter::Condition;
use hedgelog::format::{Pretty, Text};
use hedgelog::{Builder, Output};
use tracing::field::{Field, Visit};
use tracing::{Dispatch, Event, span};
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::{Layer, Registry, fmt, registry};

/// A named way to make a subscriber.
#[derive(Clone, Copy, Debug)]
pub struct Logger {
    /// What tables call it.
    pub name: &'static str,
    /// Makes a new subscriber.
    pub make: fn() -> Dispatch,
}

/// hedgelog as `builder()` sets it up: all default masking on, with the environment's secrets.
pub const HEDGELOG: Logger =
    Logger { name: "hedgelog", make: || hedgelog(hedgelog::builder().output(discard())) };

/// The same in the format `text`.
pub const TEXT: Logger = Logger {
    name: "text",
    make: || hedgelog(hedgelog::builder().output(discard().format(Text::new()))),
};

/// The same in the format `pretty`, in colour.
pub const PRETTY: Logger = Logger {
    name: "pretty",
    make: || hedgelog(hedgelog::builder().output(discard().format(Pretty::new()).color(true))),
};

/// JSON, with a filter of four tests and three enrichers.
pub const EQUIPPED: Logger = Logger { name: "equipped", make: equipped };

fn equipped() -> Dispatch {
    let text = "level >= warn or (status >= 200 and not (user = nobody or tag = noise))";
    let filter: Condition = text.parse().expect("a valid filter");
    let builder = hedgelog::builder()
        .filter(filter)
        .enrich(Process::new())
        .enrich(Location::new())
        .enrich(Sequence::new());
    hedgelog(builder.output(discard()))
}

/// tracing-subscriber's own JSON layer.
pub const STOCK: Logger =
    Logger { name: "stock JSON", make: || alone(fmt::layer().json().with_writer(|| Discard)) };

/// The other loggers, in their default set-ups. None masks anything.
pub const PEERS: &[Logger] = &[
    STOCK,
    Logger {
        name: "json-subscriber",
        make: || alone(json_subscriber::layer().with_writer(|| Discard)),
    },
    Logger { name: "flat-json", make: || alone(tracing_flat_json::FlatJsonLayer::new(|| Discard)) },
    Logger {
        name: "bunyan",
        make: || {
            let format =
                tracing_bunyan_formatter::BunyanFormattingLayer::new("bench".into(), || Discard);
            alone(tracing_bunyan_formatter::JsonStorageLayer.and_then(format))
        },
    },
    #[cfg(feature = "microjson")]
    Logger { name: "microjson", make: || alone(tracing_microjson::JsonLayer::new(|| Discard)) },
];

/// What any layer must do: it reads the clock, and has each value visited and printed.
pub const FLOOR: Logger = Logger { name: "floor", make: || alone(Floor) };

struct Floor;

impl Layer<Registry> for Floor {
    fn on_new_span(&self, span: &span::Attributes<'_>, _: &span::Id, _: Context<'_, Registry>) {
        span.record(&mut Self);
    }

    fn on_record(&self, _: &span::Id, values: &span::Record<'_>, _: Context<'_, Registry>) {
        values.record(&mut Self);
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, Registry>) {
        black_box(SystemTime::now());
        event.record(&mut Self);
    }
}

impl Visit for Floor {
    fn record_debug(&mut self, _: &Field, value: &dyn Debug) {
        let _ = write!(Discard, "{value:?}");
    }

    fn record_str(&mut self, _: &Field, _: &str) {}
    fn record_bool(&mut self, _: &Field, _: bool) {}
    fn record_i64(&mut self, _: &Field, _: i64) {}
    fn record_u64(&mut self, _: &Field, _: u64) {}
    fn record_f64(&mut self, _: &Field, _: f64) {}
}

/// A subscriber of one layer.
pub fn alone(layer: impl Layer<Registry> + Send + Sync) -> Dispatch {
    Dispatch::new(registry().with(layer))
}

/// A subscriber of one hedgelog pipeline.
///
/// # Panics
/// The settings are not valid.
pub fn hedgelog(builder: Builder) -> Dispatch {
    alone(builder.build().expect("valid settings").0)
}

/// An output to [`Discard`].
pub fn discard() -> Output {
    Output::writer(|| Discard)
}

/// A writer that keeps nothing, but that the compiler cannot see through.
#[derive(Debug)]
pub struct Discard;

impl Write for Discard {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(black_box(bytes).len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
