//! An HTTP/2 connection that is driven by the thread that uses it.
//!
//! h2 needs no runtime, only something to read and write. Here writes block, and reads take what has
//! arrived. Once no future can go on, the thread waits for input.

use std::future::Future;
use std::io::{self, ErrorKind};
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Instant;

use bytes::Bytes;
use h2::client::SendRequest;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use ureq::Error;
use ureq::unversioned::resolver::{DefaultResolver, Resolver};
use ureq::unversioned::transport::{ConnectionDetails, NextTimeout, Transport, time};

use crate::client::target::Target;

pub(super) struct Connection {
    socket: Socket,
    /// Moves frames between the socket and the requests. `None` once the connection has ended.
    frames: Option<h2::client::Connection<Socket>>,
    requests: SendRequest<Bytes>,
}

impl Connection {
    pub(super) fn open(target: &Target, deadline: Instant) -> Result<Self, Error> {
        let state = State { transport: dial(target, deadline)?, deadline, has_ended: false };
        let socket = Socket(Arc::new(Mutex::new(state)));
        // The handshake only writes, so it never has to wait.
        let handshake = pin!(h2::client::handshake(socket.clone()));
        let Poll::Ready(done) = handshake.poll(&mut Context::from_waker(Waker::noop())) else {
            return Err(Error::ConnectionFailed);
        };
        let (requests, frames) = done.map_err(from_h2)?;
        Ok(Self { socket, frames: Some(frames), requests })
    }

    /// Runs one exchange to its end, or to `deadline`.
    pub(super) fn run<T>(
        &mut self,
        deadline: Instant,
        exchange: impl AsyncFnOnce(SendRequest<Bytes>) -> Result<T, h2::Error>,
    ) -> Result<T, Error> {
        self.socket.state().deadline = deadline;
        let woken = Arc::new(Woken::default());
        let waker = Waker::from(Arc::clone(&woken));
        let context = &mut Context::from_waker(&waker);
        let mut exchange = pin!(exchange(self.requests.clone()));
        loop {
            if self.frames.as_mut().is_some_and(|frames| Pin::new(frames).poll(context).is_ready())
            {
                // The exchange gets the cause.
                self.frames = None;
            }
            if let Poll::Ready(result) = exchange.as_mut().poll(context) {
                return result.map_err(from_h2);
            }
            if !woken.0.swap(false, Ordering::Relaxed) {
                self.socket.state().await_input()?;
            }
        }
    }
}

/// Connects as ureq's agent would.
fn dial(target: &Target, deadline: Instant) -> Result<Box<dyn Transport>, Error> {
    let Target { uri, config, dialer, .. } = target;
    let resolver = DefaultResolver::default();
    let addrs = match config.proxy() {
        Some(proxy) if !proxy.resolve_target() => resolver.empty(),
        _ => resolver.resolve(uri, config, until(deadline)?)?,
    };
    let to_proxy = dialer.clone();
    dialer.dial(&ConnectionDetails {
        uri,
        addrs,
        config,
        request_level: false,
        resolver: &resolver,
        now: time::Instant::now(),
        timeout: until(deadline)?,
        current_time: Arc::new(time::Instant::now),
        run_connector: Arc::new(move |details| to_proxy.dial(details)),
        register_shutdown: Arc::new(|_| Ok(())),
    })
}

fn until(deadline: Instant) -> Result<NextTimeout, Error> {
    let left = deadline.checked_duration_since(Instant::now()).filter(|left| !left.is_zero());
    let after = left.ok_or(Error::Timeout(ureq::Timeout::Global))?.into();
    Ok(NextTimeout { after, ..NextTimeout::default() })
}

fn from_h2(error: h2::Error) -> Error {
    let advice = match error.reason() {
        Some(h2::Reason::FRAME_SIZE_ERROR) => " (is that the collector's port for gRPC?)",
        _ => "",
    };
    Error::Io(io::Error::other(format!("{error}{advice}")))
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Shared by h2 and the loop that drives it.
#[derive(Clone)]
struct Socket(Arc<Mutex<State>>);

struct State {
    transport: Box<dyn Transport>,
    deadline: Instant,
    has_ended: bool,
}

impl Socket {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn await_input(&mut self) -> Result<(), Error> {
        if self.has_ended {
            return Err(Error::Io(ErrorKind::UnexpectedEof.into()));
        }
        self.has_ended = !self.transport.await_input(until(self.deadline)?)?;
        Ok(())
    }
}

impl AsyncRead for Socket {
    /// It keeps no waker, since [`Connection::run`] polls again after each input.
    fn poll_read(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        out: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let State { transport, has_ended, .. } = &mut *self.state();
        let buffers = transport.buffers();
        let amount = buffers.input().len().min(out.remaining());
        out.put_slice(&buffers.input()[..amount]);
        buffers.input_consume(amount);
        if amount > 0 || *has_ended { Poll::Ready(Ok(())) } else { Poll::Pending }
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let State { transport, deadline, .. } = &mut *self.state();
        let room = transport.buffers().output();
        let amount = room.len().min(bytes.len());
        room[..amount].copy_from_slice(&bytes[..amount]);
        let sent = until(*deadline).and_then(|left| transport.transmit_output(amount, left));
        Poll::Ready(sent.map(|()| amount).map_err(Error::into_io))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
