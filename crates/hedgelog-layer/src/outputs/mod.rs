//! A pipeline's outputs. Sinks are opened, swapped, retired, resumed and closed here alone.
//!
//! A change of settings [opens](Outputs::open) a whole new set, which shares the sinks that stay.
//! If that succeeds, the new set [takes over](Outputs::take_over), and the sinks that it does
//! without are retired at once. Each gets its final flush when the last record under way has passed.

mod encoder;
#[cfg(test)]
mod interleavings;
mod route;
mod sink;
mod spec;

use std::sync::{Arc, Weak};
use std::time::Duration;

pub(crate) use encoder::LineLimit;
use hedgelog_core::internal::Loss;
use hedgelog_core::platform::Instant;
use hedgelog_core::{Flush, Format, Limits, Record};
use hedgelog_sink::internal::is_counted;
pub(crate) use route::Route;
pub(crate) use spec::{Spec, Stage};

use crate::enrichers::Enrichers;
use crate::error::{Error, ErrorKind};
use crate::levels::Admission;
use crate::masking::{Masking, Outcome};
use crate::report::Reporter;

/// The least that each output gets of a flush, when the ones before it have used up the time.
const GRACE: Duration = Duration::from_millis(200);

/// A masked record on its way to the outputs, and what decides which of them get it.
#[derive(Clone, Copy)]
pub(crate) struct Delivery<'a> {
    pub(crate) record: &'a Record,
    /// Its target, scope and the like as they were logged, if masking may have changed them.
    pub(crate) unmasked_head: Option<&'a Record>,
    pub(crate) admission: Admission,
    /// The only outputs that its scope sends to.
    pub(crate) outputs: Option<&'a Arc<[String]>>,
}

/// What a thread reuses from one record to the next.
pub(crate) struct Buffers {
    line: Vec<u8>,
    /// The copy of a record that an output's hooks change.
    copy: Record,
}

impl Default for Buffers {
    fn default() -> Self {
        Self { line: Vec::new(), copy: Record::empty() }
    }
}

/// What outputs need of their pipeline.
pub(crate) struct Environment<'a> {
    pub(crate) reporter: &'a Arc<Reporter>,
    /// For the static fields of a sink's own records.
    pub(crate) enrichers: &'a Arc<Enrichers>,
    pub(crate) limits: Limits,
    pub(crate) flush_timeout: Duration,
    /// Whether the pipeline's level is set. If not, the outputs' own stand in for it.
    pub(crate) has_level: bool,
}

/// The outputs of one set of settings.
pub(crate) struct Outputs {
    routes: Vec<Route>,
    takes_all: bool,
    reporter: Arc<Reporter>,
    enrichers: Arc<Enrichers>,
    flush_timeout: Duration,
}

impl Outputs {
    /// Opens the new sinks in `specs`, unless `running` has the same. Nothing running changes.
    pub(crate) fn open(
        mut specs: Vec<Spec>,
        running: &[Route],
        environment: &Environment<'_>,
    ) -> Result<Self, Error> {
        if let Some(error) = specs.iter_mut().find_map(|spec| spec.error.take()) {
            return Err(error);
        }
        let mut running: Vec<_> = running.iter().map(|route| &route.sink).collect();
        for spec in specs.iter_mut().filter(|spec| spec.identity.is_some()) {
            if let Some(same) = running.iter().position(|sink| sink.identity == spec.identity) {
                spec.sink = Stage::Ready(Arc::clone(running.remove(same)));
            }
        }
        let routes = specs.into_iter().map(|spec| Route::open(spec, environment));
        let routes = routes.collect::<Result<Vec<_>, _>>()?;
        routes.iter().for_each(|route| route.sink.add_user());
        Ok(Self {
            takes_all: routes.iter().all(Route::takes_all),
            routes,
            reporter: Arc::clone(environment.reporter),
            enrichers: Arc::clone(environment.enrichers),
            flush_timeout: environment.flush_timeout,
        })
    }

    /// Puts these outputs to work in place of `old`. `publish` must send all later records here.
    /// Says whether any sink was retired.
    pub(crate) fn take_over(&self, old: &[Route], publish: impl FnOnce()) -> bool {
        for route in &self.routes {
            route.sink.activate(route.name(), &route.encoder, &self.enrichers);
        }
        publish();
        let stays = |old: &Route| self.routes.iter().any(|new| Arc::ptr_eq(&new.sink, &old.sink));
        old.iter().filter(|old| !stays(old)).map(|removed| removed.sink.retire()).count() > 0
    }

    /// Whether no other settings have these outputs, or one of their sinks that is retired.
    pub(crate) fn are_last_with_retired(self: &Arc<Self>) -> bool {
        Arc::strong_count(self) == 1 && !self.routes.iter().any(|route| route.sink.lingers())
    }

    /// Passes on all that new sinks have reported so far. From now on their reports are throttled.
    pub(crate) fn say_early_reports(&self) {
        self.routes.iter().for_each(|route| route.sink.say_early_reports());
    }

    pub(crate) fn routes(&self) -> &[Route] {
        &self.routes
    }

    /// Whether no output has a level or a filter of its own.
    pub(crate) fn takes_all(&self) -> bool {
        self.takes_all
    }

    /// Whether an output may take `record`, although it is below the pipeline's level.
    pub(crate) fn take_below(&self, record: &Record) -> bool {
        self.routes.iter().any(|route| route.level.admits(record, Admission::Below))
    }

    /// The format of the output on stderr, if hedgelog's own reports can be written in it.
    pub(crate) fn stderr_format(&self) -> Option<Weak<dyn Format>> {
        let fits = |route: &&Route| route.sink.name == "stderr" && route.encoder.is_masked();
        self.routes.iter().find(fits).map(|route| Arc::downgrade(&route.encoder) as Weak<_>)
    }

    /// Gives a record to every output that wants it. `None` if none wrote it; else what masking
    /// made of the hooks' changes, of which only [`Outcome::Exit`] asks for anything.
    #[inline(always)]
    pub(crate) fn deliver(
        &self,
        delivery: &Delivery<'_>,
        masking: &Masking<'_>,
        buffers: &mut Buffers,
    ) -> Option<Outcome> {
        match delivery.outputs.filter(|_| delivery.admission != Admission::Forced) {
            None => offer_each(&self.routes, delivery, masking, buffers),
            Some(names) => self.deliver_by_name(names, delivery, masking, buffers),
        }
    }

    fn deliver_by_name(
        &self,
        names: &[String],
        delivery: &Delivery<'_>,
        masking: &Masking<'_>,
        buffers: &mut Buffers,
    ) -> Option<Outcome> {
        let is_named = |route: &&Route| names.iter().any(|name| name == route.name());
        let mut routes = self.routes.iter().filter(is_named).peekable();
        if routes.peek().is_none() && !names.is_empty() {
            let scope = delivery.record.scope().unwrap_or_default();
            let cause =
                format_args!("scope `{scope}` sends to {names:?}, but no output has such a name");
            masking.source.lost(Loss::Dropped, 1, &cause);
        }
        offer_each(routes, delivery, masking, buffers)
    }

    pub(crate) fn flush(&self, flush: Flush) -> Failures {
        flush_each(self.routes.iter(), flush)
    }
}

impl Drop for Outputs {
    fn drop(&mut self) {
        let finished = self.routes.iter().filter(|route| route.sink.remove_user());
        let failures = flush_each(finished, Flush::within(self.flush_timeout).finally());
        if let Err(error) = failures.unreported().into_result(&self.reporter) {
            self.reporter.say(&error);
        }
    }
}

#[inline(always)]
fn offer_each<'r>(
    routes: impl IntoIterator<Item = &'r Route>,
    delivery: &Delivery<'_>,
    masking: &Masking<'_>,
    buffers: &mut Buffers,
) -> Option<Outcome> {
    let mut gravest = None;
    for route in routes {
        gravest = gravest.max(route.offer(delivery, masking, buffers));
    }
    gravest
}

fn flush_each<'r>(routes: impl Iterator<Item = &'r Route>, flush: Flush) -> Failures {
    let flush_one = |route: &Route| {
        let left = flush.deadline().saturating_duration_since(Instant::now());
        let own = Flush::within(left.max(GRACE));
        let error = route.sink.flush(if flush.is_final() { own.finally() } else { own }).err()?;
        let text = format!("output `{}`: {error}", route.name());
        Some(Failure { text, is_reported: is_counted(&error) })
    };
    // The output that this call comes from may hold its own lock.
    Failures(routes.filter(|route| !route.sink.is_entered()).filter_map(flush_one).collect())
}

/// The outputs whose flush failed.
#[derive(Default)]
pub(crate) struct Failures(Vec<Failure>);

struct Failure {
    /// Not masked yet.
    text: String,
    /// It only sums up losses that have had reports of their own.
    is_reported: bool,
}

impl Failures {
    pub(crate) fn are_all_reported(&self) -> bool {
        self.0.iter().all(|failure| failure.is_reported)
    }

    pub(crate) fn unreported(mut self) -> Self {
        self.0.retain(|failure| !failure.is_reported);
        self
    }

    /// One masked error for them all, if there are any.
    pub(crate) fn into_result(self, reporter: &Reporter) -> Result<(), Error> {
        if self.0.is_empty() {
            return Ok(());
        }
        let texts: Vec<_> = self.0.into_iter().map(|failure| failure.text).collect();
        let error = Error::new(ErrorKind::Output, texts.join("; "));
        Err(reporter.with_masker(|masker| error.masked(masker)))
    }
}
