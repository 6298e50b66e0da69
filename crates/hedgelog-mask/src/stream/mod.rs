//! Masking for a stream of bytes.

mod context;
mod key_block;
mod lines;

use std::fmt;
use std::io::{self, Write};

use lines::Lines;

use crate::Masker;

/// A writer that masks what goes through it, from [`Masker::writer`].
///
/// Each complete line is masked and passed on at once, and every other byte stays as it is. An
/// unfinished line is held back, even by `flush`, because the rest of a secret may follow; it is
/// written by [`finish`](Self::finish), or when the writer is dropped. So are the indented
/// rows of a list of numbers, until the list ends. Memory is bounded however
/// long a line is. The masker's [`Policy`](crate::Policy) plays no part.
///
/// ```
/// use std::io::Write;
///
/// let masker = hedgelog_mask::Masker::from_env();
/// masker.add_secret("SESSION", "k3Jx9vTq2LmZ");
///
/// let mut writer = masker.writer(Vec::new());
/// writer.write_all(b"resumed k3Jx9v")?;
/// writer.write_all(b"Tq2LmZ\n")?;
/// assert_eq!(writer.finish()?, b"resumed [REDACTED:SESSION]\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct MaskWriter<W: Write> {
    masker: Masker,
    /// Taken only by `finish`.
    inner: Option<W>,
    lines: Lines,
}

impl Masker {
    /// Wraps `writer` so that what is written to it is masked, however it is split into writes.
    pub fn writer<W: Write>(&self, writer: W) -> MaskWriter<W> {
        MaskWriter { masker: self.clone(), inner: Some(writer), lines: Lines::default() }
    }
}

impl<W: Write> MaskWriter<W> {
    /// The wrapped writer.
    pub fn get_ref(&self) -> &W {
        self.inner.as_ref().expect("only `finish` takes the writer")
    }

    /// How many secrets have been masked so far.
    pub fn masked(&self) -> u64 {
        self.lines.masked
    }

    /// Writes the unfinished last line, flushes, and returns the wrapped writer.
    ///
    /// # Errors
    /// Those of the wrapped writer.
    pub fn finish(mut self) -> io::Result<W> {
        self.end()?;
        Ok(self.inner.take().expect("only `finish` takes the writer"))
    }

    fn end(&mut self) -> io::Result<()> {
        self.masker.with_rules(|rules| self.lines.finish(rules));
        self.flush()
    }

    /// Passes on what is masked. What the wrapped writer refuses is kept for the next call.
    fn drain(&mut self) -> io::Result<()> {
        let (Some(inner), out) = (&mut self.inner, &mut self.lines.out) else { return Ok(()) };
        while !out.is_empty() {
            match inner.write(out) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(count) => drop(out.drain(..count)),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl<W: Write> Write for MaskWriter<W> {
    /// Once bytes are taken, an error of the wrapped writer is returned by the next call.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.drain()?;
        let bytes = &bytes[..bytes.len().min(256 << 10)];
        self.masker.with_rules(|rules| self.lines.push(rules, bytes));
        let _ = self.drain();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain()?;
        self.inner.as_mut().map_or(Ok(()), Write::flush)
    }
}

impl<W: Write> Drop for MaskWriter<W> {
    fn drop(&mut self) {
        let _ = self.end();
    }
}

impl<W: Write> fmt::Debug for MaskWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MaskWriter").field("masked", &self.lines.masked).finish_non_exhaustive()
    }
}
