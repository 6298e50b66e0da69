//! The schemas that aggregators and other tools expect.

use std::collections::BTreeMap;
use std::str::FromStr;

use hedgelog_core::internal::{Name, host_name};
use hedgelog_core::platform::process_id;
use hedgelog_core::{Level, ParseError, Record, Value};

use super::meaning::{ERRORS, Enriched, error_kind, trace_flags};
use super::{Builtin, Constant, KeyPath, Pick, Schema, Shape, Source};
use crate::TimeFormat;

type Preset = (&'static str, fn() -> Schema);

pub(crate) const PRESETS: [Preset; 11] = [
    ("json", Schema::new),
    ("logfmt", Schema::logfmt),
    ("ecs", Schema::ecs),
    ("gcp", Schema::gcp),
    ("datadog", Schema::datadog),
    ("logstash", Schema::logstash),
    ("logstash-v1", Schema::logstash_v1),
    ("bunyan", Schema::bunyan),
    ("pino", Schema::pino),
    ("gelf", Schema::gelf),
    ("tracing", Schema::tracing),
];

const LEVELS: [Level; 6] =
    [Level::TRACE, Level::DEBUG, Level::INFO, Level::WARN, Level::ERROR, Level::FATAL];
const NOTICE: Level = hedgelog_core::Kind::NOTICE.level();

/// Where ECS has what the enrichers add.
const ECS_PLACES: [(&str, Enriched); 8] = [
    ("host.name", Enriched::Host),
    ("host.os.type", Enriched::Os),
    ("host.architecture", Enriched::Arch),
    ("process.pid", Enriched::Pid),
    ("process.thread.name", Enriched::Thread),
    ("service.environment", Enriched::Environment),
    ("log.origin.file.name", Enriched::File),
    ("log.origin.file.line", Enriched::Line),
];

/// Elasticsearch refuses a document that holds one of its own fields.
const METADATA_FIELDS: &str = "_id _index _source _type _routing _version _seq_no _primary_term \
    _ignored _ignored_source _field_names _doc_count _tier _size _tsid _nested_path _feature \
    _index_mode _inference_fields _data_stream_timestamp";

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
            reserved_starts: &[],
            mapping: None,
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
            .for_elasticsearch(|key| key.into())
            // These hold keys of the schema, which not even a nested value may add to.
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
        const SAMPLED: &str = "logging.googleapis.com/trace_sampled";
        let trace = match project.trim() {
            "" => Shape::Text,
            project => Shape::Prefixed(format!("projects/{project}/traces/")),
        };
        let request: [(_, &[_], _); 7] = [
            ("requestMethod", &["http.request.method", "http.method"], Shape::Text),
            ("requestUrl", &["url.full", "http.url", "url.path"], Shape::Text),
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
            .derive([SOURCE, "file"], &["file"], Shape::Enriched(Enriched::File), |record| {
                record.file().map(Value::from)
            })
            .derive([SOURCE, "line"], &["line"], Shape::Enriched(Enriched::Line), |record| {
                record.line().map(Value::from)
            })
            .pick("logging.googleapis.com/trace", &["trace_id"], trace)
            .pick("logging.googleapis.com/spanId", &["span_id"], Shape::Text)
            .derive(SAMPLED, &["trace_sampled"], Shape::Bool, |record| {
                trace_flags(record).map(|flags| Value::Bool(flags & 1 == 1))
            })
            // The agents take these for the entry's time, its text or the name of its log.
            .reserve(["timestamp", "timestampSeconds", "timestampNanos", "timeNanos"])
            .reserve(["log", "stream"]);
        request.into_iter().fold(schema, |schema, (key, names, shape)| {
            schema.pick(["httpRequest", key], names, shape)
        })
    }

    /// Datadog. It has no host name unless the pipeline adds one, so the agent's stands.
    pub fn datadog() -> Self {
        let schema = Self::empty()
            .with("timestamp", Builtin::Timestamp)
            .with("status", Builtin::Level)
            .level(NOTICE, "notice")
            .context(&[], "")
            .rename("target", "logger.name")
            .with("message", Builtin::Message)
            .error(|key| key.into(), "error.stack")
            // Error Tracking takes a record only with this, or with a stack in a form that it knows.
            .derive("error.kind", &["error.kind", "error.type"], Shape::Text, |record| {
                error_kind(record).map(Value::Str)
            })
            .pick("host", &["hostname", "host"], Shape::Constant)
            .enriched("logger.thread_name", "logger.thread_name", Enriched::Thread)
            .enriched("env", "env", Enriched::Environment)
            // Datadog would take these for the record's level, time, message or machine.
            .reserve(["level", "severity", "msg", "log", "logger", "hostname", "syslog"])
            .reserve(["@timestamp", "_timestamp", "Timestamp", "eventTime"])
            .reserve(["date", "published_date"]);
        Self { reserved_starts: &["syslog."], ..schema }
    }

    /// Logstash's event since its version 1.2: `@timestamp`, `@version` and `message`, with the
    /// fields beside them. What has a place in ECS goes there, as in Logstash's own plugins.
    pub fn logstash_v1() -> Self {
        Self::empty()
            .with("@timestamp", Builtin::Timestamp)
            .set("@version", Source::Fixed("1".into()))
            .with("level", Builtin::Level)
            .context(&[], "")
            .rename("target", "logger_name")
            .rename("span", "span_name")
            .with("message", Builtin::Message)
            // Logstash does not read dots as nesting.
            .for_elasticsearch(|key| KeyPath(key.split('.').map(str::to_owned).collect()))
            // No output gets the first. The second would win over the `type` that an input sets.
            .reserve(["@metadata", "type"])
    }

    /// Logstash's event before its version 1.2: `@timestamp`, `@message`, and all else under
    /// `@fields`. Prefer [`logstash_v1`](Self::logstash_v1).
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
        let name = Pick { fallback, ..pick(&["service"], Shape::Text) };
        Self::empty()
            .set("v", Source::Fixed(0.into()))
            .set("name", Source::Field(name))
            .node("name")
            .pick(["src", "file"], &["file"], Shape::Enriched(Enriched::File))
            .pick(["src", "line"], &["line"], Shape::Enriched(Enriched::Line))
            .time(TimeFormat::rfc3339(3))
    }

    /// pino's record.
    pub fn pino() -> Self {
        Self::empty()
            .node("type")
            .pick("name", &["name"], Shape::Constant)
            .time(TimeFormat::unix_millis())
            // pino-pretty shows these in a line's header, or not at all.
            .reserve(["timestamp", "caller"])
    }

    /// GELF 1.1, for Graylog. Fields get `_` in front, and hold only strings and numbers.
    pub fn gelf() -> Self {
        let mut schema = Self::empty()
            .set("version", Source::Fixed("1.1".into()))
            .enriched_or("host", Enriched::Host, &host_name())
            .set("short_message", Source::MessageOr("-"))
            .with("timestamp", Builtin::Timestamp)
            .time(TimeFormat::unix_seconds(6))
            .with("level", Builtin::Level)
            .levels([7, 7, 6, 4, 3, 2])
            .level(NOTICE, 5)
            .context(&[], "_")
            // Graylog takes the `_` off, and skips a field that then has one of its own names.
            .reserve(["id", "host", "source", "message", "short_message", "full_message"])
            .reserve(["timestamp", "level", "streams"])
            .reserve(["_id", "_ttl", "_source", "_all", "_index", "_type", "_score"]);
        if let Some(fields) = schema.entries.last_mut() {
            fields.source = Source::Fields("_".to_owned());
        }
        Self { is_gelf: true, reserved_starts: &["gl2_"], ..schema }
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
            .pick("filename", &["file"], Shape::Enriched(Enriched::File))
            .pick("line_number", &["line"], Shape::Enriched(Enriched::Line))
            .set("span", Source::Span)
            .set("spans", Source::Spans)
            .pick("threadName", &["thread"], Shape::Enriched(Enriched::Thread))
            .nest_fields("fields");
        schema.causes = ".sources";
        schema
    }

    /// What bunyan and pino share. They differ in the key of an error's class.
    fn node(self, class: &str) -> Self {
        self.with("level", Builtin::Level)
            .levels(LEVELS.map(Level::severity))
            .with("time", Builtin::Timestamp)
            .derive("pid", &["pid"], Shape::Enriched(Enriched::Pid), |_| Some(process_id().into()))
            .enriched_or("hostname", Enriched::Host, &host_name())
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

    /// Adds the places of ECS, each under the path that `path` makes of its dotted name, and keeps
    /// all other fields to what its mapping takes.
    fn for_elasticsearch(self, path: fn(&str) -> KeyPath) -> Self {
        let schema = self
            .pick(path("service.name"), &["service.name", "service"], Shape::Text)
            .pick(path("trace.id"), &["trace.id", "trace_id"], Shape::Text)
            .pick(path("span.id"), &["span.id", "span_id"], Shape::Text)
            .error(path, "error.stack_trace")
            .reserve(METADATA_FIELDS.split(' '));
        let place = |schema: Self, (key, fact)| schema.enriched(path(key), key, fact);
        Self { mapping: Some(&super::mapping::ECS), ..ECS_PLACES.into_iter().fold(schema, place) }
    }

    /// Spreads the record's error over `error.message` and `stack`, which fields of those names may
    /// also fill.
    fn error(self, path: fn(&str) -> KeyPath, stack: &str) -> Self {
        let names = |key| [ERRORS, &[key]].concat();
        self.pick(path("error.message"), &names("error.message"), Shape::Message).pick(
            path(stack),
            &names(stack),
            Shape::Stack,
        )
    }

    /// Puts the field `name` under `key`, or else what an enricher says.
    fn enriched(self, key: impl Into<KeyPath>, name: &str, fact: Enriched) -> Self {
        self.pick(key, &[name, fact.field()], Shape::Enriched(fact))
    }

    /// Puts what an enricher says under `key`, or else `fallback`.
    fn enriched_or(self, key: &str, fact: Enriched, fallback: impl Into<Constant>) -> Self {
        let pick = pick(&[fact.field()], Shape::Enriched(fact));
        self.set(key, Source::Field(Pick { fallback: Some(fallback.into()), ..pick }))
    }

    /// Puts one of the fields `names` under `key`, or else what `derived` finds.
    fn derive(
        self,
        key: impl Into<KeyPath>,
        names: &[&str],
        shape: Shape,
        derived: fn(&Record) -> Option<Value<'_>>,
    ) -> Self {
        self.set(key, Source::Field(Pick { derived: Some(derived), ..pick(names, shape) }))
    }

    fn pick(self, key: impl Into<KeyPath>, names: &[&str], shape: Shape) -> Self {
        self.set(key, Source::Field(pick(names, shape)))
    }

    fn levels(mut self, labels: [impl Into<Constant>; 6]) -> Self {
        self.levels = LEVELS.into_iter().zip(labels.map(Into::into)).collect();
        self
    }
}

fn pick(names: &[&str], shape: Shape) -> Pick {
    Pick::new(names.iter().map(|name| Name::intern(name)).collect(), shape)
}

impl FromStr for Schema {
    type Err = ParseError;

    /// The preset of this name, in any letter case. Format 1 is `json`.
    fn from_str(name: &str) -> Result<Self, ParseError> {
        crate::choose::choose("schema", name, PRESETS.into_iter()).map(|make| make())
    }
}
