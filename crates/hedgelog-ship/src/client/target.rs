//! Where requests go, and what each carries.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::GzEncoder;
use hedgelog_core::Link;
use percent_encoding::percent_decode_str;
use ureq::config::Config;
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Uri, header};
use ureq::{Proxy, ProxyProtocol};

use super::answer::Answer;
use super::connect::Dialer;
use super::credentials::Credentials;
use super::proxy;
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
        let mut credentials = Credentials::new(link);
        credentials.add_path_and_query(&address.rest);
        let mut headers = HeaderMap::new();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
        headers.insert(header::USER_AGENT, HeaderValue::from_static(USER_AGENT));
        let basic = address.userinfo.as_deref().map(|userinfo| basic(userinfo, &mut credentials));
        for (name, value) in basic.iter().chain(&endpoint.headers) {
            let (name, value) = (name.trim(), value.trim());
            credentials.add(name, value);
            let (name, value) = checked_header(name, value)?;
            headers.try_insert(name, value).map_err(|_| invalid("there are too many headers"))?;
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
        if !self.gzip {
            return Ok(Cow::Borrowed(body));
        }
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(body)?;
        encoder.finish().map(Cow::Owned)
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

pub(crate) fn checked_header(name: &str, value: &str) -> io::Result<(HeaderName, HeaderValue)> {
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
