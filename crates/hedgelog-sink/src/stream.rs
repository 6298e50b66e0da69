//! Whole lines to the process's real stdout and stderr, from any number of sinks and threads.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use hedgelog_core::internal::ThreadRole;

use crate::os::{self, Stream};
use crate::sync::{lock, lock_within};
use crate::whole::{Partial, Tail};

/// Writes a report to the real stderr, even while it is captured.
///
/// The report may be that stderr is stuck, so it waits a second at most, and then not at all until
/// one gets through.
///
/// # Errors
/// The stream's own, or that it takes nothing.
pub fn write_stderr(lines: &[u8]) -> io::Result<()> {
    static IS_STUCK: AtomicBool = AtomicBool::new(false);
    let patience = Duration::from_millis(if IS_STUCK.load(Ordering::Relaxed) { 0 } else { 500 });
    let mut tail = lock_within(Stream::Err.tail(), patience);
    let is_writable = Stream::Err.is_writable_within(patience);
    IS_STUCK.store(!is_writable, Ordering::Relaxed);
    if !is_writable {
        return Err(io::ErrorKind::WouldBlock.into());
    }
    Ok(tail.as_deref_mut().unwrap_or(&mut Tail::new()).write(&mut Stream::Err, lines)?)
}

impl Stream {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Out => "stdout",
            Self::Err => "stderr",
        }
    }

    /// The lock of whoever writes to the stream. Streams that go to one place share it.
    pub(crate) fn tail(self) -> &'static Mutex<Tail> {
        static TAILS: [Mutex<Tail>; 2] = [const { Mutex::new(Tail::new()) }; 2];
        static ARE_JOINED: LazyLock<bool> = LazyLock::new(os::streams_are_joined);
        &TAILS[if *ARE_JOINED { 0 } else { self as usize }]
    }

    pub(crate) fn write_lines(mut self, lines: &[u8]) -> Result<(), Partial> {
        // The standard library's lock keeps a record out of the middle of a `println!`. But its
        // holder may be waiting for a worker, or for the reader of a capture, so those go without.
        let may_wait = ThreadRole::current() == ThreadRole::Host && !self.is_captured();
        let _stdout = (may_wait && self == Self::Out).then(|| {
            let mut stdout = io::stdout().lock();
            _ = stdout.flush();
            stdout
        });
        let _stderr = (may_wait && self == Self::Err).then(|| io::stderr().lock());
        lock(self.tail()).write(&mut self, lines)
    }
}
