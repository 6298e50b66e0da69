//! The datagram socket to journald, which only Linux has.

pub(super) use self::imp::Socket;

#[cfg(target_os = "linux")]
mod imp {
    use std::fs::File;
    use std::io::{self, ErrorKind, Write};
    use std::mem::MaybeUninit;
    use std::os::fd::AsFd;
    use std::os::unix::net::UnixDatagram;
    use std::path::Path;
    use std::time::Duration;

    use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
    use rustix::io::Errno;
    use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags, sendmsg};

    /// How long journald may take no entry before that is an outage.
    const TIMEOUT: Duration = Duration::from_secs(5);

    pub(in super::super) struct Socket(UnixDatagram);

    impl Socket {
        pub(in super::super) fn connect(path: &Path) -> io::Result<Self> {
            let socket = UnixDatagram::unbound()?;
            socket.connect(path)?;
            socket.set_write_timeout(Some(TIMEOUT))?;
            Ok(Self(socket))
        }

        /// An error of the kind `InvalidData` is about this entry, and would come again.
        pub(in super::super) fn send(&self, entry: &[u8]) -> io::Result<()> {
            let Err(error) = self.0.send(entry) else { return Ok(()) };
            match Errno::from_io_error(&error) {
                Some(Errno::MSGSIZE | Errno::NOBUFS) => self.send_file(entry),
                _ => Err(error),
            }
        }

        /// An entry that is too large for a datagram goes as a sealed file in memory.
        fn send_file(&self, entry: &[u8]) -> io::Result<()> {
            let file = sealed(entry).map_err(|error| {
                io::Error::new(
                    ErrorKind::InvalidData,
                    format!("cannot pass a large entry: {error}"),
                )
            })?;
            let files = [file.as_fd()];
            let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
            let mut control = SendAncillaryBuffer::new(&mut space);
            control.push(SendAncillaryMessage::ScmRights(&files));
            sendmsg(&self.0, &[], &mut control, SendFlags::NOSIGNAL)?;
            Ok(())
        }
    }

    fn sealed(content: &[u8]) -> io::Result<File> {
        let flags = MemfdFlags::ALLOW_SEALING | MemfdFlags::CLOEXEC;
        let mut file = File::from(memfd_create("hedgelog", flags)?);
        file.write_all(content)?;
        let seals = SealFlags::SEAL | SealFlags::SHRINK | SealFlags::GROW | SealFlags::WRITE;
        fcntl_add_seals(&file, seals)?;
        Ok(file)
    }
}

#[cfg(not(target_os = "linux"))]
mod imp {
    use std::io::{self, ErrorKind};
    use std::path::Path;

    pub(in super::super) enum Socket {}

    impl Socket {
        pub(in super::super) fn connect(_: &Path) -> io::Result<Self> {
            Err(io::Error::new(ErrorKind::Unsupported, "only Linux has a journal"))
        }

        pub(in super::super) fn send(&self, _: &[u8]) -> io::Result<()> {
            match *self {}
        }
    }
}
