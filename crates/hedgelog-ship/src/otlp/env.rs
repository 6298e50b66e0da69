//! The standard `OTEL_*` variables.
//!
//! A bad value that has a harmless default is reported and ignored. One that would send records
//! to the wrong place, or without their credentials, is an error.

use std::io;
use std::time::Duration;

use hedgelog_core::Link;
use percent_encoding::percent_decode_str;

use super::{Otlp, OtlpEncoding};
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
        let is = |name, value| self.get(name).is_some_and(|v| v.value.eq_ignore_ascii_case(value));
        is("OTEL_SDK_DISABLED", "true") || is("OTEL_LOGS_EXPORTER", "none")
    }

    /// Sets what the code left unset.
    pub(super) fn complete(&self, otlp: &mut Otlp) -> io::Result<()> {
        if let (None, Some(protocol)) = (otlp.encoding, self.exporter("PROTOCOL")) {
            let encoding = protocol.value.parse::<OtlpEncoding>();
            otlp.encoding = Some(encoding.map_err(|error| protocol.error(error))?);
        }
        self.complete_resource(&mut otlp.resource);
        let endpoint = &mut otlp.endpoint;
        if endpoint.url.is_none() {
            endpoint.url = Some(self.url()?);
        }
        if let Some(headers) = self.exporter("HEADERS") {
            // The later of two headers with one name is sent.
            endpoint.headers.splice(..0, headers.pairs()?);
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
        endpoint.interval = endpoint.interval.or_else(|| {
            let delay = self.get("OTEL_BLRP_SCHEDULE_DELAY");
            self.or_report(delay, "a number of milliseconds", milliseconds)
        });
        endpoint.batch_records = endpoint.batch_records.or_else(|| {
            let size = self.get("OTEL_BLRP_MAX_EXPORT_BATCH_SIZE");
            self.or_report(size, "a number above 0", |text| text.parse().ok().filter(|&n| n > 0))
        });
        self.complete_tls(endpoint)
    }

    fn url(&self) -> io::Result<String> {
        let Some(variable) = self.exporter("ENDPOINT") else {
            return Ok("http://localhost:4318/v1/logs".to_owned());
        };
        let base = &variable.value;
        Endpoint::new(base).address(crate::client::SCHEMES).map_err(|e| variable.error(e))?;
        if variable.name.contains("_LOGS_") {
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
        if tls.roots.is_none() {
            tls.roots = self.exporter("CERTIFICATE").map(|path| path.value.into());
        }
        if tls.identity.is_none() {
            tls.identity = match (self.exporter("CLIENT_CERTIFICATE"), self.exporter("CLIENT_KEY"))
            {
                (Some(chain), Some(key)) => Some((chain.value.into(), key.value.into())),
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

    fn error(&self, problem: impl std::fmt::Display) -> io::Error {
        invalid(format!("{}: {problem}", self.name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The computed address. Nothing is sent to it.
    fn url(variables: &[(&str, &str)]) -> String {
        let lookup = |name: &str| {
            let name = name.strip_prefix("OTEL_EXPORTER_OTLP_")?;
            variables.iter().find(|(known, _)| *known == name).map(|(_, url)| (*url).to_owned())
        };
        Env { lookup: &lookup, link: &Link::default() }.url().unwrap()
    }

    #[test]
    fn the_path_is_appended_only_to_the_address_for_all_signals() {
        assert_eq!(url(&[]), "http://localhost:4318/v1/logs");
        assert_eq!(url(&[("ENDPOINT", "http://a.test")]), "http://a.test/v1/logs");
        assert_eq!(url(&[("ENDPOINT", "http://a.test/x/?k=v")]), "http://a.test/x/v1/logs?k=v");
        let both = [("ENDPOINT", "http://a.test"), ("LOGS_ENDPOINT", "http://b.test")];
        assert_eq!(url(&both), "http://b.test");
    }
}
