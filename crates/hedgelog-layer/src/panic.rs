//! Panics as masked `fatal` records.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::panic::PanicHookInfo;
use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{ptr, thread};

use hedgelog_core::internal::{Part, is_contained, panic_text};
use hedgelog_core::{Flush, Kind, Level, Record};

use crate::pipeline::Pipeline;

/// How long the panicking thread waits for its record to be taken. An output may need a lock that
/// this thread holds until it unwinds, as when a value panics inside `eprintln!`.
const PATIENCE: Duration = Duration::from_secs(2);

/// Replaces the panic hook. The old one would print the text unmasked, so it runs again only once
/// the pipeline is gone.
pub(crate) fn install(pipeline: &Arc<Pipeline>) {
    if thread::panicking() {
        return;
    }
    let pipeline = Arc::downgrade(pipeline);
    let previous = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| match pipeline.upgrade() {
        // Whoever contains a panic reports it.
        Some(_) if is_contained() => {}
        Some(pipeline) => log(pipeline, info),
        None => previous(info),
    }));
}

fn log(pipeline: Arc<Pipeline>, info: &PanicHookInfo<'_>) {
    let record = describe(info);
    let span = tracing::dispatcher::get_default(|dispatch| {
        let is_ours =
            crate::subscriber::pipelines(dispatch).any(|other| ptr::eq(&**other, &*pipeline));
        dispatch
            .current_span()
            .id()
            .filter(|_| is_ours)
            .and_then(|id| Some((id.clone(), pipeline.spans.find(id)?)))
    });
    // A program may outlive a panic that unwinds, and is then not held up for long by a slow
    // output. If it does not, the guard and the exit handler flush once more.
    let flush = if cfg!(panic = "unwind") {
        Flush::within(PATIENCE)
    } else {
        pipeline.flush_request().finally()
    };
    let fallback =
        format!("panicked at {}", info.location().map(ToString::to_string).unwrap_or_default());

    // A second panic inside a hook aborts the process, so users' enrichers, formats and sinks run
    // on a thread of their own.
    let (progress, steps) = mpsc::channel();
    let mut helper = thread::Builder::new();
    if let Some(name) = thread::current().name() {
        helper = helper.name(name.to_owned());
    }
    let ticket = pipeline.expect_last_words();
    let (writer, message) =
        (Arc::clone(&pipeline), record.message().unwrap_or_default().to_owned());
    let spawned = helper.spawn(move || {
        writer.last_words(&record, span);
        drop(ticket);
        let _ = progress.send(());
        writer.flush_and_report(flush);
    });
    if spawned.is_err() {
        pipeline.reporter().say(&format_args!("{fallback}: {message}"));
    } else if steps.recv_timeout(PATIENCE).is_ok() {
        let left = flush.deadline().saturating_duration_since(std::time::Instant::now());
        let _ = steps.recv_timeout(left + PATIENCE);
    }
}

fn describe(info: &PanicHookInfo<'_>) -> Record {
    let mut record = Record::new(Level::FATAL, "panic");
    record.set_kind(Kind::FATAL.name());
    record.set_message(
        panic_text(info.payload()).unwrap_or("panicked with a value that is not text"),
    );
    if let Some(location) = info.location() {
        record.set_display("location", location);
        record.set_part(Part::File, location.file());
        record.set_line(location.line());
    }
    record.set("thread", thread::current().name().unwrap_or("<unnamed>"));
    let backtrace = Backtrace::capture();
    if backtrace.status() == BacktraceStatus::Captured {
        record.set_display("backtrace", backtrace);
    }
    record
}
