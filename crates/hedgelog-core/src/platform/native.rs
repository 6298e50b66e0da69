//! An operating system.

pub use std::env::{var_os as variable, vars_os as variables};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
pub use std::process::id as process_id;
pub use std::time::Instant;
use std::time::SystemTime;

/// The system clock's time.
#[inline]
pub fn system_time() -> SystemTime {
    SystemTime::now()
}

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
