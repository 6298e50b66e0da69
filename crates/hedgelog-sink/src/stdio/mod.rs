//! Turns what the process prints into records.

mod events;
mod lines;
mod pump;

use std::io::{self, PipeWriter, Write};
use std::process;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, Once};
use std::time::Instant;

use events::{Events, Reports, STDERR_LEVEL, STDOUT_LEVEL};
use hedgelog_core::{Flush, Level, Link};
use pump::{Pump, Source};

use crate::lane::Lane;
use crate::os::Stream;
use crate::os::redirect::{Redirect, at_exit, flush_c_stdout};
use crate::queue::{DRAIN, Settings};
use crate::sync::{Latch, lock, spawn_worker};

static CAPTURE: Mutex<Option<Capture>> = Mutex::new(None);

/// The process that began the capture. Its forked children have no threads to wait for.
static OWNER: AtomicU32 = AtomicU32::new(0);

/// Logs each line that the process prints, until the guard is dropped or the process exits.
///
/// This covers `println!`, C libraries and child processes. Lines of stdout become `info` events
/// and those of stderr `warn` events, with the target `hedgelog::stdio` and the field `stream`, so
/// they are filtered and masked like any other. A [`Console`](crate::Console) keeps writing to the
/// real streams. Unix only.
///
/// ```no_run
/// let capture = hedgelog_sink::capture_stdio()?;
/// println!("this is a record");
/// drop(capture);
/// println!("this is not");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// If no subscriber is set, a capture is already running, or the system has no pipe or thread left.
pub fn capture_stdio() -> io::Result<StdioGuard> {
    extern "C" fn on_exit() {
        end();
    }
    static HOOK: Once = Once::new();

    _ = io::stdout().flush();
    flush_c_stdout();
    let mut capture = lock(&CAPTURE);
    if capture.is_some() {
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, "output is already captured"));
    }
    *capture = Some(Capture::start()?);
    OWNER.store(process::id(), Ordering::Relaxed);
    // Logging was set up first, so its own hook runs after this one and flushes the last lines.
    HOOK.call_once(|| at_exit(on_exit));
    Ok(StdioGuard(()))
}

/// When dropped, logs what has been printed and gives stdout and stderr back.
#[derive(Debug)]
#[must_use = "the capture ends when the guard is dropped"]
pub struct StdioGuard(());

impl Drop for StdioGuard {
    fn drop(&mut self) {
        _ = io::stdout().flush();
        end();
    }
}

fn end() {
    if OWNER.load(Ordering::Relaxed) == process::id() {
        // The lock is held throughout, so that an exit waits for a guard that is being dropped.
        let mut capture = lock(&CAPTURE);
        if let Some(capture) = capture.take() {
            capture.end();
        }
    }
}

struct Capture {
    redirects: [Redirect; 2],
    queue: Arc<Lane>,
    /// Written to stop the pump.
    stop: PipeWriter,
    stopped: Arc<Latch>,
}

impl Capture {
    fn start() -> io::Result<Self> {
        let settings = Settings { at_once: Level::TRACE, ..Settings::LOCAL };
        let link = Link::new(Arc::new(Reports));
        let queue = Arc::new(Lane::start(Arc::new(Events::new()?), settings, None, &link)?);
        let (stop_signal, stop) = io::pipe()?;
        let stopped = Arc::new(Latch::default());

        let (out, out_pipe) = Redirect::start(Stream::Out)?;
        let (err, err_pipe) = Redirect::start(Stream::Err)?;
        let sources = [Source::new(out_pipe, STDOUT_LEVEL), Source::new(err_pipe, STDERR_LEVEL)];
        let pump = Pump { sources, queue: Arc::clone(&queue), stopped: Arc::clone(&stopped) };
        spawn_worker("hedgelog-stdio", move || {
            if let Err(error) = pump.run(&stop_signal) {
                events::report(&format_args!("cannot read captured output: {error}"));
            }
        })?;
        Ok(Self { redirects: [out, err], queue, stop, stopped })
    }

    fn end(self) {
        flush_c_stdout();
        self.redirects.iter().for_each(Redirect::restore);
        // A byte, because a forked child may hold this end of the pipe open.
        _ = (&self.stop).write(&[0]);
        self.stopped.wait(Instant::now() + DRAIN);
        _ = self.queue.flush(Flush::within(DRAIN).finally());
    }
}
