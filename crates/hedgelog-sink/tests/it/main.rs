//! The sinks, driven as a pipeline drives them. What needs a process of its own is tested with the
//! facade.

mod background;
mod batches;
#[cfg(feature = "appender")]
mod dated_files;
#[cfg(unix)]
mod file_faults;
mod retention;
mod retirement;
mod rotation;
mod spool;
mod spool_damage;
mod support;
mod writers;
