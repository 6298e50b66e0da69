//! What stands in for streams and threads in a page, a worker or Node.

pub(crate) mod console;

use std::io;
use std::time::Duration;

use hedgelog_core::platform::js;

/// Calls `tick` soon, and again after each wait that it returns.
///
/// # Errors
/// None: a timer needs no thread.
pub fn repeat(_name: &str, tick: impl Fn() -> Option<Duration> + 'static) -> io::Result<()> {
    fn next(wait: Duration, tick: impl Fn() -> Option<Duration> + 'static) {
        js::after(wait, move || tick().map_or((), |wait| next(wait, tick)));
    }
    next(Duration::ZERO, tick);
    Ok(())
}
