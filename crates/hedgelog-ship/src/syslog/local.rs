//! The socket of this machine's syslog daemon.

use std::io;
use std::path::Path;
use std::time::Duration;

/// Where the C library sends.
pub(super) const PATH: &str = if cfg!(target_vendor = "apple") {
    "/var/run/syslog"
} else if cfg!(any(target_os = "freebsd", target_os = "netbsd")) {
    "/var/run/log"
} else {
    "/dev/log"
};

/// Sends `frames` in order, on a socket of their own. After an error, `sent` is the number that went
/// whole.
#[cfg(unix)]
pub(super) fn send<'f>(
    path: &Path,
    timeout: Duration,
    mut frames: impl Iterator<Item = &'f [u8]>,
    sent: &mut usize,
) -> io::Result<()> {
    use std::io::Write;
    use std::os::unix::net::{UnixDatagram, UnixStream};

    let datagrams = UnixDatagram::unbound()?;
    if let Err(error) = datagrams.connect(path) {
        // Some daemons listen for streams, in which a NUL ends each message.
        let mut stream = UnixStream::connect(path).map_err(|_| error)?;
        stream.set_write_timeout(Some(timeout))?;
        return frames
            .try_for_each(|frame| stream.write_all(&[frame, b"\0"].concat()).map(|()| *sent += 1));
    }
    datagrams.set_write_timeout(Some(timeout))?;
    frames.try_for_each(|frame| datagrams.send(frame).map(|_| *sent += 1))
}

#[cfg(not(unix))]
pub(super) fn send<'f>(
    _: &Path,
    _: Duration,
    _: impl Iterator<Item = &'f [u8]>,
    _: &mut usize,
) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
