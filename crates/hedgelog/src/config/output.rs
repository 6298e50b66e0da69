//! The tables `[[output]]`.

use std::io::{self, IsTerminal};
use std::path::Path;

use hedgelog_core::internal::sort_by;
use hedgelog_filter::Condition;
use hedgelog_format::{TimeFormat, by_name};
use hedgelog_sink::{Background, Console, File};

use super::document::{Node, Result};
use super::format::{self, FormatKeys};
use super::network;
use super::table::Table;
use crate::Output;
use crate::shipping::Receiver;
use crate::variables::Variables;

/// The most outputs in a file. Each may have a thread.
const MAX_OUTPUTS: usize = 64;

/// An output that is not open yet.
pub(super) struct Planned {
    pub(super) identity: Identity,
    output: Output,
}

/// What a reload needs to know an output again.
#[derive(Clone)]
pub(super) struct Identity {
    pub(super) name: String,
    /// The keys that describe its sink, sorted. The others can change while it stays open.
    /// There are none for an output that a variable describes.
    sink: Vec<(String, Node)>,
}

type ReadSink = fn(&mut Table<'_>) -> Result<Output>;

#[derive(Clone, Copy)]
enum Place {
    /// With a test of whether it is a terminal.
    Console(fn() -> Console, fn() -> bool),
    File(ReadSink),
    /// With the name of its usual format.
    Network(ReadSink, &'static str),
}

const PLACES: [(&str, Place); 11] = [
    ("stderr", Place::Console(Console::stderr, || io::stderr().is_terminal())),
    ("stdout", Place::Console(Console::stdout, || io::stdout().is_terminal())),
    (
        "split",
        Place::Console(Console::split, || io::stdout().is_terminal() && io::stderr().is_terminal()),
    ),
    ("file", Place::File(file)),
    ("dated_file", Place::File(dated_file)),
    ("otlp", Place::Network(network::otlp, "json")),
    ("loki", Place::Network(network::loki, "json")),
    ("elasticsearch", Place::Network(network::elasticsearch, "ecs")),
    ("http", Place::Network(network::http, "json")),
    ("syslog", Place::Network(network::syslog, "json")),
    ("journald", Place::Network(network::journald, "json")),
];

/// The outputs of `list`, with distinct names. `format` replaces that of consoles and files.
pub(super) fn read_all(list: &Node, format: Option<&str>) -> Result<Vec<Planned>> {
    if let Some(extra) = list.items().get(MAX_OUTPUTS) {
        return Err(extra.fault(format_args!("there are more than {MAX_OUTPUTS} outputs")));
    }
    let mut outputs: Vec<Planned> = Vec::new();
    for node in list.items() {
        let is_taken = |name: &str| outputs.iter().any(|other| other.identity.name == name);
        let planned = node.read(|table| read(table, format, None, is_taken))?;
        outputs.push(planned);
    }
    check_spools(list)?;
    Ok(outputs)
}

/// Outputs that shared a spool would send each other's records.
fn check_spools(list: &Node) -> Result<()> {
    let mut directories: Vec<String> = Vec::new();
    for spool in list.items().iter().filter_map(|output| output.entry("spool")) {
        let directory = spool.entry("path").unwrap_or(spool).path()?;
        if directories.iter().any(|other| is_same_path(other.as_ref(), directory.as_ref())) {
            return Err(spool.fault("another output has this directory; give each its own"));
        }
        directories.push(directory);
    }
    Ok(())
}

/// The one output that `HEDGELOG_OUTPUT` leaves. It has the settings of the file's output to the
/// same place, or else those of the file's only console or file.
pub(super) fn redirected(list: Option<&Node>, variables: &Variables) -> Result<Planned> {
    let (format, stream) = (variables.format.as_deref(), variables.stream());
    let path = Path::new(variables.output.as_deref().unwrap_or_default());
    let mut local = Vec::new();
    for node in list.map(Node::items).unwrap_or_default() {
        let Some(to) = node.entry("to") else { continue };
        let is_same = match (stream, node.entry("path")) {
            (Some(stream), _) => to.choice(&[(stream, ())]).is_ok(),
            (None, Some(other)) => is_same_path(other.expanded()?.as_ref(), path),
            (None, None) => false,
        };
        if is_same {
            return node.read(|table| read(table, format, None, |_| false));
        }
        if !matches!(to.choice(&PLACES)?, Place::Network(..)) {
            local.push(node);
        }
    }
    let is_terminal = PLACES.iter().any(|(name, place)| {
        Some(*name) == stream && matches!(place, Place::Console(_, is_terminal) if is_terminal())
    });
    let (name, output) = (
        stream.map_or_else(|| path.display().to_string(), str::to_owned),
        variables.plain_output(),
    );
    let output = match local[..] {
        [only] => {
            only.read(|table| read(table, format, Some((output, is_terminal)), |_| false))?.output
        }
        _ => output,
    };
    Ok(Planned { output: output.name(&name), identity: Identity { name, sink: Vec::new() } })
}

/// Adds the output that `HEDGELOG_SHIP` asks for, unless the file has one to that receiver.
pub(super) fn add_receiver(outputs: &mut Vec<Planned>, receiver: Receiver, replaces_stderr: bool) {
    let is_same = |Identity { name, sink }: &Identity| {
        let mut to = sink.iter().filter(|(key, _)| key == "to");
        name == receiver.name || to.any(|(_, to)| to.choice(&[(receiver.name, ())]).is_ok())
    };
    if !outputs.iter().any(|other| is_same(&other.identity)) {
        let identity = Identity { name: receiver.name.to_owned(), sink: Vec::new() };
        let output = receiver.output(replaces_stderr && receiver.has_stderr());
        outputs.push(Planned { identity, output });
    }
}

fn is_same_path(a: &Path, b: &Path) -> bool {
    std::path::absolute(a).is_ok_and(|a| std::path::absolute(b).is_ok_and(|b| a == b))
}

/// `elsewhere` is an output to use in place of the table's own, and whether it is a terminal.
fn read(
    table: &mut Table<'_>,
    format: Option<&str>,
    elsewhere: Option<(Output, bool)>,
    is_taken: impl Fn(&str) -> bool,
) -> Result<Planned> {
    let [name, level, filter, color, muted, scopes] =
        ["name", "level", "filter", "color", "muted", "for_scope"].map(|key| table.get(key));
    let format_keys = FormatKeys::take(table);
    let mut sink: Vec<_> = table.unasked().cloned().collect();
    sort_by(&mut sink, |a, b| a.0.cmp(&b.0));
    // It describes the sink too, since Loki's and syslog's have a limit of their own.
    let max_line_bytes = table.get("max_line_bytes");

    let to = table.required("to")?;
    let usual = |is_terminal| if is_terminal { "pretty" } else { "json" };
    let (mut output, mut usual_format, format) = match to.choice(&PLACES)? {
        Place::Console(stream, is_terminal) => {
            (console(table, stream())?, usual(is_terminal()), format)
        }
        Place::File(read) => (read(table)?, "json", format),
        Place::Network(read, usual) => (read(table)?, usual, None),
    };
    if let Some((other, is_terminal)) = elsewhere {
        (output, usual_format) = (other, usual(is_terminal));
    }

    let name = match name {
        Some(name) if is_taken(&name.text()?) => {
            return Err(name.fault("another output has this name"));
        }
        Some(name) => name.text()?,
        None => {
            let path = sink.iter().find(|(key, _)| key == "path").map(|(_, path)| path.expanded());
            let stem = path.unwrap_or_else(|| Ok(to.text()?.trim().to_ascii_lowercase()))?;
            let numbered = (2..).map(|number| format!("{stem} {number}"));
            [stem.clone()]
                .into_iter()
                .chain(numbered)
                .find(|name| !is_taken(name))
                .unwrap_or_default()
        }
    };
    output = output.name(&name);
    if let Some(level) = level {
        output = output.level(level.directives()?.to_string());
    }
    for filter in filter.map(Node::items).unwrap_or_default() {
        output = output.filter(filter.parsed::<Condition>()?);
    }
    if let Some(color) = color.filter(|color| color.choice(&[("auto", ())]).is_err()) {
        let named = color.choice(&[("always", true), ("never", false)]);
        output = output.color(
            named
                .or_else(|_| color.flag())
                .map_err(|_| color.expected("true, false or \"auto\""))?,
        );
    }
    if let Some(node) = max_line_bytes {
        match node.size()? {
            bytes @ 256.. => output = output.max_line_bytes(bytes),
            // Its sink takes any limit, and cuts the line instead of the values.
            _ if to.choice(&[("loki", ())]).is_ok() => {}
            _ => return Err(node.fault("the least is 256 bytes")),
        }
    }
    if let Some(muted) = muted {
        output = output.muted(muted.flag()?);
    }
    output = match (format_keys.build(format, usual_format)?, scopes.filter(|_| format.is_none())) {
        (chosen, Some(scopes)) => {
            let default = chosen
                .map_or_else(|| by_name(usual_format).map_err(|error| scopes.refused(error)), Ok)?;
            output.format(format::by_scope(default, scopes, usual_format)?)
        }
        (Some(chosen), None) => output.format(chosen),
        (None, None) => output,
    };
    Ok(Planned { identity: Identity { name, sink }, output })
}

fn console(table: &mut Table<'_>, console: Console) -> Result<Output> {
    if !table.optional("background", Node::flag)?.unwrap_or(false) {
        let stray = ["interval", "queue_bytes", "overflow"].map(|key| table.get(key));
        return match stray.into_iter().flatten().next() {
            Some(stray) => Err(stray.fault("this needs `background = true`")),
            None => Ok(Output::new(console)),
        };
    }
    table
        .fill(Background::new(console))
        .key("interval", Node::duration, Background::interval)
        .key("queue_bytes", Node::size, Background::queue_bytes)
        .key("overflow", Node::parsed, Background::overflow)
        .done()
        .map(Output::new)
}

fn file(table: &mut Table<'_>) -> Result<Output> {
    let file = File::new(table.required("path")?.path()?);
    table
        .fill(file)
        .key("max_size", Node::size, File::max_size)
        .key("every", Node::parsed, File::every)
        .key("time_zone", time_zone, |file, zone| file.time_zone(&zone))
        .key("keep", Node::count, File::keep)
        .key("max_age", Node::period, File::max_age)
        .key("max_total_size", Node::size, File::max_total_size)
        .key("compress", Node::flag, File::compress)
        .key("mode", Node::permissions, File::mode)
        .key("directory_mode", Node::permissions, File::directory_mode)
        .key("interval", Node::duration, File::interval)
        .key("queue_bytes", Node::size, File::queue_bytes)
        .key("overflow", Node::parsed, File::overflow)
        .switch("synchronous", File::synchronous)
        .done()
        .map(Output::new)
}

#[cfg(feature = "appender")]
fn dated_file(table: &mut Table<'_>) -> Result<Output> {
    use hedgelog_sink::{DatedFile, Period};

    let period = table.optional("every", Node::parsed)?.unwrap_or(Period::Day);
    let file = DatedFile::new(table.required("path")?.path()?, period);
    table
        .fill(file)
        .key("suffix", Node::text, |file, suffix| file.suffix(&suffix))
        .key("keep", Node::count, DatedFile::keep)
        .done()
        .map(Output::new)
}

#[cfg(not(feature = "appender"))]
fn dated_file(table: &mut Table<'_>) -> Result<Output> {
    Err(table.required("to")?.needs_feature("appender"))
}

fn time_zone(node: &Node) -> Result<String> {
    let zone = node.text()?;
    TimeFormat::default().zone(&zone).map(|_| zone).map_err(|error| node.refused(error).local())
}

impl Planned {
    /// The output, marked so that a reload keeps its sink open. `known` has each sink that the file
    /// has ever described.
    pub(super) fn into_output(self, known: &mut Vec<Identity>) -> Output {
        let Identity { name, sink } = &self.identity;
        let is_same = |old: &Identity| old.sink == *sink && (!sink.is_empty() || old.name == *name);
        let same = known.iter().position(is_same);
        let index = same.unwrap_or_else(|| {
            known.push(self.identity);
            known.len() - 1
        });
        self.output.sink_identity(index as u64)
    }
}
