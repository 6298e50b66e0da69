//! From a masked record to one finished line.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;

use hedgelog_core::{Format, Record};
use hedgelog_format::internal::fit;

use crate::report::Reporter;

/// The most bytes that a line may have.
#[derive(Clone, Copy)]
pub(crate) struct LineLimit {
    bytes: usize,
    /// A pointer, so that only a program that sets a limit links the code that keeps it.
    write: fn(&Encoder, &Record, usize, &mut Vec<u8>) -> io::Result<()>,
}

impl LineLimit {
    pub(crate) fn new(bytes: usize) -> Self {
        Self { bytes, write: Encoder::fitted_line }
    }
}

/// An output's format, and what is done to its lines: masked if need be, ended, and kept in size.
pub(super) struct Encoder {
    format: Arc<dyn Format>,
    is_masked: bool,
    line_limit: Option<LineLimit>,
    reporter: Arc<Reporter>,
}

impl Encoder {
    pub(super) fn new(
        format: Arc<dyn Format>,
        line_limit: Option<LineLimit>,
        reporter: Arc<Reporter>,
    ) -> Self {
        Self { is_masked: format.is_masked(), format, line_limit, reporter }
    }

    /// The format that it was given.
    pub(super) fn inner(&self) -> &Arc<dyn Format> {
        &self.format
    }

    #[inline(always)]
    fn whole_line(&self, record: &Record, line: &mut Vec<u8>) -> io::Result<()> {
        self.format.format(record, line)?;
        if !self.is_masked {
            self.mask(line);
        }
        if !matches!(line.last(), None | Some(b'\n' | 0)) {
            line.push(b'\n');
        }
        Ok(())
    }

    fn mask(&self, line: &mut Vec<u8>) {
        if let Cow::Owned(masked) = self.reporter.with_masker(|masker| masker.mask_bytes(line)) {
            *line = masked;
        }
    }

    fn fitted_line(&self, record: &Record, limit: usize, line: &mut Vec<u8>) -> io::Result<()> {
        fit(record, limit, line, |record, line| self.whole_line(record, line)).map(drop)
    }
}

impl Format for Encoder {
    /// `line` must be empty.
    fn format(&self, record: &Record, line: &mut Vec<u8>) -> io::Result<()> {
        match self.line_limit {
            None => self.whole_line(record, line),
            Some(LineLimit { bytes, write }) => write(self, record, bytes, line),
        }
    }

    fn is_masked(&self) -> bool {
        self.is_masked
    }
}
