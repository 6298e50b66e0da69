//! Any of tracing-subscriber's writers.

mod parts;

use std::any::{Any, TypeId};
use std::fmt;
use std::fs::File;
use std::io::{self, PipeWriter};
use std::net::TcpStream;
use std::process::ChildStdin;
use std::sync::{Arc, Mutex, OnceLock};

use hedgelog_core::{Destination, Flush, Link, Record, Sink};
use parts::Parts;
use tracing::callsite::{Callsite, Identifier};
use tracing::field::FieldSet;
use tracing::metadata::Kind;
use tracing::subscriber::Interest;
use tracing::{Level, Metadata};
use tracing_subscriber::fmt::MakeWriter;

use crate::Console;
use crate::os::Stream;
use crate::process::PerProcess;
use crate::sync::lock;
use crate::whole::Tail;

/// Writes each record with one call to a writer from a [`MakeWriter`], on the thread that logs.
///
/// Short and interrupted writes are continued, and a writer that would block is tried for a
/// second. If a line is left torn, the next starts on a line of its own. A writer that is
/// stdout or stderr behaves as a [`Console`] does.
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
        let route = Route::to(TypeId::of::<<M as MakeWriter<'static>>::Writer>());
        // These two functions do nothing else, so a queue may join the lines that go to them.
        let is_plain = [io::stdout.type_id(), io::stderr.type_id()].contains(&TypeId::of::<M>());
        Self(match route {
            Route::Console(console) if is_plain => Inner::Console(console),
            route => Inner::Other(Box::new(Made { make_writer, route, shared: PerProcess::new() })),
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

/// How lines reach a writer, by its type.
enum Route {
    /// Past the writer, which is a handle to the console.
    Console(Console),
    /// Under a lock. It is one of the standard library's files, pipes and sockets, where a full
    /// buffer lets another thread's bytes in between, even in one call.
    Descriptor,
    /// With no lock: it is a user's code.
    Other,
}

impl Route {
    fn to(writer: TypeId) -> Self {
        fn is<T: 'static>(writer: TypeId) -> bool {
            writer == TypeId::of::<T>() || writer == TypeId::of::<&T>()
        }
        let is_descriptor = is::<File>(writer)
            || is::<Arc<File>>(writer)
            || is::<TcpStream>(writer)
            || is::<PipeWriter>(writer)
            || is::<ChildStdin>(writer);
        #[cfg(unix)]
        let is_descriptor = is_descriptor || is::<std::os::unix::net::UnixStream>(writer);
        if is::<io::Stdout>(writer) || is::<io::StdoutLock<'_>>(writer) {
            Self::Console(Console::of(Stream::Out))
        } else if is::<io::Stderr>(writer) || is::<io::StderrLock<'_>>(writer) {
            Self::Console(Console::of(Stream::Err))
        } else if is_descriptor {
            Self::Descriptor
        } else {
            Self::Other
        }
    }
}

struct Made<M> {
    make_writer: M,
    route: Route,
    shared: PerProcess<Shared>,
}

/// What the threads that write share.
#[derive(Default)]
struct Shared {
    descriptor: Mutex<Tail>,
    other: Parts,
    /// A call site of each level that was written. `make_writer` alone does not reach the writers
    /// that are chosen by level, and a flush must.
    sites: [OnceLock<&'static Metadata<'static>>; 6],
}

impl<M: for<'a> MakeWriter<'a>> Made<M> {
    fn writer_for(&self, record: &Record, shared: &Shared) -> <M as MakeWriter<'_>>::Writer {
        let level = record.level().to_tracing();
        let of_level = &shared.sites[record.level().index()];
        match record.site().map(|site| site.metadata()).filter(|site| *site.level() == level) {
            Some(site) => {
                of_level.get_or_init(|| site);
                self.make_writer.make_writer_for(site)
            }
            None => {
                of_level.get_or_init(|| Box::leak(Box::new(stand_in("hedgelog", level))));
                self.make_writer.make_writer_for(&stand_in(record.target(), level))
            }
        }
    }
}

impl<M: for<'a> MakeWriter<'a> + Send + Sync + 'static> Sink for Made<M> {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        if line.is_empty() {
            return Ok(());
        }
        let shared = self.shared.get_or_init(Shared::default);
        let mut writer = self.writer_for(record, shared);
        match &self.route {
            Route::Console(console) => console.write(record, line),
            Route::Descriptor => Ok(lock(&shared.descriptor).write(&mut writer, line)?),
            Route::Other => shared.other.write(&mut writer, line),
        }
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        self.shared.get_or_init(Shared::default);
        match &mut self.route {
            Route::Console(console) => console.open(link),
            Route::Descriptor | Route::Other => Ok(Destination::new("writer")),
        }
    }

    fn flush(&self, _: Flush) -> io::Result<()> {
        // A console holds nothing back. In a forked child that has written nothing, what a writer
        // holds back is the parent's.
        let (Some(shared), Route::Descriptor | Route::Other) = (self.shared.get(), &self.route)
        else {
            return Ok(());
        };
        let result = Tail::flush(&mut self.make_writer.make_writer());
        let sites = shared.sites.iter().filter_map(OnceLock::get);
        let flush = |site| Tail::flush(&mut self.make_writer.make_writer_for(site));
        sites.copied().map(flush).fold(result, Result::and)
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
