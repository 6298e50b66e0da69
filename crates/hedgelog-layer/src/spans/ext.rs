//! What hedgelog adds to `tracing::Span`.

use std::sync::Arc;

use hedgelog_core::{Level, Record, Value};
use tracing::Span;
use tracing_core::span;

use super::Node;
use crate::pipeline::Turn;

/// Keeps a span that is given ever new names from growing for ever.
const MAX_FIELDS: usize = 1024;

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
        for_each_node(self, |turn, _, _, node| {
            let mut fits = true;
            turn.change(&node, |state| {
                fits = state.own.own_fields().keys().len() < MAX_FIELDS
                    || state.own.get(key).is_some();
                if fits {
                    state.own.set(key, value);
                }
            });
            if !fits {
                turn.pipeline
                    .source
                    .problem(&format_args!("a span has {MAX_FIELDS} fields, and takes no more"));
            }
        });
    }

    fn hold(&self, level: impl Into<Level>) {
        let level = level.into();
        for_each_node(self, |turn, _, _, node| {
            turn.change(&node, |state| state.hold_down_to(level));
            turn.pipeline.lowest_hold.lower(level);
        });
    }

    fn commit(&self) {
        for_each_node(self, |turn, record, id, node| {
            let (records, forgotten) = node.take_held();
            turn.enter_node(id.clone(), node, record);
            turn.release(records, forgotten);
        });
    }

    fn reject(&self) {
        for_each_node(self, |_, _, _, node| drop(node.take_held()));
    }
}

fn for_each_node(span: &Span, work: impl Fn(&mut Turn<'_>, &mut Record, &span::Id, Arc<Node>)) {
    span.with_subscriber(|(id, dispatch)| {
        for pipeline in crate::subscriber::pipelines(dispatch) {
            pipeline.turn(|turn, record| turn.node(id).map(|node| work(turn, record, id, node)));
        }
    });
}
