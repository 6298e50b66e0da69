//! The way from an output's parts back to its pipeline.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use crate::Record;

/// Lets a [`Sink`](crate::Sink) or [`Format`](crate::Format) mask text of its own, and account for
/// the records it loses. Cheap to clone, and usable from any thread.
///
/// The default link belongs to no pipeline: it masks nothing and reports to stderr.
#[derive(Clone, Default)]
pub struct Link(Option<Arc<dyn Host>>);

/// Why accepted records were not stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// Given up on, for want of room or time.
    Dropped,
    /// Refused by the destination.
    Failed,
}

/// The pipeline's side of a [`Link`]. No method logs, or waits for an output.
pub trait Host: Send + Sync + 'static {
    /// See [`Link::mask`].
    fn mask<'t>(&self, text: &'t str) -> Cow<'t, str>;
    /// See [`Link::add_secret`].
    fn add_secret(&self, name: &str, value: &str);
    /// See [`Link::report`].
    fn report(&self, problem: &dyn fmt::Display);
    /// See [`Link::dropped`] and [`Link::failed`].
    fn lost(&self, loss: Loss, records: u64, cause: &dyn fmt::Display);
    /// See [`Link::render`].
    fn render(&self, record: &mut Record) -> Vec<u8>;
    /// See [`Link::is_retired`].
    fn is_retired(&self) -> bool {
        false
    }
}

impl Link {
    #[doc(hidden)]
    pub fn new(host: Arc<dyn Host>) -> Self {
        Self(Some(host))
    }

    /// `text` without the pipeline's secrets, as they are now.
    pub fn mask<'t>(&self, text: &'t str) -> Cow<'t, str> {
        self.0.as_ref().map_or(Cow::Borrowed(text), |host| host.mask(text))
    }

    /// Makes the pipeline mask a credential of the output's own, as `[REDACTED:name]`.
    pub fn add_secret(&self, name: &str, value: &str) {
        if let Some(host) = &self.0 {
            host.add_secret(name, value);
        }
    }

    /// Reports a problem that lost no record. Reports are masked and throttled.
    pub fn report(&self, problem: impl fmt::Display) {
        match &self.0 {
            Some(host) => host.report(&problem),
            None => crate::platform::warn(&problem.to_string()),
        }
    }

    /// Counts and reports accepted records that were given up on, for want of room or time.
    pub fn dropped(&self, records: u64, cause: impl fmt::Display) {
        self.lost(Loss::Dropped, records, &cause);
    }

    /// Counts and reports accepted records that the destination refused.
    pub fn failed(&self, records: u64, cause: impl fmt::Display) {
        self.lost(Loss::Failed, records, &cause);
    }

    /// Readies a record of the sink's own, such as a count of dropped ones: gives it the
    /// pipeline's static fields, masks it, and returns its line in the output's format.
    pub fn render(&self, record: &mut Record) -> Vec<u8> {
        match &self.0 {
            Some(host) => host.render(record),
            None => format!("{}\n", record.message().unwrap_or_default()).into_bytes(),
        }
    }

    /// Whether a change of settings has removed the output. Its sink then gets a final flush, and
    /// should do nothing of its own accord, such as deleting files: another sink may have taken its
    /// place. A reset may bring it back, without opening it again.
    pub fn is_retired(&self) -> bool {
        self.0.as_ref().is_some_and(|host| host.is_retired())
    }

    fn lost(&self, loss: Loss, records: u64, cause: &dyn fmt::Display) {
        match &self.0 {
            Some(host) => host.lost(loss, records, cause),
            None => self.report(format_args!("lost {records} records: {cause}")),
        }
    }
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link").finish_non_exhaustive()
    }
}
