//! The files of a spool: one log of frames, cut into segments, which all its processes share.
//!
//! A position counts bytes through the whole log, and a segment is named by the position that it
//! starts at. The cursor file holds the position of the first frame that has not been sent. Whoever
//! changes anything holds the lock on that file, and every step is safe to be killed in.

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use hedgelog_core::{Link, Timestamp};

use super::frame;
use crate::batch::Chunk;
use crate::error::in_context;
use crate::file_lock::LockWaiter;
use crate::os::{self, LockFile};
use crate::queue::Settings;
use crate::sync::lock;

const SEGMENT: &str = ".spool";

/// Where the log of one target is.
#[derive(Clone, Debug)]
pub(super) struct Files {
    directory: PathBuf,
    /// What its files' names start with: the format of the entries, and that of the files.
    prefix: String,
    max_size: u64,
}

impl Files {
    /// For the target at `index` among those of a batcher.
    pub(super) fn new(directory: PathBuf, format: &str, index: usize, max_size: u64) -> Self {
        let name = format.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
        let number = if index == 0 { String::new() } else { format!("+{index}") };
        Self { directory, prefix: format!("{name}{number}.v1."), max_size }
    }

    /// Makes the directory and the files to lock, while there is room for them.
    pub(super) fn create(&self) -> io::Result<()> {
        self.lock_file("cursor").and(self.lock_file("sender")).map(drop)
    }

    /// The size from which a segment takes no more. Room comes back a segment at a time.
    pub(super) fn segment_size(&self) -> u64 {
        (self.max_size / 8).min(1 << 20)
    }

    fn segment(&self, start: u64) -> PathBuf {
        self.directory.join(format!("{}{start:020}{SEGMENT}", self.prefix))
    }

    fn start_of(&self, name: &str) -> Option<u64> {
        let digits = name.strip_prefix(&self.prefix)?.strip_suffix(SEGMENT)?;
        digits.parse().ok().filter(|start| is_position(*start) && digits == format!("{start:020}"))
    }

    fn lock_file(&self, name: &str) -> io::Result<LockFile> {
        let path = self.directory.join(format!("{}{name}", self.prefix));
        let open = || open_private(OpenOptions::new().read(true).write(true), &path);
        let opened = open().or_else(|_| {
            let mut builder = DirBuilder::new();
            os::create_directories_with_mode(&mut builder, 0o700);
            builder.recursive(true).create(&self.directory).and_then(|()| open())
        });
        opened.map(LockFile::new).map_err(|error| self.error("open", &error))
    }

    fn error(&self, action: &str, error: &io::Error) -> io::Error {
        in_context(&format!("{action} the spool"), &self.directory, error)
    }
}

/// Leaves room to add any file's length.
fn is_position(number: u64) -> bool {
    i64::try_from(number).is_ok()
}

fn open_private(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    os::create_with_mode(options.create(true), 0o600);
    os::open(options, path)
}

fn names(directory: &Path) -> io::Result<impl Iterator<Item = String>> {
    // A listing with a hole would pass for lost segments.
    let files = fs::read_dir(directory)?.collect::<io::Result<Vec<_>>>()?;
    Ok(files.into_iter().filter_map(|file| file.file_name().into_string().ok()))
}

/// A segment in `directory` that belongs to none of `ours`.
pub(super) fn foreign_segment(directory: &Path, ours: &[Files]) -> Option<PathBuf> {
    let is_ours = |name: &str| ours.iter().any(|files| files.start_of(name).is_some());
    let name = names(directory).ok()?.find(|name| name.ends_with(SEGMENT) && !is_ours(name))?;
    Some(directory.join(name))
}

pub(super) struct Store {
    files: Files,
    link: Link,
    waiter: LockWaiter,
    /// The unsent positions as this process last knew them. Neither end moves back, whatever is
    /// done to the files, so what goes missing shows as a gap.
    known: Mutex<Range<u64>>,
}

/// The log at one moment. All its frames are written out.
pub(super) struct Snapshot {
    pub(super) unsent: Range<u64>,
    /// The segments that are not wholly sent. Each is taken to reach to the next.
    segments: Vec<Range<u64>>,
}

/// What comes next in the log.
pub(super) enum Next {
    /// The position of each entry that was read, and then that of their end.
    Entries(Vec<u64>),
    /// No intact frame until `end`. At least `records` are lost.
    Damage { end: u64, records: u64 },
}

impl Store {
    pub(super) fn new(files: Files, link: &Link) -> Self {
        let (waiter, known) = Default::default();
        Self { files, link: link.clone(), waiter, known }
    }

    pub(super) fn directory(&self) -> &Path {
        &self.files.directory
    }

    /// Whether all that this process has stored or seen has been sent.
    pub(super) fn is_known_to_be_sent(&self) -> bool {
        lock(&self.known).is_empty()
    }

    /// The right to send, unless another has it. It ends when dropped.
    pub(super) fn try_lock_sending(&self) -> io::Result<Option<LockFile>> {
        let file = self.files.lock_file("sender")?;
        Ok((!matches!(file.try_lock(), Err(TryLockError::WouldBlock))).then_some(file))
    }

    pub(super) fn snapshot(&self) -> io::Result<Snapshot> {
        self.locked(Ok)
    }

    /// Records that all before `position` is sent, and frees its room. What cannot be written down
    /// now is by the next snapshot.
    pub(super) fn mark_sent(&self, position: u64) {
        self.learn(position..position);
        _ = self.snapshot();
    }

    /// Appends all of `frames` or none, and says whether they fit.
    pub(super) fn append(&self, frames: &[u8]) -> io::Result<bool> {
        self.locked(|Snapshot { unsent, segments }| {
            let length = frames.len() as u64;
            let used = segments.first().map_or(0, |first| unsent.end - first.start);
            if used + length > self.files.max_size {
                return Ok(false);
            }
            let segment = (segments.last().cloned())
                .filter(|last| last.end == unsent.end)
                .filter(|last| last.end - last.start < self.files.segment_size())
                .unwrap_or(unsent.end..unsent.end);
            let write = || {
                let path = self.files.segment(segment.start);
                let mut file = open_private(OpenOptions::new().write(true), &path)?;
                let before = file.seek(SeekFrom::End(0))?;
                file.write_all(frames).inspect_err(|_| _ = file.set_len(before))
            };
            write().map_err(|error| self.files.error("write to", &error))?;
            self.learn(unsent.start..unsent.end + length);
            Ok(true)
        })
    }

    /// Reads a batch from the start of what is unsent into `chunk`, which is empty.
    pub(super) fn read(
        &self,
        snapshot: &Snapshot,
        settings: &Settings,
        chunk: &mut Chunk,
    ) -> io::Result<Next> {
        let (mut positions, mut at) = (vec![snapshot.unsent.start], snapshot.unsent.start);
        let mut damage = Next::Damage { end: snapshot.unsent.end, records: 1 };
        'segments: for segment in &snapshot.segments {
            if at < segment.start {
                damage = Next::Damage { end: segment.start, records: 1 };
                break;
            }
            let bytes = self.read_segment(segment.start, at..segment.end)?;
            let mut rest = &bytes[..];
            while at < segment.end {
                let Some(entry) = frame::decode(rest) else {
                    let (intact, records) = frame::skip_damage(rest);
                    let end = intact.map_or(segment.end, |offset| at + offset as u64);
                    damage = Next::Damage { end, records };
                    break 'segments;
                };
                let is_full = chunk.len() >= settings.batch_records
                    || chunk.payload() + entry.bytes().len() > settings.batch_bytes;
                if is_full && chunk.len() > 0 {
                    break 'segments;
                }
                chunk.push(entry);
                let length = frame::HEADER + entry.bytes().len();
                (rest, at) = (&rest[length..], at + length as u64);
                positions.push(at);
            }
        }
        Ok(if chunk.len() > 0 { Next::Entries(positions) } else { damage })
    }

    /// As much of `positions` as the segment that begins at `start` still has.
    fn read_segment(&self, start: u64, positions: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match os::open(OpenOptions::new().read(true), &self.files.segment(start)) {
            Ok(mut file) => {
                // What the disk cannot read is damage like any other.
                _ = (file.seek(SeekFrom::Start(positions.start - start))).and_then(|_| {
                    file.take(positions.end - positions.start).read_to_end(&mut bytes)
                });
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(self.files.error("read", &error)),
        }
        Ok(bytes)
    }

    fn learn(&self, unsent: Range<u64>) {
        let mut known = lock(&self.known);
        *known = known.start.max(unsent.start)..known.end.max(unsent.end);
    }

    /// Runs `work` while nobody else changes the log.
    fn locked<T>(&self, work: impl FnOnce(Snapshot) -> io::Result<T>) -> io::Result<T> {
        let file = self.files.lock_file("cursor")?;
        if !self.waiter.acquire(|| file.try_lock()) {
            return Err(self.files.error("lock", &io::Error::other("another process holds it")));
        }
        let cursor = read_cursor(&file);
        let snapshot = self.refresh(&file, cursor.as_ref().ok().copied().flatten());
        let result = snapshot.map_err(|error| self.files.error("read", &error)).and_then(work);
        #[allow(clippy::drop_non_drop, reason = "it unlocks, except where there are no files")]
        drop(file);
        if cursor.is_err() {
            let directory = self.directory().display();
            self.link.report(format_args!(
                "the cursor of the spool {directory} is damaged, so records may be sent twice"
            ));
        }
        result
    }

    /// Joins what the files say with what this process knows, and deletes what has been sent.
    fn refresh(&self, cursor_file: &File, cursor: Option<u64>) -> io::Result<Snapshot> {
        let files = &self.files;
        let names = names(&files.directory)?;
        let mut starts: Vec<_> = names.filter_map(|name| files.start_of(&name)).collect();
        starts.sort_unstable();
        let mut segments: Vec<_> = starts.windows(2).map(|pair| pair[0]..pair[1]).collect();
        if let Some(&last) = starts.last() {
            segments.push(last..last + fs::metadata(files.segment(last))?.len());
        }

        let known = lock(&self.known).clone();
        let sent = (cursor.max(Some(known.start).filter(|start| *start > 0)))
            .or(starts.first().copied())
            .unwrap_or_else(first_position);
        let end = segments.last().map_or(0, |last| last.end).max(known.end).max(sent);
        self.learn(sent..end);
        if cursor != Some(sent) {
            // On a full disk it is deleting that makes room for this.
            _ = write_cursor(cursor_file, sent);
        }
        for segment in segments.extract_if(.., |segment| segment.end <= sent) {
            _ = fs::remove_file(files.segment(segment.start));
        }
        Ok(Snapshot { unsent: sent..end, segments })
    }
}

/// Where a new log starts: the time in nanoseconds, which is past the end of any that was deleted
/// while other processes were using it.
fn first_position() -> u64 {
    const LATEST: i64 = 1 << 32;
    let now = Timestamp::now();
    now.seconds().clamp(1, LATEST) as u64 * 1_000_000_000 + u64::from(now.subsec_nanos())
}

/// `None` if none has been written.
fn read_cursor(file: &File) -> io::Result<Option<u64>> {
    let mut bytes = Vec::new();
    if file.take(12).read_to_end(&mut bytes)? == 0 {
        return Ok(None);
    }
    let intact = bytes.split_first_chunk().filter(|(number, sum)| frame::checksum(*number) == *sum);
    let position = intact.map(|(number, _)| u64::from_le_bytes(*number));
    position
        .filter(|position| is_position(*position))
        .map(Some)
        .ok_or(ErrorKind::InvalidData.into())
}

fn write_cursor(mut file: &File, position: u64) -> io::Result<()> {
    let number = position.to_le_bytes();
    file.rewind()?;
    file.write_all(&[&number[..], &frame::checksum(&number)].concat())
}
