//! Delivery over HTTP. A [`Protocol`] says what a request holds and what its answer means.

mod credentials;
mod proxy;
mod request;

use std::ops::Range;
use std::time::{Duration, Instant};
use std::{fmt, io};

use hedgelog_core::internal::ThreadRole;
use hedgelog_core::{Destination, Link, Record};
use hedgelog_sink::{Batch, Deliver};

pub(crate) use self::request::Answer;
use self::request::Client;
use crate::Endpoint;
use crate::running::{Outage, Running};

pub(crate) const SCHEMES: &[(&str, u16)] = &[("http", 80), ("https", 443)];

/// One receiver's rules.
pub(crate) trait Protocol: Send + Sync + 'static {
    fn content_type(&self) -> &'static str;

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
        self.batch.retry(self.in_batch(entries), after, cause);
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

/// Starts to send the records of `running` to `endpoint`.
pub(crate) fn open(
    running: &mut Running,
    name: &str,
    endpoint: &Endpoint,
    protocol: impl Protocol,
    link: &Link,
) -> io::Result<Destination> {
    let address = endpoint.address(SCHEMES)?;
    let connect = || Client::new(endpoint, &address, protocol.content_type(), link);
    let client = ThreadRole::Muted.during(connect)?;
    let (byte_limit, outage) = (endpoint.byte_limit(), Outage::new(link));
    running.start(Poster { protocol, client, byte_limit, outage }, endpoint, link)?;
    Ok(Destination::new(format!("{name} at {address}")))
}

struct Poster<P> {
    protocol: P,
    client: Client,
    byte_limit: usize,
    outage: Outage,
}

impl<P: Protocol> Poster<P> {
    /// A body of `entries`, or of the first ones if that would be too large, and their number.
    fn body(&self, mut entries: &[&[u8]]) -> (Vec<u8>, usize) {
        let mut body = Vec::new();
        loop {
            self.protocol.body(entries, &mut body);
            if body.len() <= self.byte_limit || entries.len() == 1 {
                return (body, entries.len());
            }
            entries = &entries[..entries.len().div_ceil(2)];
            body.clear();
        }
    }
}

impl<P: Protocol> Deliver for Poster<P> {
    fn encode(&self, record: &Record, line: &[u8], entry: &mut Vec<u8>) -> io::Result<()> {
        self.protocol.encode(record, line, entry);
        Ok(())
    }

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
            let (after, cause) = match ThreadRole::Muted.during(|| self.client.post(&body)) {
                Ok(answer) if !self.protocol.is_transient(answer.status) => {
                    self.outage.end();
                    let mut sent = Sent { batch, place: done..done + count };
                    self.protocol.judge(&answer, &mut sent);
                    done = sent.place.end;
                    batch.delivered(..done);
                    continue;
                }
                Ok(answer) => (answer.retry_after, answer.to_string()),
                Err(cause) => (None, cause),
            };
            self.outage.retry(batch, done.., after, cause);
            break;
        }
        Ok(())
    }
}
