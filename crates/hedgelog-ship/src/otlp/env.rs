//! The standard `OTEL_*` variables.
//!
//! As the specification asks, a choice or a number that cannot be honoured is reported and ignored.
//! A value that would send records to the wrong place, or without their credentials, is an error,
//! for which the output sends nothing.

use std::io;
use std::time::Duration;

use hedgelog_core::Link;
use percent_encoding::percent_decode_str;

use super::{Otlp, OtlpEncoding};
use crate::client::checked_header;
use crate::tls::TlsSettings;
use crate::{Endpoint, invalid};

/// The variables that `lookup` finds.
pub(super) struct Env<'a> {
    pub(super) lookup: &'a dyn Fn(&str) -> Option<String>,
    pub(super) link: &'a Link,
}

/// A variable that is set.
struct Variable {
    name: String,
    value: String,
}

impl Env<'_> {
    /// Whether the export of logs is turned off.
    pub(super) fn is_disabled(&self) -> bool {
        let exporters = self.get("OTEL_LOGS_EXPORTER");
        let names = exporters.iter().flat_map(|list| list.value.split(',')).map(str::trim);
        let names: Vec<_> = names.map(str::to_ascii_lowercase).filter(|n| !n.is_empty()).collect();
        if self.is_true(self.get("OTEL_SDK_DISABLED")) || names == ["none"] {
            return true;
        }
        for name in names.iter().filter(|&name| name != "otlp") {
            self.link.report(format_args!(
                "ignored `{}` in OTEL_LOGS_EXPORTER: expected otlp, or none alone",
                name.escape_debug()
            ));
        }
        false
    }

    /// Sets what the code left unset.
    pub(super) fn complete(&self, otlp: &mut Otlp) -> io::Result<()> {
        let protocol = self.exporter("PROTOCOL").filter(|_| otlp.encoding.is_none());
        let asks_for_grpc = protocol.as_ref().is_some_and(|v| v.value.eq_ignore_ascii_case("grpc"));
        let is_for_http = otlp.endpoint.url.as_ref().is_some_and(|url| url.contains("/v1/logs"));
        if let Some(Variable { name, value }) = protocol {
            match value.parse() {
                Ok(_) if asks_for_grpc && is_for_http => {
                    self.link.report(format_args!("ignored {name}: the output's URL is for HTTP"));
                }
                Ok(encoding) => otlp.encoding = Some(encoding),
                Err(error) => self.link.report(format_args!("ignored {name}: {error}")),
            }
        }
        self.complete_resource(&mut otlp.resource);
        otlp.limits.attributes = otlp.limits.attributes.or_else(|| {
            let limit = self.get("OTEL_LOGRECORD_ATTRIBUTE_COUNT_LIMIT");
            let limit = limit.or_else(|| self.get("OTEL_ATTRIBUTE_COUNT_LIMIT"));
            self.or_report(limit, "a number", |text| text.parse().ok())
        });
        let endpoint = &mut otlp.endpoint;
        if endpoint.url.is_none() {
            use OtlpEncoding::{Json, Protobuf};
            let is_grpc = !matches!(otlp.encoding, None | Some(Protobuf | Json));
            endpoint.url = Some(self.url(is_grpc, asks_for_grpc)?);
        }
        if let Some(headers) = self.exporter("HEADERS") {
            let pairs = headers.pairs()?;
            for (name, value) in &pairs {
                checked_header(name, value).map_err(|error| headers.error(error))?;
            }
            // The later of two headers with one name is sent.
            endpoint.headers.splice(..0, pairs);
        }
        let milliseconds = |text: &str| text.parse().ok().map(Duration::from_millis);
        endpoint.gzip = endpoint.gzip.or_else(|| {
            self.or_report(self.exporter("COMPRESSION"), "gzip or none", |text| {
                ["none", "gzip"].iter().position(|name| text.eq_ignore_ascii_case(name))
            })
            .map(|position| position == 1)
        });
        endpoint.timeout = endpoint.timeout.or_else(|| {
            self.or_report(self.exporter("TIMEOUT"), "a number of milliseconds", milliseconds)
                .map(|timeout| if timeout.is_zero() { Duration::MAX } else { timeout })
        });
        endpoint.batching.interval = endpoint.batching.interval.or_else(|| {
            let delay = self.get("OTEL_BLRP_SCHEDULE_DELAY");
            self.or_report(delay, "a number of milliseconds", milliseconds)
        });
        endpoint.batching.records = endpoint.batching.records.or_else(|| {
            let size = self.get("OTEL_BLRP_MAX_EXPORT_BATCH_SIZE");
            self.or_report(size, "a number above 0", |text| text.parse().ok().filter(|&n| n > 0))
        });
        self.complete_tls(endpoint)
    }

    /// A gRPC address may have no scheme. One that was meant for gRPC is read so too, even if gRPC
    /// is not to be had.
    fn url(&self, is_grpc: bool, asks_for_grpc: bool) -> io::Result<String> {
        let Some(mut variable) = self.exporter("ENDPOINT") else {
            let default = if is_grpc { "4317" } else { "4318/v1/logs" };
            return Ok(format!("http://localhost:{default}"));
        };
        let place = variable.value.trim_start_matches("dns:///");
        if (is_grpc || asks_for_grpc) && !place.contains("://") {
            let scheme = if self.is_true(self.exporter("INSECURE")) { "http" } else { "https" };
            variable.value = format!("{scheme}://{place}");
        }
        let base = &variable.value;
        Endpoint::new(base).address(crate::client::SCHEMES).map_err(|e| variable.error(e))?;
        if is_grpc || variable.name.contains("_LOGS_") {
            return Ok(variable.value);
        }
        let (path, query) = base.split_at(base.find(['?', '#']).unwrap_or(base.len()));
        Ok(format!("{}/v1/logs{query}", path.trim_end_matches('/')))
    }

    fn complete_tls(&self, endpoint: &mut Endpoint) -> io::Result<()> {
        if !endpoint.address(crate::client::SCHEMES)?.is_tls() {
            return Ok(());
        }
        let tls = &mut endpoint.tls;
        let check = |tls: TlsSettings, at: &Variable| tls.load(false).map_err(|e| at.error(e));
        if let Some(path) = self.exporter("CERTIFICATE").filter(|_| tls.roots.is_none()) {
            tls.roots = Some(path.value.clone().into());
            check(TlsSettings { roots: tls.roots.clone(), ..TlsSettings::default() }, &path)?;
        }
        if tls.identity.is_none() {
            tls.identity = match (self.exporter("CLIENT_CERTIFICATE"), self.exporter("CLIENT_KEY"))
            {
                (Some(chain), Some(key)) => {
                    let identity = Some((chain.value.clone().into(), key.value.into()));
                    let alone =
                        TlsSettings { identity: identity.clone(), ..TlsSettings::default() };
                    check(alone, &chain)?;
                    identity
                }
                (Some(chain), None) => return Err(chain.error("no CLIENT_KEY is set")),
                (None, Some(key)) => return Err(key.error("no CLIENT_CERTIFICATE is set")),
                (None, None) => None,
            };
        }
        Ok(())
    }

    /// The later of two attributes with one key is sent, so these go first.
    fn complete_resource(&self, resource: &mut Vec<(String, String)>) {
        let attributes = self.get("OTEL_RESOURCE_ATTRIBUTES").and_then(|attributes| {
            let pairs = attributes.pairs();
            pairs.map_err(|error| self.link.report(format_args!("ignored {error}"))).ok()
        });
        let name =
            self.get("OTEL_SERVICE_NAME").map(|name| ("service.name".to_owned(), name.value));
        resource.splice(..0, attributes.into_iter().flatten().chain(name));
    }

    fn is_true(&self, variable: Option<Variable>) -> bool {
        let parse = |text: &str| text.to_ascii_lowercase().parse().ok();
        self.or_report(variable, "true or false", parse).unwrap_or(false)
    }

    fn or_report<T>(
        &self,
        variable: Option<Variable>,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Option<T> {
        let Variable { name, value } = variable?;
        let parsed = parse(&value);
        if parsed.is_none() {
            self.link.report(format_args!("ignored {name}: expected {expected}"));
        }
        parsed
    }

    /// An exporter's setting: the one for logs, else the one for all signals.
    fn exporter(&self, setting: &str) -> Option<Variable> {
        self.get(&format!("OTEL_EXPORTER_OTLP_LOGS_{setting}"))
            .or_else(|| self.get(&format!("OTEL_EXPORTER_OTLP_{setting}")))
    }

    fn get(&self, name: &str) -> Option<Variable> {
        (self.lookup)(name).map(|value| Variable { name: name.to_owned(), value })
    }
}

impl Variable {
    /// Reads `key=value,key=value`, percent-encoded.
    fn pairs(&self) -> io::Result<Vec<(String, String)>> {
        let decode = |text: &str| Some(percent_decode_str(text.trim()).decode_utf8().ok()?.into());
        let pair = |item: &str| {
            let (key, value) = item.split_once('=').filter(|(key, _)| !key.trim().is_empty())?;
            decode(key).zip(decode(value))
        };
        let items = self.value.split(',').filter(|item| !item.trim().is_empty());
        items
            .zip(1..)
            .map(|(item, number)| {
                pair(item).ok_or_else(|| self.error(format!("item {number} is not key=value")))
            })
            .collect()
    }

    /// No colon follows the name, since masking may take what comes next for its secret value.
    fn error(&self, problem: impl std::fmt::Display) -> io::Error {
        invalid(format!("invalid {} ({problem})", self.name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The computed address. Nothing is sent to it.
    fn url(variables: &[(&str, &str)]) -> String {
        let is_grpc = variables.contains(&("PROTOCOL", "grpc"));
        let lookup = |name: &str| {
            let name = name.strip_prefix("OTEL_EXPORTER_OTLP_")?;
            variables.iter().find(|(known, _)| *known == name).map(|(_, url)| (*url).to_owned())
        };
        Env { lookup: &lookup, link: &Link::default() }.url(is_grpc, is_grpc).unwrap()
    }

    #[test]
    fn the_path_is_appended_only_to_the_address_for_all_signals() {
        assert_eq!(url(&[]), "http://localhost:4318/v1/logs");
        assert_eq!(url(&[("ENDPOINT", "http://a.test")]), "http://a.test/v1/logs");
        assert_eq!(url(&[("ENDPOINT", "http://a.test/x/?k=v")]), "http://a.test/x/v1/logs?k=v");
        let both = [("ENDPOINT", "http://a.test"), ("LOGS_ENDPOINT", "http://b.test")];
        assert_eq!(url(&both), "http://b.test");
    }

    #[test]
    fn an_address_for_grpc_needs_no_scheme() {
        let grpc = ("PROTOCOL", "grpc");
        assert_eq!(url(&[grpc]), "http://localhost:4317");
        assert_eq!(url(&[grpc, ("ENDPOINT", "dns:///a.test:1")]), "https://a.test:1");
        let insecure = ("INSECURE", "TRUE");
        assert_eq!(url(&[grpc, insecure, ("ENDPOINT", "a.test:1")]), "http://a.test:1");
        assert_eq!(url(&[grpc, insecure, ("ENDPOINT", "https://a.test")]), "https://a.test");
    }
}
