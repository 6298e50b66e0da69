//! The schemas that aggregators and other tools expect.

use std::collections::BTreeMap;
use std::str::FromStr;

use hedgelog_core::internal::Name;
use hedgelog_core::{Level, ParseError};

use super::{Builtin, Constant, KeyPath, Pick, Schema, Shape, Source};
use crate::TimeFormat;

type Preset = (&'static str, fn() -> Schema);

pub(crate) const PRESETS: [Preset; 10] = [
    ("json", Schema::new),
    ("logfmt", Schema::logfmt),
    ("ecs", Schema::ecs),
    ("gcp", Schema::gcp),
    ("datadog", Schema::datadog),
    ("logstash", Schema::logstash),
    ("bunyan", Schema::bunyan),
    ("pino", Schema::pino),
    ("gelf", Schema::gelf),
    ("tracing", Schema::tracing),
];

const LEVELS: [Level; 6] =
    [Level::TRACE, Level::DEBUG, Level::INFO, Level::WARN, Level::ERROR, Level::FATAL];
const NOTICE: Level = hedgelog_core::Kind::NOTICE.level();

/// The fields that are taken for the record's error.
const ERRORS: &[&str] = &["error", "err"];

impl Schema {
    /// hedgelog's own record, format 1: `timestamp`, `level`, `target`, `scope`, `kind`, `tags`,
    /// `span` and `message`, then the fields.
    pub fn new() -> Self {
        Self::empty()
            .with("timestamp", Builtin::Timestamp)
            .with("level", Builtin::Level)
            .context(&[], "")
            .with("message", Builtin::Message)
    }

    /// The fields alone, to build a schema on.
    pub fn empty() -> Self {
        let bare = Self {
            entries: Vec::new(),
            omitted: Vec::new(),
            reserved: Vec::new(),
            levels: BTreeMap::new(),
            time: TimeFormat::default(),
            causes: "_causes",
            is_gelf: false,
            max_depth: usize::MAX,
            max_breadth: usize::MAX,
        };
        bare.levels(LEVELS.map(Level::name)).nest_fields([])
    }

    /// The keys of [`Logfmt::new`](crate::Logfmt::new): format 1 with `time` and `msg`.
    pub fn logfmt() -> Self {
        Self::new().rename("timestamp", "time").rename("message", "msg")
    }

    /// The Elastic Common Schema.
    pub fn ecs() -> Self {
        Self::empty()
            .with("@timestamp", Builtin::Timestamp)
            .with("log.level", Builtin::Level)
            .with("message", Builtin::Message)
            .set("ecs.version", Source::Fixed("8.11.0".into()))
            .with("log.logger", Builtin::Target)
            .with("log.scope", Builtin::Scope)
            .with("log.kind", Builtin::Kind)
            .with("tags", Builtin::Tags)
            .with("span.name", Builtin::Span)
            .pick("service.name", &["service.name", "service"], Shape::Text)
            .pick("trace.id", &["trace.id", "trace_id"], Shape::Text)
            .pick("span.id", &["span.id", "span_id"], Shape::Text)
            .error("error.message", "error.stack_trace")
            // Elasticsearch reads dotted keys as objects, which a plain value here would clash with.
            .reserve(["log", "ecs", "span", "service", "trace", "error"])
    }

    /// Google Cloud Logging, for the project that `GOOGLE_CLOUD_PROJECT` names. Without that
    /// variable, trace ids are written bare.
    pub fn gcp() -> Self {
        Self::gcp_project(&std::env::var("GOOGLE_CLOUD_PROJECT").unwrap_or_default())
    }

    /// Google Cloud Logging, with trace ids that link to the traces of `project`.
    pub fn gcp_project(project: &str) -> Self {
        const SOURCE: &str = "logging.googleapis.com/sourceLocation";
        let trace = match project.trim() {
            "" => Shape::Text,
            project => Shape::Prefixed(format!("projects/{project}/traces/")),
        };
        let request: [(_, &[_], _); 7] = [
            ("requestMethod", &["http.request.method", "http.method"], Shape::Text),
            ("requestUrl", &["url.full", "http.url"], Shape::Text),
            ("status", &["http.response.status_code", "http.status_code"], Shape::Integer),
            ("userAgent", &["user_agent.original", "http.user_agent"], Shape::Text),
            ("remoteIp", &["client.address", "http.client_ip"], Shape::Text),
            ("requestSize", &["http.request.size"], Shape::Integer),
            ("responseSize", &["http.response.size"], Shape::Integer),
        ];
        let schema = Self::empty()
            .with("time", Builtin::Timestamp)
            .with("severity", Builtin::Level)
            .levels(["DEBUG", "DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL"])
            .level(NOTICE, "NOTICE")
            .context(&[], "")
            .with("message", Builtin::Message)
            .with([SOURCE, "file"], Builtin::File)
            .with([SOURCE, "line"], Builtin::Line)
            .pick("logging.googleapis.com/trace", &["trace_id"], trace)
            .pick("logging.googleapis.com/spanId", &["span_id"], Shape::Text)
            .pick("logging.googleapis.com/trace_sampled", &["trace_sampled"], Shape::Bool)
            .reserve(["timestamp"]);
        request.into_iter().fold(schema, |schema, (key, names, shape)| {
            schema.pick(["httpRequest", key], names, shape)
        })
    }

    /// Datadog. It has no host name, so the agent's stands.
    pub fn datadog() -> Self {
        Self::empty()
            .with("timestamp", Builtin::Timestamp)
            .with("status", Builtin::Level)
            .level(NOTICE, "notice")
            .context(&[], "")
            .rename("target", "logger.name")
            .with("message", Builtin::Message)
            .error("error.message", "error.stack")
            // Datadog would take these for the record's level, time, message or machine.
            .reserve(["level", "severity", "@timestamp", "date", "msg", "log", "host"])
    }

    /// Logstash's event: `@timestamp`, `@message`, and all else under `@fields`.
    pub fn logstash() -> Self {
        Self::empty()
            .with("@timestamp", Builtin::Timestamp)
            .with("@message", Builtin::Message)
            .with(["@fields", "level"], Builtin::Level)
            .context(&["@fields"], "")
            .nest_fields("@fields")
    }

    /// bunyan's record. Its `name` is the field `service`, or else the program's name.
    pub fn bunyan() -> Self {
        let program = std::env::current_exe().ok();
        let program = program.as_deref().and_then(|path| path.file_stem()?.to_str());
        let fallback = Some(program.unwrap_or("app").into());
        let name = Pick { fallback, ..Pick::new(vec![Name::intern("service")], Shape::Text) };
        Self::empty()
            .set("v", Source::Fixed(0.into()))
            .set("name", Source::Field(name))
            .node("name")
            .time(TimeFormat::rfc3339(3))
    }

    /// pino's record.
    pub fn pino() -> Self {
        Self::empty().node("type").time(TimeFormat::unix_millis())
    }

    /// GELF 1.1, for Graylog. Fields get `_` in front, and hold only strings and numbers.
    pub fn gelf() -> Self {
        let mut schema = Self::empty()
            .set("version", Source::Fixed("1.1".into()))
            .with("host", Builtin::Hostname)
            .set("short_message", Source::MessageOr("-"))
            .with("timestamp", Builtin::Timestamp)
            .time(TimeFormat::unix_seconds(6))
            .with("level", Builtin::Level)
            .levels([7, 7, 6, 4, 3, 2])
            .level(NOTICE, 5)
            .context(&[], "_")
            .reserve(["id"]);
        if let Some(fields) = schema.entries.last_mut() {
            fields.source = Source::Fields("_".to_owned());
        }
        Self { is_gelf: true, ..schema }
    }

    /// The shape of tracing-subscriber's JSON layer: `timestamp`, `level`, `fields`, `target`,
    /// `span` and `spans`.
    pub fn tracing() -> Self {
        let mut schema = Self::empty()
            .with("timestamp", Builtin::Timestamp)
            .with("level", Builtin::Level)
            .levels(["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "ERROR"])
            .with(["fields", "message"], Builtin::Message)
            .with(["fields", "log.scope"], Builtin::Scope)
            .with(["fields", "log.kind"], Builtin::Kind)
            .set(["fields", "log.tags"], Source::JoinedTags)
            .with("target", Builtin::Target)
            .set("span", Source::Span)
            .set("spans", Source::Spans)
            .nest_fields("fields");
        schema.causes = ".sources";
        schema
    }

    /// What bunyan and pino share. They differ in the key of an error's class.
    fn node(self, class: &str) -> Self {
        self.with("level", Builtin::Level)
            .levels(LEVELS.map(Level::severity))
            .with("time", Builtin::Timestamp)
            .with("pid", Builtin::Pid)
            .with("hostname", Builtin::Hostname)
            .context(&[], "")
            .set("msg", Source::MessageOr(""))
            .pick(["err", class], ERRORS, Shape::Label("Error"))
            .pick(["err", "message"], ERRORS, Shape::Message)
            .pick(["err", "stack"], ERRORS, Shape::Stack)
    }

    /// Adds the target, scope, kind, tags and span under their own names.
    fn context(self, parent: &[&str], prefix: &str) -> Self {
        let keys = [
            ("target", Builtin::Target),
            ("scope", Builtin::Scope),
            ("kind", Builtin::Kind),
            ("tags", Builtin::Tags),
            ("span", Builtin::Span),
        ];
        keys.into_iter().fold(self, |schema, (key, builtin)| {
            let parent = parent.iter().map(|&key| key.to_owned());
            schema.with(parent.chain([format!("{prefix}{key}")]).collect::<Vec<_>>(), builtin)
        })
    }

    /// Spreads the record's error over two keys, which fields of those names may also fill.
    fn error(self, message: &str, stack: &str) -> Self {
        let names = |key| [ERRORS, &[key]].concat();
        self.pick(message, &names(message), Shape::Message).pick(stack, &names(stack), Shape::Stack)
    }

    fn pick(self, key: impl Into<KeyPath>, names: &[&str], shape: Shape) -> Self {
        let names = names.iter().map(|name| Name::intern(name)).collect();
        self.set(key, Source::Field(Pick::new(names, shape)))
    }

    fn levels(mut self, labels: [impl Into<Constant>; 6]) -> Self {
        self.levels = LEVELS.into_iter().zip(labels.map(Into::into)).collect();
        self
    }
}

impl FromStr for Schema {
    type Err = ParseError;

    /// The preset of this name, in any letter case. Format 1 is `json`.
    fn from_str(name: &str) -> Result<Self, ParseError> {
        crate::choose::choose("schema", name, PRESETS.into_iter()).map(|make| make())
    }
}
