//! Systems without signals.

use std::io;
use std::process::{Child, ExitCode, ExitStatus};
use std::sync::mpsc::Sender;

use super::Event;

pub(super) enum Signal {}

impl Signal {
    pub(super) fn asks_to_stop(&self) -> bool {
        match *self {}
    }

    pub(super) fn forward(&self, _: &Child) {
        match *self {}
    }
}

pub(super) fn watch_signals(_: Sender<Event>) -> io::Result<()> {
    Ok(())
}

pub(super) fn streams_are_joined() -> bool {
    false
}

/// A status here can be wider than an `ExitCode`.
pub(super) fn exit_like(status: ExitStatus) -> ExitCode {
    std::process::exit(status.code().unwrap_or(1))
}
