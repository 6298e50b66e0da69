//! A file that is still being written.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// How many of the bytes last read are kept, to see whether the file still has them.
const RECENT: usize = 256;

/// Fails with `WouldBlock` where a file would end. It ends only once the file was truncated, or
/// another has taken its path; the caller then opens the path again.
pub(crate) struct Followed {
    path: PathBuf,
    file: File,
    position: u64,
    recent: Vec<u8>,
    is_waiting: bool,
    is_truncated: bool,
    is_replaced: bool,
}

impl Followed {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            file: File::open(path)?,
            position: 0,
            recent: Vec::new(),
            is_waiting: false,
            is_truncated: false,
            is_replaced: false,
        })
    }

    /// The length alone would miss a file that was truncated and has grown again.
    fn was_truncated(&mut self) -> io::Result<bool> {
        let found = &mut [0; RECENT][..self.recent.len()];
        self.file.seek(SeekFrom::Start(self.position - found.len() as u64))?;
        Ok(self.file.read_exact(found).is_err() || *found != self.recent)
    }

    /// An empty successor does not count, as the writer may not have changed over to it yet.
    fn was_replaced(&self) -> io::Result<bool> {
        let before = identity(&self.file.metadata()?);
        let differs = |other: Metadata| other.len() > 0 && identity(&other) != before;
        // Where a write changes the identity, one in between must not pass for a new file.
        Ok(self.path.metadata().is_ok_and(differs) && identity(&self.file.metadata()?) == before)
    }
}

impl Read for Followed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if std::mem::take(&mut self.is_waiting) {
            // Asked before the read, so that all that was written until then is still read.
            self.is_replaced = self.was_replaced()?;
        }
        self.file.seek(SeekFrom::Start(self.position))?;
        let count = self.file.read(buffer)?;
        // Asked after the read, which may have met the middle of the new content.
        self.is_truncated = self.is_truncated || self.was_truncated()?;
        if self.is_truncated {
            return Ok(0);
        }
        if count == 0 && !self.is_replaced {
            self.is_waiting = true;
            return Err(io::ErrorKind::WouldBlock.into());
        }
        self.position += count as u64;
        self.recent.extend_from_slice(&buffer[count.saturating_sub(RECENT)..count]);
        self.recent.drain(..self.recent.len().saturating_sub(RECENT));
        Ok(count)
    }
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> impl PartialEq + use<> {
    use std::os::unix::fs::MetadataExt;
    (metadata.dev(), metadata.ino())
}

/// Windows gives a new file the creation time of one that had its name a moment ago.
#[cfg(not(unix))]
fn identity(metadata: &Metadata) -> impl PartialEq + use<> {
    (metadata.created().ok(), metadata.modified().ok(), metadata.len())
}
