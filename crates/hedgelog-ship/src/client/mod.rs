//! Delivery over HTTP or gRPC. A [`Protocol`] says what a request holds and what its answer means.

mod answer;
mod credentials;
mod request;

cfg_select! {
    all(target_arch = "wasm32", target_os = "unknown") => {
        mod fetch;

        use self::fetch::Target;
        pub(crate) use self::fetch::{Post, Session};
    }
    _ => {
        mod connect;
        #[cfg(feature = "grpc")]
        mod grpc;
        mod post;
        mod proxy;
        mod target;

        #[cfg(feature = "grpc")]
        pub(crate) use self::grpc::Grpc;
        pub(crate) use self::post::Post;
        pub(crate) use self::target::Session;
        use self::target::Target;
    }
}

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fmt, io};

use hedgelog_core::internal::ThreadRole;
use hedgelog_core::platform::Instant;
use hedgelog_core::{Destination, Flush, Link, Record};
use hedgelog_sink::internal::PerProcess;
use hedgelog_sink::{Batch, Deliver};

pub(crate) use self::answer::Answer;
#[cfg(feature = "otlp")]
pub(crate) use self::request::checked_header;
use crate::Endpoint;
use crate::running::{Outage, Running};

pub(crate) const SCHEMES: &[(&str, u16)] = &[("http", 80), ("https", 443)];

/// One receiver's rules.
pub(crate) trait Protocol: Send + Sync + 'static {
    fn content_type(&self) -> &'static str;

    /// Names the layout of the entries, which a spool keeps. A new layout needs a new name.
    fn entry_format(&self) -> &'static str;

    /// Appends a record's entry, on the thread that logged it.
    fn encode(&self, record: &Record, line: &[u8], out: &mut Vec<u8>);

    /// Appends the body of a request.
    fn body(&self, entries: &[&[u8]], out: &mut Vec<u8>);

    /// Whether a request that got `status` is sent again.
    fn is_transient(&self, status: u16) -> bool {
        is_transient(status)
    }

    /// Says which entries were not delivered, when a request is not sent again as a whole.
    fn judge(&self, answer: &Answer<'_>, sent: &mut Sent<'_, '_>);
}

/// The entries of one request, numbered from 0, which are part of a batch.
pub(crate) struct Sent<'s, 'b> {
    batch: &'s mut Batch<'b>,
    place: Range<usize>,
    /// Why some are sent again.
    retry_cause: Option<String>,
}

impl Sent<'_, '_> {
    pub(crate) fn len(&self) -> usize {
        self.place.len()
    }

    /// Counts `entries` as failed. Numbers past the end are ignored.
    pub(crate) fn refuse(&mut self, entries: Range<usize>, cause: impl fmt::Display) {
        self.batch.refuse(self.in_batch(entries), cause);
    }

    pub(crate) fn refuse_all(&mut self, cause: impl fmt::Display) {
        self.refuse(0..self.len(), cause);
    }

    pub(crate) fn retry(
        &mut self,
        entries: Range<usize>,
        after: Option<Duration>,
        cause: impl fmt::Display,
    ) {
        self.batch.retry(self.in_batch(entries), after, &cause);
        self.retry_cause = Some(cause.to_string());
    }

    /// Says that the receiver read only the first `count` entries. The rest go in the next request,
    /// without a wait.
    pub(crate) fn stopped_after(&mut self, count: usize) {
        self.place = self.in_batch(0..count.max(1));
    }

    fn in_batch(&self, entries: Range<usize>) -> Range<usize> {
        let index = |number: usize| self.place.start + number.min(self.len());
        index(entries.start)..index(entries.end)
    }
}

/// Whether `status` may pass, by HTTP's own meaning.
pub(crate) fn is_transient(status: u16) -> bool {
    matches!(status, 408 | 429 | 500 | 502..=504 | 506..=599)
}

/// Starts to send the records of `running` to `endpoint`, over sessions of the type `S`.
pub(crate) fn open<S: Session>(
    running: &mut Running,
    name: &str,
    endpoint: &Endpoint,
    protocol: impl Protocol,
    link: &Link,
) -> io::Result<Destination> {
    let address = endpoint.address(SCHEMES)?;
    let check = || Target::new(endpoint, &address, protocol.content_type(), S::ALPN, link);
    let sender = Sender::<_, S> {
        target: ThreadRole::Muted.during(check)?,
        protocol,
        byte_limit: endpoint.batching.byte_limit(),
        is_spooled: endpoint.batching.spool.is_some(),
        outage: Outage::new(link),
        state: PerProcess::new(),
    };
    running.start(sender, &endpoint.batching, link)?;
    Ok(Destination::new(format!("{name} at {address}")))
}

struct Sender<P, S> {
    protocol: P,
    target: Target,
    byte_limit: usize,
    /// Records can then wait for credentials that the receiver accepts.
    is_spooled: bool,
    outage: Outage,
    /// A forked child must not write into its parent's connection.
    state: PerProcess<Mutex<State<S>>>,
}

#[derive(Default)]
struct State<S> {
    session: S,
    /// Half the size of the last request that was too large, and when that was.
    lowered: Option<(usize, Instant)>,
}

impl<S> State<S> {
    fn byte_limit(&self) -> Option<usize> {
        /// After this, the receiver's limit may have been raised.
        const REMEMBERED: Duration = Duration::from_secs(600);
        self.lowered.filter(|(_, since)| since.elapsed() < REMEMBERED).map(|(bytes, _)| bytes)
    }
}

impl<P: Protocol, S: Session> Sender<P, S> {
    fn state(&self) -> MutexGuard<'_, State<S>> {
        self.state.get_or_init(Mutex::default).lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A body of `entries`, or of the first ones if that would be too large, and their number.
    fn body(&self, mut entries: &[&[u8]]) -> (Vec<u8>, usize) {
        let limit = self.state().byte_limit().unwrap_or(self.byte_limit);
        let mut body = Vec::new();
        loop {
            self.protocol.body(entries, &mut body);
            if body.len() <= limit || entries.len() == 1 {
                return (body, entries.len());
            }
            entries = &entries[..entries.len().div_ceil(2)];
            body.clear();
        }
    }

    /// Takes the answer to a request of `bytes`, which held the entries at `place`. Returns where
    /// the next request begins: past the end, if the rest are to be retried.
    fn settle(
        &self,
        batch: &mut Batch<'_>,
        place: Range<usize>,
        bytes: usize,
        answer: Result<Answer<'_>, String>,
    ) -> usize {
        let start = place.start;
        let answer = match answer {
            Ok(answer) => answer,
            Err(cause) => {
                self.outage.retry(batch, start.., None, cause);
                return batch.len();
            }
        };
        let mut sent = Sent { batch, place, retry_cause: None };
        if answer.is_too_large() && sent.len() > 1 {
            self.state().lowered = Some((bytes / 2, Instant::now()));
            return start;
        } else if answer.is_too_large() {
            sent.refuse_all(&answer);
        } else if self.protocol.is_transient(answer.status)
            || self.is_spooled && matches!(answer.status, 401 | 403)
        {
            self.outage.retry(batch, start.., answer.retry_after, &answer);
            return batch.len();
        } else {
            self.protocol.judge(&answer, &mut sent);
        }
        sent.retry_cause.map_or_else(|| self.outage.end(), |cause| self.outage.note(cause));
        let done = sent.place.end;
        batch.delivered(..done);
        done
    }
}

impl<P: Protocol, S: Session> Deliver for Sender<P, S> {
    fn entry_format(&self) -> &str {
        self.protocol.entry_format()
    }

    fn encode(&self, record: &Record, line: &[u8], entry: &mut Vec<u8>) -> io::Result<()> {
        self.protocol.encode(record, line, entry);
        Ok(())
    }

    #[cfg(not(all(target_arch = "wasm32", target_os = "unknown")))]
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        let entries: Vec<_> = batch.entries().map(|entry| entry.bytes()).collect();
        let mut done = 0;
        while done < entries.len() {
            // What a shutdown has counted as dropped must not arrive as well.
            if batch.deadline().is_some_and(|deadline| deadline <= Instant::now()) {
                batch.retry(done.., None, "no time was left for the request");
                break;
            }
            let (body, count) = self.body(&entries[done..]);
            let answer =
                ThreadRole::Muted.during(|| self.state().session.send(&self.target, &body));
            let answer = answer.map_err(|error| self.target.describe(error));
            done = self.settle(batch, done..done + count, body.len(), answer);
        }
        Ok(())
    }

    #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
    fn deliver(&self, _: &mut Batch<'_>) -> io::Result<()> {
        Err(io::Error::other("a browser cannot wait for a request"))
    }

    #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
    fn deliver_async<'a>(
        &'a self,
        batch: &'a mut Batch<'_>,
    ) -> std::pin::Pin<Box<dyn Future<Output = io::Result<()>> + 'a>> {
        Box::pin(async move {
            let entries: Vec<_> = batch.entries().map(|entry| entry.bytes()).collect();
            let mut done = 0;
            while done < entries.len() {
                let (body, count) = self.body(&entries[done..]);
                let answer = self.target.send(&body).await;
                done = self.settle(batch, done..done + count, body.len(), answer);
            }
            Ok(())
        })
    }

    /// An output that has been replaced keeps no connection.
    fn flush(&self, flush: Flush) -> io::Result<()> {
        if flush.is_final() {
            ThreadRole::Muted.during(|| self.state().session = S::default());
        }
        Ok(())
    }
}
