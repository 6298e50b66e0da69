//! The command, run as a user runs it.

mod check;
mod fields;
mod follow;
mod format_1;
mod input;
mod large;
mod loggers;
mod redact;
#[cfg(unix)]
mod run;
#[cfg(windows)]
mod run_windows;
mod scan;
mod schemas;
mod story;
mod summary;
mod support;
#[cfg(target_os = "linux")]
mod terminal;
mod usage;
mod view;
