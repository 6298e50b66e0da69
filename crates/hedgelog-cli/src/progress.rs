//! A line on a terminal's stderr that says how much of long files has been read.

use std::cell::Cell;
use std::io::{self, IsTerminal, Read, Write};
use std::rc::Rc;

/// Less input than this is read before anyone would look.
const LONG: u64 = 8 << 20;

/// The line is shown while this or one of its readers lives.
#[derive(Clone)]
pub(crate) struct Progress(Option<Rc<Meter>>);

struct Meter {
    total: u64,
    read: Cell<u64>,
}

impl Progress {
    /// For files of `total` bytes.
    pub(crate) fn new(total: u64) -> Self {
        let is_shown = total >= LONG && io::stderr().is_terminal();
        Self(is_shown.then(|| Rc::new(Meter { total, read: Cell::new(0) })))
    }

    /// Counts what is read from `reader`.
    pub(crate) fn count<R: Read>(&self, reader: R) -> impl Read + use<R> {
        Counted(reader, self.clone())
    }

    /// Takes the line away while `write` may use the terminal.
    pub(crate) fn suspend<R>(&self, write: impl FnOnce() -> R) -> R {
        let Some(meter) = self.0.as_ref().filter(|meter| meter.percent() < 100) else {
            return write();
        };
        erase();
        let result = write();
        meter.draw();
        result
    }
}

impl Meter {
    fn percent(&self) -> u64 {
        self.read.get().saturating_mul(100) / self.total
    }

    fn draw(&self) {
        match self.percent() {
            100.. => erase(),
            percent => show(&format!("\r{percent:3}% of {} MB", self.total / 1_000_000)),
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if self.percent() < 100 {
            erase();
        }
    }
}

fn erase() {
    show("\r                    \r");
}

fn show(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

struct Counted<R>(R, Progress);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        if let Progress(Some(meter)) = &self.1 {
            let before = meter.percent();
            meter.read.set(meter.read.get() + count as u64);
            if before < 100 && meter.percent() != before {
                meter.draw();
            }
        }
        Ok(count)
    }
}
