//! One input of the viewer, read one output line ahead.

use std::io;
use std::path::Path;
use std::time::Instant;

use anyhow::Context;
use hedgelog_core::Timestamp;
use hedgelog_mask::Masker;

use super::POLL;
use super::render::{Renderer, Stream};
use crate::input::{self, Followed, Line, Lines};
use crate::parse::{Envelopes, Spread};
use crate::progress::Progress;

#[derive(PartialEq, Eq)]
pub(super) enum Step {
    NeedsInput,
    /// It has a line ready, waits for its file to grow, or is finished.
    Settled,
}

pub(super) struct Source<'a> {
    path: &'a Path,
    lines: Lines,
    envelopes: Envelopes,
    spread: Spread,
    stream: Stream,
    ready: Vec<u8>,
    is_followed: bool,
    /// When a followed file is worth reading again.
    resumes: Option<Instant>,
}

impl<'a> Source<'a> {
    pub(super) fn open(
        path: &'a Path,
        follow: bool,
        masker: &Masker,
        progress: &Progress,
    ) -> anyhow::Result<Self> {
        // A pipe is read to its end, which is to follow it.
        let is_followed = follow && path != Path::new(input::STDIN) && path.is_file();
        let reader = match is_followed {
            true => Followed::open(path).map(|file| input::text(progress.count(file))),
            false => input::open(path).map(|file| input::text(progress.count(file))),
        };
        Ok(Self {
            path,
            lines: Lines::new(reader.with_context(|| unreadable(path))?),
            envelopes: Envelopes::default(),
            spread: Spread::default(),
            stream: Stream::new(masker),
            ready: Vec::new(),
            is_followed,
            resumes: None,
        })
    }

    /// Renders what has been read until there is something to write.
    pub(super) fn advance(&mut self, renderer: &mut Renderer) -> io::Result<Step> {
        let (stream, out) = (&mut self.stream, &mut self.ready);
        let is_last = self.lines.is_exhausted() && !self.is_followed;
        while out.is_empty() {
            match self.lines.next() {
                Some(Line::Cut(start)) => {
                    self.spread
                        .unfinished()
                        .map_or(Ok(()), |held| renderer.line(&held, stream, out))?;
                    renderer.cut(start, out)?;
                }
                Some(Line::Whole(line)) => {
                    // Files that were joined have these marks in the middle too.
                    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
                    if line != b"\x1a"
                        && let Some(opened) =
                            self.envelopes.open(line.strip_suffix(b"\x1a").unwrap_or(line))
                    {
                        for whole in self.spread.add(opened).iter().flatten() {
                            renderer.line(whole, stream, out)?;
                        }
                    }
                }
                None if is_last => {
                    while let Some(opened) =
                        self.spread.unfinished().or_else(|| self.envelopes.unfinished())
                    {
                        renderer.line(&opened, stream, out)?;
                    }
                    break;
                }
                None if self.resumes.is_some_and(|resumes| Instant::now() < resumes) => break,
                None => return Ok(Step::NeedsInput),
            }
        }
        Ok(Step::Settled)
    }

    /// Reads more, from the file that now has the path if the followed one has ended. After an
    /// error, the source gives what it has and finishes.
    pub(super) fn fill(&mut self) -> anyhow::Result<()> {
        self.resumes = None;
        let result = match self.lines.is_exhausted() {
            true => {
                Followed::open(self.path).map(|file| self.lines = Lines::new(input::text(file)))
            }
            false => self.lines.fill(),
        };
        match result.as_ref().map_err(io::Error::kind) {
            Ok(()) => {}
            Err(io::ErrorKind::WouldBlock | io::ErrorKind::NotFound)
                if self.is_followed || !self.lines.is_exhausted() =>
            {
                self.resumes = Some(Instant::now() + POLL);
                return Ok(());
            }
            Err(_) => self.is_followed = false,
        }
        result.with_context(|| unreadable(self.path))
    }

    pub(super) fn is_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    /// Whether it has nothing more, given that it was just advanced.
    pub(super) fn is_finished(&self) -> bool {
        !self.is_ready() && self.lines.is_exhausted() && !self.is_followed
    }

    /// The time of the ready line, or else of the last record before it.
    pub(super) fn time(&self) -> Timestamp {
        self.stream.time
    }

    pub(super) fn take_line(&mut self, out: &mut Vec<u8>) {
        out.append(&mut self.ready);
    }
}

fn unreadable(path: &Path) -> String {
    format!("cannot read {}", input::name(path))
}
