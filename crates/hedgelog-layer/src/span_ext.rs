//! What hedgelog adds to `tracing::Span`.

use hedgelog_core::{Level, Value};
use tracing::Span;
use tracing_core::span;

use crate::hold::HoldRule;
use crate::pipeline::{Pipeline, callbacks};
use crate::subscriber;

/// Attaches fields to a span, and holds its records. Each method acts on every hedgelog layer in the
/// span's subscriber, and on no other layer.
///
/// ```
/// use hedgelog_core::Level;
/// use hedgelog_layer::SpanExt;
///
/// let span = tracing::info_span!("request");
/// span.attach(&format!("header.{}", "accept"), "text/html");
/// span.hold(Level::DEBUG);
/// span.in_scope(|| tracing::debug!("written only if the request fails"));
/// ```
pub trait SpanExt: sealed::Sealed {
    /// Sets a field whose name is chosen at run time. Later events in the span inherit it, masked.
    /// A span takes at most 1,024 fields.
    fn attach<'v>(&self, key: &str, value: impl Into<Value<'v>>);

    /// Holds the records in the span that are below the threshold, down to `level`. An error inside
    /// the span writes them, in order and with their own times; closing it discards them.
    ///
    /// The span field `log.hold = "debug"` does the same without a dependency on hedgelog.
    fn hold(&self, level: impl Into<Level>);

    /// As [`hold`](Self::hold), but also holds the records that meet the threshold, so that
    /// [`reject`](Self::reject) discards those too. Unless it does, they are written when the span
    /// closes, when its buffer is full, or at the end of the program.
    ///
    /// The span field `log.hold = "all"` does the same, down to `debug`.
    fn hold_all(&self, level: impl Into<Level>);

    /// Writes the records held so far. The span goes on holding.
    fn commit(&self);

    /// Discards the records held so far. The span goes on holding.
    fn reject(&self);
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for tracing::Span {}
}

impl SpanExt for Span {
    fn attach<'v>(&self, key: &str, value: impl Into<Value<'v>>) {
        let value = value.into();
        in_each_pipeline(self, |pipeline, id| callbacks::attach(pipeline, id, key, value));
    }

    fn hold(&self, level: impl Into<Level>) {
        let rule = HoldRule { down_to: level.into(), all: false };
        in_each_pipeline(self, |pipeline, id| callbacks::hold(pipeline, id, rule));
    }

    fn hold_all(&self, level: impl Into<Level>) {
        let rule = HoldRule { down_to: level.into(), all: true };
        in_each_pipeline(self, |pipeline, id| callbacks::hold(pipeline, id, rule));
    }

    fn commit(&self) {
        in_each_pipeline(self, callbacks::commit);
    }

    fn reject(&self) {
        in_each_pipeline(self, callbacks::reject);
    }
}

fn in_each_pipeline(span: &Span, work: impl Fn(&Pipeline, &span::Id)) {
    span.with_subscriber(|(id, dispatch)| {
        subscriber::pipelines(dispatch).for_each(|pipeline| work(pipeline, id));
    });
}
