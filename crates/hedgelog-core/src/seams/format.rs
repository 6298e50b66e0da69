//! The seam between a record and its bytes.

use std::io;

use super::Link;
use crate::Record;

/// Turns a record into bytes. Any `Fn(&Record, &mut Vec<u8>) -> io::Result<()>` is one.
///
/// ```
/// use std::io::{self, Write};
/// use hedgelog_core::{Format, Level, Record};
///
/// struct Brief;
///
/// impl Format for Brief {
///     fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
///         // `{:?}` escapes line ends, so that logged text cannot pass for a record.
///         write!(out, "{} {:?}", record.level(), record.message().unwrap_or_default())
///     }
/// }
///
/// let (mut record, mut line) = (Record::new(Level::INFO, "shop"), Vec::new());
/// record.set_message("stored");
/// Brief.format(&record, &mut line)?;
/// assert_eq!(line, br#"info "stored""#);
/// # Ok::<(), io::Error>(())
/// ```
pub trait Format: Send + Sync + 'static {
    /// Appends `record` to `out`. Unless that is nothing, or ends in a line feed or NUL, the
    /// pipeline adds a line feed.
    ///
    /// # Errors
    /// The record is counted as failed for this output, and the error is reported.
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()>;

    /// Tells the format what it writes to, before its first record.
    fn prepare(&mut self, _surface: &Surface) {}

    /// Whether all that the format writes comes from the record, is its own fixed syntax, or has
    /// been through [`Link::mask`]. Unless it is, the pipeline masks each formatted line again.
    fn is_masked(&self) -> bool {
        false
    }
}

impl<F: Fn(&Record, &mut Vec<u8>) -> io::Result<()> + Send + Sync + 'static> Format for F {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        self(record, out)
    }
}

impl Format for Box<dyn Format> {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        (**self).format(record, out)
    }

    fn prepare(&mut self, surface: &Surface) {
        (**self).prepare(surface);
    }

    fn is_masked(&self) -> bool {
        (**self).is_masked()
    }
}

/// How many colours an output can show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ColorDepth {
    /// No escape codes at all.
    #[default]
    None,
    /// The 16 colours of the terminal's theme.
    Ansi16,
    /// The 256-colour palette.
    Ansi256,
    /// Any red, green and blue.
    Rgb,
}

/// What a [`Format`] writes to. The default is a file: no colour, Unicode, no width.
#[derive(Clone, Debug, Default)]
pub struct Surface {
    colors: ColorDepth,
    ascii: bool,
    width: Option<usize>,
    link: Link,
}

impl Surface {
    /// Sets how many colours it shows.
    #[must_use]
    pub fn with_colors(self, colors: ColorDepth) -> Self {
        Self { colors, ..self }
    }

    /// Sets whether it shows only ASCII.
    #[must_use]
    pub fn with_ascii(self, ascii: bool) -> Self {
        Self { ascii, ..self }
    }

    /// Sets its width in columns.
    #[must_use]
    pub fn with_width(self, width: Option<usize>) -> Self {
        Self { width, ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_link(self, link: Link) -> Self {
        Self { link, ..self }
    }

    /// How many colours it shows.
    pub fn colors(&self) -> ColorDepth {
        self.colors
    }

    /// Whether badges and borders must be ASCII.
    pub fn is_ascii(&self) -> bool {
        self.ascii
    }

    /// The terminal's width in columns when the output was opened.
    pub fn width(&self) -> Option<usize> {
        self.width
    }

    /// The way back to the pipeline.
    pub fn link(&self) -> &Link {
        &self.link
    }
}
