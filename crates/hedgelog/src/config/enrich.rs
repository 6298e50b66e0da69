//! The table `[enrich]`.

use std::sync::Arc;

use hedgelog_enrich::{Environment, Label, Location, Process, Sequence, SincePrevious};

use super::document::{Data, Node, Result};
use super::table::Table;
use crate::{Builder, Enricher, Record};

/// The enrichers that count on through a reload.
#[derive(Default)]
pub(super) struct Counters {
    sequence: Sequence,
    since_previous: SincePrevious,
}

pub(super) fn read(builder: Builder, node: &Node, counters: &Arc<Counters>) -> Result<Builder> {
    let counting = |pick: fn(&Counters) -> &dyn Enricher| {
        let counters = Arc::clone(counters);
        move |builder: Builder| {
            builder.enrich(move |record: &mut Record| pick(&counters).enrich(record))
        }
    };
    node.read(|table| {
        table
            .fill(builder)
            .with("process", |builder, node| add(builder, node, process))
            .with("environment", |builder, node| add(builder, node, environment))
            .with("location", |builder, node| add(builder, node, location))
            .key("label", Node::expanded, |builder, text| builder.enrich(Label::new(text)))
            .switch("sequence", counting(|counters| &counters.sequence))
            .switch("since_previous", counting(|counters| &counters.since_previous))
            .with("opentelemetry", |builder, node| match node.flag()? {
                false => Ok(builder),
                #[cfg(feature = "opentelemetry")]
                true => Ok(builder.enrich(hedgelog_enrich::TraceIds::opentelemetry())),
                #[cfg(not(feature = "opentelemetry"))]
                true => Err(node.needs_feature("opentelemetry")),
            })
            .done()
    })
}

/// Adds an enricher for `true`, or for a table of its options.
fn add<E: Enricher + Default>(
    builder: Builder,
    node: &Node,
    options: fn(&mut Table<'_>) -> Result<E>,
) -> Result<Builder> {
    match (&node.data, node.flag()) {
        (Data::Table(_), _) => Ok(builder.enrich(node.read(options)?)),
        (_, Ok(true)) => Ok(builder.enrich(E::default())),
        (_, Ok(false)) => Ok(builder),
        (_, Err(_)) => Err(node.expected("true, false or a table of options")),
    }
}

fn process(table: &mut Table<'_>) -> Result<Process> {
    table
        .fill(Process::new())
        .key("host", Node::flag, Process::host)
        .key("thread", Node::flag, Process::thread)
        .key("worker_id", Node::expanded, Process::worker_id)
        .done()
}

fn environment(table: &mut Table<'_>) -> Result<Environment> {
    table.fill(Environment::new()).key("name", Node::expanded, Environment::name).done()
}

fn location(table: &mut Table<'_>) -> Result<Location> {
    let strip = |location: Location, prefix: String| location.strip_prefix(&prefix);
    table.fill(Location::new()).items("strip_prefix", Node::expanded, strip).done()
}
