//! All that a file says, checked, with nothing opened or changed yet.

use std::sync::Arc;
use std::time::Duration;

use hedgelog_filter::internal::with_kinds;
use hedgelog_filter::{Condition, Directives};
use hedgelog_mask::Masker;

use super::document::{Data, Node, Result};
use super::enrich::{self, Counters};
use super::mask;
use super::output::{self, Planned};
use super::scopes::{self, ScopeSettings};
use super::table::Table;
use crate::variables::Variables;
use crate::{Builder, Kind, Level, Limits, Throttle};

/// What a plan is made from, beside the file.
pub(super) struct Context<'a> {
    /// The settings from code, which the file's replace or add to.
    pub(super) builder: Builder,
    pub(super) variables: &'a Variables,
    pub(super) counters: &'a Arc<Counters>,
    /// The kind of a name, as it is without this file.
    pub(super) known_kind: &'a dyn Fn(&str) -> Option<Kind>,
}

pub(super) struct Plan {
    /// Everything but the outputs and the masker.
    pub(super) builder: Builder,
    pub(super) outputs: Vec<Planned>,
    pub(super) mask: Option<Node>,
    pub(super) kinds: Vec<Kind>,
    pub(super) scopes: Vec<ScopeSettings>,
    /// How often to look for a change.
    pub(super) reload: Option<Duration>,
}

impl Plan {
    pub(super) fn read(root: &Node, context: Context<'_>) -> Result<Self> {
        root.read(|table| {
            // First, since a later format may have keys that this one would refuse.
            table.optional("version", version)?;
            table.get("profile");
            let mut kinds = Vec::new();
            for (name, node) in table.optional("kinds", Node::entries)?.unwrap_or_default() {
                kinds.push(scopes::kind(name, node, (context.known_kind)(name))?);
            }
            with_kinds(&kinds.clone(), || Self::read_rest(table, context, kinds))
        })
    }

    fn read_rest(table: &mut Table<'_>, context: Context<'_>, kinds: Vec<Kind>) -> Result<Self> {
        let Context { builder, variables, counters, .. } = context;
        let builder = table
            .fill(builder)
            .key("level", Node::directives, level)
            .key("span_level", Node::level, Builder::span_level)
            .key("span_close", Node::flag, Builder::span_close)
            .key("follow_ids", Node::flag, Builder::follow_ids)
            .items("filter", Node::parsed::<Condition>, Builder::filter)
            .entries("fields", Node::value, |builder, key, node| {
                node.lend(|value| builder.field(key, value))
            })
            .with("enrich", |builder, node| enrich::read(builder, node, counters))
            .key("throttle", throttle, Builder::throttle)
            .with("limits", limits)
            .key("flush_timeout", Node::period, Builder::flush_timeout)
            .key("capture_panics", Node::flag, Builder::capture_panics)
            .key("keep_panic_hook", Node::flag, Builder::keep_panic_hook)
            .key("flush_on_signals", Node::flag, Builder::flush_on_signals)
            .done()?;
        let builder = variables.set_level(builder);

        let list = table.get("output");
        let format = variables.format.as_deref();
        let mut outputs = list.map_or(Ok(Vec::new()), |list| output::read_all(list, format))?;
        let names: Vec<_> = outputs.iter().map(|output| output.identity.name.as_str()).collect();
        let scopes = table.optional("scopes", Node::entries)?.unwrap_or_default().iter();
        let scopes = scopes.map(|(path, node)| ScopeSettings::read(path, node, &names));
        let mut scopes = scopes.collect::<Result<Vec<_>>>()?;
        let replaces_stderr = outputs.is_empty() && variables.is_stderr_replaced();
        let needs_default = format.is_some() || !variables.receivers.is_empty();
        if variables.output.is_some() || (outputs.is_empty() && needs_default && !replaces_stderr) {
            outputs = vec![output::redirected(list, variables)?];
            scopes.iter_mut().for_each(ScopeSettings::unroute);
        }
        for &receiver in &variables.receivers {
            output::add_receiver(&mut outputs, receiver, replaces_stderr);
        }

        let reload = table.optional("reload", reload)?.flatten();
        Ok(Self { builder, outputs, mask: table.get("mask").cloned(), kinds, scopes, reload })
    }

    /// The file's masker, if it describes one. This reads the files of secrets that it names.
    pub(super) fn masker(&self) -> Result<Option<Masker>> {
        self.mask.as_ref().map(mask::read).transpose()
    }
}

fn level(builder: Builder, directives: Directives) -> Builder {
    builder.level_from("the config file's level", &directives.to_string())
}

fn version(node: &Node) -> Result<()> {
    match node.count::<u64>()? {
        1 => Ok(()),
        _ => Err(node.fault("this release of hedgelog reads version 1")),
    }
}

fn reload(node: &Node) -> Result<Option<Duration>> {
    match node.flag() {
        Ok(is_on) => Ok(is_on.then_some(Duration::from_secs(1))),
        Err(_) if matches!(node.data, Data::Text(_)) => node.period().map(Some),
        Err(_) => Err(node.expected("true, false or a time such as \"5s\"")),
    }
}

fn throttle(node: &Node) -> Result<Throttle> {
    node.read(|table| {
        table
            .fill(Throttle::new())
            .key("collapse_repeats", Node::period, Throttle::collapse_repeats)
            .with("rate_limit", |throttle, node| {
                node.read(|limit| {
                    let records = limit.required("records")?.positive()?;
                    Ok(throttle.rate_limit(records, limit.required("per")?.period()?))
                })
            })
            .with("sample", |throttle, node| {
                node.read(|sample| {
                    let one_in = sample.required("one_in")?.positive()?;
                    let up_to = sample.optional("up_to", Node::level)?;
                    Ok(throttle.sample(one_in, up_to.unwrap_or(Level::INFO)))
                })
            })
            .done()
    })
}

fn limits(builder: Builder, node: &Node) -> Result<Builder> {
    node.read(|table| {
        let at_most = |most: usize, shown: &'static str| {
            move |(node, value): (&Node, usize)| {
                (value <= most)
                    .then_some(value)
                    .ok_or_else(|| node.fault(format_args!("the most is {shown}")))
            }
        };
        let limits = table
            .fill(Limits::new())
            .key(
                "value_bytes",
                |node| at_most(256 << 20, "256 MiB")((node, node.size()?)),
                Limits::value_bytes,
            )
            .key("depth", |node| at_most(128, "128")((node, node.count()?)), Limits::depth)
            .done()?;
        table.fill(builder.limits(limits)).key("hold_bytes", Node::size, Builder::hold_bytes).done()
    })
}
