//! Requests by the `fetch` of a page, a worker or Node, which has the connections, TLS and proxies.

use std::cell::Cell;
use std::io;
use std::time::Duration;

use hedgelog_core::Link;
use hedgelog_core::platform::js::js_sys::futures::JsFuture;
use hedgelog_core::platform::js::js_sys::{Promise, Uint8Array};
use hedgelog_core::platform::js::{self, JsValue};
use http::{HeaderMap, HeaderValue, StatusCode, header};

use super::answer::{ANSWER_BYTES, Answer};
use super::credentials::Credentials;
use super::request::{self, compressed};
use crate::Endpoint;
use crate::address::Address;

/// A browser lets requests outlive their page only while their bodies are this size in all.
const KEEPALIVE_BYTES: usize = 64 << 10;

thread_local! {
    /// How much of that is in use.
    static KEPT_ALIVE: Cell<usize> = const { Cell::new(0) };
}

/// A way to send requests. There is only one here, and it keeps nothing.
pub(crate) trait Session: Default + Send + 'static {
    const ALPN: Option<&[u8]> = None;
}

#[derive(Default)]
pub(crate) struct Post;

impl Session for Post {}

/// An endpoint's settings, checked.
pub(crate) struct Target {
    url: String,
    headers: HeaderMap,
    gzip: bool,
    timeout: Duration,
    credentials: Credentials,
}

impl Target {
    pub(super) fn new(
        endpoint: &Endpoint,
        address: &Address,
        content_type: &'static str,
        _alpn: Option<&[u8]>,
        link: &Link,
    ) -> io::Result<Self> {
        endpoint.tls.check_unused()?;
        let (mut headers, credentials) = request::head(endpoint, address, content_type, link)?;
        let gzip = endpoint.gzip.unwrap_or(false);
        if gzip {
            headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
        }
        let url = format!("{address}{}", address.rest);
        Ok(Self { url, headers, gzip, timeout: endpoint.time_limit()?, credentials })
    }

    /// The answer to one request, or why none came, made fit for a report. The request is under
    /// way when this is first polled.
    pub(super) async fn send(&self, body: &[u8]) -> Result<Answer<'_>, String> {
        let body = compressed(body, self.gzip).map_err(|error| error.to_string())?;
        let keepalive = KEPT_ALIVE.get() + body.len() <= KEEPALIVE_BYTES;
        let reserved = if keepalive { body.len() } else { 0 };
        KEPT_ALIVE.set(KEPT_ALIVE.get() + reserved);
        let answer = self.fetch(&body, keepalive).await;
        KEPT_ALIVE.set(KEPT_ALIVE.get() - reserved);
        answer.map_err(|error| self.credentials.quote(&error.to_string()))
    }

    async fn fetch(&self, body: &[u8], keepalive: bool) -> io::Result<Answer<'_>> {
        let headers = (self.headers.iter())
            .map(|(name, value)| (name.as_str(), value.to_str().unwrap_or_default().into()));
        let signals = js::global("AbortSignal").unwrap_or_default();
        let signal = js::call(&signals, "timeout", &[js::milliseconds(self.timeout)]);
        let options = js::object([
            ("method", "POST".into()),
            ("headers", js::object(headers)),
            ("body", Uint8Array::from(body).into()),
            ("keepalive", keepalive.into()),
            ("redirect", "manual".into()),
            ("signal", signal.unwrap_or_default()),
        ]);
        let response = settled(js::call_global("fetch", &[(&self.url).into(), options])?).await?;

        // A browser gives a redirect the status 0, and does not say which it was.
        let status = js::get(&response, "status").and_then(|status| status.as_f64());
        let status = StatusCode::from_u16(status.unwrap_or_default() as u16);
        let head = js::get(&response, "headers").unwrap_or_default();
        let wait = js::call(&head, "get", &["retry-after".into()]).ok();
        let wait = wait.and_then(|wait| HeaderValue::try_from(wait.as_string()?).ok());
        let head = HeaderMap::from_iter(wait.map(|wait| (header::RETRY_AFTER, wait)));
        let mut answer = Answer::new(status.unwrap_or(StatusCode::FOUND), &head, &self.credentials);

        // The status stands even if the rest does not arrive.
        match async { settled(js::call(&response, "arrayBuffer", &[])?).await }.await {
            Ok(content) => {
                answer.body = Uint8Array::new(&content).subarray(0, ANSWER_BYTES as u32).to_vec();
            }
            Err(_) => answer.is_broken_off = true,
        }
        Ok(answer)
    }
}

async fn settled(promise: JsValue) -> io::Result<JsValue> {
    JsFuture::from(Promise::resolve(&promise)).await.map_err(|thrown| {
        match js::get(&thrown, "name").and_then(|name| name.as_string()).as_deref() {
            Some("TimeoutError") => io::Error::other("timed out"),
            _ => js::error(thrown),
        }
    })
}
