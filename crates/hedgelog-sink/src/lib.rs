//! Where hedgelog's records go.
//!
//! | Sink | Writes to | From |
//! |---|---|---|
//! | [`Console`] | stderr, stdout or both | the thread that logs |
//! | [`Writer`] | any `MakeWriter` | the thread that logs |
//! | [`File`] | one path, with rotation, gzip and retention | a thread of its own |
//! | [`Background`] | any other sink | a thread of its own |
//! | [`Batcher`] | a callback or a [`Deliver`], with retries and an optional [`Spool`] | a thread for each target |
//!
//! Applications depend on the `hedgelog` crate, which re-exports these as `hedgelog::sink` and
//! makes the calls below.
//!
//! ```
//! use std::time::Duration;
//!
//! use hedgelog_core::{Flush, Level, Link, Record, Sink};
//! use hedgelog_sink::File;
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("app.log");
//! let mut file = File::new(&path).max_size(100 << 20).keep(7).compress(true);
//! file.open(&Link::default())?;
//! file.write(&Record::new(Level::INFO, "shop"), b"stored\n")?;
//! file.flush(Flush::within(Duration::from_secs(60)))?;
//! assert_eq!(std::fs::read(&path)?, b"stored\n");
//! # Ok::<(), std::io::Error>(())
//! ```

// A browser has no use for streams and threads, which the linker then leaves out.
#![cfg_attr(
    all(target_arch = "wasm32", target_os = "unknown"),
    allow(dead_code, unreachable_pub, unused_imports)
)]

mod background;
mod batch;
mod batcher;
#[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
mod browser;
mod console;
mod deliver;
mod error;
mod file;
mod file_lock;
#[cfg_attr(all(target_arch = "wasm32", target_os = "unknown"), path = "browser/lane.rs")]
mod lane;
mod os;
mod process;
mod queue;
mod spool;
#[cfg(unix)]
mod stdio;
mod stream;
mod sync;
mod whole;
mod writer;

pub use background::Background;
pub use batch::{Batch, Entry};
pub use batcher::Batcher;
pub use console::Console;
pub use deliver::Deliver;
#[cfg(feature = "appender")]
pub use file::DatedFile;
pub use file::{File, FileHandle, Period};
pub use queue::Overflow;
pub use spool::Spool;
#[cfg(unix)]
pub use stdio::{StdioGuard, capture_stdio};
pub use writer::Writer;

/// What hedgelog's own crates share. Not part of the public API: it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::background::AnySink;
    #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
    pub use crate::browser::{console::close_groups, console::write_stderr, repeat};
    pub use crate::error::{counted, is_counted};
    pub use crate::os::forks;
    pub use crate::process::PerProcess;
    pub use crate::sync::spawn;
    #[cfg(not(all(target_arch = "wasm32", target_os = "unknown")))]
    pub use crate::{stream::write_stderr, sync::repeat};
}
