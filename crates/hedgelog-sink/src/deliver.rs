//! The seam between a queue and where its batches go.

use std::io;

use hedgelog_core::{Destination, Flush, Link, Record};

use crate::batch::{Batch, Chunk, Outcomes, Retry, Source};
use crate::sync::attempt;

/// Takes the batches of a [`Batcher`](crate::Batcher). Any `Fn(&mut Batch) -> io::Result<()>` is
/// one.
///
/// A panic in any method is caught and treated as an error. A forked child that logs calls its own
/// copy of the target, from a thread of its own.
pub trait Deliver: Send + Sync + 'static {
    /// Sends or stores one batch, which is never empty. Calls come one at a time, in order.
    ///
    /// Entries may be given their own outcomes with [`Batch::delivered`], [`Batch::refuse`] and
    /// [`Batch::retry`]. `Ok` says that all the others were delivered.
    ///
    /// # Errors
    /// The entries without an outcome are counted as failed, and are not tried again.
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()>;

    /// Opens the target, before its first record.
    ///
    /// # Errors
    /// Stops the set-up, or the change of settings, that added it.
    fn open(&mut self, _link: &Link) -> io::Result<Destination> {
        Ok(Destination::new("batches"))
    }

    /// Appends the entry for `record` to `entry`, which is empty, on the thread that logs. By
    /// default it is `line`, as the output's format made it.
    ///
    /// # Errors
    /// The record is counted as failed.
    fn encode(&self, _record: &Record, line: &[u8], entry: &mut Vec<u8>) -> io::Result<()> {
        entry.extend_from_slice(line);
        Ok(())
    }

    /// Stores what the target itself still holds. It is called on the delivering thread, after the
    /// batches that a flush waits for.
    ///
    /// # Errors
    /// Returned to whoever asked for the flush.
    fn flush(&self, _flush: Flush) -> io::Result<()> {
        Ok(())
    }

    /// As `deliver`, for a browser, where a request cannot be waited for.
    #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
    #[doc(hidden)]
    fn deliver_async<'a>(
        &'a self,
        batch: &'a mut Batch<'_>,
    ) -> std::pin::Pin<Box<dyn Future<Output = io::Result<()>> + 'a>> {
        Box::pin(std::future::ready(self.deliver(batch)))
    }

    /// Names the layout of what `encode` makes. A spool gives a target no entries of another.
    #[doc(hidden)]
    fn entry_format(&self) -> &str {
        "lines"
    }
}

impl<F: Fn(&mut Batch<'_>) -> io::Result<()> + Send + Sync + 'static> Deliver for F {
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        self(batch)
    }
}

/// Gives `chunk` to `target`. If some entries are asked for again, only those are left in it.
pub(crate) fn deliver_once(
    target: &dyn Deliver,
    chunk: &mut Chunk,
    source: &dyn Source,
    outcomes: &mut Outcomes,
) -> Option<Retry> {
    let mut batch = Batch::new(chunk, source, outcomes);
    match attempt(|| target.deliver(&mut batch)) {
        Ok(()) => batch.delivered(..),
        Err(error) => batch.fail(.., &error),
    }
    let retry = outcomes.retry.take()?;
    chunk.retain(|index| outcomes.is_retried(index));
    Some(retry)
}
