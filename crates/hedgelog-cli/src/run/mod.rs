//! `hedgelog run`.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(not(any(unix, windows)), path = "portable.rs")]
mod os;

use std::ffi::OsString;
use std::io::{self, PipeReader, Write};
use std::process::{Child, Command, ExitCode};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use anyhow::Context;
use hedgelog_mask::Masker;

use crate::progress::Progress;
use crate::redact::{self, Unbuffered};
use crate::report;
use crate::secrets::Secrets;

/// How long the processes that a stopped command left behind may keep its output open.
const GRACE: Duration = Duration::from_secs(2);

/// Run a command with the secrets masked in its stdout and stderr
///
/// Signals are passed on to the command, and its exit status is passed back.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hedgelog run -- terraform apply -auto-approve")]
pub(crate) struct Run {
    #[command(flatten)]
    secrets: Secrets,
    /// The command and its arguments
    #[arg(required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

enum Event {
    Signal(os::Signal),
    /// One of the command's streams has ended.
    Copied(anyhow::Result<()>),
}

impl Run {
    pub(crate) fn execute(self) -> anyhow::Result<ExitCode> {
        let masker = self.secrets.masker()?;
        let (sender, events) = mpsc::channel();
        os::watch_signals(sender.clone()).context("cannot watch for signals")?;

        let (stdout, child_stdout) = io::pipe()?;
        relay(&masker, stdout, io::stdout(), sender.clone());
        // Where both streams go to one place, one pipe keeps their order.
        let (streams, child_stderr) = if os::streams_are_joined() {
            (1, child_stdout.try_clone()?)
        } else {
            let (stderr, child_stderr) = io::pipe()?;
            relay(&masker, stderr, io::stderr(), sender.clone());
            (2, child_stderr)
        };
        drop(sender);

        let (program, arguments) = self.command.split_first().context("no command")?;
        let child =
            Command::new(program).args(arguments).stdout(child_stdout).stderr(child_stderr).spawn();
        match child {
            Ok(child) => supervise(child, &events, streams, &masker),
            Err(error) => {
                // The statuses that a shell gives.
                let status = if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 };
                let error =
                    anyhow::Error::new(error).context(format!("cannot run {}", program.display()));
                report::problem(&masker, &error);
                Ok(status.into())
            }
        }
    }
}

/// Copies a stream on a thread of its own. If that fails, the command finds its pipe closed.
fn relay(
    masker: &Masker,
    from: PipeReader,
    to: impl Write + Send + 'static,
    events: Sender<Event>,
) {
    let masker = masker.clone();
    std::thread::spawn(move || {
        let copy = |(encoding, from)| {
            redact::copy(&masker, encoding, from, Unbuffered(to, Progress::new(0)))
        };
        let _ = events.send(Event::Copied(redact::sniff(from).map_err(Into::into).and_then(copy)));
    });
}

/// Passes signals on until the command and its streams have ended.
///
/// Only this thread reaps the child, so no signal goes to a process that has taken over its id.
fn supervise(
    mut child: Child,
    events: &Receiver<Event>,
    mut streams: usize,
    masker: &Masker,
) -> anyhow::Result<ExitCode> {
    let (mut is_stopping, mut lost_output) = (false, false);
    let mut deadline = None;
    loop {
        let status = child.try_wait()?;
        if status.is_some_and(|status| is_stopping || status.code().is_none()) {
            deadline.get_or_insert_with(|| Instant::now() + GRACE);
        }
        let event = match deadline {
            _ if status.is_some() && streams == 0 => None,
            Some(deadline) => {
                events.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
            }
            None => events.recv().ok(),
        };
        match event {
            Some(Event::Signal(signal)) => {
                is_stopping |= signal.asks_to_stop();
                if status.is_none() {
                    signal.forward(&child);
                }
            }
            Some(Event::Copied(result)) => {
                streams -= 1;
                if let Some(error) = result.err().filter(|error| !report::is_closed_pipe(error)) {
                    report::problem(masker, &error);
                    lost_output = true;
                }
            }
            None => {
                let status = child.wait()?;
                return Ok(if lost_output && status.success() {
                    report::FAILED.into()
                } else {
                    os::exit_like(status)
                });
            }
        }
    }
}
