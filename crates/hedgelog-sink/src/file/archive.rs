//! Archives, and their names: `app.log.2026-12-21T10-15-32.0000`, with `.gz` once compressed.
//!
//! Only a name of exactly this shape is ever compressed or deleted.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{fs, io};

use jiff::civil::DateTime;

use crate::os;

/// Names an archive. A later archive has a greater key, whatever the clock did in between.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    stamp: String,
    serial: u64,
}

/// The stages of an archive's life, each of which is a file.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Plain,
    Compressing,
    Compressed,
}

impl Form {
    pub(super) const ALL: [Self; 3] = [Self::Plain, Self::Compressing, Self::Compressed];

    fn suffix(self) -> &'static str {
        match self {
            Self::Plain => "",
            Self::Compressing => ".gz.tmp",
            Self::Compressed => ".gz",
        }
    }
}

impl Key {
    /// The key for an archive of `active` that ends at `time` and follows `newest`. No file has it.
    pub(super) fn next(active: &Path, time: DateTime, newest: Option<Self>) -> Self {
        let stamp = format!(
            "{:04}-{:02}-{:02}T{:02}-{:02}-{:02}",
            time.year(),
            time.month(),
            time.day(),
            time.hour(),
            time.minute(),
            time.second()
        );
        let mut key = match newest {
            Some(newest) if newest.stamp >= stamp => Self { serial: newest.serial + 1, ..newest },
            _ => Self { stamp, serial: 0 },
        };
        // In the order of `ALL`, so that an archive being compressed is seen in one form at least.
        while Form::ALL.iter().any(|form| key.path(active, *form).symlink_metadata().is_ok()) {
            key.serial += 1;
        }
        key
    }

    pub(super) fn path(&self, active: &Path, form: Form) -> PathBuf {
        let mut path = active.as_os_str().to_owned();
        path.push(format!(".{}.{:04}{}", self.stamp, self.serial, form.suffix()));
        path.into()
    }

    fn parse(active: &OsStr, name: &OsStr) -> Option<Self> {
        let rest = name.as_encoded_bytes().strip_prefix(active.as_encoded_bytes())?;
        let rest = str::from_utf8(rest).ok()?.strip_prefix('.')?;
        let rest = Form::ALL.iter().rev().find_map(|form| rest.strip_suffix(form.suffix()))?;
        let (stamp, digits) = rest.split_once('.')?;
        let serial = u64::from(digits.parse::<u32>().ok()?);
        (has_shape(stamp, "0000-00-00T00-00-00") && digits == format!("{serial:04}"))
            .then(|| Self { stamp: stamp.to_owned(), serial })
    }
}

/// Whether `text` is `shape`, with any digit for each `0`.
pub(super) fn has_shape(text: &str, shape: &str) -> bool {
    text.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte }).eq(shape.bytes())
}

/// Moves the content of `active`, which the caller has locked, to the new file `archive`.
pub(super) fn make(active: &Path, archive: &Path) -> io::Result<()> {
    match fs::rename(active, archive) {
        Err(error) if os::is_held_open(&error) => copy_and_empty(active, archive),
        renamed => renamed,
    }
}

/// A kill between the two steps repeats records, and loses none.
fn copy_and_empty(active: &Path, archive: &Path) -> io::Result<()> {
    let mut source = fs::File::options().read(true).write(true).open(active)?;
    // Not an archive's name, so that no half of a copy is compressed.
    let temporary = active.with_added_extension("copy.tmp");
    let copied = fs::File::create(&temporary).and_then(|mut copy| {
        io::copy(&mut source, &mut copy)?;
        copy.set_modified(source.metadata()?.modified()?)?;
        copy.sync_all()?;
        fs::rename(&temporary, archive)
    });
    copied.inspect_err(|_| _ = fs::remove_file(&temporary))?;
    source.set_len(0).inspect_err(|_| _ = fs::remove_file(archive))
}

/// The archives of `active`, oldest first.
pub(super) fn list(active: &Path) -> io::Result<BTreeSet<Key>> {
    let (Some(directory), Some(name)) = (active.parent(), active.file_name()) else {
        return Ok(BTreeSet::new());
    };
    let files = fs::read_dir(directory)?.flatten();
    let files = files.filter(|file| file.file_type().is_ok_and(|kind| kind.is_file()));
    Ok(files.filter_map(|file| Key::parse(name, &file.file_name())).collect())
}
