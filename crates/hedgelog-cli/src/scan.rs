//! `hedgelog scan`.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use hedgelog_mask::{Finding, Masker};

use crate::secrets::Secrets;
use crate::{input, report};

/// How much is searched at a time.
const WINDOW: usize = 1 << 20;
/// How much of the text on each side of a window is searched with it, for the secrets at its edges.
const MARGIN: usize = 64 << 10;

const FOUND: u8 = 1;

/// List the secrets in files by line and name, never by value
///
/// Exits with 1 if it finds one, with 2 if a file could not be read, and else with 0.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hedgelog scan --env-file .env logs/")]
pub(crate) struct Scan {
    /// Files, archives and directories; - is stdin
    #[arg(value_name = "FILE", default_value = input::STDIN)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    secrets: Secrets,
}

impl Scan {
    pub(crate) fn execute(self) -> anyhow::Result<ExitCode> {
        let masker = self.secrets.masker()?;
        let mut files = Vec::new();
        self.paths.into_iter().for_each(|path| list(path, &mut files));
        let progress = input::progress(&files);

        let mut status = 0;
        for path in &files {
            let name = input::name(path);
            let shown = report::visible(&masker.mask(&name));
            let found = |line, finding: Finding| {
                status = status.max(FOUND);
                progress.suspend(|| writeln!(io::stdout(), "{shown}:{line}: {finding}"))
            };
            let text = input::open(path).map(|file| input::text(progress.count(file)));
            match text
                .and_then(|text| search(&masker, text, found))
                .with_context(|| format!("cannot scan {name}"))
            {
                Ok(()) => {}
                // The status still tells of the find.
                Err(error) if report::is_closed_pipe(&error) => break,
                Err(error) => {
                    progress.suspend(|| report::problem(&masker, &error));
                    status = report::FAILED;
                }
            }
        }
        Ok(status.into())
    }
}

/// Adds `path`, or the files below it. Links to directories are not followed.
fn list(path: PathBuf, files: &mut Vec<PathBuf>) {
    let entries = path.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>);
    // A directory that cannot be listed stays, to be reported when it cannot be read either.
    let Some(mut entries) = entries.ok().filter(|_| path != Path::new(input::STDIN)) else {
        return files.push(path);
    };
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) || entry.path().is_file() {
            list(entry.path(), files);
        }
    }
}

/// Calls `found` with each secret in `text`, and the number of the line that it starts on.
fn search(
    masker: &Masker,
    mut text: impl Read,
    mut found: impl FnMut(usize, Finding) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = Vec::new();
    // The secrets that start before `done` were reported, and `line` is the number there.
    let (mut done, mut line) = (0, 1);
    loop {
        let read = text.by_ref().take(WINDOW as u64).read_to_end(&mut buffer);
        let is_last = !matches!(read, Ok(WINDOW));
        let end = if is_last { buffer.len() } else { buffer.len() - MARGIN };
        for finding in masker.find(&buffer) {
            let start = finding.range().start;
            if (done..end).contains(&start) {
                line += line_ends(&buffer, done, start);
                done = start;
                found(line, finding)?;
            }
        }
        if is_last {
            return read.map(drop);
        }
        line += line_ends(&buffer, done, end);
        buffer.drain(..end - MARGIN);
        done = MARGIN;
    }
}

fn line_ends(text: &[u8], from: usize, to: usize) -> usize {
    memchr::memchr_iter(b'\n', &text[from..to]).count()
}
