//! The ways in which a process ends, and the flush before each: an exit, a signal, a panic.

#[cfg_attr(all(target_arch = "wasm32", target_os = "unknown"), path = "browser.rs")]
mod os;
pub(crate) mod panic;

use std::sync::{Arc, mpsc};

use hedgelog_core::Flush;
use hedgelog_core::internal::contain;
use hedgelog_core::platform::Instant;
use hedgelog_sink::internal::spawn;

use crate::pipeline::{self, Pipeline};
use crate::sync::PATIENCE;

/// Flushes every pipeline when the process exits, where the platform has a way to.
pub(crate) fn flush_at_exit() {
    os::at_exit(flush_all);
}

/// Makes a SIGTERM or SIGINT that the program does not handle flush every pipeline first.
pub(crate) fn flush_on_signals(pipeline: &Pipeline) {
    let reporter = Arc::downgrade(pipeline.reporter());
    let watch = move || {
        if let (Err(error), Some(reporter)) =
            (os::before_signals(flush_in_time), reporter.upgrade())
        {
            reporter.say(&format_args!("a signal will not flush the outputs: {error}"));
        }
    };
    watch();
    pipeline.on_fork(Arc::new(watch));
}

/// As [`flush_all`], but gives up soon after the time-out. A signal must end the process even if an
/// output is stuck, as on a full pipe or on a lock that the program holds.
fn flush_in_time() {
    let timeout = |pipeline: &Arc<Pipeline>| pipeline.settings.read().options.flush_timeout;
    let longest = pipeline::living().iter().map(timeout).max().unwrap_or_default();
    let (done, wait) = mpsc::channel::<()>();
    let flush = move || {
        let _done = done;
        flush_all();
    };
    match spawn("hedgelog-flush", flush) {
        Ok(_) => _ = wait.recv_timeout(longest.saturating_add(PATIENCE)),
        Err(_) => flush_all(),
    }
}

/// The pipelines share the time, so that the process ends within the longest of their time-outs.
fn flush_all() {
    let start = Instant::now();
    // The newest go first, because they may feed older ones. A forked child that has logged
    // nothing has only copies of its parent's records.
    for pipeline in pipeline::living().into_iter().rev().filter(|it| it.is_used_here()) {
        let allowed = pipeline.flush_request().deadline().saturating_duration_since(Instant::now());
        let flush = Flush::within(allowed.saturating_sub(start.elapsed()));
        let _ = contain(|| pipeline.flush_and_report(flush.finally()));
    }
}
