//! From a masked record to one finished line.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;

use hedgelog_core::{Format, Record};
use hedgelog_format::internal::fit;

use crate::report::Reporter;

/// An output's format, and what is done to its lines: masked if need be, ended, and kept in size.
pub(super) struct Encoder {
    format: Arc<dyn Format>,
    is_masked: bool,
    max_line_bytes: Option<usize>,
    reporter: Arc<Reporter>,
}

impl Encoder {
    pub(super) fn new(
        format: Arc<dyn Format>,
        max_line_bytes: Option<usize>,
        reporter: Arc<Reporter>,
    ) -> Self {
        Self { is_masked: format.is_masked(), format, max_line_bytes, reporter }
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

    #[inline(never)]
    fn mask(&self, line: &mut Vec<u8>) {
        if let Cow::Owned(masked) = self.reporter.with_masker(|masker| masker.mask_bytes(line)) {
            *line = masked;
        }
    }

    #[inline(never)]
    fn fitted_line(&self, record: &Record, limit: usize, line: &mut Vec<u8>) -> io::Result<()> {
        fit(record, limit, line, |record, line| self.whole_line(record, line)).map(drop)
    }
}

impl Format for Encoder {
    /// `line` must be empty.
    #[inline]
    fn format(&self, record: &Record, line: &mut Vec<u8>) -> io::Result<()> {
        match self.max_line_bytes {
            None => self.whole_line(record, line),
            Some(limit) => self.fitted_line(record, limit, line),
        }
    }

    fn is_masked(&self) -> bool {
        self.is_masked
    }
}
