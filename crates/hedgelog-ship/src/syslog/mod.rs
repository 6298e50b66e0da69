//! Syslog over TCP, TLS, UDP or a local socket.

mod frame;
mod local;
mod socket;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use hedgelog_core::internal::{ThreadRole, host_name};
use hedgelog_core::{Destination, Flush, Link, Record};
use hedgelog_format::Json;
use hedgelog_sink::internal::PerProcess;
use hedgelog_sink::{Batch, Deliver};

use self::frame::Layout;
use self::socket::{Peer, Socket};
use crate::address::Address;
use crate::running::{Outage, Running, impl_sink};
use crate::{Endpoint, invalid, text};

const SCHEMES: &[(&str, u16)] = &[("tcp", 514), ("udp", 514), ("tls", 6514)];
const UNIX: &str = "unix://";

/// By number. Those from 12 to 15 have no agreed names; these are the RFC's meanings.
const FACILITIES: &str = "kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp \
    audit alert clock local0 local1 local2 local3 local4 local5 local6 local7";

/// Sends records to a syslog receiver, as RFC 5424 messages, or to this machine's daemon.
///
/// The message is the record's line in the output's format; by default JSON. Control characters
/// in it are made visible, so that it stays one message. The record's kind is the `MSGID`.
///
/// Syslog has no acknowledgement: what is in flight when a connection breaks, or in a datagram
/// that goes astray, is lost without a count.
///
/// ```
/// use hedgelog_ship::Syslog;
///
/// let syslog = Syslog::new("tls://logs.example.com:6514").facility("local0").app_name("shop");
/// ```
#[must_use]
pub struct Syslog {
    endpoint: Endpoint,
    facility: String,
    hostname: Option<String>,
    app_name: Option<String>,
    element: Option<String>,
    max_bytes: Option<usize>,
    counts_octets: bool,
    has_bom: bool,
    running: Running,
}

impl Syslog {
    /// Sends to `endpoint`, whose URL is `tcp://`, `udp://` or `tls://` and a host. The default
    /// port is 514, or 6514 for TLS. A URL such as `unix:///dev/log` names a [local](Self::local)
    /// socket.
    pub fn new(endpoint: impl Into<Endpoint>) -> Self {
        Self {
            endpoint: endpoint.into(),
            facility: "user".to_owned(),
            hostname: None,
            app_name: None,
            element: None,
            max_bytes: None,
            counts_octets: true,
            has_bom: true,
            running: Running::default(),
        }
    }

    /// Sends to this machine's daemon, through `/dev/log` or the system's other place for it.
    ///
    /// Messages have the short header that the C library sends, with no host name, `MSGID` or
    /// structured data, and by default leave at once.
    pub fn local() -> Self {
        Self::new(format!("{UNIX}{}", local::PATH))
    }

    /// Sets the facility by its name, such as `daemon` or `local0`, or its number. The default is
    /// `user`.
    pub fn facility(self, facility: impl Into<String>) -> Self {
        Self { facility: facility.into(), ..self }
    }

    /// Sets the host's name. The default is the system's.
    pub fn hostname(self, name: impl Into<String>) -> Self {
        Self { hostname: Some(name.into()), ..self }
    }

    /// Sets the application's name. The default is the program's.
    pub fn app_name(self, name: impl Into<String>) -> Self {
        Self { app_name: Some(name.into()), ..self }
    }

    /// Sends the fields as structured data, in an element with this id: a name, `@` and your
    /// enterprise number. By default the message is then the record's message alone.
    pub fn structured_data(self, id: impl Into<String>) -> Self {
        Self { element: Some(id.into()), ..self }
    }

    /// Sets the length at which a message is cut, from 480 bytes up. The default is 8,096, which
    /// is rsyslog's limit, or 2,048 for UDP.
    pub fn max_line_bytes(self, bytes: usize) -> Self {
        Self { max_bytes: Some(bytes), ..self }
    }

    /// Sets whether a message on a connection starts with its length, as by default, or ends in a
    /// line feed, as older receivers expect.
    pub fn octet_counting(self, enabled: bool) -> Self {
        Self { counts_octets: enabled, ..self }
    }

    /// Sets whether a message that is not ASCII starts with a byte order mark. The RFC asks for
    /// one, and it is the default, but some receivers then fail to parse JSON.
    pub fn bom(self, enabled: bool) -> Self {
        Self { has_bom: enabled, ..self }
    }

    fn start(&mut self, link: &Link) -> io::Result<Destination> {
        if !self.endpoint.headers.is_empty() || self.endpoint.gzip == Some(true) {
            return Err(invalid("syslog has no headers and no gzip"));
        }
        let url = self.endpoint.url.as_deref().ok_or_else(|| invalid("no URL is set"))?;
        let (name, framing, route) = match Place::parse(url)? {
            Place::Local(path) => {
                self.endpoint.tls.check_unused()?;
                // The daemon stamps a message with the time at which it arrives.
                self.endpoint.batching.interval.get_or_insert(Duration::ZERO);
                let name = path.display().to_string();
                (name, Framing::Local, Route::Local(path, self.endpoint.time_limit()?))
            }
            Place::Remote(address) => {
                let framing = match (address.scheme, self.counts_octets) {
                    ("udp", _) => Framing::Datagram,
                    (_, true) => Framing::Length,
                    (_, false) => Framing::LineFeed,
                };
                (address.to_string(), framing, Route::Remote(Peer::new(&self.endpoint, address)?))
            }
        };
        let (layout, outage) = (self.layout(framing, link)?, Outage::new(link));
        let sender = Sender { layout, framing, route, socket: PerProcess::new(), outage };
        self.running.start(sender, &self.endpoint.batching, link)?;
        let destination = Destination::new(format!("syslog at {name}"));
        Ok(match self.element {
            Some(_) => destination.default_format(|record: &Record, out: &mut Vec<u8>| {
                writeln!(out, "{}", record.message().unwrap_or_default())
            }),
            None => destination.default_format(Json::new()),
        })
    }

    fn layout(&self, framing: Framing, link: &Link) -> io::Result<Layout> {
        const DATAGRAM_BYTES: usize = 65_507;
        let (is_udp, is_local) = (framing == Framing::Datagram, framing == Framing::Local);
        // The BSDs and macOS take no larger datagram.
        let is_short = is_udp || (is_local && !cfg!(target_os = "linux"));
        let max_bytes = self.max_bytes.unwrap_or(if is_short { 2048 } else { 8096 });
        if max_bytes < 480 || ((is_udp || is_local) && max_bytes > DATAGRAM_BYTES) {
            return Err(invalid(format!(
                "max_line_bytes must be at least 480, and for datagrams at most {DATAGRAM_BYTES}"
            )));
        }
        if is_local && (self.element.is_some() || self.hostname.is_some()) {
            return Err(invalid("a local socket takes no structured_data and no hostname"));
        }
        if let Some(id) = &self.element
            && !((1..=32).contains(&id.len())
                && id.chars().all(frame::is_name_char)
                && link.mask(id) == *id)
        {
            return Err(invalid(
                r#"the id for structured data must be 1 to 32 ASCII characters, with no secret, space, `=`, `]` or `"`"#,
            ));
        }
        Ok(Layout {
            facility: facility_number(&self.facility)?,
            hostname: self.hostname.clone().unwrap_or_else(host_name),
            app_name: self.app_name.clone().or_else(text::program_name).unwrap_or_default(),
            element: self.element.clone(),
            local_zone: is_local.then(jiff::tz::TimeZone::system),
            has_bom: self.has_bom,
            max_bytes,
            link: link.clone(),
        })
    }
}

impl_sink!(Syslog, endpoint);

/// What a URL names.
enum Place {
    Local(PathBuf),
    Remote(Address),
}

impl Place {
    fn parse(url: &str) -> io::Result<Self> {
        let local = url.trim().split_at_checked(UNIX.len());
        match local.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(UNIX)) {
            Some(_) if !cfg!(unix) => Err(invalid("this system has no local syslog socket")),
            Some((_, path)) if path.starts_with('/') => Ok(Self::Local(path.into())),
            Some(_) => Err(invalid("a local socket's URL has a full path, as in unix:///dev/log")),
            None => match Address::parse(url, SCHEMES)? {
                address if address.userinfo.is_some() || !matches!(&*address.rest, "" | "/") => {
                    Err(invalid("a syslog URL has only a scheme, a host and a port"))
                }
                address => Ok(Self::Remote(address)),
            },
        }
    }
}

/// Whether `url` is one that [`Syslog`] takes.
pub fn check_url(url: &str) -> io::Result<()> {
    Place::parse(url).map(drop)
}

/// The number of a facility that is given by name or by number.
pub fn facility_number(facility: &str) -> io::Result<u8> {
    let wanted = facility.trim();
    let mut all = (0..).zip(FACILITIES.split(' '));
    all.find(|&(number, name)| name.eq_ignore_ascii_case(wanted) || wanted.parse() == Ok(number))
        .map(|(number, _)| number)
        .ok_or_else(|| {
            invalid(format!(
                "unknown facility `{}`; expected a name such as user, daemon or local0, or 0 to 23",
                facility.escape_debug()
            ))
        })
}

/// How a receiver finds the end of a message.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Framing {
    Datagram,
    /// By the socket's type, which is known only on connecting.
    Local,
    Length,
    LineFeed,
}

enum Route {
    /// With its time-out.
    Local(PathBuf, Duration),
    Remote(Peer),
}

struct Sender {
    layout: Layout,
    framing: Framing,
    route: Route,
    /// A forked child must not write into its parent's connection.
    socket: PerProcess<Mutex<Socket>>,
    outage: Outage,
}

impl Sender {
    fn with_socket<R>(&self, work: impl FnOnce(&mut Socket) -> R) -> R {
        let socket = self.socket.get_or_init(Mutex::default);
        let mut socket = socket.lock().unwrap_or_else(PoisonError::into_inner);
        ThreadRole::Muted.during(|| work(&mut socket))
    }
}

impl Deliver for Sender {
    fn entry_format(&self) -> &str {
        match self.framing {
            Framing::Datagram => "syslog-udp-1",
            Framing::Local => "syslog-local-1",
            Framing::Length => "syslog-counted-1",
            Framing::LineFeed => "syslog-lines-1",
        }
    }

    fn encode(&self, record: &Record, line: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        let start = out.len();
        self.layout.write(record, line, out);
        let length = out.len() - start;
        match self.framing {
            Framing::Datagram | Framing::Local => {}
            Framing::LineFeed => out.push(b'\n'),
            Framing::Length => {
                _ = write!(out, "{length} ");
                out[start..].rotate_left(length);
            }
        }
        Ok(())
    }

    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        let (frames, mut sent) = (batch.entries().map(|entry| entry.bytes()), 0);
        let result = match &self.route {
            Route::Local(path, timeout) => local::send(path, *timeout, frames, &mut sent),
            Route::Remote(peer) => self.with_socket(|socket| socket.send(peer, frames, &mut sent)),
        };
        match result {
            Ok(()) => self.outage.end(),
            Err(error) => self.outage.retry(batch, sent.., None, error),
        }
        Ok(())
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        if flush.is_final() {
            self.with_socket(Socket::close);
        }
        Ok(())
    }
}
