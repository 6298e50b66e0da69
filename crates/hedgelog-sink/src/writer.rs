//! Any of tracing-subscriber's writers.

use std::any::TypeId;
use std::cell::Cell;
use std::fmt;
use std::fs::File;
use std::io::{self, PipeWriter, Write};
use std::net::TcpStream;
use std::process::ChildStdin;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use hedgelog_core::{Destination, Flush, Link, Record, Sink};
use tracing::callsite::{Callsite, Identifier};
use tracing::field::FieldSet;
use tracing::metadata::Kind;
use tracing::subscriber::Interest;
use tracing::{Level, Metadata};
use tracing_subscriber::fmt::MakeWriter;

use crate::Console;
use crate::sync::lock;
use crate::whole::{PIPE_BUF, Tail, is_passing};

/// Writes each record with one call to a writer from a [`MakeWriter`], on the thread that logs.
///
/// Short and interrupted writes are continued, and a writer that would block is tried for a
/// second. If a line is left torn, the next starts on a line of its own. `std::io::stdout` and
/// `std::io::stderr` are recognised, and behave as a [`Console`] does.
///
/// ```
/// use std::sync::Mutex;
///
/// use hedgelog_sink::Writer;
///
/// let terminal = Writer::new(std::io::stdout);
/// let memory = Writer::new(Mutex::new(Vec::new()));
/// ```
pub struct Writer(Inner);

enum Inner {
    Console(Console),
    Other(Box<dyn Sink>),
}

impl Writer {
    /// Writes to what `make_writer` makes for each record's call site.
    pub fn new<M>(make_writer: M) -> Self
    where
        M: for<'a> MakeWriter<'a> + Send + Sync + 'static,
    {
        let made = TypeId::of::<<M as MakeWriter<'static>>::Writer>();
        Self(if [TypeId::of::<io::Stdout>(), TypeId::of::<io::StdoutLock<'_>>()].contains(&made) {
            Inner::Console(Console::stdout())
        } else if [TypeId::of::<io::Stderr>(), TypeId::of::<io::StderrLock<'_>>()].contains(&made) {
            Inner::Console(Console::stderr())
        } else {
            Inner::Other(Box::new(Made {
                make_writer,
                is_descriptor: is_descriptor(made),
                probation: AtomicU32::new(PROBATION),
                tail: Mutex::new(Tail::new()),
                routes: Default::default(),
            }))
        })
    }

    pub(crate) fn into_console(self) -> Result<Console, Box<dyn Sink>> {
        match self.0 {
            Inner::Console(console) => Ok(console),
            Inner::Other(sink) => Err(sink),
        }
    }
}

impl Sink for Writer {
    #[inline]
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        match &self.0 {
            Inner::Console(console) => console.write(record, line),
            Inner::Other(sink) => sink.as_ref().write(record, line),
        }
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        match &mut self.0 {
            Inner::Console(console) => console.open(link),
            Inner::Other(sink) => sink.open(link),
        }
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        match &self.0 {
            Inner::Console(console) => console.flush(flush),
            Inner::Other(sink) => sink.flush(flush),
        }
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").finish_non_exhaustive()
    }
}

/// How many lines in a row a writer must take in one piece before threads stop taking turns.
const PROBATION: u32 = 1024;

/// Whether `writer` is one of the standard library's files, pipes and sockets. However many lines
/// they have taken whole, a full buffer lets another thread's bytes in between, even in one call.
fn is_descriptor(writer: TypeId) -> bool {
    fn is<T: 'static>(writer: TypeId) -> bool {
        writer == TypeId::of::<T>() || writer == TypeId::of::<&T>()
    }
    let is_any = is::<File>(writer)
        || is::<Arc<File>>(writer)
        || is::<TcpStream>(writer)
        || is::<PipeWriter>(writer)
        || is::<ChildStdin>(writer);
    #[cfg(unix)]
    let is_any = is_any || is::<std::os::unix::net::UnixStream>(writer);
    is_any
}

struct Made<M> {
    make_writer: M,
    /// Its probation never ends.
    is_descriptor: bool,
    /// How many more lines are written under the lock of `tail`.
    probation: AtomicU32,
    tail: Mutex<Tail>,
    /// A call site of each level that was written. `make_writer` alone does not reach the writers
    /// that are chosen by level, and a flush must.
    routes: [OnceLock<&'static Metadata<'static>>; 6],
}

impl<M: for<'a> MakeWriter<'a>> Made<M> {
    #[inline]
    fn writer_for(&self, record: &Record) -> <M as MakeWriter<'_>>::Writer {
        let level = record.level().to_tracing();
        let route = &self.routes[record.level().index()];
        match record.site().map(|site| site.metadata()).filter(|site| *site.level() == level) {
            Some(site) => {
                route.get_or_init(|| site);
                self.make_writer.make_writer_for(site)
            }
            None => {
                route.get_or_init(|| Box::leak(Box::new(stand_in("hedgelog", level))));
                self.make_writer.make_writer_for(&stand_in(record.target(), level))
            }
        }
    }

    /// Writes the rest of `line` while no other thread that may need several writes does.
    #[cold]
    fn write_in_turn(&self, to: &mut dyn Write, line: &[u8], written: usize) -> io::Result<()> {
        let Some(_turn) = Turn::take() else {
            return Ok(Tail::new().resume(to, line, written)?);
        };
        let mut tail = lock(&self.tail);
        let left = self.probation.swap(PROBATION, Ordering::Relaxed);
        let mut counted = Counted { to, calls: 0 };
        if written > 0 {
            return Ok(tail.resume(&mut counted, line, written)?);
        }
        tail.write(&mut counted, line)?;
        if counted.calls == 1 && line.len() <= PIPE_BUF && !self.is_descriptor {
            self.probation.store(left.saturating_sub(1), Ordering::Relaxed);
        }
        Ok(())
    }
}

impl<M: for<'a> MakeWriter<'a> + Send + Sync + 'static> Sink for Made<M> {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        if line.is_empty() {
            return Ok(());
        }
        let mut writer = self.writer_for(record);
        if self.probation.load(Ordering::Relaxed) > 0 || line.len() > PIPE_BUF {
            return self.write_in_turn(&mut writer, line, 0);
        }
        match writer.write(line) {
            Ok(written) if written >= line.len() => Ok(()),
            Ok(written) => self.write_in_turn(&mut writer, line, written),
            Err(error) if is_passing(&error) => self.write_in_turn(&mut writer, line, 0),
            Err(error) => Err(error),
        }
    }

    fn open(&mut self, _: &Link) -> io::Result<Destination> {
        Ok(Destination::new("writer"))
    }

    fn flush(&self, _: Flush) -> io::Result<()> {
        let result = self.make_writer.make_writer().flush();
        let routes = self.routes.iter().filter_map(OnceLock::get);
        routes.map(|site| self.make_writer.make_writer_for(site).flush()).fold(result, Result::and)
    }
}

/// Metadata for a record that no call site describes, such as a panic's.
fn stand_in(target: &str, level: Level) -> Metadata<'_> {
    struct Nowhere;
    impl Callsite for Nowhere {
        fn set_interest(&self, _: Interest) {}

        fn metadata(&self) -> &Metadata<'_> {
            static METADATA: Metadata<'static> = describe("hedgelog", Level::INFO);
            &METADATA
        }
    }
    const fn describe(target: &str, level: Level) -> Metadata<'_> {
        let fields = FieldSet::new(&[], Identifier(&Nowhere));
        Metadata::new("record", target, level, None, None, None, fields, Kind::EVENT)
    }
    describe(target, level)
}

/// Marks a thread that holds a writer's lock, so that a writer which logs takes no second one.
struct Turn;

thread_local!(static HAS_TURN: Cell<bool> = const { Cell::new(false) });

impl Turn {
    fn take() -> Option<Self> {
        (!HAS_TURN.replace(true)).then(|| Self)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        HAS_TURN.set(false);
    }
}

struct Counted<'a> {
    to: &'a mut dyn Write,
    calls: usize,
}

impl Write for Counted<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.calls += 1;
        self.to.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.to.flush()
    }
}
