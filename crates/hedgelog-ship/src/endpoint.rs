//! The settings that all destinations share.

use std::path::PathBuf;
use std::time::Duration;
use std::{fmt, io};

use hedgelog_sink::{Overflow, Spool};

use crate::address::Address;
use crate::invalid;
use crate::running::Batching;
use crate::tls::TlsSettings;

/// Where records go, and how they travel. A URL converts to one with the default settings.
///
/// Nothing is checked until the output opens, where a bad setting is an error. Neither `Debug`
/// nor any report shows a header's value, or more of the URL than its scheme, host and port.
///
/// ```
/// use std::time::Duration;
///
/// let endpoint = hedgelog_ship::Endpoint::new("https://logs.example.com/loki/api/v1/push")
///     .header("X-Scope-OrgID", "shop")
///     .gzip(true)
///     .timeout(Duration::from_secs(5));
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Endpoint {
    pub(crate) url: Option<String>,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) gzip: Option<bool>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) tls: TlsSettings,
    pub(crate) batching: Batching,
}

impl Endpoint {
    /// An endpoint at `url`, which is the full address: nothing is appended to it.
    ///
    /// A `user:password@` in an HTTP URL is sent as basic authentication. Redirects are not
    /// followed. In a browser, a URL that starts with `/` is at the page's origin.
    pub fn new(url: impl Into<String>) -> Self {
        Self { url: Some(url.into()), ..Self::default() }
    }

    /// Sends an HTTP header with every request, in place of any other of that name.
    ///
    /// If the name is a credential's, such as `Authorization` or `DD-API-KEY`, the value is also
    /// masked in records.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        let name = name.into();
        self.headers.retain(|(other, _)| !other.eq_ignore_ascii_case(&name));
        self.headers.push((name, value.into()));
        self
    }

    /// Sets whether HTTP requests are compressed. By default they are not.
    pub fn gzip(self, gzip: bool) -> Self {
        Self { gzip: Some(gzip), ..self }
    }

    /// Sets how long one attempt to send a batch may take. The default is 10 s.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Trusts only the certificates in a PEM file: authorities, or the server's own, as
    /// `openssl req -x509` makes it. By default the system's are trusted, or Mozilla's on a system
    /// that has none.
    pub fn root_certificates(mut self, path: impl Into<PathBuf>) -> Self {
        self.tls.roots = Some(path.into());
        self
    }

    /// Sets the name that TLS asks for and that the server's certificate must have. The default is
    /// the URL's host, to which the connection still goes.
    pub fn server_name(mut self, name: impl Into<String>) -> Self {
        self.tls.server_name = Some(name.into());
        self
    }

    /// Presents a certificate chain and its private key, from PEM files, which may be the same.
    pub fn client_certificate(
        mut self,
        chain: impl Into<PathBuf>,
        key: impl Into<PathBuf>,
    ) -> Self {
        self.tls.identity = Some((chain.into(), key.into()));
        self
    }

    /// Sets the most records in a batch. The default is 1,000.
    pub fn batch_records(mut self, records: usize) -> Self {
        self.batching.records = Some(records);
        self
    }

    /// Sets the most bytes in a request, before compression. A larger record travels alone. The
    /// default is 1 MiB, and 32 KiB in a browser.
    pub fn batch_bytes(mut self, bytes: usize) -> Self {
        self.batching.bytes = Some(bytes);
        self
    }

    /// Sets how long a record may wait for its batch to fill. The default is 1 s.
    pub fn interval(mut self, interval: Duration) -> Self {
        self.batching.interval = Some(interval);
        self
    }

    /// Sets how many bytes may wait to be sent. The default is 8 MiB.
    pub fn queue_bytes(mut self, bytes: usize) -> Self {
        self.batching.queue_bytes = Some(bytes);
        self
    }

    /// Sets what becomes of a record that finds the queue full. By default it is dropped and
    /// counted, so that a slow receiver never holds the application.
    pub fn overflow(mut self, overflow: Overflow) -> Self {
        self.batching.overflow = Some(overflow);
        self
    }

    /// Sets the wait before a retry, which doubles from `first` to `longest`, less a random part of
    /// up to half. The defaults are 200 ms and 30 s. A longer `Retry-After` wins.
    pub fn backoff(mut self, first: Duration, longest: Duration) -> Self {
        self.batching.backoff = Some((first, longest));
        self
    }

    /// Sets how long a batch is retried before it is counted as failed. The default is 5 minutes.
    pub fn retry_for(mut self, time: Duration) -> Self {
        self.batching.retry_for = Some(time);
        self
    }

    /// Keeps records on disk until they are delivered, so that they outlast a burst, an outage and
    /// a restart. They are then retried without end. Give each output a directory of its own.
    pub fn spool(mut self, spool: Spool) -> Self {
        self.batching.spool = Some(spool);
        self
    }

    pub(crate) fn address(&self, schemes: &[(&'static str, u16)]) -> io::Result<Address> {
        let url = self.url.as_deref().ok_or_else(|| invalid("no URL is set"))?;
        #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
        if url.starts_with('/')
            && let Some(origin) = hedgelog_core::platform::js::global("location.origin")
            && let Some(origin) = origin.as_string()
        {
            return Address::parse(&(origin + url), schemes);
        }
        Address::parse(url, schemes)
    }

    pub(crate) fn time_limit(&self) -> io::Result<Duration> {
        const A_DAY: Duration = Duration::from_secs(24 * 3600);
        match self.timeout.unwrap_or(Duration::from_secs(10)) {
            Duration::ZERO => Err(invalid("timeout must be more than 0")),
            timeout => Ok(timeout.min(A_DAY)),
        }
    }
}

impl From<&str> for Endpoint {
    fn from(url: &str) -> Self {
        Self::new(url)
    }
}

impl From<&String> for Endpoint {
    fn from(url: &String) -> Self {
        Self::new(url)
    }
}

impl From<String> for Endpoint {
    fn from(url: String) -> Self {
        Self::new(url)
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let schemes = [("http", 80), ("https", 443), ("tcp", 514), ("udp", 514), ("tls", 6514)];
        f.debug_struct("Endpoint")
            .field("origin", &self.address(&schemes).ok().map(|address| address.to_string()))
            .field("headers", &self.headers.len())
            .field("gzip", &self.gzip)
            .field("timeout", &self.timeout)
            .finish_non_exhaustive()
    }
}
