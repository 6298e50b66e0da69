//! `hedgelog view`.

mod render;
mod select;
mod source;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;

use self::render::{Look, Renderer};
use self::select::Selection;
use self::source::{Source, Step};
use crate::input::{self, CHUNK};
use crate::redact::Unbuffered;
use crate::report;
use crate::secrets::Secrets;

/// How often followed files are looked at.
const POLL: Duration = Duration::from_millis(100);

const EXAMPLES: &str = "\
Examples:
  kubectl logs -f shop | hedgelog view
  hedgelog view --level warn --since 2h logs/app.log logs/*.gz
  hedgelog view --where 'status >= 500 and path like /api/*' --format json app.log";

/// Show JSON and logfmt logs for reading, filtered and masked
///
/// It knows every schema that hedgelog writes, and those of Go's slog and zap. Several files are
/// merged by time. Lines that are not records pass through.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct View {
    /// Log files and gzip archives; - is stdin
    #[arg(value_name = "FILE", default_value = input::STDIN)]
    paths: Vec<PathBuf>,
    /// Keep reading as the files grow, and across their rotation
    #[arg(short, long)]
    follow: bool,
    #[command(flatten)]
    secrets: Secrets,
    #[command(flatten, next_help_heading = "Selection")]
    selection: Selection,
    #[command(flatten, next_help_heading = "Output")]
    look: Look,
}

impl View {
    pub(crate) fn execute(self) -> anyhow::Result<ExitCode> {
        let masker = self.secrets.masker()?;
        let mut renderer = Renderer::new(&self.look, self.selection, &masker)?;
        let progress = input::progress(&self.paths);
        let mut status = ExitCode::SUCCESS;
        let mut fail = |error: anyhow::Error| {
            progress.suspend(|| report::problem(&masker, &error));
            status = report::FAILED.into();
        };

        let open = |path| Source::open(path, self.follow, &masker, &progress);
        let mut sources: Vec<_> =
            self.paths.iter().filter_map(|path| open(path).map_err(&mut fail).ok()).collect();
        let mut stdout = Unbuffered(io::stdout().lock(), progress.clone());
        let mut out = Vec::new();
        let mut flush = |out: &mut Vec<u8>| {
            let result = if out.is_empty() { Ok(()) } else { stdout.write_all(out) };
            out.clear();
            result.context("cannot write to stdout")
        };

        // Each turn readies a line in every source that has one, and writes the earliest.
        while !sources.is_empty() {
            for source in &mut sources {
                while source.advance(&mut renderer)? == Step::NeedsInput {
                    flush(&mut out)?;
                    source.fill().unwrap_or_else(&mut fail);
                }
            }
            sources.retain(|source| !source.is_finished());
            let ready = sources.iter_mut().filter(|source| source.is_ready());
            if let Some(earliest) = ready.min_by_key(|source| source.time()) {
                earliest.take_line(&mut out);
            } else if !sources.is_empty() {
                flush(&mut out)?;
                std::thread::sleep(POLL);
            }
            if out.len() >= CHUNK {
                flush(&mut out)?;
            }
        }
        flush(&mut out)?;
        Ok(status)
    }
}
