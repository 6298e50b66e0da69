//! The helpers, through a whole pipeline.

mod assertions;
mod call_sites;
mod groups;
mod layouts;
#[cfg(all(feature = "prompts", unix))]
mod prompts;
mod support;
mod text;
mod timers;
