//! What differs between systems, but for the signals of `run`.

pub(crate) use platform::{
    SHELL, catch_interrupt, identity, open_file_limit, stdin_is_ready, stdin_metadata,
};

#[cfg(unix)]
mod platform {
    use std::fs::Metadata;
    use std::os::unix::fs::MetadataExt;
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::process::{Resource, getrlimit};

    /// The program that runs a command line, and the flag that precedes it.
    pub(crate) const SHELL: [&str; 2] = ["sh", "-c"];

    /// What tells a file from another that takes its path.
    pub(crate) fn identity(metadata: &Metadata) -> (u64, u64) {
        (metadata.dev(), metadata.ino())
    }

    pub(crate) fn open_file_limit() -> u64 {
        getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
    }

    pub(crate) fn stdin_metadata() -> Option<Metadata> {
        std::fs::metadata("/dev/stdin").ok()
    }

    /// Whether stdin has bytes or has ended, after waiting at most `patience` for that. `None` if
    /// the system cannot tell.
    pub(crate) fn stdin_is_ready(patience: Duration) -> Option<bool> {
        let (stdin, patience) = (std::io::stdin(), Timespec::try_from(patience).ok()?);
        poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&patience)).ok().map(|count| count > 0)
    }

    /// From now on Ctrl-C sets the flag, and does not end the process.
    pub(crate) fn catch_interrupt() -> Arc<AtomicBool> {
        let flag = Arc::default();
        let _ = signal_hook::flag::register(libc::SIGINT, Arc::clone(&flag));
        flag
    }
}

#[cfg(not(unix))]
mod platform {
    use std::fs::Metadata;
    use std::io;
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;
    use std::time::{Duration, SystemTime, UNIX_EPOCH};

    pub(crate) const SHELL: [&str; 2] = ["cmd", "/C"];

    /// It changes with every write. The time of creation alone would not do, as Windows gives a new
    /// file that of one that had its name a moment ago.
    pub(crate) fn identity(metadata: &Metadata) -> (u64, u64) {
        let nanos = |time: io::Result<SystemTime>| {
            let age = time.ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
            age.unwrap_or_default().as_nanos() as u64
        };
        (nanos(metadata.created()) ^ nanos(metadata.modified()).rotate_left(32), metadata.len())
    }

    pub(crate) fn open_file_limit() -> u64 {
        u64::MAX
    }

    pub(crate) fn stdin_metadata() -> Option<Metadata> {
        None
    }

    pub(crate) fn stdin_is_ready(_: Duration) -> Option<bool> {
        None
    }

    pub(crate) fn catch_interrupt() -> Arc<AtomicBool> {
        Arc::default()
    }
}
