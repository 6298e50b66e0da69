//! Compresses archives and deletes old ones. Every step is safe to be killed in, and safe beside
//! another process that takes the same steps.

use std::fs::{self, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;
use hedgelog_core::Link;

use super::archive::{self, Form, Key};
use crate::error::in_context;
use crate::os::{self, LockFile};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Retention {
    pub(super) compress: bool,
    pub(super) keep: Option<usize>,
    pub(super) max_age: Option<Duration>,
    pub(super) max_total_size: Option<u64>,
}

/// One pass over the archives of the file at `active`.
pub(super) struct Sweep<'a> {
    pub(super) retention: Retention,
    pub(super) active: &'a Path,
    pub(super) link: &'a Link,
    pub(super) is_cancelled: &'a dyn Fn() -> bool,
}

impl Sweep<'_> {
    pub(super) fn run(&self) {
        if !self.retention.compress {
            self.prune(true);
            return;
        }
        // An archive is not deleted for a size that it is about to lose, unless it cannot lose it.
        let mut has_failed = false;
        for key in self.prune(false) {
            match self.compress(&key) {
                _ if (self.is_cancelled)() => return,
                Err(error) if error.kind() != ErrorKind::NotFound => {
                    let path = key.path(self.active, Form::Plain);
                    self.link.report(in_context("compress", &path, &error));
                    has_failed = true;
                }
                _ => {}
            }
        }
        self.prune(has_failed);
    }

    /// Deletes the archives beyond the limits, and returns the others, newest first.
    fn prune(&self, weigh_plain: bool) -> Vec<Key> {
        let Retention { keep, max_age, max_total_size, .. } = self.retention;
        let keys = archive::list(self.active).unwrap_or_else(|error| {
            if error.kind() != ErrorKind::NotFound {
                self.link.report(in_context("list the archives of", self.active, &error));
            }
            Default::default()
        });
        let (mut kept, mut total) = (Vec::new(), 0);
        for key in keys.into_iter().rev() {
            let metadata = |form| fs::metadata(key.path(self.active, form)).ok();
            let plain = metadata(Form::Plain);
            let is_weighed = weigh_plain || plain.is_none();
            let is_kept = plain.or_else(|| metadata(Form::Compressed)).is_some_and(|file| {
                total += if is_weighed { file.len() } else { 0 };
                keep.is_none_or(|keep| kept.len() < keep)
                    && max_total_size.is_none_or(|max| total <= max)
                    && max_age.is_none_or(|max| age(&file) <= max)
            });
            if (self.is_cancelled)() {
                return Vec::new();
            }
            if is_kept { kept.push(key) } else { self.delete(&key) }
        }
        kept
    }

    fn delete(&self, key: &Key) {
        for path in Form::ALL.map(|form| key.path(self.active, form)) {
            if let Err(error) = fs::remove_file(&path)
                && error.kind() != ErrorKind::NotFound
            {
                self.link.report(in_context("delete", &path, &error));
            }
        }
    }

    /// The original goes only when a whole archive is on disk under its final name.
    fn compress(&self, key: &Key) -> io::Result<()> {
        let [plain, temporary, compressed] = Form::ALL.map(|form| key.path(self.active, form));
        let source = File::open(&plain)?;
        let mut options = OpenOptions::new();
        os::create_with_mode(options.write(true).create(true), 0o600);
        let target = LockFile::new(os::open(&options, &temporary)?);
        // Whoever holds the lock on the file of that name does the work.
        if matches!(os::try_lock(&target), Err(TryLockError::WouldBlock))
            || !os::is_same_file(&os::status(&target)?, &os::status_at(&temporary)?)
        {
            return Ok(());
        }
        let filled = fs::metadata(&plain).and_then(|original| {
            self.gzip(&source, &target)?;
            // Some file systems keep neither; the archive is worth more than they are.
            _ = target.set_permissions(original.permissions());
            _ = original.modified().and_then(|time| target.set_modified(time));
            target.sync_all()?;
            fs::rename(&temporary, compressed)
        });
        filled.inspect_err(|_| _ = fs::remove_file(&temporary))?;
        if let Some(directory) = plain.parent() {
            _ = File::open(directory).and_then(|directory| directory.sync_all());
        }
        fs::remove_file(plain)
    }

    fn gzip(&self, mut source: &File, target: &File) -> io::Result<()> {
        target.set_len(0)?;
        let mut encoder = GzEncoder::new(target, Compression::new(3));
        let mut buffer = vec![0; 64 << 10];
        while !(self.is_cancelled)() {
            match source.read(&mut buffer) {
                Ok(0) => return encoder.try_finish(),
                Ok(count) => encoder.write_all(&buffer[..count])?,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Err(ErrorKind::Interrupted.into())
    }
}

fn age(file: &Metadata) -> Duration {
    file.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default()
}
