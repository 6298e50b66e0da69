//! One POST, and its answer.

use std::fmt;
use std::io::{self, Read, Write};
use std::time::{Duration, SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::GzEncoder;
use hedgelog_core::Link;
use percent_encoding::percent_decode_str;
use ureq::Agent;
use ureq::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, Uri, header};

use super::credentials::Credentials;
use super::proxy;
use crate::address::Address;
use crate::{Endpoint, invalid, variable};

/// No more of an answer is read.
const ANSWER_BYTES: u64 = 4 << 20;

/// Posts bodies to one URL.
pub(super) struct Client {
    agent: Agent,
    uri: Uri,
    headers: HeaderMap,
    gzip: bool,
    credentials: Credentials,
}

/// What a receiver said. It displays as the status and the start of the body.
pub(crate) struct Answer<'c> {
    pub(crate) status: u16,
    pub(crate) retry_after: Option<Duration>,
    /// As much as arrived in time.
    pub(crate) body: Vec<u8>,
    credentials: &'c Credentials,
}

impl Client {
    /// Checks the settings. It does not connect: the receiver may start later.
    pub(super) fn new(
        endpoint: &Endpoint,
        address: &Address,
        content_type: &'static str,
        link: &Link,
    ) -> io::Result<Self> {
        let mut credentials = Credentials::new(link);
        credentials.add_path_and_query(&address.rest);
        let gzip = endpoint.gzip.unwrap_or(false);
        let mut headers = HeaderMap::new();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
        if gzip {
            headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
        }
        let basic = address.userinfo.as_deref().map(|userinfo| basic(userinfo, &mut credentials));
        for (name, value) in basic.iter().chain(&endpoint.headers) {
            let (name, value) = (name.trim(), value.trim());
            credentials.add(name, value);
            let (name, value) = checked_header(name, value)?;
            headers.try_insert(name, value).map_err(|_| invalid("there are too many headers"))?;
        }
        let uri = format!("{address}{}", address.rest).parse().map_err(|_| {
            invalid("the URL's path or query has a character that must be percent-encoded")
        })?;
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("hedgelog/", env!("CARGO_PKG_VERSION")))
            .timeout_global(Some(endpoint.time_limit()?))
            .proxy(proxy::choose(address, variable)?)
            .tls_config(endpoint.tls.load(address.is_tls())?.for_ureq()?)
            .build();
        Ok(Self { agent: config.new_agent(), uri, headers, gzip, credentials })
    }

    /// The answer, or why none came.
    pub(super) fn post(&self, body: &[u8]) -> Result<Answer<'_>, String> {
        let compressed = self.gzip.then(|| gzip(body)).transpose().map_err(|e| e.to_string())?;
        let mut request = self.agent.post(&self.uri);
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        let response = request.send(compressed.as_deref().unwrap_or(body)).map_err(|error| {
            self.credentials.quote(&match error {
                ureq::Error::Timeout(_) => "timed out".to_owned(),
                ureq::Error::Io(error) => error.to_string(),
                error => error.to_string(),
            })
        })?;
        let (head, content) = response.into_parts();
        let mut body = Vec::new();
        // The status stands even if the rest does not arrive.
        _ = content.into_reader().take(ANSWER_BYTES).read_to_end(&mut body);
        let retry_after = head.headers.get(header::RETRY_AFTER).and_then(retry_after);
        Ok(Answer {
            status: head.status.as_u16(),
            retry_after,
            body,
            credentials: &self.credentials,
        })
    }
}

impl Answer<'_> {
    pub(crate) fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// Whether it is a web page, as a dashboard or a login form serves for any path.
    pub(crate) fn is_web_page(&self) -> bool {
        let body = self.body.trim_ascii_start();
        let starts_with = |start: &str| {
            body.get(..start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start.as_bytes()))
        };
        starts_with("<!doctype html") || starts_with("<html")
    }

    /// Part of the answer, made fit for a report.
    pub(crate) fn quote(&self, text: &str) -> String {
        self.credentials.quote(text)
    }

    /// The status, what to do about it, and `detail` from the answer.
    pub(crate) fn explain(&self, detail: &str) -> String {
        let reason = StatusCode::from_u16(self.status).ok().and_then(|s| s.canonical_reason());
        let advice = match self.status {
            200..300 if self.is_web_page() => " (the answer is a web page; check the URL)",
            300..400 => " (redirects are not followed)",
            404 | 405 => " (the URL must be the full address)",
            413 => " (lower batch_bytes)",
            _ => "",
        };
        let detail = self.quote(detail);
        let (space, colon) =
            (reason.map_or("", |_| " "), if detail.is_empty() { "" } else { ": " });
        format!("HTTP {}{space}{}{advice}{colon}{detail}", self.status, reason.unwrap_or_default())
    }
}

impl fmt::Display for Answer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.explain(&String::from_utf8_lossy(&self.body)))
    }
}

/// The header for a URL's `user:password`.
fn basic(userinfo: &str, credentials: &mut Credentials) -> (String, String) {
    let (user, password) = userinfo.split_once(':').unwrap_or((userinfo, ""));
    // A token often stands alone, in the user's place.
    let secret = if password.is_empty() { user } else { password };
    credentials.add("password", secret);
    credentials.add("password", &percent_decode_str(secret).decode_utf8_lossy());
    let pair: Vec<u8> = percent_decode_str(&format!("{user}:{password}")).collect();
    ("Authorization".to_owned(), format!("Basic {}", BASE64_STANDARD.encode(pair)))
}

fn checked_header(name: &str, value: &str) -> io::Result<(HeaderName, HeaderValue)> {
    // A bad name is not quoted: it is often a whole `Name: value` line.
    let name = HeaderName::try_from(name)
        .map_err(|_| invalid("a header's name is empty, or has a space, colon or the like"))?;
    if [header::CONTENT_LENGTH, header::CONTENT_ENCODING, header::TRANSFER_ENCODING].contains(&name)
    {
        return Err(invalid(format!("the header {name} is set by hedgelog")));
    }
    let mut value = HeaderValue::try_from(value)
        .ok()
        .filter(|_| value.is_ascii())
        .ok_or_else(|| invalid(format!("the value of the header {name} is not printable ASCII")))?;
    value.set_sensitive(true);
    Ok((name, value))
}

fn gzip(body: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(body)?;
    encoder.finish()
}

/// Reads seconds or a date.
fn retry_after(value: &HeaderValue) -> Option<Duration> {
    let text = value.to_str().ok()?.trim();
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let date = || httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).ok();
    seconds.or_else(date)
}
