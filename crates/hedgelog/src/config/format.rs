//! An output's format, and the options of each format.

use hedgelog_core::Format;
use hedgelog_filter::internal::level_named;
use hedgelog_format::{
    Builtin, ByScope, Html, Journal, Json, KeyPath, Logfmt, Pretty, Schema, Template, Text,
    TimeFormat, by_name,
};

use super::document::{Data, Node, Result};
use super::table::{Fill, Table};

/// The keys of a table that choose and adjust a format.
pub(super) struct FormatKeys<'a> {
    name: Option<&'a Node>,
    template: Option<&'a Node>,
    variables: Option<&'a Node>,
    keep_colors: Option<&'a Node>,
    pretty: Option<&'a Node>,
    text: Option<&'a Node>,
    json: Option<&'a Node>,
    schema: Option<&'a Node>,
}

impl<'a> FormatKeys<'a> {
    pub(super) fn take(table: &mut Table<'a>) -> Self {
        Self {
            name: table.get("format"),
            template: table.get("template"),
            variables: table.get("variables"),
            keep_colors: table.get("keep_colors"),
            pretty: table.get("pretty"),
            text: table.get("text"),
            json: table.get("json"),
            schema: table.get("schema"),
        }
    }

    /// The format that the keys name, or else `forced`, or `None` to leave it to the output. With
    /// options but no name, it is `usual`.
    ///
    /// The options of every format are checked, since a variable may select any.
    pub(super) fn build(
        &self,
        forced: Option<&str>,
        usual: &str,
    ) -> Result<Option<Box<dyn Format>>> {
        let written = self.name.map(name).transpose()?;
        let has_options = self.pretty.or(self.json).or(self.schema).or(self.keep_colors).is_some();
        let implied = self.template.map(|_| "template");
        let name = match forced.or(written.as_deref()).or(implied).unwrap_or("auto") {
            "auto" if has_options => usual,
            name => name,
        };
        let keep_colors = self.keep_colors.map_or(Ok(false), Node::flag)?;
        let pretty = options(self.pretty, Pretty::new().keep_colors(keep_colors), pretty)?;
        let text = options(self.text, Text::new().keep_colors(keep_colors), text)?;
        let template = self.template.map(|node| self.template(node, keep_colors)).transpose()?;
        let preset = name.parse().unwrap_or_else(|_| Schema::new());
        let schema = options(self.schema, preset, schema)?;
        let json = options(self.json, Json::with_schema(schema.clone()), json)?;
        Ok(Some(match (name, template, self.name) {
            ("auto", ..) => return Ok(None),
            ("pretty", ..) => Box::new(pretty),
            ("text", ..) => Box::new(text),
            ("html", ..) if self.pretty.is_some() => Box::new(Html::with_format(pretty)),
            ("html", ..) => Box::new(Html::new()),
            ("journal", ..) => Box::new(Journal::new()),
            ("logfmt", ..) => Box::new(Logfmt::with_schema(schema)),
            ("template", Some(template), _) => Box::new(template),
            ("template", None, Some(name)) => {
                return Err(name.fault("the key `template` is missing"));
            }
            _ => Box::new(json),
        }))
    }

    fn template(&self, node: &Node, keep_colors: bool) -> Result<Template> {
        let mut template = Template::builder(node.text()?);
        for (name, value) in self.variables.map(Node::entries).transpose()?.unwrap_or_default() {
            template = template.constant(name, value.expanded()?);
        }
        let template = template.build().map_err(|error| node.refused(error))?;
        Ok(template.keep_colors(keep_colors))
    }
}

/// `default`, but for the scopes that `scopes` gives formats of their own.
pub(super) fn by_scope(default: Box<dyn Format>, scopes: &Node, usual: &str) -> Result<ByScope> {
    scopes.entries()?.iter().try_fold(ByScope::new(default), |formats, (path, node)| {
        let format = node.read(|table| FormatKeys::take(table).build(None, usual))?;
        Ok(formats.scope(path, format.ok_or_else(|| node.fault("the key `format` is missing"))?))
    })
}

/// A format's name, in lower case.
fn name(node: &Node) -> Result<String> {
    let name = node.text()?.trim().to_ascii_lowercase();
    if !matches!(name.as_str(), "auto" | "template") {
        by_name(&name).map_err(|error| node.refused(format_args!("{error}, template, auto")))?;
    }
    Ok(name)
}

fn options<T>(
    node: Option<&Node>,
    plain: T,
    keys: for<'t, 'a> fn(Fill<'t, 'a, T>) -> Fill<'t, 'a, T>,
) -> Result<T> {
    match node {
        Some(node) => node.read(|table| keys(table.fill(plain)).done()),
        None => Ok(plain),
    }
}

fn pretty<'t, 'a>(fill: Fill<'t, 'a, Pretty>) -> Fill<'t, 'a, Pretty> {
    fill.key("date", Node::flag, Pretty::date)
        .key("time", Node::flag, Pretty::time)
        .key("utc", Node::flag, Pretty::utc)
        .key("badge", Node::flag, Pretty::badge)
        .key("label", Node::flag, Pretty::label)
        .key("underline", Node::flag, Pretty::underline)
        .key("underline_message", Node::flag, Pretty::underline_message)
        .key("scope", Node::flag, Pretty::scope)
        .key("target", Node::flag, Pretty::target)
        .key("default_scope", Node::text, Pretty::default_scope)
        .key("scope_padding", Node::parsed, Pretty::scope_padding)
        .key("scope_separator", Node::text, Pretty::scope_separator)
        .key("scope_style", Node::parsed, Pretty::scope_style)
        .key("separator", Node::text, Pretty::separator)
        .key("prefix", Node::text, Pretty::prefix)
        .key("suffix", Node::text, Pretty::suffix)
        .key("context", Node::flag, Pretty::context)
        .key("file", Node::flag, Pretty::file)
        .key("depth", Node::count, Pretty::depth)
        .key("backtrace", Node::flag, Pretty::backtrace)
        .key("wrap", Node::flag, Pretty::wrap)
        .key("multiline", Node::flag, Pretty::multiline)
        .key("ascii", Node::flag, Pretty::ascii)
        .key("keep_colors", Node::flag, Pretty::keep_colors)
        .entries("for_scope", |node| options(Some(node), Pretty::new(), pretty), Pretty::for_scope)
}

fn text<'t, 'a>(fill: Fill<'t, 'a, Text>) -> Fill<'t, 'a, Text> {
    fill.key("time", Node::flag, Text::time).key("file", Node::flag, Text::file)
}

fn json<'t, 'a>(fill: Fill<'t, 'a, Json>) -> Fill<'t, 'a, Json> {
    fill.key("sort_keys", Node::flag, Json::sort_keys).key("indent", Node::count, Json::indent).key(
        "nul_terminated",
        Node::flag,
        Json::nul_terminated,
    )
}

/// The keys act in this order, each on the line as the ones before have left it.
fn schema<'t, 'a>(fill: Fill<'t, 'a, Schema>) -> Fill<'t, 'a, Schema> {
    fill.key("preset", preset, |_, preset| preset)
        .key("gcp_project", Node::expanded, |_, project| Schema::gcp_project(&project))
        .items("omit", key_path, Schema::omit)
        .entries("rename", key_path, Schema::rename)
        .entries("with", |node| node.choice(&BUILTINS), Schema::with)
        .entries("constants", Node::value, |schema, key, value| {
            value.lend(|value| schema.constant(key, value))
        })
        .entries("nest", Node::texts, Schema::nest)
        .key("nest_fields", key_path, Schema::nest_fields)
        .key("reserve", Node::texts, Schema::reserve)
        .with("levels", |schema, labels| {
            labels.entries()?.iter().try_fold(schema, |schema, (name, label)| {
                let level = level_named(name).map_err(|error| label.refused(error))?;
                Ok(label.lend(|label| schema.level(level, label)))
            })
        })
        .key("time", time, Schema::time)
        .key("max_depth", Node::count, Schema::max_depth)
        .key("max_breadth", Node::count, Schema::max_breadth)
}

const BUILTINS: [(&str, Builtin); 12] = [
    ("timestamp", Builtin::Timestamp),
    ("level", Builtin::Level),
    ("target", Builtin::Target),
    ("scope", Builtin::Scope),
    ("kind", Builtin::Kind),
    ("tags", Builtin::Tags),
    ("span", Builtin::Span),
    ("message", Builtin::Message),
    ("file", Builtin::File),
    ("line", Builtin::Line),
    ("hostname", Builtin::Hostname),
    ("pid", Builtin::Pid),
];

fn preset(node: &Node) -> Result<Schema> {
    if node.text()?.trim().eq_ignore_ascii_case("empty") {
        Ok(Schema::empty())
    } else {
        node.parsed()
    }
}

fn key_path(node: &Node) -> Result<KeyPath> {
    node.texts().map(KeyPath::from)
}

/// A form, or a table of a `format` and a `zone`.
fn time(node: &Node) -> Result<TimeFormat> {
    if !matches!(node.data, Data::Table(_)) {
        return node.parsed();
    }
    node.read(|table| {
        let time: TimeFormat = table.optional("format", Node::parsed)?.unwrap_or_default();
        let zoned =
            |time: TimeFormat, zone: &Node| time.zone(&zone.text()?).map_err(|e| zone.refused(e));
        table.fill(time).with("zone", zoned).done()
    })
}
