//! Opens connections: through a proxy if there is one, and with hedgelog's own TLS settings.
//!
//! This uses ureq's `unversioned` API, which may change with each minor version.

use std::io::{ErrorKind, Read, Write};
use std::sync::Arc;

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, StreamOwned};
use ureq::Error;
use ureq::http::uri::Authority;
use ureq::unversioned::transport::{
    Buffers, ConnectProxyConnector, ConnectionDetails, Connector, LazyBuffers, NextTimeout,
    SocksConnector, TcpConnector, Transport, TransportAdapter,
};

#[derive(Clone, Debug)]
pub(super) struct Dialer {
    /// The receiver's. Any other is a proxy's.
    pub(super) authority: Option<Authority>,
    /// The settings for the receiver and the name that it must have, if it speaks TLS.
    pub(super) tls: Option<(Arc<ClientConfig>, ServerName<'static>)>,
    pub(super) proxy_tls: Arc<ClientConfig>,
}

impl Dialer {
    pub(super) fn dial(
        &self,
        details: &ConnectionDetails<'_>,
    ) -> Result<Box<dyn Transport>, Error> {
        let route = ().chain(SocksConnector::default()).chain(ConnectProxyConnector::default());
        let tcp = route.chain(TcpConnector::default()).connect(details, None)?;
        let tcp = Box::new(Listening { tcp: tcp.ok_or(Error::ConnectionFailed)?, broken: None });
        if !details.needs_tls() {
            return Ok(tcp);
        }
        let (config, name) = match &self.tls {
            Some(tls) if details.uri.authority() == self.authority.as_ref() => tls.clone(),
            _ => {
                let host = details.uri.host().unwrap_or_default().trim_matches(['[', ']']);
                let name = host.to_owned().try_into().map_err(|_| Error::InvalidProxyUrl)?;
                (Arc::clone(&self.proxy_tls), name)
            }
        };
        let mut tls = ClientConnection::new(config, name).map_err(std::io::Error::other)?;
        let mut socket = TransportAdapter::new(tcp as _, Arc::clone(&details.current_time));
        socket.set_timeout(details.timeout);
        tls.complete_io(&mut socket)?;
        let config = details.config;
        let buffers = LazyBuffers::new(config.input_buffer_size(), config.output_buffer_size());
        Ok(Box::new(Encrypted { stream: StreamOwned::new(tls, socket), buffers }))
    }
}

impl Connector for Dialer {
    type Out = Box<dyn Transport>;

    fn connect(
        &self,
        details: &ConnectionDetails<'_>,
        _: Option<()>,
    ) -> Result<Option<Self::Out>, Error> {
        self.dial(details).map(Some)
    }
}

/// A connection that is still read after the receiver has stopped reading.
///
/// A receiver that finds a request too large answers at once and hangs up. Without that answer the
/// same request would be sent for ever.
#[derive(Debug)]
struct Listening<T> {
    tcp: T,
    broken: Option<ErrorKind>,
}

impl<T: Transport> Transport for Listening<T> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.tcp.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset};
        if self.broken.is_some() {
            return Ok(());
        }
        match self.tcp.transmit_output(amount, timeout) {
            Err(Error::Io(error))
                if matches!(error.kind(), BrokenPipe | ConnectionReset | ConnectionAborted) =>
            {
                self.broken = Some(error.kind());
                Ok(())
            }
            result => result,
        }
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        match (self.tcp.await_input(timeout), self.broken) {
            (Ok(false) | Err(_), Some(kind)) => Err(Error::Io(kind.into())),
            (result, _) => result,
        }
    }

    fn is_open(&mut self) -> bool {
        self.broken.is_none() && self.tcp.is_open()
    }
}

struct Encrypted {
    stream: StreamOwned<ClientConnection, TransportAdapter>,
    buffers: LazyBuffers,
}

impl Transport for Encrypted {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.stream.sock.set_timeout(timeout);
        self.stream.write_all(&self.buffers.output()[..amount])?;
        Ok(self.stream.flush()?)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.stream.sock.set_timeout(timeout);
        let amount = self.stream.read(self.buffers.input_append_buf())?;
        self.buffers.input_appended(amount);
        Ok(amount > 0)
    }

    fn is_open(&mut self) -> bool {
        self.stream.sock.get_mut().is_open()
    }

    fn is_tls(&self) -> bool {
        true
    }
}

impl std::fmt::Debug for Encrypted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Encrypted").finish_non_exhaustive()
    }
}
