//! The pipeline, through the public API.

mod context;
mod control;
mod crashes;
mod holding;
mod init;
mod levels;
mod limits;
mod macros;
mod masking;
mod neighbours;
mod outputs;
mod panics;
mod records;
mod scopes;
mod seams;
mod support;
mod test_kit;
mod throttling;
