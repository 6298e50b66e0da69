//! The process's living pipelines, and their flush when it exits.

#![allow(unsafe_code)]

use std::sync::{Arc, Mutex, Weak};

use crate::local::lock;
use crate::pipeline::Pipeline;

static LIVING: Mutex<Vec<Weak<Pipeline>>> = Mutex::new(Vec::new());

pub(crate) fn enrol(pipeline: &Arc<Pipeline>) {
    let mut living = lock(&LIVING);
    living.retain(|other| other.strong_count() > 0);
    living.push(Arc::downgrade(pipeline));
    #[cfg(unix)]
    hook::install();
}

/// The living pipelines, the oldest first.
pub(crate) fn living() -> Vec<Arc<Pipeline>> {
    lock(&LIVING).iter().filter_map(Weak::upgrade).collect()
}

/// Elsewhere `process::exit` runs no handlers, and only the guard flushes.
#[cfg(unix)]
mod hook {
    use std::ffi::c_int;
    use std::sync::OnceLock;
    use std::time::Instant;

    use hedgelog_core::Flush;
    use hedgelog_core::internal::contain;

    /// The process that installed the hook. A forked child has none of the outputs' threads.
    static OWNER: OnceLock<u32> = OnceLock::new();

    // SAFETY: this is the signature that ISO C gives `atexit`, which only stores the pointer.
    unsafe extern "C" {
        safe fn atexit(handler: extern "C" fn()) -> c_int;
    }

    pub(super) fn install() {
        OWNER.get_or_init(|| {
            atexit(flush_all);
            std::process::id()
        });
    }

    extern "C" fn flush_all() {
        if OWNER.get() == Some(&std::process::id()) {
            let start = Instant::now();
            // The newest go first, because they may feed older ones.
            for pipeline in super::living().into_iter().rev() {
                let left =
                    pipeline.flush_request().deadline().saturating_duration_since(Instant::now());
                let flush = Flush::within(left.saturating_sub(start.elapsed()));
                let _ = contain(|| pipeline.flush_and_report(flush.finally()));
            }
        }
    }
}
