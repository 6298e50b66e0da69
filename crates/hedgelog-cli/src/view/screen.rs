//! Stdout, or a pager in front of it.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hedgelog_mask::Masker;

use crate::progress::Progress;
use crate::{os, report};

/// The most messages that wait for a pager to end.
const MAX_WAITING: usize = 1000;

pub(super) struct Screen {
    pub(super) progress: Progress,
    masker: Masker,
    target: Target,
}

enum Target {
    Direct(Box<dyn Write>),
    Pager {
        child: Child,
        /// What would have written over the pager's screen.
        waiting: Vec<String>,
        /// Ctrl-C reaches the pager too, which goes on. The terminal is its own until it ends.
        is_interrupted: Arc<AtomicBool>,
    },
}

impl Screen {
    /// `out` and `progress` are used if there is no pager.
    pub(super) fn new(
        out: Box<dyn Write>,
        is_paged: bool,
        masker: Masker,
        progress: impl FnOnce() -> Progress,
    ) -> Self {
        let Some(child) = is_paged.then(start_pager).flatten() else {
            return Self { progress: progress(), masker, target: Target::Direct(out) };
        };
        let is_interrupted = os::catch_interrupt();
        let target = Target::Pager { child, waiting: Vec::new(), is_interrupted };
        Self { progress: Progress::new(0), masker, target }
    }

    /// Fails as a closed pipe does once the user has interrupted the output to a pager.
    pub(super) fn check(&self) -> io::Result<()> {
        match &self.target {
            Target::Pager { is_interrupted, .. } if is_interrupted.load(Ordering::Relaxed) => {
                Err(io::ErrorKind::BrokenPipe.into())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.target {
            Target::Direct(out) => {
                self.progress.suspend(|| out.write_all(bytes).and_then(|()| out.flush()))
            }
            Target::Pager { child, .. } => {
                child.stdin.as_mut().map_or(Ok(()), |pipe| pipe.write_all(bytes))
            }
        }
    }

    pub(super) fn say(&mut self, text: &str) {
        match &mut self.target {
            Target::Direct(_) => self.progress.suspend(|| report::say(&self.masker, text)),
            Target::Pager { waiting, .. } if waiting.len() < MAX_WAITING => {
                waiting.push(text.to_owned())
            }
            Target::Pager { .. } => {}
        }
    }

    /// Waits until the user has left the pager.
    pub(super) fn close(self) -> anyhow::Result<()> {
        let Target::Pager { mut child, waiting, .. } = self.target else { return Ok(()) };
        let status = child.wait()?;
        waiting.iter().for_each(|text| report::say(&self.masker, text));
        // The shell's codes for a command that it could not start.
        anyhow::ensure!(
            !matches!(status.code(), Some(126 | 127)),
            "cannot start the pager; see --no-pager"
        );
        Ok(())
    }
}

fn start_pager() -> Option<Child> {
    let mut command = match ["HEDGELOG_PAGER", "PAGER"].into_iter().find_map(env::var_os) {
        Some(pager) if pager.is_empty() => return None,
        Some(pager) => {
            let [shell, flag] = os::SHELL;
            let mut command = Command::new(shell);
            command.arg(flag).arg(pager);
            command
        }
        // less takes its keys from the terminal of stderr.
        None if io::stderr().is_terminal() && env::var("TERM").is_ok_and(|term| term != "dumb") => {
            Command::new("less")
        }
        None => return None,
    };
    // Colours are shown. Unless the user has other ideas, one screenful is printed without paging.
    let options = env::var("LESS").map_or("FRX".to_owned(), |own| format!("-R {own}"));
    command.env("LESS", options).stdin(Stdio::piped()).spawn().ok()
}
