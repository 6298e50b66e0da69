//! The enrichers of a pipeline, or the hooks of an output.

use std::sync::Arc;

use arc_swap::{ArcSwap, Guard};
use hedgelog_core::internal::contain;
use hedgelog_core::{Enricher, Limits, Record};
use hedgelog_sink::internal::forks;
use tracing_core::Dispatch;

use crate::error::{Error, ErrorKind};
use crate::report::Source;

/// Enrichers in order, and the fields that they give every record.
pub(crate) struct Enrichers {
    list: Vec<Arc<dyn Enricher>>,
    /// Fields that were set directly. They beat the enrichers' constants.
    fields: Record,
    limits: Limits,
    constants: ArcSwap<Constants>,
}

/// The fields that are the same for every record, not masked yet.
pub(crate) struct Constants {
    pub(crate) fields: Record,
    /// The process that they were made in. A forked child has another id.
    forks: u64,
}

impl Enrichers {
    pub(crate) fn new(
        list: Vec<Arc<dyn Enricher>>,
        fields: Record,
        limits: Limits,
    ) -> Result<Self, Error> {
        let constants = Constants::new(&list, &fields, limits).map_err(|panic| {
            Error::new(ErrorKind::Settings, format_args!("an enricher panicked: {panic}"))
        })?;
        Ok(Self { list, fields, limits, constants: ArcSwap::from_pointee(constants) })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub(crate) fn constants(&self) -> Guard<Arc<Constants>> {
        if self.constants.load().forks != forks()
            && let Ok(constants) = Constants::new(&self.list, &self.fields, self.limits)
        {
            self.constants.store(Arc::new(constants));
        }
        self.constants.load()
    }

    /// Runs the enrichers, and says whether the record is still wanted.
    pub(crate) fn run(&self, record: &mut Record, source: &Source) -> bool {
        self.list.iter().all(|enricher| {
            if let Err(panic) = contain(|| enricher.enrich(record)) {
                source.problem(&format_args!("an enricher panicked: {panic}"));
            }
            !record.is_discarded()
        })
    }

    /// Tells the enrichers which subscriber they serve.
    pub(crate) fn introduce(&self, dispatch: &Dispatch) {
        for enricher in &self.list {
            // An enricher that panics is reported when it meets its first record.
            let _ = contain(|| enricher.on_register_dispatch(dispatch));
        }
    }
}

impl Constants {
    /// The error is the text of an enricher's panic.
    fn new(list: &[Arc<dyn Enricher>], set: &Record, limits: Limits) -> Result<Self, String> {
        let mut fields = Record::empty();
        fields.reset(limits);
        list.iter().try_for_each(|enricher| contain(|| enricher.constants(&mut fields)))?;
        set.fields().for_each(|(key, value)| fields.set(key, value));
        Ok(Self { fields, forks: forks() })
    }
}
