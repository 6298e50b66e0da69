//! RFC 5424 syslog over TCP, TLS or UDP.

mod frame;
mod socket;

use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

use hedgelog_core::internal::{ThreadRole, host_name};
use hedgelog_core::{Destination, Flush, Link, Record};
use hedgelog_format::Json;
use hedgelog_sink::{Batch, Deliver};

use self::frame::Layout;
use self::socket::Socket;
use crate::running::{Outage, Running, impl_sink};
use crate::{Endpoint, invalid, text};

const SCHEMES: &[(&str, u16)] = &[("tcp", 514), ("udp", 514), ("tls", 6514)];

/// By number. Those from 12 to 15 have no agreed names; these are the RFC's meanings.
const FACILITIES: &str = "kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp \
    audit alert clock local0 local1 local2 local3 local4 local5 local6 local7";

/// Sends records to a syslog receiver, as RFC 5424 messages.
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
    /// port is 514, or 6514 for TLS.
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
        let address = self.endpoint.address(SCHEMES)?;
        if address.userinfo.is_some() || !matches!(&*address.rest, "" | "/") {
            return Err(invalid("a syslog URL has only a scheme, a host and a port"));
        }
        if !self.endpoint.headers.is_empty() || self.endpoint.gzip == Some(true) {
            return Err(invalid("syslog has no headers and no gzip"));
        }
        let framing = match (address.scheme, self.counts_octets) {
            ("udp", _) => Framing::Datagram,
            (_, true) => Framing::Length,
            (_, false) => Framing::LineFeed,
        };
        let destination = Destination::new(format!("syslog at {address}"));
        let layout = self.layout(framing, link)?;
        let socket = Mutex::new(Socket::new(&self.endpoint, address)?);
        let sender = Sender { layout, framing, socket, outage: Outage::new(link) };
        self.running.start(sender, &self.endpoint, link)?;
        Ok(match self.element {
            Some(_) => destination.default_format(|record: &Record, out: &mut Vec<u8>| {
                writeln!(out, "{}", record.message().unwrap_or_default())
            }),
            None => destination.default_format(Json::new()),
        })
    }

    fn layout(&self, framing: Framing, link: &Link) -> io::Result<Layout> {
        const DATAGRAM_BYTES: usize = 65_507;
        let is_udp = framing == Framing::Datagram;
        let max_bytes = self.max_bytes.unwrap_or(if is_udp { 2048 } else { 8096 });
        if max_bytes < 480 || (is_udp && max_bytes > DATAGRAM_BYTES) {
            return Err(invalid(format!(
                "max_line_bytes must be at least 480, and for UDP at most {DATAGRAM_BYTES}"
            )));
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
            has_bom: self.has_bom,
            max_bytes,
            link: link.clone(),
        })
    }
}

impl_sink!(Syslog);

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
    Length,
    LineFeed,
}

struct Sender {
    layout: Layout,
    framing: Framing,
    socket: Mutex<Socket>,
    outage: Outage,
}

impl Sender {
    fn with_socket<R>(&self, work: impl FnOnce(&mut Socket) -> R) -> R {
        let mut socket = self.socket.lock().unwrap_or_else(PoisonError::into_inner);
        ThreadRole::Muted.during(|| work(&mut socket))
    }
}

impl Deliver for Sender {
    fn encode(&self, record: &Record, line: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        let start = out.len();
        self.layout.write(record, line, out);
        let length = out.len() - start;
        match self.framing {
            Framing::Datagram => {}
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
        match self.with_socket(|socket| socket.send(frames, &mut sent)) {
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
