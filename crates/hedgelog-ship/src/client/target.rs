//! Where requests go, and the way there.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use hedgelog_core::Link;
use ureq::config::Config;
use ureq::http::{HeaderMap, HeaderValue, Uri, header};
use ureq::{Proxy, ProxyProtocol};

use super::answer::Answer;
use super::connect::Dialer;
use super::credentials::Credentials;
use super::{proxy, request};
use crate::address::Address;
use crate::{Endpoint, invalid, variable};

const USER_AGENT: &str = concat!("hedgelog/", env!("CARGO_PKG_VERSION"));

/// A way to send requests, with the connection that it keeps. The default has none yet.
pub(crate) trait Session: Default + Send + 'static {
    /// The protocol to ask for in TLS.
    const ALPN: Option<&[u8]>;

    /// The answer to one request, or why none came.
    fn send<'t>(&mut self, target: &'t Target, body: &[u8]) -> Result<Answer<'t>, ureq::Error>;
}

/// An endpoint's settings, checked.
pub(crate) struct Target {
    pub(super) uri: Uri,
    pub(super) headers: HeaderMap,
    pub(super) gzip: bool,
    pub(super) timeout: Duration,
    pub(super) config: Config,
    pub(super) dialer: Dialer,
    pub(super) credentials: Credentials,
}

impl Target {
    /// It does not connect: the receiver may start later.
    pub(super) fn new(
        endpoint: &Endpoint,
        address: &Address,
        content_type: &'static str,
        alpn: Option<&[u8]>,
        link: &Link,
    ) -> io::Result<Self> {
        let (mut headers, credentials) = request::head(endpoint, address, content_type, link)?;
        if !headers.contains_key(header::USER_AGENT) {
            headers.insert(header::USER_AGENT, HeaderValue::from_static(USER_AGENT));
        }
        let uri: Uri = format!("{address}{}", address.rest).parse().map_err(|_| {
            invalid("the URL's path or query has a character that must be percent-encoded")
        })?;
        let (timeout, proxy) = (endpoint.time_limit()?, proxy::choose(address, variable)?);
        let name = endpoint.tls.name(address)?;
        let has_tls_proxy = proxy.as_ref().map(Proxy::protocol) == Some(ProxyProtocol::Https);
        let proxy_tls = endpoint.tls.load(name.is_some() || has_tls_proxy)?;
        let mut tls = proxy_tls.clone();
        tls.alpn_protocols.extend(alpn.map(Vec::from));
        let dialer = Dialer {
            authority: uri.authority().cloned(),
            tls: name.map(|name| (Arc::new(tls), name)),
            proxy_tls: Arc::new(proxy_tls),
        };
        let config = Config::builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(USER_AGENT)
            .timeout_global(Some(timeout))
            .proxy(proxy)
            .build();
        let gzip = endpoint.gzip.unwrap_or(false);
        Ok(Self { uri, headers, gzip, timeout, config, dialer, credentials })
    }

    /// `body` as it travels.
    pub(super) fn compressed<'b>(&self, body: &'b [u8]) -> io::Result<Cow<'b, [u8]>> {
        request::compressed(body, self.gzip)
    }

    /// Why a request got no answer, made fit for a report.
    pub(super) fn describe(&self, error: ureq::Error) -> String {
        self.credentials.quote(&match error {
            ureq::Error::Timeout(_) => "timed out".to_owned(),
            ureq::Error::Io(error) => error.to_string(),
            error => error.to_string(),
        })
    }
}
