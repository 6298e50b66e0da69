//! The pipeline, through the public API.

mod context;
mod control;
mod crashes;
#[cfg(unix)]
mod endings;
mod holding;
mod init;
mod levels;
mod limits;
mod log_crate;
mod macros;
mod masking;
mod neighbours;
mod outputs;
mod panics;
mod records;
mod repeats;
mod scopes;
mod seams;
mod selection;
mod support;
mod test_kit;
mod throttling;
