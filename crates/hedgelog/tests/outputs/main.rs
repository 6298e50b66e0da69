//! Outputs as an application meets them: through the facade, and mostly in processes of their own.
#![cfg(unix)]

mod capture;
mod consoles;
mod exits;
mod files;
mod several;
mod support;
mod unix;
