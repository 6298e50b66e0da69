//! A file that stays open only while the process has descriptors to spare.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::os::{identity, open_file_limit};

/// How many more files may stay open. The other half of the limit is for what the process has
/// inherited, for its pipes, and for the file that is being read.
static SPARE: LazyLock<AtomicU64> =
    LazyLock::new(|| AtomicU64::new((open_file_limit() / 2).saturating_sub(8)));

/// Past the limit, it opens its path for each read. That fails with `NotFound` once the path leads
/// to another file.
pub(crate) struct Handle {
    path: PathBuf,
    kept: Option<File>,
    identity: (u64, u64),
    pub(super) position: u64,
}

impl Handle {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let identity = identity(&file.metadata()?);
        let is_kept =
            SPARE.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |spare| spare.checked_sub(1));
        Ok(Self { path: path.to_owned(), kept: is_kept.ok().map(|_| file), identity, position: 0 })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn with<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        if let Some(file) = &self.kept {
            return work(file);
        }
        let file = File::open(&self.path)?;
        if identity(&file.metadata()?) != self.identity {
            return Err(io::Error::new(io::ErrorKind::NotFound, "another file took its place"));
        }
        work(&file)
    }
}

impl Read for Handle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.with(|mut file| {
            file.seek(SeekFrom::Start(self.position))?;
            file.read(buffer)
        })?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        SPARE.fetch_add(self.kept.is_some().into(), Ordering::Relaxed);
    }
}
