//! Watching a file for changes.
//!
//! The content is compared, because times and events miss a swapped link or a quick second save.

use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use hedgelog_core::internal::contain;

use super::running::Running;
use super::source::{Origin, Source};
use crate::{Error, Handle};

/// How long new content must stand before it is taken. An editor may be half-way through it.
const SETTLE: Duration = Duration::from_millis(100);

/// A name by which the watcher finds its pipeline without keeping it alive.
pub(super) fn pipeline_name() -> String {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    format!("config {}", NEXT.fetch_add(1, Ordering::Relaxed))
}

/// Reloads on a thread of its own, for as long as the file asks for it and the pipeline lives.
pub(super) fn watch(
    mut running: Running,
    origin: Origin,
    bytes: Vec<u8>,
    name: String,
    handle: Handle,
) {
    if running.reload.is_none() {
        return;
    }
    // A pipeline that code has named otherwise has to be kept.
    let kept = Handle::named(&name).is_none().then(|| handle.clone());
    let watcher = move || {
        let mut seen = Ok(bytes);
        while let Some(interval) = running.reload {
            thread::sleep(interval);
            let content = origin.read();
            let is_new = content != seen && {
                thread::sleep(SETTLE);
                content == origin.read()
            };
            let Some(handle) = kept.clone().or_else(|| Handle::named(&name)) else { return };
            if is_new {
                let outcome = contain(|| reload(&mut running, &origin, &content, &handle));
                if let Err(cause) = outcome.flatten() {
                    handle.report(format_args!(
                        "the config file was not reloaded, and the old settings stay: {cause}"
                    ));
                }
                seen = content;
            }
        }
    };
    if let Err(error) = thread::Builder::new().name("hedgelog-config".to_owned()).spawn(watcher) {
        handle.report(format_args!("the config file is not watched: {error}"));
    }
}

fn reload(
    running: &mut Running,
    origin: &Origin,
    content: &Result<Vec<u8>, Error>,
    handle: &Handle,
) -> Result<(), String> {
    let bytes = content.as_ref().map_err(Error::to_string)?;
    // It is valid, but far likelier a save that failed than a wish to drop every masking rule.
    if bytes.trim_ascii().is_empty() {
        return Err(format!("{}: the file is empty", origin.shown));
    }
    let source = Source::parse(&origin.shown, bytes);
    source.and_then(|source| running.replace(&source, handle)).map_err(|error| error.to_string())
}
