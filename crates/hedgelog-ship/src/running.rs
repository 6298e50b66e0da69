//! What every destination is once it is open: a batcher with a [`Deliver`] of its own.

use std::ops::RangeFrom;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use std::{fmt, io};

use hedgelog_core::platform::IS_BROWSER;
use hedgelog_core::{Link, Sink};
use hedgelog_sink::{Batch, Batcher, Deliver, Overflow, Spool};

use crate::invalid;

/// How records wait and are retried. What is not set is left to the [`Batcher`].
#[derive(Clone, Default)]
pub(crate) struct Batching {
    pub(crate) records: Option<usize>,
    pub(crate) bytes: Option<usize>,
    pub(crate) interval: Option<Duration>,
    pub(crate) queue_bytes: Option<usize>,
    pub(crate) overflow: Option<Overflow>,
    pub(crate) backoff: Option<(Duration, Duration)>,
    pub(crate) retry_for: Option<Duration>,
    pub(crate) spool: Option<Spool>,
}

impl Batching {
    pub(crate) fn byte_limit(&self) -> usize {
        // A page that closes may send 64 KiB: the batch that is on its way, and the next.
        self.bytes.unwrap_or(if IS_BROWSER { 32 << 10 } else { 1 << 20 })
    }
}

/// The sink behind a destination, from when it opens.
#[derive(Default)]
pub(crate) struct Running(Option<Box<dyn Sink>>);

impl Running {
    /// Starts a batcher for `target`.
    pub(crate) fn start(
        &mut self,
        target: impl Deliver,
        batching: &Batching,
        link: &Link,
    ) -> io::Result<()> {
        let sizes = [
            ("batch_records", batching.records),
            ("batch_bytes", batching.bytes),
            ("queue_bytes", batching.queue_bytes),
        ];
        if let Some((name, _)) = sizes.iter().find(|(_, size)| *size == Some(0)) {
            return Err(invalid(format!("{name} must be more than 0")));
        }
        // A request is more than its entries. With this margin, few batches need two requests.
        let bytes = batching.byte_limit();
        let mut batcher = Batcher::new(target).batch_bytes(bytes - bytes / 8);
        batcher = batching.records.into_iter().fold(batcher, Batcher::batch_records);
        batcher = batching.interval.into_iter().fold(batcher, Batcher::interval);
        batcher = batching.queue_bytes.into_iter().fold(batcher, Batcher::queue_bytes);
        batcher = batching.overflow.into_iter().fold(batcher, Batcher::overflow);
        batcher = batching.retry_for.into_iter().fold(batcher, Batcher::retry_for);
        batcher = batching.spool.clone().into_iter().fold(batcher, Batcher::spool);
        if let Some((first, longest)) = batching.backoff {
            batcher = batcher.backoff(first, longest);
        }
        batcher.open(link)?;
        self.0 = Some(Box::new(batcher));
        Ok(())
    }

    /// Takes every record and sends none, for an output that the user has turned off.
    pub(crate) fn discard_all(&mut self) {
        self.0 = Some(Box::new(|_: &hedgelog_core::Record, _: &[u8]| Ok(())));
    }

    /// Fails every record, so that each is counted, for an output that has nowhere to send.
    pub(crate) fn refuse_all(&mut self, cause: String) {
        let refuse = move |_: &hedgelog_core::Record, _: &[u8]| Err(invalid(&*cause));
        self.0 = Some(Box::new(refuse));
    }

    pub(crate) fn sink(&self) -> io::Result<&dyn Sink> {
        self.0.as_deref().ok_or_else(|| io::Error::other("the sink is not open"))
    }
}

/// Tells of a receiver that stays away, minutes before its records are given up on.
pub(crate) struct Outage {
    link: Link,
    failures: AtomicU64,
}

impl Outage {
    pub(crate) fn new(link: &Link) -> Self {
        Self { link: link.clone(), failures: AtomicU64::new(0) }
    }

    /// Asks for the `rest` of `batch` again.
    pub(crate) fn retry(
        &self,
        batch: &mut Batch<'_>,
        rest: RangeFrom<usize>,
        after: Option<Duration>,
        cause: impl fmt::Display,
    ) {
        self.note(&cause);
        batch.retry(rest, after, cause);
    }

    /// One failure is routine; the second in a row is reported.
    pub(crate) fn note(&self, cause: impl fmt::Display) {
        if self.failures.fetch_add(1, Ordering::Relaxed) == 1 {
            self.link.report(format_args!("cannot deliver, and will try again: {cause}"));
        }
    }

    pub(crate) fn end(&self) {
        self.failures.store(0, Ordering::Relaxed);
    }
}

/// Implements `Sink` and `Debug` for a builder with a field `running` and a method `start`. `Debug`
/// shows the field `$place`.
macro_rules! impl_sink {
    ($builder:ident, $place:ident) => {
        impl hedgelog_core::Sink for $builder {
            fn write(&self, record: &hedgelog_core::Record, line: &[u8]) -> std::io::Result<()> {
                self.running.sink()?.write(record, line)
            }

            fn open(
                &mut self,
                link: &hedgelog_core::Link,
            ) -> std::io::Result<hedgelog_core::Destination> {
                self.start(link).map_err(|error| {
                    std::io::Error::new(error.kind(), format!("{}: {error}", stringify!($builder)))
                })
            }

            fn flush(&self, flush: hedgelog_core::Flush) -> std::io::Result<()> {
                self.running.sink()?.flush(flush)
            }
        }

        impl std::fmt::Debug for $builder {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($builder))
                    .field(stringify!($place), &self.$place)
                    .finish_non_exhaustive()
            }
        }
    };
}

pub(crate) use impl_sink;
