//! The file that is being written.
//!
//! Writers take turns: each locks the file, makes sure that the path still leads to it, learns its
//! size and only then appends or rotates. That one step copes with other processes on the path, and
//! with whatever renames, deletes or truncates the file.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use hedgelog_core::{Link, Timestamp};
use jiff::tz::TimeZone;

use super::archive::{self, Form, Key};
use super::janitor::Janitor;
use super::period::civil;
use super::{Period, in_context};
use crate::os;
use crate::whole::{PIPE_BUF, Partial, Tail, is_line_end};

/// How many seconds a record may be late. One that is further behind shows that the clock was set.
const LATE: i64 = 24 * 3600;

const ALWAYS: Range<i64> = i64::MIN..i64::MAX;

/// How a file is made, and when it is full.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rules {
    pub(super) max_size: Option<u64>,
    pub(super) period: Option<Period>,
    pub(super) mode: Option<u32>,
    pub(super) directory_mode: Option<u32>,
}

#[derive(Debug)]
pub(super) struct Active {
    path: PathBuf,
    rules: Rules,
    zone: TimeZone,
    link: Link,
    janitor: Option<Arc<Janitor>>,
    file: File,
    /// Not a pipe or a device, which is neither locked nor rotated.
    is_regular: bool,
    /// The size as we left it; `None` if it must be looked at.
    size: Option<u64>,
    tail: Tail,
    /// The Unix second of the latest record in the file, and the period that the file is for.
    latest: Option<i64>,
    period: Option<Range<i64>>,
    /// The newest archive, if it is known to be the one that we made.
    newest: Option<Key>,
    /// Somebody kept the lock for longer than any writer would.
    is_locked_out: bool,
    /// False for the rest of a turn without the lock, or after a failure.
    may_rotate: bool,
}

/// How much more a file takes before it must be asked again.
pub(super) struct Room {
    pub(super) bytes: usize,
    /// The Unix seconds that records may be of.
    pub(super) seconds: Range<i64>,
}

/// The right to write. It ends when dropped.
pub(super) struct Turn<'a>(&'a mut Active);

impl Active {
    pub(super) fn open(
        path: PathBuf,
        rules: Rules,
        zone: TimeZone,
        link: Link,
    ) -> io::Result<Self> {
        let file = open(&path, &rules, &link)?;
        Ok(Self {
            path,
            rules,
            zone,
            link,
            janitor: None,
            file,
            is_regular: true,
            size: None,
            tail: Tail::new(),
            latest: None,
            period: None,
            newest: None,
            is_locked_out: false,
            may_rotate: false,
        })
    }

    /// Moves to the file that a symbolic link leads to, so that rotation does not rename the link.
    pub(super) fn follow_link(&mut self) -> io::Result<()> {
        if self.path.is_symlink() && self.path.is_file() {
            self.path = fs::canonicalize(&self.path)?;
        }
        Ok(())
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn set_janitor(&mut self, janitor: Option<Arc<Janitor>>) {
        self.janitor = janitor;
    }

    pub(super) fn reopen(&mut self) -> io::Result<()> {
        let file = open(&self.path, &self.rules, &self.link)?;
        // A forked child may share the old descriptor, so closing it is not enough.
        _ = self.file.unlock();
        self.file = file;
        (self.size, self.latest, self.period, self.newest) = (None, None, None, None);
        Ok(())
    }

    pub(super) fn turn(&mut self) -> io::Result<Turn<'_>> {
        let turn = Turn(self);
        turn.0.begin()?;
        Ok(turn)
    }

    /// Locks the file that the path leads to, and catches up with what others did to it.
    fn begin(&mut self) -> io::Result<()> {
        const MOST_REOPENS: usize = 1000;
        for _ in 0..MOST_REOPENS {
            self.may_rotate = self.lock();
            let ours = self.file.metadata()?;
            if fs::metadata(&self.path).is_ok_and(|named| os::is_same_file(&named, &ours)) {
                self.catch_up(&ours);
                return Ok(());
            }
            if let Err(error) = self.reopen() {
                // A process that has given up its rights can still write to what it has open.
                if error.kind() != io::ErrorKind::PermissionDenied || os::is_deleted(&ours) {
                    return Err(error);
                }
                self.link.report(error);
                self.may_rotate = false;
                self.catch_up(&ours);
                return Ok(());
            }
        }
        Err(io::Error::other(format!("{} keeps being replaced", self.path.display())))
    }

    /// Whether the turn is ours alone. Appending is safe without that, so the wait is bounded.
    fn lock(&mut self) -> bool {
        const PATIENCE: Duration = Duration::from_secs(5);
        let mut since = None;
        while self.is_regular && matches!(os::try_lock(&self.file), Err(TryLockError::WouldBlock)) {
            if self.is_locked_out {
                return false;
            }
            if since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                self.is_locked_out = true;
                let path = self.path.display();
                self.link.report(format_args!("{path} is not rotated while another locks it"));
                return false;
            }
            thread::sleep(Duration::from_micros(200));
        }
        self.is_locked_out = false;
        true
    }

    fn catch_up(&mut self, file: &Metadata) {
        self.is_regular = file.is_file();
        self.may_rotate &= self.is_regular;
        if self.is_regular && self.size != Some(file.len()) {
            self.size = Some(file.len());
            self.tail.set_torn(file.len() > 0 && ends_torn(&self.path));
            let modified = file.modified().ok().filter(|_| file.len() > 0);
            self.latest = modified.map(|time| Timestamp::from(time).seconds());
        }
    }

    fn is_empty(&self) -> bool {
        self.size.unwrap_or(0) == 0
    }

    fn rotate(&mut self) -> io::Result<()> {
        if !self.may_rotate || self.path.is_symlink() {
            let problem = "it is not a regular file, or another process has locked it";
            return Err(in_context("rotate", &self.path, &io::Error::other(problem)));
        }
        let time = civil(self.latest.unwrap_or_else(|| Timestamp::now().seconds()), &self.zone);
        let newest = self.newest.take().or_else(|| archive::list(&self.path).ok()?.pop_last());
        let key = Key::next(&self.path, time, newest);
        // An archive ends with a whole line, so that archives can be joined.
        _ = self.tail.mend(&mut self.file, b'\n');
        fs::rename(&self.path, key.path(&self.path, Form::Plain))
            .map_err(|error| in_context("rotate", &self.path, &error))?;
        let reopened = self.reopen();
        self.newest = Some(key);
        if let Some(janitor) = &self.janitor {
            janitor.wake();
        }
        reopened
    }

    /// Whether a line of `length` bytes at the Unix `second` belongs in a new file.
    fn is_full(&mut self, second: i64, length: usize) -> bool {
        if let Some(period) = self.rules.period {
            let is_stale = |known: &Range<i64>| self.is_empty() || second < known.start - LATE;
            if self.period.as_ref().is_none_or(is_stale) {
                let of_file = self.latest.filter(|latest| *latest < second + LATE);
                self.period = Some(period.around(of_file.unwrap_or(second), &self.zone));
            }
        }
        let size = self.size.unwrap_or(0) + u64::from(self.tail.is_torn()) + length as u64;
        !self.is_empty()
            && (self.rules.max_size.is_some_and(|max| size > max)
                || self.period.as_ref().is_some_and(|period| second >= period.end))
    }
}

impl Turn<'_> {
    /// Rotates if a line of `length` bytes at `time` calls for it. That line always has room.
    pub(super) fn make_room(&mut self, time: Timestamp, length: usize) -> io::Result<Room> {
        let active = &mut *self.0;
        while active.is_full(time.seconds(), length) && active.may_rotate {
            let rotated = active.rotate();
            active.begin()?;
            // A file that is too large is better than a record that is lost.
            if let Err(error) = rotated {
                active.link.report(error);
                active.may_rotate = false;
            }
        }
        if !active.may_rotate {
            let bytes = if active.is_regular { usize::MAX } else { PIPE_BUF };
            return Ok(Room { bytes, seconds: ALWAYS });
        }
        let used = active.size.unwrap_or(0) + u64::from(active.tail.is_torn());
        let left = active.rules.max_size.map_or(u64::MAX, |max| max.saturating_sub(used));
        Ok(Room {
            bytes: usize::try_from(left).unwrap_or(usize::MAX),
            seconds: active
                .period
                .as_ref()
                .map_or(ALWAYS, |period| period.start - LATE..period.end),
        })
    }

    /// Appends whole `lines`, of which the last is of `time`.
    pub(super) fn append(&mut self, lines: &[u8], time: Timestamp) -> Result<(), Partial> {
        let active = &mut *self.0;
        if lines.is_empty() {
            return Ok(());
        }
        let start = active.size.take().unwrap_or(0) + u64::from(active.tail.is_torn());
        let result = active.tail.write(&mut active.file, lines);
        match &result {
            Ok(()) => {
                active.size = Some(start + lines.len() as u64);
                active.latest = Some(time.seconds());
            }
            Err(Partial { written, .. }) => {
                // Take back the part of a line that a full disk left, if nothing follows it.
                let whole = lines[..*written].iter().rposition(|byte| is_line_end(*byte));
                let is_last = |file: Metadata| file.len() == start + *written as u64;
                if *written > 0 && active.may_rotate && active.file.metadata().is_ok_and(is_last) {
                    _ = active.file.set_len(start + whole.map_or(0, |end| end as u64 + 1));
                }
            }
        }
        result
    }

    /// Archives the file, unless it is empty.
    pub(super) fn rotate(self) -> io::Result<()> {
        if self.0.is_regular && self.0.is_empty() { Ok(()) } else { self.0.rotate() }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        _ = self.0.file.unlock();
    }
}

fn open(path: &Path, rules: &Rules, link: &Link) -> io::Result<File> {
    if let Some(directory) = path.parent() {
        let mut builder = DirBuilder::new();
        os::create_directories_with_mode(&mut builder, rules.directory_mode.unwrap_or(0o777));
        let created = builder.recursive(true).create(directory);
        created.map_err(|error| in_context("create the directory", directory, &error))?;
    }
    let mut options = OpenOptions::new();
    os::create_with_mode(options.append(true).create(true), rules.mode.unwrap_or(0o666));
    let file = options.open(path).map_err(|error| in_context("open", path, &error))?;
    if let Some(mode) = rules.mode
        && file.metadata()?.is_file()
        && let Err(error) = os::set_mode(&file, mode)
    {
        link.report(in_context("set the mode of", path, &error));
    }
    Ok(file)
}

/// Whether the file ends in part of a line, as after `kill -9`.
pub(super) fn ends_torn(path: &Path) -> bool {
    let mut last = [0];
    let read = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::End(-1))?;
        file.read_exact(&mut last)
    });
    read.is_ok() && !is_line_end(last[0])
}
