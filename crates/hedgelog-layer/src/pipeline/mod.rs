//! The pipeline: its shared state, and what changes or flushes it.

mod deliver;
mod event;
mod queue;

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
pub(crate) use deliver::Leak;
pub(crate) use event::{Origin, Turn};
use hedgelog_core::Flush;
use hedgelog_core::internal::contain;
use hedgelog_sink::internal::is_counted;
pub(crate) use queue::{Queue, Ready};
use tracing_core::dispatcher::{Dispatch, WeakDispatch};

use crate::interest::{Floor, Switch};
use crate::local::{self, lock};
use crate::output::Route;
use crate::report::{Reporter, Source};
use crate::settings::Settings;
use crate::spans::Spans;
use crate::subscriber::refresh_interest;
use crate::{Builder, Error, ErrorKind};

/// The least that each output gets of a flush, when the ones before it have used up the time.
const GRACE: Duration = Duration::from_millis(200);

/// How long to wait for another thread to finish with a record.
const PATIENCE: Duration = Duration::from_secs(2);

/// Why one output's flush failed. Its text is not masked yet.
pub(crate) struct Problem {
    text: String,
    /// It only sums up losses that have reports of their own.
    pub(crate) is_counted: bool,
}

pub(crate) struct Pipeline {
    this: Weak<Self>,
    pub(crate) id: u64,
    name: Option<String>,
    pub(crate) settings: ArcSwap<Settings>,
    initial: Arc<Settings>,
    pub(crate) spans: Spans,
    /// Trouble that is no one output's.
    pub(crate) source: Source,
    waiting: queue::Waiting,
    dispatch: OnceLock<WeakDispatch>,
    updating: Mutex<()>,
    /// One reference more for each panic whose record is on its way.
    last_words: Arc<()>,
    pub(crate) has_scoped_spans: Switch,
    pub(crate) times_spans: AtomicBool,
    /// The lowest severity that any span has held records down to.
    pub(crate) lowest_hold: Floor,
}

impl Pipeline {
    pub(crate) fn start(
        name: Option<String>,
        settings: Settings,
        reporter: Arc<Reporter>,
    ) -> Arc<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let settings = Arc::new(settings);
        reporter.follow(&settings);
        let pipeline = Arc::new_cyclic(|this| Self {
            this: this.clone(),
            id: NEXT_ID.fetch_add(1, Relaxed),
            name,
            settings: ArcSwap::new(Arc::clone(&settings)),
            spans: Spans::default(),
            source: Source::new(reporter),
            waiting: queue::Waiting::new(settings.options.deferred),
            dispatch: OnceLock::new(),
            updating: Mutex::new(()),
            last_words: Arc::new(()),
            has_scoped_spans: Switch::default(),
            times_spans: AtomicBool::new(settings.options.span_close),
            lowest_hold: Floor::default(),
            initial: settings,
        });
        crate::exit::enrol(&pipeline);
        pipeline
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    #[inline]
    pub(crate) fn reporter(&self) -> &Arc<Reporter> {
        self.source.reporter()
    }

    /// Notes the subscriber that the pipeline is a layer of.
    pub(crate) fn join(&self, dispatch: &Dispatch) {
        if self.dispatch.set(dispatch.downgrade()).is_ok() {
            introduce(&self.settings.load(), dispatch);
        }
    }

    pub(crate) fn update(&self, change: impl FnOnce(Builder) -> Builder) -> Result<(), Error> {
        thread_local! {
            static UPDATING: Cell<usize> = const { Cell::new(0) };
        }
        if UPDATING.get() != 0 {
            return Err(Error::new(
                ErrorKind::Settings,
                "settings cannot be changed from inside a change",
            ));
        }
        let _inside = local::Restore::set(&UPDATING, 1);
        let updating = lock(&self.updating);
        let old = self.settings.load_full();
        let new = Arc::new(change(Builder::of(&old)).open(&old.masker, self.reporter())?);
        if let Some(dispatch) = self.dispatch.get().and_then(WeakDispatch::upgrade) {
            introduce(&new, &dispatch);
        }
        self.times_spans.store(new.options.span_close, Relaxed);
        if new.options.deferred {
            self.waiting.defer();
        }
        self.reporter().follow(&new);
        self.settings.store(Arc::clone(&new));
        // Spans that are open now may be in a scope that the new directives name.
        if self.has_scoped_spans.is_on() {
            new.in_named_scope.turn_on();
        }
        refresh_interest();
        drop(updating);
        self.retire(old, &new);
        Ok(())
    }

    /// Writes what `old` kept back, and flushes the outputs that `new` does without.
    fn retire(&self, old: Arc<Settings>, new: &Settings) {
        if !new.options.deferred {
            self.replay_deferred();
        }
        if old.options.throttler.as_ref().map(Arc::as_ptr)
            != new.options.throttler.as_ref().map(Arc::as_ptr)
        {
            self.sum_up_throttled(&old);
        }
        let is_removed =
            |route: &&Route| !new.routes.iter().any(|kept| Arc::ptr_eq(&kept.port, &route.port));
        if old.routes.iter().any(|route| is_removed(&route)) {
            let ours = 1 + usize::from(Arc::ptr_eq(&old, &self.initial));
            wait_until(|| local::is_logging() || Arc::strong_count(&old) <= ours);
            let flush = Flush::within(new.options.flush_timeout).finally();
            let problems = self.flush_routes(old.routes.iter().filter(is_removed), flush);
            if let Err(error) = self.news(problems) {
                self.reporter().say(&error);
            }
        }
    }

    pub(crate) fn reset(&self) -> Result<(), Error> {
        self.update(|_| Builder::of(&self.initial))?;
        self.reporter().counters.clear();
        Ok(())
    }

    pub(crate) fn flush_request(&self) -> Flush {
        Flush::within(self.settings.load().options.flush_timeout)
    }

    pub(crate) fn flush(&self, flush: Flush) -> Result<(), Error> {
        self.outcome(&self.flush_outputs(flush))
    }

    pub(crate) fn flush_outputs(&self, flush: Flush) -> Vec<Problem> {
        thread_local! {
            static FLUSHING: Cell<usize> = const { Cell::new(0) };
        }
        // Pipelines may feed each other in a circle.
        if FLUSHING.get() > 4 {
            return Vec::new();
        }
        let _nested = local::Restore::set(&FLUSHING, FLUSHING.get() + 1);
        if flush.is_final() {
            wait_until(|| Arc::strong_count(&self.last_words) == 1);
            self.replay_deferred();
        }
        let settings = self.settings.load_full();
        self.sum_up_throttled(&settings);
        if flush.is_final() {
            self.write_paused();
        }
        let problems = self.flush_routes(settings.routes.iter(), flush);
        if flush.is_final() {
            self.source.sum_up();
        }
        problems
    }

    fn flush_routes<'r>(
        &self,
        routes: impl Iterator<Item = &'r Route>,
        flush: Flush,
    ) -> Vec<Problem> {
        let mut problems = Vec::new();
        // The output that this call comes from may hold its own lock.
        let caller = local::current_port();
        for route in routes.filter(|route| Some(Arc::as_ptr(&route.port).addr()) != caller) {
            let left = flush.deadline().saturating_duration_since(Instant::now());
            let own = Flush::within(left.max(GRACE));
            let inside = local::enter_port(Arc::as_ptr(&route.port).addr());
            let result = route.port.flush(if flush.is_final() { own.finally() } else { own });
            drop(inside);
            problems.extend(result.err().map(|error| Problem {
                text: format!("output `{}`: {error}", route.name()),
                is_counted: is_counted(&error),
            }));
            if flush.is_final() {
                route.port.source().sum_up();
            }
        }
        deliver::write_postponed();
        problems
    }

    /// One masked error for all of `problems`, if there are any.
    pub(crate) fn outcome(&self, problems: &[Problem]) -> Result<(), Error> {
        if problems.is_empty() {
            return Ok(());
        }
        let texts: Vec<_> = problems.iter().map(|problem| problem.text.as_str()).collect();
        let error = Error::new(ErrorKind::Output, texts.join("; "));
        Err(self.reporter().with_masker(|masker| error.masked(masker)))
    }

    /// As [`outcome`](Self::outcome), less the losses that the outputs have reported themselves.
    fn news(&self, mut problems: Vec<Problem>) -> Result<(), Error> {
        problems.retain(|problem| !problem.is_counted);
        self.outcome(&problems)
    }

    /// Makes a final flush, and reports its error.
    pub(crate) fn shut_down(&self) {
        self.flush_and_report(self.flush_request().finally());
    }

    pub(crate) fn flush_and_report(&self, flush: Flush) {
        if let Err(error) = self.news(self.flush_outputs(flush)) {
            self.source.problem(&error);
        }
    }

    /// Makes a final flush wait until the result is dropped.
    pub(crate) fn expect_last_words(&self) -> Arc<()> {
        Arc::clone(&self.last_words)
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        self.shut_down();
    }
}

fn introduce(settings: &Settings, dispatch: &Dispatch) {
    for enricher in settings.all_enrichers() {
        // An enricher that panics is reported when it meets its first record.
        let _ = contain(|| enricher.on_register_dispatch(dispatch));
    }
}

fn wait_until(is_done: impl Fn() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !is_done() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_micros(200));
    }
}
