//! Outputs as an application meets them: through the facade, and mostly in processes of their own.

#[cfg(unix)]
mod capture;
mod consoles;
mod exits;
mod files;
#[cfg(unix)]
mod forks;
mod several;
#[cfg(target_os = "linux")]
mod signals;
mod spool;
#[cfg(unix)]
mod streams;
mod support;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;
