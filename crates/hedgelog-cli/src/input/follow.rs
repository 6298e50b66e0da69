//! A file that is still being written.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::handle::Handle;
use crate::os::identity;

/// How many of the bytes last read are kept, to see whether the file still has them.
const RECENT: usize = 256;

/// Fails with `WouldBlock` where a file would end. It ends only once the file was truncated, or
/// another has taken its path; the caller then opens the path again.
pub(crate) struct Followed {
    handle: Handle,
    recent: Vec<u8>,
    is_waiting: bool,
    is_truncated: bool,
    is_replaced: bool,
}

impl Followed {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        Ok(Self {
            handle: Handle::open(path)?,
            recent: Vec::new(),
            is_waiting: false,
            is_truncated: false,
            is_replaced: false,
        })
    }

    /// The length alone would miss a file that was truncated and has grown again.
    fn was_truncated(&self, mut file: &File) -> io::Result<bool> {
        let found = &mut [0; RECENT][..self.recent.len()];
        file.seek(SeekFrom::Start(self.handle.position - found.len() as u64))?;
        Ok(file.read_exact(found).is_err() || *found != self.recent)
    }

    /// An empty successor does not count, as the writer may not have changed over to it yet.
    fn was_replaced(&self, file: &File) -> io::Result<bool> {
        let before = identity(&file.metadata()?);
        let differs = |other: Metadata| other.len() > 0 && identity(&other) != before;
        // Where a write changes the identity, one in between must not pass for a new file.
        Ok(self.handle.path().metadata().is_ok_and(differs)
            && identity(&file.metadata()?) == before)
    }
}

impl Read for Followed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.handle.with(|mut file| {
            // Asked before the read, so that all that was written until then is still read.
            let is_replaced =
                if self.is_waiting { self.was_replaced(file)? } else { self.is_replaced };
            file.seek(SeekFrom::Start(self.handle.position))?;
            let count = file.read(buffer)?;
            // Asked after the read, which may have met the middle of the new content.
            Ok((is_replaced, count, self.is_truncated || self.was_truncated(file)?))
        });
        let count;
        (self.is_replaced, count, self.is_truncated) = match read {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(0),
            read => read?,
        };
        if self.is_truncated {
            return Ok(0);
        }
        self.is_waiting = count == 0 && !self.is_replaced;
        if self.is_waiting {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        self.handle.position += count as u64;
        self.recent.extend_from_slice(&buffer[count.saturating_sub(RECENT)..count]);
        self.recent.drain(..self.recent.len().saturating_sub(RECENT));
        Ok(count)
    }
}
