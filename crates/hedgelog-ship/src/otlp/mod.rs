//! OpenTelemetry's protocol for logs, over HTTP.

mod answer;
mod env;
mod schema;
mod wire;

use std::collections::BTreeMap;
use std::io;
use std::marker::PhantomData;
use std::str::FromStr;

use hedgelog_core::{Destination, Format, Link, ParseError, Record};

use self::wire::Wire;
use crate::client::{self, Answer, Protocol, Sent};
use crate::running::{Running, impl_sink};
use crate::{Endpoint, invalid, text, variable};

/// Sends records to an OpenTelemetry collector, as OTLP over HTTP.
///
/// The message is the body, the target is the instrumentation scope, and the fields are typed
/// attributes. The fields `trace_id` and `span_id` become the record's ids. The output's format
/// is not used.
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
}

impl Otlp {
    /// Sends to `endpoint`, whose URL usually ends in `/v1/logs`. No `OTEL_*` variable is read.
    pub fn new(endpoint: impl Into<Endpoint>) -> Self {
        Self {
            endpoint: endpoint.into(),
            encoding: None,
            resource: Vec::new(),
            reads_env: false,
            running: Running::default(),
        }
    }

    /// Sends where the standard `OTEL_*` variables say; by default to
    /// `http://localhost:4318/v1/logs`.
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

    fn start(&mut self, link: &Link) -> io::Result<Destination> {
        let env = env::Env { lookup: &variable, link };
        if self.reads_env && env.is_disabled() {
            self.running.discard_all();
            return Ok(Destination::new("otlp (disabled)").default_format(NoLine));
        }
        if self.reads_env {
            env.complete(self)?;
        }
        if self.resource.iter().any(|(key, _)| key.is_empty()) {
            return Err(invalid("a resource attribute has an empty key"));
        }
        let destination = match self.encoding.unwrap_or_default() {
            OtlpEncoding::Protobuf => self.start_with::<wire::Protobuf>(link),
            OtlpEncoding::Json => self.start_with::<wire::Json>(link),
        };
        Ok(destination?.default_format(NoLine))
    }

    fn start_with<W: Wire>(&mut self, link: &Link) -> io::Result<Destination> {
        let program = text::program_name().map(|name| format!("unknown_service:{name}"));
        let defaults = [
            ("service.name", program.as_deref().unwrap_or("unknown_service")),
            ("telemetry.sdk.language", "rust"),
            ("telemetry.sdk.name", "hedgelog"),
            ("telemetry.sdk.version", env!("CARGO_PKG_VERSION")),
        ];
        let defaults = defaults.map(|(key, value)| (key.to_owned(), value.to_owned()));
        let resource = defaults.into_iter().chain(self.resource.iter().cloned()).collect();
        let export = Export::<W> { resource, link: link.clone(), wire: PhantomData };
        client::open(&mut self.running, "otlp", &self.endpoint, export, link)
    }
}

impl_sink!(Otlp);

impl FromStr for OtlpEncoding {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.trim().to_ascii_lowercase().as_str() {
            "protobuf" | "http/protobuf" => Ok(Self::Protobuf),
            "json" | "http/json" => Ok(Self::Json),
            "grpc" => Err(ParseError::new(
                "gRPC is not supported; use http/protobuf and the collector's HTTP port, 4318",
            )),
            _ => Err(ParseError::new(format!(
                "unknown OTLP encoding `{}`; expected http/protobuf or http/json",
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
    resource: Vec<(String, String)>,
    link: Link,
    wire: PhantomData<W>,
}

impl<W: Wire> Protocol for Export<W> {
    fn content_type(&self) -> &'static str {
        W::CONTENT_TYPE
    }

    fn encode(&self, record: &Record, _: &[u8], out: &mut Vec<u8>) {
        schema::entry::<W>(record, out);
    }

    fn body(&self, entries: &[&[u8]], out: &mut Vec<u8>) {
        // Masked for each request, since secrets are learned while the program runs.
        let mut resource = BTreeMap::new();
        for (key, value) in &self.resource {
            resource.insert(self.link.mask(key), text::mask_named(&self.link, key, value));
        }
        schema::request::<W>(resource.into_iter(), entries, out);
    }

    fn is_transient(&self, status: u16) -> bool {
        matches!(status, 429 | 502..=504)
    }

    fn judge(&self, answer: &Answer<'_>, sent: &mut Sent<'_, '_>) {
        if answer.is_web_page() {
            return sent.refuse_all(answer);
        }
        if !answer.is_success() {
            let status = answer::status_message(&answer.body);
            return sent
                .refuse_all(status.map_or_else(|| answer.to_string(), |s| answer.explain(s)));
        }
        let partial = answer::partial_success(&answer.body);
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
