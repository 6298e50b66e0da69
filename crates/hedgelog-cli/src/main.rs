//! The `hedgelog` command: reads structured logs, and takes the secrets out of any text.
//!
//! ```text
//! kubectl logs shop | hedgelog view --level warn
//! hedgelog run -- ./deploy.sh
//! ```

mod check;
mod frame;
mod input;
mod manual;
mod os;
mod parse;
mod progress;
mod redact;
mod report;
mod run;
mod scan;
mod secrets;
mod view;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

/// Read structured logs, and take the secrets out of any text.
///
/// Secrets are known by value (the environment's, and those of --env-file), by the name that they
/// stand under, and by their shape.
#[derive(Parser)]
#[command(name = "hedgelog", version)]
enum Command {
    View(Box<view::View>),
    Redact(redact::Redact),
    Run(run::Run),
    Scan(scan::Scan),
    Check(check::Check),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(hedgelog completions bash)")]
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = "Example:\n  hedgelog man > ~/.local/share/man/man1/hedgelog.1")]
    Man,
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::View(view) => view.execute(),
        Command::Redact(redact) => redact.execute(),
        Command::Run(run) => run.execute(),
        Command::Scan(scan) => scan.execute(),
        Command::Check(check) => check.execute(),
        Command::Completions { shell } => completions(shell),
        Command::Man => manual::print(Command::command()),
    };
    outcome.unwrap_or_else(|error| {
        if report::is_closed_pipe(&error) {
            return ExitCode::SUCCESS;
        }
        report::problem(&hedgelog_mask::Masker::from_env(), &error);
        report::FAILED.into()
    })
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<ExitCode> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "hedgelog", &mut script);
    io::stdout().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}
