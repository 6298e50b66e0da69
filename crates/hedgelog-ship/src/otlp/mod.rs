//! OpenTelemetry's protocol for logs, over HTTP or gRPC.

mod attributes;
mod env;
mod limits;
mod schema;
mod status;
mod wire;

use std::io;
use std::marker::PhantomData;
use std::str::FromStr;

use hedgelog_core::{Destination, Format, Link, ParseError, Record};

use self::limits::Limits;
use self::schema::Resource;
use self::wire::Wire;
use crate::client::{self, Answer, Post, Protocol, SCHEMES, Sent, Session};
use crate::running::{Running, impl_sink};
use crate::{Endpoint, invalid, loki_rules, text, variable};

/// Sends records to an OpenTelemetry collector, as OTLP over HTTP or gRPC.
///
/// The message is the body, the target is the instrumentation scope, and the fields are typed
/// attributes. The fields `trace_id`, `span_id` and `trace_flags` become the record's trace, and
/// the field `error` also its `exception.*`. The output's format is not used.
///
/// ```
/// use hedgelog_ship::Otlp;
///
/// let local = Otlp::new("http://127.0.0.1:4318/v1/logs").resource("service.name", "shop");
/// let configured = Otlp::from_env();
/// ```
#[must_use]
pub struct Otlp {
    endpoint: Endpoint,
    encoding: Option<OtlpEncoding>,
    resource: Vec<(String, String)>,
    limits: Limits,
    reads_env: bool,
    running: Running,
}

/// How [`Otlp`] encodes its requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OtlpEncoding {
    /// Binary protobuf, parsed from `protobuf` or `http/protobuf`.
    #[default]
    Protobuf,
    /// JSON, parsed from `json` or `http/json`.
    Json,
    /// Binary protobuf in gRPC calls, parsed from `grpc`. Needs the feature `grpc`.
    ///
    /// The URL is then the collector's, such as `http://localhost:4317`, with no path.
    #[cfg(feature = "grpc")]
    Grpc,
}

impl Otlp {
    /// Sends to `endpoint`, whose URL usually ends in `/v1/logs`. No `OTEL_*` variable is read.
    pub fn new(endpoint: impl Into<Endpoint>) -> Self {
        Self {
            endpoint: endpoint.into(),
            encoding: None,
            resource: Vec::new(),
            limits: Limits::default(),
            reads_env: false,
            running: Running::default(),
        }
    }

    /// Sends where the standard `OTEL_*` variables say; by default to
    /// `http://localhost:4318/v1/logs`. No variable stops the set-up. A choice or a number that
    /// cannot be honoured is reported and ignored. With a bad address, header or certificate,
    /// nothing is sent, and each record is counted as failed.
    pub fn from_env() -> Self {
        Self::new(Endpoint::default()).or_env()
    }

    /// Takes whatever is not set in code from the standard `OTEL_*` variables, when the output
    /// opens. With [`Endpoint::default`], that includes the URL.
    pub fn or_env(self) -> Self {
        Self { reads_env: true, ..self }
    }

    /// Sets the encoding. The default is protobuf.
    pub fn encoding(self, encoding: OtlpEncoding) -> Self {
        Self { encoding: Some(encoding), ..self }
    }

    /// Sets an attribute of the resource, such as `service.name`. It is masked as a record is.
    pub fn resource(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.resource.push((key.into(), value.into()));
        self
    }

    /// Cuts the largest values of a record whose attributes have more bytes than this, with those
    /// of the resource, as Loki counts them.
    ///
    /// This and the next two limits are off, unless the URL's path is Loki's, `/otlp/v1/logs`. Then
    /// they are Loki's own, so that it refuses no record.
    pub fn max_attribute_bytes(mut self, bytes: usize) -> Self {
        self.limits.attribute_bytes = Some(bytes);
        self
    }

    /// Sets the most attributes of a record, where each value in a map counts. A record with more
    /// has its maps as JSON text, and then leaves out the last attributes and says how many.
    pub fn max_attributes(mut self, count: usize) -> Self {
        self.limits.attributes = Some(count);
        self
    }

    /// Sets the length at which a message is cut.
    pub fn max_body_bytes(mut self, bytes: usize) -> Self {
        self.limits.body_bytes = Some(bytes);
        self
    }

    fn start(&mut self, link: &Link) -> io::Result<Destination> {
        let env = env::Env { lookup: &variable, link };
        if self.reads_env && env.is_disabled() {
            self.running.discard_all();
            return Ok(Destination::new("otlp (disabled)").off());
        }
        if self.reads_env {
            // A fault in the code is an error. One in the variables must not stop the program.
            self.endpoint.url.as_ref().map(|_| self.endpoint.address(SCHEMES)).transpose()?;
            if let Err(error) = env.complete(self) {
                link.report(format_args!("nothing is sent over OTLP: {error}"));
                self.running.refuse_all(error.to_string());
                return Ok(Destination::new("otlp").default_format(NoLine));
            }
        }
        if self.resource.iter().any(|(key, _)| key.is_empty()) {
            return Err(invalid("a resource attribute has an empty key"));
        }
        let sizes = [
            ("max_attribute_bytes", self.limits.attribute_bytes),
            ("max_body_bytes", self.limits.body_bytes),
        ];
        if let Some((name, _)) = sizes.iter().find(|(_, size)| size.is_some_and(|n| n < 1024)) {
            return Err(invalid(format!("{name} must be at least 1024")));
        }
        let destination = match self.encoding.unwrap_or_default() {
            OtlpEncoding::Protobuf => self.start_with::<wire::Protobuf, Post>(link),
            OtlpEncoding::Json => self.start_with::<wire::Json, Post>(link),
            #[cfg(feature = "grpc")]
            OtlpEncoding::Grpc => {
                self.endpoint.url = self.endpoint.url.as_deref().map(export_method);
                self.start_with::<wire::Protobuf, client::Grpc>(link)
            }
        };
        Ok(destination?.default_format(NoLine))
    }

    fn start_with<W: Wire, S: Session>(&mut self, link: &Link) -> io::Result<Destination> {
        let program = text::program_name().map(|name| format!("unknown_service:{name}"));
        let defaults = [
            ("service.name", program.as_deref().unwrap_or("unknown_service")),
            ("telemetry.sdk.language", "rust"),
            ("telemetry.sdk.name", "hedgelog"),
            ("telemetry.sdk.version", env!("CARGO_PKG_VERSION")),
        ];
        let defaults = defaults.map(|(key, value)| (key.to_owned(), value.to_owned())).to_vec();
        let resource = || defaults.iter().chain(&self.resource);
        let path = self.endpoint.address(SCHEMES)?.rest;
        let is_loki = path.split('?').next() == Some("/otlp/v1/logs");
        let export = Export::<W> {
            limits: if is_loki { self.limits.or_lokis(resource().count()) } else { self.limits },
            resource_bytes: resource().map(|(key, value)| key.len() + value.len()).sum(),
            defaults,
            resource: self.resource.clone(),
            link: link.clone(),
            wire: PhantomData,
        };
        client::open::<S>(&mut self.running, "otlp", &self.endpoint, export, link)
    }
}

/// The URL of the gRPC method at the collector `url`.
#[cfg(feature = "grpc")]
fn export_method(url: &str) -> String {
    let base = url.trim().split(['?', '#']).next().unwrap_or_default().trim_end_matches('/');
    let base = base.strip_suffix("/v1/logs").unwrap_or(base);
    format!("{base}/opentelemetry.proto.collector.logs.v1.LogsService/Export")
}

impl_sink!(Otlp, endpoint);

impl FromStr for OtlpEncoding {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.trim().to_ascii_lowercase().as_str() {
            "protobuf" | "http/protobuf" => Ok(Self::Protobuf),
            "json" | "http/json" => Ok(Self::Json),
            #[cfg(feature = "grpc")]
            "grpc" => Ok(Self::Grpc),
            #[cfg(not(feature = "grpc"))]
            "grpc" => Err(ParseError::new(
                "gRPC needs the Cargo feature `grpc`; http/protobuf needs the collector's HTTP \
                 port, usually 4318",
            )),
            _ => Err(ParseError::new(format!(
                "unknown OTLP encoding `{}`; expected http/protobuf, http/json or grpc",
                text.escape_debug()
            ))),
        }
    }
}

/// Spares the pipeline a line that nobody reads.
struct NoLine;

impl Format for NoLine {
    fn format(&self, _: &Record, _: &mut Vec<u8>) -> io::Result<()> {
        Ok(())
    }

    fn is_masked(&self) -> bool {
        true
    }
}

struct Export<W> {
    defaults: Vec<(String, String)>,
    /// The later of two attributes with one key is sent.
    resource: Vec<(String, String)>,
    resource_bytes: usize,
    limits: Limits,
    link: Link,
    wire: PhantomData<W>,
}

impl<W> Export<W> {
    /// Masked for each request, since secrets are learned while the program runs.
    fn masked<'a>(&self, attributes: &'a [(String, String)]) -> Resource<'a> {
        let link = &self.link;
        let masked = attributes.iter().map(|(k, v)| (link.mask(k), text::mask_named(link, k, v)));
        masked.collect()
    }
}

impl<W: Wire> Protocol for Export<W> {
    fn content_type(&self) -> &'static str {
        W::CONTENT_TYPE
    }

    fn entry_format(&self) -> &'static str {
        W::ENTRY_FORMAT
    }

    fn encode(&self, record: &Record, _: &[u8], out: &mut Vec<u8>) {
        schema::entry::<W>(&self.limits.shortened(record, self.resource_bytes), &self.limits, out);
    }

    fn body(&self, entries: &[&[u8]], out: &mut Vec<u8>) {
        schema::request::<W>(
            &self.masked(&self.defaults),
            &self.masked(&self.resource),
            entries,
            out,
        );
    }

    fn is_transient(&self, status: u16) -> bool {
        matches!(status, 429 | 502..=504)
    }

    fn judge(&self, answer: &Answer<'_>, sent: &mut Sent<'_, '_>) {
        if answer.is_web_page() {
            return sent.refuse_all(answer);
        }
        if !answer.is_success() {
            let body = String::from_utf8_lossy(&answer.body);
            let message = status::status_message(&answer.body).unwrap_or(&body);
            // Loki stores the valid records of a request that it refuses.
            let count = loki_rules::refused(message, sent.len()).filter(|_| answer.status == 400);
            return sent.refuse(0..count.unwrap_or(sent.len()), answer.explain(message));
        }
        let partial = status::partial_success(&answer.body);
        let message = answer.quote(&partial.message);
        if partial.rejected > 0 {
            // The collector says how many, not which.
            sent.refuse(
                0..partial.rejected,
                format_args!("the collector rejected them: {message}"),
            );
        } else if !message.is_empty() {
            self.link.report(format_args!("the collector warns: {message}"));
        }
    }
}
