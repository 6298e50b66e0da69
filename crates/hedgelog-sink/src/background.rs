//! Any sink, on a thread of its own.

use std::any::Any;
use std::time::Duration;
use std::{fmt, io};

use hedgelog_core::platform::IS_BROWSER;
use hedgelog_core::{Destination, Flush, Link, Record, Sink};

use crate::error::not_open;
use crate::lane::Lane;
use crate::queue::Settings;
use crate::sync::attempt;
use crate::{Batch, Batcher, Console, Deliver, File, Overflow, Writer, console};

/// Moves a sink's writes off the threads that log.
///
/// Records wait up to 100 ms for others to join them; warnings and worse go at once. The queue
/// grows on demand to 4 MiB, and then callers wait. A [`File`] or a [`Batcher`] has such a queue
/// already, and is left as it is.
///
/// ```
/// use hedgelog_sink::{Background, Console, Overflow};
///
/// let sink = Background::new(Console::stdout()).overflow(Overflow::Drop);
/// ```
pub struct Background {
    settings: Settings,
    stage: Stage,
}

enum Stage {
    Unopened(Box<dyn Deliver>),
    Open(Lane),
    HasOwnQueue(Box<dyn Sink>),
    Failed,
}

/// A sink whose type can be found out, which `Box<dyn Sink>` forgets.
pub trait AnySink: Sink + Any {}

impl<S: Sink> AnySink for S {}

impl Background {
    /// Writes to `sink` in the background.
    pub fn new(sink: impl Sink) -> Self {
        Self::boxed(Box::new(sink))
    }

    /// As `new`, for a boxed sink. Knowing its type lets a console write many lines at a time, and
    /// keeps a file from getting a second queue.
    #[doc(hidden)]
    pub fn boxed(sink: Box<dyn AnySink>) -> Self {
        let settings = Settings::LOCAL;
        let any: &dyn Any = &*sink;
        let is_file = any.downcast_ref::<File>().is_some_and(File::is_queued);
        #[cfg(feature = "appender")]
        let is_file = is_file || any.is::<crate::DatedFile>();
        // A browser's console takes records, not lines, and holds nobody up.
        let is_file = is_file || (IS_BROWSER && any.is::<Console>());
        if is_file || any.is::<Batcher>() || any.is::<Self>() {
            return Self { settings, stage: Stage::HasOwnQueue(sink) };
        }
        let console = downcast::<Console>(sink).or_else(|sink| {
            downcast::<Writer>(sink).map_err(|sink| sink as Box<dyn Sink>)?.into_console()
        });
        match console {
            Ok(console) => {
                Self { settings, stage: Stage::Unopened(Box::new(console::Batched(console))) }
            }
            Err(sink) => Self {
                settings: Settings { keeps_records: true, has_thread_buffers: false, ..settings },
                stage: Stage::Unopened(Box::new(OneByOne(sink))),
            },
        }
    }

    /// Sets how long a record below `WARN` waits for others.
    #[must_use]
    pub fn interval(mut self, interval: Duration) -> Self {
        self.settings.interval = interval;
        self
    }

    /// Sets how much may wait. The last record in may pass it.
    #[must_use]
    pub fn queue_bytes(mut self, bytes: usize) -> Self {
        self.settings.queue_bytes = bytes;
        self
    }

    /// Sets what becomes of a record that finds the queue full.
    #[must_use]
    pub fn overflow(mut self, overflow: Overflow) -> Self {
        self.settings.overflow = Some(overflow);
        self
    }
}

fn downcast<S: Sink>(sink: Box<dyn AnySink>) -> Result<S, Box<dyn AnySink>> {
    if !(&*sink as &dyn Any).is::<S>() {
        return Err(sink);
    }
    Ok(*(sink as Box<dyn Any>).downcast().expect("the type was checked"))
}

impl Sink for Background {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        match &self.stage {
            Stage::Open(lane) => lane.push(record, line),
            Stage::HasOwnQueue(sink) => sink.write(record, line),
            Stage::Unopened(_) | Stage::Failed => Err(not_open()),
        }
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        match std::mem::replace(&mut self.stage, Stage::Failed) {
            Stage::Unopened(mut target) => {
                let destination = target.open(link)?;
                self.stage = Stage::Open(Lane::start(target.into(), self.settings, None, link)?);
                Ok(destination)
            }
            Stage::HasOwnQueue(mut sink) => {
                let destination = sink.open(link)?;
                self.stage = Stage::HasOwnQueue(sink);
                Ok(destination)
            }
            opened => {
                self.stage = opened;
                Err(io::Error::other("the sink was opened before"))
            }
        }
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        match &self.stage {
            Stage::Open(lane) => lane.flush(flush),
            Stage::HasOwnQueue(sink) => sink.flush(flush),
            Stage::Unopened(_) | Stage::Failed => Ok(()),
        }
    }
}

impl fmt::Debug for Background {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Background").field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// Gives a sink each record and its line, as the pipeline would.
struct OneByOne(Box<dyn Sink>);

impl Deliver for OneByOne {
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        for (index, (record, entry)) in batch.records().iter().zip(batch.entries()).enumerate() {
            if batch.is_abandoned() {
                break;
            }
            match attempt(|| self.0.write(record, entry.bytes())) {
                Ok(()) => batch.delivered(index..=index),
                Err(error) => batch.fail(index..=index, &error),
            }
        }
        Ok(())
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        self.0.open(link)
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        self.0.flush(flush)
    }
}
