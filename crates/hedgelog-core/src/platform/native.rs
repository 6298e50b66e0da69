//! An operating system.

pub use std::env::{var_os as variable, vars_os as variables};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
pub use std::time::Instant;
use std::time::SystemTime;

/// The system clock's time.
pub fn system_time() -> SystemTime {
    SystemTime::now()
}

/// The id of this process. It is cheap enough for every record, and right after a fork.
#[cfg(unix)]
#[allow(unsafe_code)]
pub fn process_id() -> u32 {
    use std::sync::atomic::{AtomicU32, Ordering};

    static ID: AtomicU32 = AtomicU32::new(0);
    extern "C" fn in_child() {
        ID.store(std::process::id(), Ordering::Relaxed);
    }
    // Not a `Once`, which a fork could leave locked. A handler that is added twice does no harm.
    if ID.load(Ordering::Acquire) == 0 {
        // SAFETY: `in_child` is a safe function that lives as long as the program.
        unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
        ID.store(std::process::id(), Ordering::Release);
    }
    ID.load(Ordering::Relaxed)
}

#[cfg(not(unix))]
pub use std::process::id as process_id;

/// A number that another process is unlikely to get, even a forked one. Not for secrets.
pub fn random() -> u64 {
    RandomState::new().hash_one((process_id(), system_time()))
}

/// Tells the user of a problem where there is no pipeline to report it.
pub fn warn(problem: &str) {
    let _ = io::stderr().write_all(format!("hedgelog: {problem}\n").as_bytes());
}

/// Ends the program as failed. The caller has said why.
pub fn exit_failed() -> ! {
    let _ = io::stdout().flush();
    std::process::exit(1)
}
