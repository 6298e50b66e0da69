//! Writes lines whole to a writer that may take them in pieces, or not at all.

use std::io::{self, ErrorKind, Write};
use std::thread;
use std::time::Duration;

use hedgelog_core::platform::Instant;

use crate::error::Partial;
use crate::os::Stream;

/// The longest write that a pipe keeps in one piece among other writers'.
pub(crate) const PIPE_BUF: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

/// How long a writer may take no byte at all before the line is given up.
const PATIENCE: Duration = Duration::from_secs(1);

/// What earlier writes have left behind at one destination.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tail {
    /// It ends in part of a line.
    is_torn: bool,
    /// It used up our patience, and gets none until it takes a byte again.
    is_stalled: bool,
}

impl Tail {
    pub(crate) fn is_torn(&self) -> bool {
        self.is_torn
    }

    pub(crate) fn set_torn(&mut self, is_torn: bool) {
        self.is_torn = is_torn;
    }

    /// Writes `lines`, after ending any torn line before them.
    pub(crate) fn write(&mut self, to: &mut dyn Write, lines: &[u8]) -> Result<(), Partial> {
        let Some(&last) = lines.last() else { return Ok(()) };
        self.mend(to, if last == 0 { 0 } else { b'\n' })?;
        self.resume(to, lines, 0)
    }

    /// Ends a torn line with `end`.
    pub(crate) fn mend(&mut self, to: &mut dyn Write, end: u8) -> Result<(), Partial> {
        if self.is_torn { self.resume(to, &[end], 0) } else { Ok(()) }
    }

    /// Flushes `to`, with the patience that a write has.
    pub(crate) fn flush(to: &mut dyn Write) -> io::Result<()> {
        let mut refusals = Refusals::default();
        loop {
            match to.flush() {
                Err(error) if is_passing(&error) && refusals.pause(&error, false) => {}
                result => return result,
            }
        }
    }

    /// Writes what follows the `written` bytes of `lines` that are already out.
    pub(crate) fn resume(
        &mut self,
        to: &mut dyn Write,
        lines: &[u8],
        mut written: usize,
    ) -> Result<(), Partial> {
        let mut refusals = Refusals::default();
        while written < lines.len() {
            // Kept true at each step, because the writer may panic.
            self.is_torn |= written > 0 && !is_line_end(lines[written - 1]);
            match to.write(&lines[written..]) {
                Ok(0) => return Err(Partial { written, error: ErrorKind::WriteZero.into() }),
                Ok(count) => {
                    written += count;
                    *self = Self::default();
                    refusals = Refusals::default();
                }
                Err(error) if !is_passing(&error) => return Err(Partial { written, error }),
                Err(error) if !refusals.pause(&error, self.is_stalled) => {
                    self.is_stalled = true;
                    return Err(Partial { written, error });
                }
                Err(_) => {}
            }
        }
        Ok(())
    }
}

pub(crate) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | 0)
}

/// Whether the same write may succeed in a moment.
pub(crate) fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock)
}

/// A run of writes that took nothing.
#[derive(Default)]
struct Refusals {
    count: u32,
    since: Option<Instant>,
}

impl Refusals {
    /// Waits before the next try, and says whether there should be one.
    fn pause(&mut self, error: &io::Error, is_stalled: bool) -> bool {
        const AT_ONCE: u32 = 4;
        self.count = self.count.saturating_add(1);
        if self.count <= AT_ONCE {
            return true;
        }
        // Any writer may be a standard stream in disguise, and those are waited for without limit.
        if error.raw_os_error().is_some()
            && (Stream::Out.is_refusing() || Stream::Err.is_refusing())
        {
            self.since = None;
        } else if is_stalled || self.since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            return false;
        }
        thread::sleep(Duration::from_micros(50 << (self.count - AT_ONCE).min(7)));
        true
    }
}
