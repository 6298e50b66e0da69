//! The file that is being written.
//!
//! Each writer locks the file, makes sure that the path still leads to it, learns its size and only
//! then appends or rotates. That one step copes with other processes on the path, and with
//! whatever renames, deletes or truncates the file.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom};
use std::mem;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arc_swap::ArcSwapOption;
use hedgelog_core::Timestamp;
use jiff::tz::TimeZone;

use super::archive::{self, Form, Key};
use super::period::{Period, civil};
use crate::error::{Partial, in_context};
use crate::file_lock::LockWaiter;
use crate::os::{self, LockFile};
use crate::whole::{PIPE_BUF, Tail, is_line_end};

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

/// Which file to write, and how. Forked children share it with their parent.
#[derive(Debug)]
pub(super) struct Spec {
    path: PathBuf,
    rules: Rules,
    zone: TimeZone,
    /// The file that is open, for a child that has given up the right to open it.
    current: ArcSwapOption<Opened>,
}

#[derive(Debug)]
struct Opened {
    file: File,
    identity: os::Status,
}

/// What has happened that others must hear of.
#[derive(Debug, Default)]
pub(super) struct News {
    pub(super) problems: Vec<io::Error>,
    pub(super) has_rotated: bool,
}

#[derive(Debug)]
pub(super) struct Active {
    spec: Arc<Spec>,
    opened: Arc<Opened>,
    /// The same file, opened a second time because a lock must not be shared with forked children.
    lock_file: Option<LockFile>,
    waiter: LockWaiter,
    news: News,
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
    /// False while it is written without the lock, or after a failure.
    may_rotate: bool,
}

/// How much more a file takes before it must be asked again.
pub(super) struct Room {
    pub(super) bytes: usize,
    /// The Unix seconds that records may be of.
    pub(super) seconds: Range<i64>,
}

/// The file while this process has the right to write. It is unlocked when dropped.
pub(super) struct Locked<'a>(&'a mut Active);

impl Spec {
    pub(super) fn new(path: PathBuf, rules: Rules, zone: TimeZone) -> io::Result<Self> {
        let mut spec = Self { path, rules, zone, current: ArcSwapOption::empty() };
        // Rotation must rename the file that a symbolic link leads to, not the link.
        if (rules.max_size.is_some() || rules.period.is_some()) && spec.path.is_symlink() {
            if !spec.path.exists() {
                spec.open(&mut News::default())?;
            }
            if spec.path.is_file() {
                spec.path = fs::canonicalize(&spec.path)?;
            }
        }
        Ok(spec)
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    fn open(&self, news: &mut News) -> io::Result<Arc<Opened>> {
        let Self { path, rules, .. } = self;
        if let Some(directory) = path.parent() {
            let mut builder = DirBuilder::new();
            os::create_directories_with_mode(&mut builder, rules.directory_mode.unwrap_or(0o777));
            let created = builder.recursive(true).create(directory);
            created.map_err(|error| in_context("create the directory", directory, &error))?;
        }
        let mut options = OpenOptions::new();
        os::create_with_mode(options.append(true).create(true), rules.mode.unwrap_or(0o666));
        let file = os::open(&options, path).map_err(|error| in_context("open", path, &error))?;
        let identity = os::status(&file)?;
        if let Some(mode) = rules.mode.filter(|_| identity.is_file())
            && let Err(error) = os::set_mode(&file, mode)
        {
            news.problems.push(in_context("set the mode of", path, &error));
        }
        Ok(Arc::new(Opened { file, identity }))
    }

    /// The file of the process that this one was forked from, unless its descriptor has been closed.
    fn inherited(&self) -> Option<Arc<Opened>> {
        let opened = self.current.swap(None)?;
        // It is never closed here, because a daemon may have given its number to another file.
        mem::forget(Arc::clone(&opened));
        os::is_same_file(&os::status(&opened.file).ok()?, &opened.identity).then_some(opened)
    }
}

impl Active {
    pub(super) fn open(spec: Arc<Spec>) -> io::Result<Self> {
        let mut news = News::default();
        let opened = spec.inherited().map_or_else(|| spec.open(&mut news), Ok)?;
        let mut active = Self {
            spec,
            opened: Arc::clone(&opened),
            lock_file: None,
            waiter: LockWaiter::default(),
            news,
            is_regular: true,
            size: None,
            tail: Tail::default(),
            latest: None,
            period: None,
            newest: None,
            may_rotate: false,
        };
        active.switch_to(opened);
        Ok(active)
    }

    pub(super) fn take_news(&mut self) -> News {
        mem::take(&mut self.news)
    }

    pub(super) fn reopen(&mut self) -> io::Result<()> {
        let opened = self.spec.open(&mut self.news)?;
        self.switch_to(opened);
        Ok(())
    }

    fn switch_to(&mut self, opened: Arc<Opened>) {
        self.spec.current.store(Some(Arc::clone(&opened)));
        (self.is_regular, self.opened) = (opened.identity.is_file(), opened);
        self.lock_file = self.open_lock_file();
        (self.size, self.latest, self.period, self.newest) = (None, None, None, None);
    }

    fn open_lock_file(&self) -> Option<LockFile> {
        let open = |options: &OpenOptions| os::open(options, &self.spec.path).ok();
        // NFS locks only a file that can be written, and Windows none that can only be appended to.
        let open = || {
            let writable = open(File::options().append(true).read(cfg!(windows)));
            writable.or_else(|| open(File::options().read(true)))
        };
        let file = LockFile::new(self.is_regular.then(open).flatten()?);
        os::is_same_file(&os::status(&file).ok()?, &os::status(&self.opened.file).ok()?)
            .then_some(file)
    }

    pub(super) fn lock(&mut self) -> io::Result<Locked<'_>> {
        let locked = Locked(self);
        locked.0.begin()?;
        Ok(locked)
    }

    /// Locks the file that the path leads to, and catches up with what others did to it.
    fn begin(&mut self) -> io::Result<()> {
        const MOST_REOPENS: usize = 1000;
        for _ in 0..MOST_REOPENS {
            self.may_rotate = self.try_exclude_others();
            let ours = os::status(&self.opened.file)?;
            if os::status_at(&self.spec.path).is_ok_and(|named| os::is_same_file(&named, &ours)) {
                self.catch_up(&ours);
                return Ok(());
            }
            if let Err(error) = self.reopen() {
                // A process that has given up its rights can still write to what it has open.
                if error.kind() != io::ErrorKind::PermissionDenied || os::is_deleted(&ours) {
                    return Err(error);
                }
                self.news.problems.push(error);
                self.may_rotate = false;
                self.catch_up(&ours);
                return Ok(());
            }
        }
        Err(io::Error::other(format!("{} keeps being replaced", self.spec.path.display())))
    }

    /// Takes the lock, and says whether it has. Appending is safe without it.
    fn try_exclude_others(&mut self) -> bool {
        if self.lock_file.is_none() {
            self.lock_file = self.open_lock_file();
        }
        let Some(file) = &self.lock_file else { return false };
        let is_reported = self.waiter.has_timed_out();
        let is_locked = self.waiter.acquire(|| os::try_lock(file));
        if !is_locked && !is_reported {
            let problem =
                format!("{} is not rotated while another locks it", self.spec.path.display());
            self.news.problems.push(io::Error::other(problem));
        }
        is_locked
    }

    fn catch_up(&mut self, file: &Metadata) {
        if self.is_regular && self.size != Some(file.len()) {
            // Another process may have rotated it by a copy.
            if self.size.replace(file.len()) > Some(file.len()) {
                (self.period, self.newest) = (None, None);
            }
            self.tail.set_torn(file.len() > 0 && ends_torn(&self.spec.path));
            let modified = file.modified().ok().filter(|_| file.len() > 0);
            self.latest = modified.map(|time| Timestamp::from(time).seconds());
        }
    }

    fn is_empty(&self) -> bool {
        self.size.unwrap_or(0) == 0
    }

    fn rotate(&mut self) -> io::Result<()> {
        if !self.may_rotate || self.spec.path.is_symlink() {
            let problem = "it is not a regular file, or another process has locked it";
            return Err(in_context("rotate", &self.spec.path, &io::Error::other(problem)));
        }
        let time =
            civil(self.latest.unwrap_or_else(|| Timestamp::now().seconds()), &self.spec.zone);
        let newest = self.newest.take().or_else(|| archive::list(&self.spec.path).ok()?.pop_last());
        let key = Key::next(&self.spec.path, time, newest);
        // An archive ends with a whole line, so that archives can be joined.
        _ = self.tail.mend(&mut &self.opened.file, b'\n');
        archive::make(&self.spec.path, &key.path(&self.spec.path, Form::Plain))
            .map_err(|error| in_context("rotate", &self.spec.path, &error))?;
        let reopened = self.reopen();
        self.newest = Some(key);
        self.news.has_rotated = true;
        reopened
    }

    /// Whether a line of `length` bytes at the Unix `second` belongs in a new file.
    fn is_full(&mut self, second: i64, length: usize) -> bool {
        if let Some(period) = self.spec.rules.period {
            let is_stale = |known: &Range<i64>| self.is_empty() || second < known.start - LATE;
            if self.period.as_ref().is_none_or(is_stale) {
                let of_file = self.latest.filter(|latest| *latest < second + LATE);
                self.period = Some(period.around(of_file.unwrap_or(second), &self.spec.zone));
            }
        }
        let size = self.size.unwrap_or(0) + u64::from(self.tail.is_torn()) + length as u64;
        !self.is_empty()
            && (self.spec.rules.max_size.is_some_and(|max| size > max)
                || self.period.as_ref().is_some_and(|period| second >= period.end))
    }
}

impl Locked<'_> {
    /// Rotates if a line of `length` bytes at `time` calls for it. That line always has room.
    pub(super) fn make_room(&mut self, time: Timestamp, length: usize) -> io::Result<Room> {
        let active = &mut *self.0;
        while active.is_full(time.seconds(), length) && active.may_rotate {
            let rotated = active.rotate();
            active.begin()?;
            // A file that is too large is better than a record that is lost.
            if let Err(error) = rotated {
                active.news.problems.push(error);
                active.may_rotate = false;
            }
        }
        if !active.may_rotate {
            let bytes = if active.is_regular { usize::MAX } else { PIPE_BUF };
            return Ok(Room { bytes, seconds: ALWAYS });
        }
        let used = active.size.unwrap_or(0) + u64::from(active.tail.is_torn());
        let left = active.spec.rules.max_size.map_or(u64::MAX, |max| max.saturating_sub(used));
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
        let result = active.tail.write(&mut &active.opened.file, lines);
        match &result {
            Ok(()) => {
                active.size = Some(start + lines.len() as u64);
                active.latest = Some(time.seconds());
            }
            Err(Partial { written, .. }) => {
                // Take back the part of a line that a full disk left, if nothing follows it.
                let whole = lines[..*written].iter().rposition(|byte| is_line_end(*byte));
                let is_last = |file: Metadata| file.len() == start + *written as u64;
                if *written > 0
                    && active.may_rotate
                    && active.opened.file.metadata().is_ok_and(is_last)
                {
                    _ = active.opened.file.set_len(start + whole.map_or(0, |end| end as u64 + 1));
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

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        self.0.lock_file.iter().for_each(|file| os::unlock(file));
    }
}

impl Drop for Active {
    fn drop(&mut self) {
        self.spec.current.store(None);
    }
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
