//! Which process and thread logged a record.

use std::thread;

use hedgelog_core::internal::{Name, host_name};
use hedgelog_core::platform::process_id;
use hedgelog_core::{Enricher, Record};

/// Adds `pid`, `host` and `thread`, and a `worker_id` if it is given one.
///
/// `thread` is the name of the thread that logged, or `#` and a number for one without a name.
///
/// ```
/// let process = hedgelog_enrich::Process::new().host(false).worker_id("3");
/// ```
#[derive(Clone, Debug)]
pub struct Process {
    has_host: bool,
    thread: Option<&'static Name>,
    worker_id: Option<String>,
}

impl Process {
    /// The process id, the host and the thread.
    pub fn new() -> Self {
        Self { has_host: true, thread: None, worker_id: None }.thread(true)
    }

    /// Whether to add `host`. In a container it is best left to the aggregator's agent.
    #[must_use]
    pub fn host(self, add: bool) -> Self {
        Self { has_host: add, ..self }
    }

    /// Whether to add `thread`, the only field that costs a record anything.
    #[must_use]
    pub fn thread(self, add: bool) -> Self {
        Self { thread: add.then(|| Name::intern("thread")), ..self }
    }

    /// Tells this process from the others of its pool.
    #[must_use]
    pub fn worker_id(self, id: impl ToString) -> Self {
        Self { worker_id: Some(id.to_string()), ..self }
    }
}

impl Default for Process {
    fn default() -> Self {
        Self::new()
    }
}

impl Enricher for Process {
    fn enrich(&self, record: &mut Record) {
        thread_local! {
            static THREAD: String = thread_name();
        }
        if let Some(key) = self.thread {
            // A thread that is ending may have lost its name already.
            let _ = THREAD.try_with(|name| record.add(key, name));
        }
    }

    fn constants(&self, fields: &mut Record) {
        fields.add("pid", process_id());
        if self.has_host {
            fields.add("host", &host_name());
        }
        if let Some(id) = &self.worker_id {
            fields.add("worker_id", id);
        }
    }
}

fn thread_name() -> String {
    let thread = thread::current();
    // An id gives its number away only through `Debug`.
    let number = || format!("{:?}", thread.id()).replace(|c: char| !c.is_ascii_digit(), "");
    thread.name().map_or_else(|| format!("#{}", number()), str::to_owned)
}
