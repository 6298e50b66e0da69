//! The pipeline: its parts, and the ways into it.
//!
//! [`pass`] is the way of a record, [`callbacks`] answers `tracing`, and [`change`] replaces the
//! settings.

mod cache;
pub(crate) mod callbacks;
pub(crate) mod change;
mod pass;
mod postponed;

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use hedgelog_core::internal::{Loss, ThreadRole, contain};
use hedgelog_core::{Flush, Record};
use hedgelog_mask::Masker;
use hedgelog_sink::internal::{forks, repeat};
pub(crate) use pass::Origin;
use tracing_core::dispatcher::{Dispatch, WeakDispatch};

use self::cache::{Cache, Scratch};
use self::pass::Pass;
use crate::callsites::{Decisions, Demand};
use crate::error::Error;
use crate::hold::{Deferral, Pause, Pending};
use crate::masking::Masking;
use crate::outputs::{Failures, Route};
use crate::report::{Reporter, Source};
use crate::settings::{Draft, Options, Settings};
use crate::spans::{InSpan, Node, SpanView, Spans};
use crate::swap::Swap;
use crate::sync::{lock, wait_until};
use crate::thread::Restore;
use crate::throttle::Throttler;

static LIVING: Mutex<Vec<Weak<Pipeline>>> = Mutex::new(Vec::new());

/// The process's pipelines, the oldest first.
pub(crate) fn living() -> Vec<Arc<Pipeline>> {
    lock(&LIVING).iter().filter_map(Weak::upgrade).collect()
}

pub(crate) struct Pipeline {
    this: Weak<Self>,
    id: u64,
    pub(crate) name: Option<String>,
    pub(crate) settings: Swap<Settings>,
    /// What a reset returns to.
    initial: (Options, Masker, Vec<Route>),
    pub(crate) spans: Spans,
    pub(crate) demand: Demand,
    pub(crate) pause: Pause,
    deferral: Deferral,
    /// Trouble that is no one output's.
    pub(crate) source: Source,
    dispatch: OnceLock<WeakDispatch>,
    /// Whether the settings log the closing of spans, which entering one must know cheaply.
    times_spans: AtomicBool,
    /// One reference more for each panic whose record is on its way.
    panics: Arc<()>,
    /// The process that last used it, as `forks` counts.
    process: AtomicU64,
    /// Each starts again, in a forked child, a thread that the fork left behind.
    restarts: Mutex<Vec<Arc<dyn Fn() + Send + Sync>>>,
}

/// What a thread has of its own for one [`Pass`].
struct Local<'a> {
    /// Empty at first.
    record: &'a mut Record,
    spans: SpanView<'a>,
    decisions: &'a mut Decisions,
    scratch: &'a mut Scratch,
}

impl Pipeline {
    pub(crate) fn start(name: Option<String>, mut draft: Draft) -> Result<Arc<Self>, Error> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let masker = draft.masker.take().unwrap_or_else(Masker::from_env);
        let reporter = Arc::new(Reporter::new(masker.clone(), draft.options.on_report.clone()));
        let reports = draft.take_reports();
        let settings = draft.open(&[], &reporter)?;
        settings.outputs.take_over(&[], || settings.direct(&reporter));
        reports.iter().for_each(|report| reporter.say(report));
        settings.outputs.say_early_reports();
        let deferral = Deferral::default();
        if settings.options.deferred {
            deferral.begin();
        }
        let pipeline = Arc::new_cyclic(|this| Self {
            this: this.clone(),
            id: NEXT_ID.fetch_add(1, Relaxed),
            name,
            initial: (settings.options.clone(), masker, settings.outputs.routes().to_vec()),
            times_spans: settings.options.span_close.into(),
            settings: Swap::new(settings),
            spans: Spans::new(),
            demand: Demand::default(),
            pause: Pause::default(),
            deferral,
            source: Source::new(reporter),
            dispatch: OnceLock::new(),
            panics: Arc::new(()),
            process: forks().into(),
            restarts: Mutex::default(),
        });
        let mut living = lock(&LIVING);
        living.retain(|other| other.strong_count() > 0);
        living.push(Arc::downgrade(&pipeline));
        Ok(pipeline)
    }

    pub(crate) fn reporter(&self) -> &Arc<Reporter> {
        self.source.reporter()
    }

    /// Notes the subscriber that the pipeline is a layer of.
    pub(crate) fn join(&self, dispatch: &Dispatch) {
        if self.dispatch.set(dispatch.downgrade()).is_ok() {
            self.settings.read().introduce(dispatch);
        }
    }

    /// Runs `work` under the present settings. `None` if logging nests too deep, or if hedgelog
    /// itself has panicked.
    fn pass<R>(&self, work: impl FnOnce(&Pass<'_>, Local<'_>) -> R) -> Option<R> {
        let run = |state: &mut cache::ThreadState| {
            let settings = &**self.settings.read();
            let cache::ThreadState { record, pool, scratch, caches } = state;
            let Cache { stamp, rules, statics, tally, decisions, cursor, .. } =
                caches.of(self, settings);
            let masking = Masking { masker: &settings.masker, rules, tally, source: &self.source };
            let pass = Pass { pipeline: self, settings, masking, statics: statics.as_ref() };
            let stamp = [stamp.settings, stamp.secrets];
            let spans = SpanView { tree: &self.spans, cursor, pool, rules, stamp };
            record.reset(settings.options.limits);
            let result = work(&pass, Local { record, spans, decisions, scratch });
            // A block can be reused only once nothing refers to it.
            *record.blocks_mut() = [None, None];
            result
        };
        contain(|| cache::with(run)).unwrap_or_else(|panic| {
            self.source.problem(&format_args!("internal error: {panic}"));
            None
        })
    }

    /// As [`pass`](Self::pass), for work on one record, which is counted if it cannot be done.
    #[inline(always)]
    fn pass_record(&self, work: impl FnOnce(&Pass<'_>, Local<'_>)) {
        if self.pass(work).is_none() {
            let cause = "logging nests too deeply, as when a value logs itself";
            self.source.lost(Loss::Dropped, 1, &cause);
        }
    }

    /// Sends a record through, or keeps it whole while the settings are not known.
    fn accept(
        pass: &Pass<'_>,
        record: &mut Record,
        origin: Origin,
        span: Option<&InSpan>,
        scratch: &mut Scratch,
        capture: &mut dyn FnMut(&mut Record),
    ) {
        let Pass { pipeline, settings, .. } = *pass;
        let is_deferred = settings.options.deferred && !matches!(origin, Origin::Fatal);
        if is_deferred {
            if ThreadRole::current() == ThreadRole::Muted || pipeline.demand.is_silenced() {
                return;
            }
            capture(record);
            if pipeline.deferral.keep(record, &pipeline.source) {
                return;
            }
            // The wait has just been ended: by an update that this pass has not seen, or for good.
            if pipeline.settings.read().id != settings.id {
                return pipeline.submit(record, Origin::Whole, None);
            }
        }
        pass.process(record, origin, span, scratch, |record| {
            if !is_deferred {
                capture(record);
            }
        });
    }

    /// Sends a copy of a whole record through, inside `span` if there is one.
    pub(crate) fn submit(&self, source: &Record, origin: Origin, span: Option<Arc<Node>>) {
        self.pass_record(|pass, Local { record, mut spans, scratch, .. }| {
            record.clone_from(source);
            // What another pipeline gave the record must make room for what this one gives it.
            if span.is_some() {
                record.flatten();
            } else if let Some(statics) = record.blocks_mut()[1].take() {
                statics.fields().iter().for_each(|(key, value)| record.add(key, value));
            }
            record.set_limits(pass.settings.options.limits);
            let span = span.map(|node| spans.place_in(record, node));
            Self::accept(pass, record, origin, span, scratch, &mut |_| {});
        });
    }

    /// Writes the record of a panic or of the program's failure, after all that came before it.
    pub(crate) fn submit_fatal(&self, mut record: Record, span: Option<Arc<Node>>) {
        self.end_deferral();
        record.set_time(self.settings.read().now());
        self.submit(&record, Origin::Fatal, span);
    }

    /// Makes a final flush wait until the result is dropped.
    pub(crate) fn expect_panic(&self) -> Arc<()> {
        Arc::clone(&self.panics)
    }

    fn send_pending(&self, pending: Pending) {
        self.pass_record(|pass, local| pass.send_all([pending], &mut local.scratch.buffers));
    }

    /// Writes the records of a pause, whether or not it is still on.
    fn write_backlog(&self, backlog: VecDeque<Pending>) {
        for mut pending in backlog {
            self.pass_record(|pass, local| {
                pass.write(&pending.resume(pass.masking.rules), &mut local.scratch.buffers);
            });
        }
    }

    /// Ends one pause. The last writes what they have kept.
    pub(crate) fn end_pause(&self) {
        self.notice_fork();
        self.pause.end(|backlog| self.write_backlog(backlog));
    }

    fn end_deferral(&self) {
        self.notice_fork();
        self.deferral.end().for_each(|record| self.submit(&record, Origin::Whole, None));
    }

    /// Logs how many records the throttle of `settings` has held back.
    fn sum_up_throttled(&self, settings: &Settings) {
        if let Some(throttler) = &settings.options.throttler {
            for summary in throttler.sum_up(settings.now()) {
                self.submit(&summary, Origin::Summary, None);
            }
        }
    }

    /// Logs the count of each run of repeats when its window ends, for as long as there are any.
    fn time_repeats(&self, throttler: &Arc<Throttler>) {
        let (pipeline, throttler) = (self.this.clone(), Arc::downgrade(throttler));
        let tick = move || {
            let pipeline = pipeline.upgrade()?;
            let (summary, wait) = throttler.upgrade()?.expire(pipeline.settings.read().now());
            summary.iter().for_each(|summary| pipeline.submit(summary, Origin::Summary, None));
            wait
        };
        // Without a thread, the count comes with the next record or flush.
        let _ = repeat("hedgelog-repeats", tick);
    }

    /// A flush that may take as long as the settings allow.
    pub(crate) fn flush_request(&self) -> Flush {
        Flush::within(self.settings.read().options.flush_timeout)
    }

    pub(crate) fn flush(&self, flush: Flush) -> Failures {
        thread_local! {
            static NESTING: Cell<usize> = const { Cell::new(0) };
        }
        // Pipelines may feed each other in a circle.
        if NESTING.get() > 4 {
            return Failures::default();
        }
        let _nested = Restore::set(&NESTING, NESTING.get() + 1);
        self.notice_fork();
        if flush.is_final() {
            wait_until(|| Arc::strong_count(&self.panics) == 1);
            self.end_deferral();
            for node in self.spans.all() {
                node.take_due(drop).into_iter().for_each(|pending| self.send_pending(pending));
            }
        }
        let settings = Arc::clone(&self.settings.read());
        self.sum_up_throttled(&settings);
        if flush.is_final() {
            self.write_backlog(self.pause.take());
        }
        let failures = settings.outputs.flush(flush);
        postponed::write();
        if flush.is_final() {
            self.source.sum_up();
        }
        failures
    }

    /// Flushes for a caller that cannot return an error.
    pub(crate) fn flush_and_report(&self, flush: Flush) {
        if let Err(error) = self.flush(flush).unreported().into_result(self.reporter()) {
            self.source.problem(&error);
        }
    }

    pub(crate) fn shut_down(&self) {
        self.flush_and_report(self.flush_request().finally());
    }

    /// Ends the process, as the masking policy `exit` asks.
    #[cold]
    fn exit(&self) -> ! {
        let reason = "exiting, because a secret was logged and the masking policy is `exit`";
        self.reporter().say(&reason);
        self.shut_down();
        hedgelog_core::platform::exit_failed()
    }

    /// Runs `restart` in each forked child, when that first uses the pipeline.
    pub(crate) fn on_fork(&self, restart: Arc<dyn Fn() + Send + Sync>) {
        lock(&self.restarts).push(restart);
    }

    /// Whether this process made the pipeline, or has used it since it was forked.
    pub(crate) fn is_used_here(&self) -> bool {
        self.process.load(Relaxed) == forks()
    }

    /// In a forked child, forgets the waiting records, which are the parent's to write.
    fn notice_fork(&self) {
        if self.process.swap(forks(), Relaxed) == forks() {
            return;
        }
        self.pause.take();
        self.deferral.clear();
        self.spans.all().iter().for_each(|node| drop(node.state().hold.take()));
        self.settings.read().options.throttler.iter().for_each(|throttler| throttler.clear());
        let restarts = lock(&self.restarts).clone();
        restarts.iter().for_each(|restart| restart());
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        if self.is_used_here() {
            self.shut_down();
        }
    }
}
