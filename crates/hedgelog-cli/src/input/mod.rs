//! From files and pipes to UTF-8 text, however it was stored.

mod archive;
mod follow;
mod handle;
mod lines;
mod sniff;
pub(crate) mod utf16;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub(crate) use follow::Followed;
pub(crate) use handle::Handle;
pub(crate) use lines::{Line, Lines, MAX_LINE};
pub(crate) use sniff::{Encoding, read_head, text};

use crate::os;
use crate::progress::Progress;

/// How much is asked for in one read.
pub(crate) const CHUNK: usize = 64 << 10;

/// Stands for standard input among the names of files.
pub(crate) const STDIN: &str = "-";

pub(crate) fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == Path::new(STDIN) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

/// What messages call `path`.
pub(crate) fn name(path: &Path) -> String {
    if path == Path::new(STDIN) { "stdin".to_owned() } else { path.display().to_string() }
}

/// The size of a file. A pipe has none.
pub(crate) fn size(path: &Path) -> Option<u64> {
    let metadata =
        if path == Path::new(STDIN) { os::stdin_metadata() } else { path.metadata().ok() };
    metadata.filter(|metadata| metadata.is_file()).map(|metadata| metadata.len())
}

/// Whether `path` names a file that can be read more than once.
pub(crate) fn is_file(path: &Path) -> bool {
    path != Path::new(STDIN) && path.is_file()
}

/// The progress through `paths`.
pub(crate) fn progress(paths: &[PathBuf]) -> Progress {
    Progress::new(paths.iter().filter_map(|path| size(path)).sum())
}

/// One read, tried again if a signal interrupts it.
pub(crate) fn read_some(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}
