//! Outputs as an application meets them: through the facade, and mostly in processes of their own.
#![cfg(unix)]

mod capture;
mod consoles;
mod exits;
mod files;
mod forks;
mod several;
#[cfg(target_os = "linux")]
mod signals;
mod spool;
mod streams;
mod support;
mod unix;
