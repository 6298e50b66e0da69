//! The four traits that extend a pipeline. The built-in parts implement the same ones.
//!
//! All are called from any thread that logs. A panic in one is caught, counted and reported.

mod format;
mod link;
mod sink;

pub use format::{ColorDepth, Format, Surface};
pub use link::{Host, Link, Loss};
pub use sink::{Destination, Flush, Sink};
use tracing_core::{Dispatch, Metadata};

use crate::Record;

/// Decides which records are kept. Any `Fn(&Record) -> bool` is one.
///
/// ```
/// use hedgelog_core::{Filter, Level, Record};
///
/// struct SlowerThan(f64);
///
/// impl Filter for SlowerThan {
///     fn matches(&self, record: &Record) -> bool {
///         record.get("elapsed_ms").and_then(|value| value.as_f64()).is_some_and(|ms| ms > self.0)
///     }
/// }
///
/// let mut record = Record::new(Level::INFO, "shop");
/// record.set("elapsed_ms", 250);
/// assert!(SlowerThan(100.0).matches(&record));
/// ```
pub trait Filter: Send + Sync + 'static {
    /// Whether to keep `record`.
    fn matches(&self, record: &Record) -> bool;

    /// The answer for every record of a call site, if its metadata settles it. The answer is
    /// remembered, and a call site that is ruled out costs nothing. It must not log.
    fn decide(&self, _site: &Metadata<'_>) -> Option<bool> {
        None
    }
}

impl<F: Fn(&Record) -> bool + Send + Sync + 'static> Filter for F {
    fn matches(&self, record: &Record) -> bool {
        self(record)
    }
}

/// Adds to a record, changes it or [discards](Record::discard) it. Any `Fn(&mut Record)` is one.
///
/// Whatever it adds is masked.
///
/// ```
/// use hedgelog_core::{Enricher, Level, Record};
///
/// struct Paging;
///
/// impl Enricher for Paging {
///     fn enrich(&self, record: &mut Record) {
///         record.add("page", record.level() >= Level::ERROR);
///     }
///
///     fn constants(&self, fields: &mut Record) {
///         fields.add("team", "checkout");
///     }
/// }
///
/// let mut record = Record::new(Level::ERROR, "shop");
/// Paging.enrich(&mut record);
/// assert_eq!(record.get("page"), Some(true.into()));
/// ```
pub trait Enricher: Send + Sync + 'static {
    /// Changes `record`, on the thread that logged it.
    fn enrich(&self, record: &mut Record);

    /// Sets on `fields` what is the same for every record, and is therefore masked and encoded
    /// once. It is called again when settings change.
    fn constants(&self, _fields: &mut Record) {}

    /// Tells the enricher which subscriber it serves, before its first record. It must not log,
    /// and may keep only a [downgraded](Dispatch::downgrade) copy.
    fn on_register_dispatch(&self, _dispatch: &Dispatch) {}
}

impl<F: Fn(&mut Record) + Send + Sync + 'static> Enricher for F {
    fn enrich(&self, record: &mut Record) {
        self(record);
    }
}

impl Filter for Box<dyn Filter> {
    fn matches(&self, record: &Record) -> bool {
        (**self).matches(record)
    }

    fn decide(&self, site: &Metadata<'_>) -> Option<bool> {
        (**self).decide(site)
    }
}
