//! The connection to a syslog receiver.
//!
//! Syslog has no acknowledgement, so a frame counts as delivered once the system has taken it.
//! What can be done is to look for a closed connection before writing into it.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, ToSocketAddrs, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection};

use crate::Endpoint;
use crate::address::Address;

/// Where frames go.
pub(super) struct Peer {
    address: Address,
    timeout: Duration,
    tls: Option<(Arc<ClientConfig>, ServerName<'static>)>,
}

/// Sends frames, and connects again after a failure.
#[derive(Default)]
pub(super) struct Socket {
    connection: Option<Connection>,
    /// Picks among a name's addresses for UDP, where connecting tells nothing.
    attempts: usize,
}

enum Connection {
    Udp(UdpSocket),
    Stream(Stream),
}

struct Stream {
    tcp: TcpStream,
    tls: Option<Box<ClientConnection>>,
}

impl Socket {
    /// Sends `frames` in order. After an error, `sent` is the number that went whole.
    pub(super) fn send<'f>(
        &mut self,
        peer: &Peer,
        frames: impl Iterator<Item = &'f [u8]>,
        sent: &mut usize,
    ) -> io::Result<()> {
        let deadline = Instant::now() + peer.timeout;
        let mut open = self.connection.take();
        if let Some(Connection::Stream(stream)) = &mut open
            && stream.listen(Duration::ZERO).is_err()
        {
            open = None;
        }
        let connect = || {
            let attempt = self.attempts;
            self.attempts = attempt.wrapping_add(1);
            peer.connect(attempt, deadline)
        };
        let mut connection = open.map_or_else(connect, Ok)?;
        for frame in frames {
            match &mut connection {
                Connection::Udp(socket) => {
                    socket.send(frame)?;
                    socket.take_error()?.map_or(Ok(()), Err)?;
                }
                Connection::Stream(stream) => stream.write(frame, deadline)?,
            }
            *sent += 1;
        }
        self.connection = Some(connection);
        Ok(())
    }

    /// Ends the connection in good order. The next frames open another.
    pub(super) fn close(&mut self) {
        self.connection = None;
    }
}

impl Peer {
    /// Checks the settings. It does not connect: the receiver may start later.
    pub(super) fn new(endpoint: &Endpoint, address: Address) -> io::Result<Self> {
        let tls = match endpoint.tls.name(&address)? {
            Some(name) => Some((Arc::new(endpoint.tls.load(true)?), name)),
            None => None,
        };
        Ok(Self { timeout: endpoint.time_limit()?, address, tls })
    }

    fn connect(&self, attempt: usize, deadline: Instant) -> io::Result<Connection> {
        let peers: Vec<_> = (&*self.address.host, self.address.port).to_socket_addrs()?.collect();
        let mut error = io::Error::new(ErrorKind::NotFound, "the host has no address");
        if self.address.scheme == "udp" {
            let peer = *peers.iter().cycle().nth(attempt % peers.len().max(1)).ok_or(error)?;
            let socket = match peer {
                SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
                SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?,
            };
            socket.connect(peer)?;
            socket.set_write_timeout(Some(self.timeout))?;
            return Ok(Connection::Udp(socket));
        }
        for (index, peer) in peers.iter().enumerate() {
            // An address that does not answer must leave time for the others.
            let share = time_left(deadline)? / (peers.len() - index) as u32;
            match TcpStream::connect_timeout(peer, share) {
                Ok(tcp) => return self.start(tcp, deadline).map(Connection::Stream),
                Err(failure) => error = failure,
            }
        }
        Err(error)
    }

    fn start(&self, mut tcp: TcpStream, deadline: Instant) -> io::Result<Stream> {
        let Some((config, name)) = self.tls.clone() else { return Ok(Stream { tcp, tls: None }) };
        let start = Instant::now();
        let mut tls = ClientConnection::new(config, name).map_err(io::Error::other)?;
        while tls.is_handshaking() || tls.wants_write() {
            tcp.set_read_timeout(Some(time_left(deadline)?))?;
            tcp.set_write_timeout(Some(time_left(deadline)?))?;
            tls.complete_io(&mut tcp).map_err(name_timeout)?;
        }
        // In TLS 1.3 a receiver refuses the client's certificate only after the handshake. One
        // that accepts it usually sends session tickets, which end the wait.
        let is_late = tls.protocol_version() == Some(rustls::ProtocolVersion::TLSv1_3);
        let wait = (start.elapsed() * 2).max(Duration::from_millis(500));
        let mut stream = Stream { tcp, tls: Some(Box::new(tls)) };
        stream.listen(if is_late { wait.min(time_left(deadline)? / 2) } else { Duration::ZERO })?;
        Ok(stream)
    }
}

impl Stream {
    /// Reads what the receiver has sent, waiting up to `wait` for the first of it. It is an error
    /// if the receiver has closed or refused the connection.
    fn listen(&mut self, wait: Duration) -> io::Result<()> {
        if !wait.is_zero() {
            self.tcp.set_read_timeout(Some(wait))?;
            self.read()?;
        }
        self.tcp.set_nonblocking(true)?;
        // Bounded, for a peer that never stops talking.
        for _ in 0..16 {
            if !self.read()? {
                break;
            }
        }
        self.tcp.set_nonblocking(false)
    }

    /// Reads once, and says whether there may be more.
    fn read(&mut self) -> io::Result<bool> {
        let closed = || io::Error::new(ErrorKind::BrokenPipe, "the receiver closed the connection");
        let read = match &mut self.tls {
            Some(tls) => tls.read_tls(&mut self.tcp),
            None => self.tcp.read(&mut [0; 1024]),
        };
        match read {
            Ok(0) => return Err(closed()),
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return if is_timeout(&error) { Ok(false) } else { Err(error) },
        }
        match self.tls.as_mut().map(|tls| tls.process_new_packets()) {
            Some(Err(error)) => Err(io::Error::other(error)),
            Some(Ok(state)) if state.peer_has_closed() => Err(closed()),
            _ => Ok(true),
        }
    }

    fn write(&mut self, frame: &[u8], deadline: Instant) -> io::Result<()> {
        self.tcp.set_write_timeout(Some(time_left(deadline)?))?;
        match &mut self.tls {
            Some(tls) => {
                let mut stream = rustls::Stream::new(&mut **tls, &mut self.tcp);
                stream.write_all(frame).and_then(|()| stream.flush())
            }
            None => self.tcp.write_all(frame),
        }
        .map_err(name_timeout)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // Closing with input unread resets the connection, and the system drops what it still holds.
        _ = self.listen(Duration::ZERO);
        // Bytes that TLS still holds are of a frame that will be sent again.
        if let Some(tls) = self.tls.as_mut().filter(|tls| !tls.wants_write()) {
            tls.send_close_notify();
            _ = self.tcp.set_nonblocking(true).and_then(|()| tls.write_tls(&mut self.tcp));
        }
    }
}

fn time_left(deadline: Instant) -> io::Result<Duration> {
    match deadline.saturating_duration_since(Instant::now()) {
        Duration::ZERO => Err(ErrorKind::TimedOut.into()),
        left => Ok(left),
    }
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
}

/// Unix reports a socket's time-out as "resource temporarily unavailable".
fn name_timeout(error: io::Error) -> io::Error {
    if is_timeout(&error) { ErrorKind::TimedOut.into() } else { error }
}
