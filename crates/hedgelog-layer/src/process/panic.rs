//! The panic hooks: one keeps secrets from the hook before it, and one logs panics as records.

use std::borrow::Cow;
use std::cell::Cell;
use std::panic::{self, PanicHookInfo};
use std::sync::{Arc, Mutex, Weak, mpsc};
use std::thread;
use std::time::Duration;

use hedgelog_core::internal::{Part, is_contained, panic_text};
use hedgelog_core::platform::{self, IS_BROWSER, Instant};
use hedgelog_core::{Flush, Kind, Level, Record};
use hedgelog_sink::internal::spawn;

use crate::pipeline::{self, Pipeline};
use crate::sync::{PATIENCE, lock};

/// How long an earlier hook may take over a masked panic. A crash reporter sends it somewhere.
const HOOK_TIMEOUT: Duration = Duration::from_secs(10);

thread_local! {
    /// Whether the thread's panic is the masked stand-in for another's.
    static IS_STAND_IN: Cell<bool> = const { Cell::new(false) };
}

/// Wraps the present hook, once, so that it never sees a secret of any living pipeline.
pub(crate) fn mask_panics() {
    static INSTALLED: Mutex<Weak<()>> = Mutex::new(Weak::new());
    let mut installed = lock(&INSTALLED);
    // The token goes with the hook, if the program replaces that.
    if thread::panicking() || installed.strong_count() > 0 {
        return;
    }
    let token = Arc::new(());
    *installed = Arc::downgrade(&token);
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        let _token = &token;
        match panic_text(info.payload()).filter(|_| !IS_STAND_IN.get()).and_then(masked) {
            Some(text) => panic_in_place_of(info, text),
            None => previous(info),
        }
    }));
}

/// `text` without its secrets, if it has any.
fn masked(text: &str) -> Option<String> {
    let masked = pipeline::living().iter().fold(Cow::Borrowed(text), |text, pipeline| {
        pipeline.reporter().with_masker(|masker| Cow::Owned(masker.mask(&text).into_owned()))
    });
    (masked != text).then(|| masked.into_owned())
}

/// Shows the earlier hook `text` in place of the panic's own. Only a real panic can call a hook,
/// so a thread of the same name panics with it.
fn panic_in_place_of(info: &PanicHookInfo<'_>, text: String) {
    let mut text = format!("{text}\n(masked; the panic was at {})", location(info));
    if let Some(backtrace) = backtrace() {
        text = format!("{text}\n{backtrace}");
    }
    let (copy, (done, wait)) = (text.clone(), mpsc::channel::<()>());
    let stand_in = move || {
        let _done = done;
        IS_STAND_IN.set(true);
        let _ = panic::catch_unwind(|| panic::panic_any(copy));
    };
    if !IS_BROWSER && spawn(&thread_name(), stand_in).is_ok() {
        let _ = wait.recv_timeout(HOOK_TIMEOUT);
    } else {
        platform::warn(&format!("panicked: {text}"));
    }
}

/// Logs panics as `fatal` records. The hook before this one runs as well if `keeps_previous`, and
/// once the pipeline is gone.
pub(crate) fn log_panics(pipeline: &Arc<Pipeline>, keeps_previous: bool) {
    if thread::panicking() {
        return;
    }
    let pipeline = Arc::downgrade(pipeline);
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        match pipeline.upgrade().filter(|_| !IS_STAND_IN.get()) {
            // Whoever contains a panic reports it.
            Some(_) if is_contained() => {}
            Some(pipeline) => {
                log(&pipeline, info);
                if keeps_previous {
                    previous(info);
                }
            }
            None => previous(info),
        }
    }));
}

fn log(pipeline: &Arc<Pipeline>, info: &PanicHookInfo<'_>) {
    let (record, span) = (describe(info), pipeline.spans.current());
    let message = record.message().unwrap_or_default().to_owned();
    if IS_BROWSER {
        // Nothing unwinds here, so an output that has panicked is never left. Its own lock may be
        // held, and a second panic would hide the first: the report comes before the record.
        if crate::thread::current_sink().is_some() {
            pipeline.reporter().say(&format_args!("panicked at {}: {message}", location(info)));
            std::mem::forget(crate::thread::leave_sink());
        }
        pipeline.submit_fatal(record, span);
        return pipeline.shut_down();
    }
    // A program may outlive a panic that unwinds, and is then not held up for long by a slow
    // output. If it does not, the guard and the exit handler flush once more.
    let flush = match cfg!(panic = "unwind") {
        true => Flush::within(PATIENCE),
        false => pipeline.flush_request().finally(),
    };
    // A second panic inside a hook aborts the process, so users' enrichers, formats and sinks run
    // on a thread of their own. An output may need a lock that this thread holds until it unwinds,
    // as when a value panics inside `eprintln!`, so each wait has an end.
    let (progress, steps) = mpsc::channel();
    let (writer, expected) = (Arc::clone(pipeline), pipeline.expect_panic());
    let write = move || {
        writer.submit_fatal(record, span);
        drop(expected);
        let _ = progress.send(());
        writer.flush_and_report(flush);
    };
    if spawn(&thread_name(), write).is_err() {
        pipeline.reporter().say(&format_args!("panicked at {}: {message}", location(info)));
    } else if steps.recv_timeout(PATIENCE).is_ok() {
        let left = flush.deadline().saturating_duration_since(Instant::now());
        let _ = steps.recv_timeout(left + PATIENCE);
    }
}

fn describe(info: &PanicHookInfo<'_>) -> Record {
    let mut record = Record::new(Level::FATAL, "panic");
    record.set_kind(Kind::FATAL.name());
    let text = panic_text(info.payload());
    record.set_message(text.unwrap_or("panicked with a value that is not text"));
    if let Some(location) = info.location() {
        record.set_display("location", location);
        record.set_part(Part::File, location.file());
        record.set_line(location.line());
    }
    record.set("thread", &thread_name());
    if let Some(backtrace) = backtrace() {
        record.set_display("backtrace", backtrace);
    }
    record
}

fn location(info: &PanicHookInfo<'_>) -> String {
    info.location().map(ToString::to_string).unwrap_or_default()
}

fn thread_name() -> String {
    thread::current().name().unwrap_or("<unnamed>").to_owned()
}

#[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
use super::os::backtrace;

/// The stack of this thread, if `RUST_BACKTRACE` asks for it.
#[cfg(not(all(target_arch = "wasm32", target_os = "unknown")))]
fn backtrace() -> Option<std::backtrace::Backtrace> {
    use std::backtrace::{Backtrace, BacktraceStatus};
    Some(Backtrace::capture()).filter(|trace| trace.status() == BacktraceStatus::Captured)
}
