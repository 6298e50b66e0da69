//! Watching a file for changes.
//!
//! The content is compared, because times and events miss a swapped link or a quick second save.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use hedgelog_core::internal::contain;
use hedgelog_sink::internal::spawn;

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

/// Reloads on a thread of its own, for as long as the file asks for it and the pipeline lives. A
/// forked child that logs gets such a thread too.
pub(super) fn watch(
    running: Running,
    origin: Origin,
    bytes: Vec<u8>,
    name: String,
    handle: Handle,
) {
    let Some(interval) = running.reload else { return };
    // A pipeline that code has named otherwise has to be kept.
    let kept = Handle::named(&name).is_none().then(|| handle.clone());
    let state = Mutex::new((running, Ok(bytes)));
    let watcher = Arc::new(Watcher { origin, name, kept, state });
    let start = move || Arc::clone(&watcher).start(interval);
    start();
    handle.on_fork(start);
}

struct Watcher {
    origin: Origin,
    name: String,
    kept: Option<Handle>,
    /// With the content that was last seen.
    state: Mutex<(Running, Result<Vec<u8>, Error>)>,
}

impl Watcher {
    fn handle(&self) -> Option<Handle> {
        self.kept.clone().or_else(|| Handle::named(&self.name))
    }

    fn start(self: Arc<Self>, first_interval: Duration) {
        let handle = self.handle();
        let watch = move || {
            let mut next = Some(first_interval);
            while let Some(interval) = next {
                thread::sleep(interval);
                next = self.look();
            }
        };
        if let (Err(error), Some(handle)) = (spawn("hedgelog-config", watch), handle) {
            handle.report(format_args!("the config file is not watched: {error}"));
        }
    }

    /// Reloads the file if it has changed, and says when to look again.
    fn look(&self) -> Option<Duration> {
        let content = self.origin.read();
        let Ok(mut state) = self.state.try_lock() else {
            let problem = "the config file is not watched: the process was forked during a reload";
            self.handle()?.report(problem);
            return None;
        };
        let (running, seen) = &mut *state;
        let is_new = content != *seen && {
            thread::sleep(SETTLE);
            content == self.origin.read()
        };
        let handle = self.handle()?;
        if is_new && running.reload.is_some() {
            let outcome = contain(|| reload(running, &self.origin, &content, &handle));
            if let Err(cause) = outcome.flatten() {
                handle.report(format_args!(
                    "the config file was not reloaded, and the old settings stay: {cause}"
                ));
            }
            *seen = content;
        }
        running.reload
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
