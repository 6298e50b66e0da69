//! Whole lines to the process's real stdout and stderr, from any number of sinks and threads.

use std::io::{self, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use hedgelog_core::internal::ThreadRole;

use crate::error::Partial;
use crate::os::{self, Stream};
use crate::process::PerProcess;
use crate::sync::{lock, lock_within};
use crate::whole::Tail;

/// How long to wait for a stream before trying it anyway.
const POLL: Duration = Duration::from_secs(1);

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
    let mut stderr = Waiting { stream: Stream::Err, patience: Some(patience) };
    Ok(tail.as_deref_mut().unwrap_or(&mut Tail::default()).write(&mut stderr, lines)?)
}

/// Makes a non-blocking stream wait for its reader, as a blocking one does. The flag is shared with
/// other processes, so it is not ours to clear.
struct Waiting {
    stream: Stream,
    /// `None` waits for ever.
    patience: Option<Duration>,
}

impl Write for Waiting {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.stream.write_once(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                result => return result,
            }
            let is_writable = self.stream.is_writable_within(self.patience.unwrap_or(POLL));
            if !is_writable && self.patience.is_some() {
                return Err(io::ErrorKind::TimedOut.into());
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Out => "stdout",
            Self::Err => "stderr",
        }
    }

    /// The lock of whoever writes to the stream. Streams that go to one place share it.
    fn tail(self) -> &'static Mutex<Tail> {
        static TAILS: PerProcess<([Mutex<Tail>; 2], bool)> = PerProcess::new();
        let (tails, are_joined) =
            TAILS.get_or_init(|| (Default::default(), os::streams_are_joined()));
        &tails[if *are_joined { 0 } else { self as usize }]
    }

    pub(crate) fn write_lines(self, lines: &[u8]) -> Result<(), Partial> {
        // The standard library's lock keeps a record out of the middle of a `println!`. But its
        // holder may be waiting for a worker or for the reader of a capture, or be a thread that a
        // fork left behind, so those go without.
        let may_wait =
            ThreadRole::current() == ThreadRole::Host && !self.is_captured() && os::forks() == 0;
        let _stdout = (may_wait && self == Self::Out).then(|| {
            let mut stdout = io::stdout().lock();
            _ = Tail::flush(&mut stdout);
            stdout
        });
        let _stderr = (may_wait && self == Self::Err).then(|| io::stderr().lock());
        let mut tail = lock(self.tail());
        // Nearly always one call takes it all. After an error, the patient way finds its cause.
        let is_plain = !tail.is_torn() && !lines.is_empty();
        let waiting = &mut Waiting { stream: self, patience: None };
        match is_plain.then(|| self.write_once(lines)) {
            Some(Ok(written)) if written == lines.len() => Ok(()),
            Some(Ok(written)) => tail.resume(waiting, lines, written),
            Some(Err(_)) | None => tail.write(waiting, lines),
        }
    }
}
