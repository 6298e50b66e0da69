//! The filters of a pipeline or an output.

use std::sync::Arc;

use hedgelog_core::internal::contain;
use hedgelog_core::{Filter, Record};
use tracing_core::Metadata;

use crate::error::{Error, ErrorKind};
use crate::report::Source;

/// Filters that a record must all pass, each perhaps with a name.
#[derive(Clone, Default)]
pub(crate) struct Filters(Vec<(Name, Arc<dyn Filter>)>);

type Name = Option<Arc<str>>;

impl Filters {
    /// Adds a filter, in place of any other of that name.
    pub(crate) fn add(&mut self, name: Option<&str>, filter: Arc<dyn Filter>) {
        self.0.retain(|(own, _)| name.is_none() || own.as_deref() != name);
        self.0.push((name.map(Arc::from), filter));
    }

    pub(crate) fn remove_named(&mut self, name: &str) -> Result<(), Error> {
        if self.0.extract_if(.., |(own, _)| own.as_deref() == Some(name)).count() > 0 {
            return Ok(());
        }
        let names: Vec<_> = self.0.iter().filter_map(|(name, _)| name.as_deref()).collect();
        let problem = format!("no filter is named `{name}`; the names are {names:?}");
        Err(Error::new(ErrorKind::Settings, problem))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A filter that panics keeps the record: it is better shown than lost.
    pub(crate) fn keep(&self, record: &Record, source: &Source) -> bool {
        self.0.iter().all(|(_, filter)| {
            contain(|| filter.matches(record)).unwrap_or_else(|panic| {
                source.problem(&format_args!("a filter panicked: {panic}"));
                true
            })
        })
    }

    /// The answer for every record of a call site, if its metadata settles it.
    pub(crate) fn decide(&self, site: &Metadata<'_>) -> Option<bool> {
        let mut all = Some(true);
        for (_, filter) in &self.0 {
            match contain(|| filter.decide(site)).ok().flatten() {
                Some(false) => return Some(false),
                Some(true) => {}
                None => all = None,
            }
        }
        all
    }
}
