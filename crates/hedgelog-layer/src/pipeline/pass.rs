//! The way of a record. [`Pass::process`] has all of it.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use hedgelog_core::internal::{Loss, ThreadRole};
use hedgelog_core::{Level, Record};

use super::cache::Scratch;
use super::{Pipeline, postponed};
use crate::callsites::Decision;
use crate::hold::{HoldRule, Pending};
use crate::levels::{self, Admission};
use crate::masking::{Block, Masking, Outcome};
use crate::outputs::{Buffers, Delivery};
use crate::scopes::{Resolved, ScopeCache};
use crate::settings::Settings;
use crate::spans::InSpan;
use crate::thread;
use crate::throttle::Throttler;

/// One thread's pass through a pipeline, under one set of settings and secrets.
pub(super) struct Pass<'a> {
    pub(super) pipeline: &'a Pipeline,
    pub(super) settings: &'a Settings,
    pub(super) masking: Masking<'a>,
    pub(super) statics: Option<&'a Block>,
}

/// Where a record comes from.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    /// A call site, with what the pipeline has decided of it.
    Event(Decision),
    /// A call site whose records all meet the level and the filters. This one has no scope, kind or
    /// tags, and is the application's.
    Admitted,
    /// A caller with a whole record.
    Whole,
    /// A throttle, whose summaries are neither filtered nor throttled.
    Summary,
    /// A panic or the program's failure, which no level or filter of the pipeline keeps back.
    Fatal,
}

/// What the levels make of a record that is written, held, or both.
pub(super) struct Verdict {
    admission: Admission,
    /// Some output may take it as it is.
    is_due: bool,
    /// It is below the pipeline's level, and a span holds it.
    is_held: bool,
    scope: Option<Rc<Resolved>>,
}

impl Pass<'_> {
    /// Takes a record to the outputs. It comes with its level, target, scope, kind, tags and `span`.
    /// `capture` adds the rest, so that a record which nobody wants formats no value.
    #[inline(always)]
    pub(super) fn process(
        &self,
        record: &mut Record,
        origin: Origin,
        span: Option<&InSpan>,
        scratch: &mut Scratch,
        capture: impl FnOnce(&mut Record),
    ) {
        let Self { pipeline, settings, statics, .. } = *self;
        let Scratch { head, buffers, scopes } = scratch;

        // Level
        let Some(verdict) = self.judge(record, origin, span, scopes) else { return };

        // Capture
        capture(record);
        if let Some(statics) = statics {
            record.blocks_mut()[1] = Some(Arc::clone(&statics.plain));
        }
        if let Some(scope) = &verdict.scope {
            scope.apply(record);
        }

        // Filter
        let (is_filtered, is_throttled) = match origin {
            Origin::Event(decision) => (decision.by_filters != Some(true), verdict.is_due),
            Origin::Admitted => (false, true),
            Origin::Whole => (true, verdict.is_due),
            Origin::Summary | Origin::Fatal => (false, false),
        };
        if is_filtered && !settings.options.filters.keep(record, &pipeline.source) {
            return;
        }

        // Throttle, before the enrichers make repeats differ
        if let Some(throttler) = &settings.options.throttler
            && is_throttled
            && !self.passes_throttle(throttler, record)
        {
            return;
        }

        // Enrich
        if !settings.enrichers.is_empty() && !settings.enrichers.run(record, &pipeline.source) {
            return;
        }

        // Mask. Outputs choose by the head as it was, so that no secret changes what is selected.
        let keeps_head = !settings.outputs.takes_all();
        if keeps_head {
            head.copy_head(record);
        }
        let outcome =
            self.masking.apply(record, [span.map(InSpan::block), statics], verdict.admission);
        if record.has_marks()
            && let Some(scope) = record.scope()
        {
            scopes.remember(scope);
        }

        // Hold, and deliver
        let delivery = Delivery {
            record,
            unmasked_head: (keeps_head && outcome != Outcome::Clean).then_some(head),
            admission: verdict.admission,
            outputs: verdict.scope.as_ref().and_then(|scope| scope.outputs.as_ref()),
        };
        match span.filter(|span| span.hold() != HoldRule::NOTHING) {
            _ if outcome == Outcome::Drop => {}
            Some(span) => self.hold_or_send(delivery, &verdict, span, buffers),
            None => self.send(&delivery, buffers),
        }
        if keeps_head {
            head.reset(settings.options.limits);
        }
        if outcome == Outcome::Exit {
            pipeline.exit();
        }
    }

    /// What the levels make of a record's head. `None` if it is neither written nor held.
    #[inline(always)]
    pub(super) fn judge(
        &self,
        record: &Record,
        origin: Origin,
        span: Option<&InSpan>,
        scopes: &mut ScopeCache,
    ) -> Option<Verdict> {
        let due =
            |admission, scope| Some(Verdict { admission, is_due: true, is_held: false, scope });
        let mut resolve = || scopes.resolve(record.scope()?);
        let decision = match origin {
            Origin::Admitted => return due(Admission::Admitted, None),
            Origin::Fatal => return due(Admission::Forced, resolve()),
            Origin::Event(decision) => decision,
            Origin::Whole | Origin::Summary => Decision::default(),
        };
        let scope = resolve();
        if self.pipeline.demand.is_silenced() || scope.as_ref().is_some_and(|it| it.is_disabled) {
            return None;
        }
        let verdict = if decision.is_admitted && !record.has_marks() {
            due(Admission::Admitted, scope)
        } else {
            self.weigh(record, decision.by_target, span, scope)
        };
        verdict.filter(|_| !matches!(origin, Origin::Event(_)) || self.is_the_applications())
    }

    fn weigh(
        &self,
        record: &Record,
        by_target: Option<Level>,
        span: Option<&InSpan>,
        scope: Option<Rc<Resolved>>,
    ) -> Option<Verdict> {
        let by_tree = scope.as_ref().and_then(|scope| scope.level);
        let threshold = levels::threshold(self.settings.directives(), record, by_tree, by_target);
        if record.level() >= threshold {
            let admission = Admission::Admitted;
            return Some(Verdict { admission, is_due: true, is_held: false, scope });
        }
        let is_due = self.settings.outputs.take_below(record);
        // What is switched off stays off, even when its span fails.
        let is_held = threshold != Level::OFF
            && span.is_some_and(|span| record.level() >= span.hold().down_to);
        (is_due || is_held).then_some(Verdict {
            admission: Admission::Below,
            is_due,
            is_held,
            scope,
        })
    }

    /// Whether the thread works for the application. An output's own events could feed it for ever.
    fn is_the_applications(&self) -> bool {
        let role = ThreadRole::current();
        if role == ThreadRole::Output {
            let cause = "logged by an output, in the background or in a report";
            self.pipeline.source.lost(Loss::Dropped, 1, &cause);
        }
        role == ThreadRole::Host
    }

    fn passes_throttle(&self, throttler: &Arc<Throttler>, record: &mut Record) -> bool {
        let answer = throttler.admit(record);
        if let Some(summary) = &answer.summary {
            self.pipeline.submit(summary, Origin::Summary, None);
        }
        if answer.needs_timer {
            self.pipeline.time_repeats(throttler);
        }
        if !answer.passes {
            self.pipeline.reporter().counters.suppressed.fetch_add(1, Relaxed);
        }
        answer.passes
    }

    /// For a record inside a span that holds some. An error first releases those.
    fn hold_or_send(
        &self,
        delivery: Delivery<'_>,
        verdict: &Verdict,
        span: &InSpan,
        buffers: &mut Buffers,
    ) {
        let mut hold = |delivery| {
            let pending = Pending::new(delivery, self.masking.rules);
            let overflow = span.node.hold(pending, self.settings.options.hold_bytes);
            self.send_all(overflow, buffers);
        };
        let is_failure = delivery.record.level() >= Level::ERROR;
        let waits = span.hold().all && !is_failure;
        if verdict.is_held {
            hold(Delivery { admission: Admission::Released, ..delivery });
        }
        if verdict.is_due && waits {
            return hold(delivery);
        }
        if is_failure && !verdict.is_held {
            self.release(span.node.take_all_held(), span, buffers);
        }
        if verdict.is_due {
            self.send(&delivery, buffers);
        }
    }

    /// Writes records that were held in `span`, after a count of those that it forgot.
    pub(super) fn release(
        &self,
        (records, forgotten): (Vec<Pending>, u64),
        span: &InSpan,
        buffers: &mut Buffers,
    ) {
        if forgotten > 0 {
            let mut notice = Record::new(Level::WARN, "hedgelog");
            let first = records.first().map(|first| first.record().time());
            notice.set_time(first.unwrap_or_else(|| self.settings.now()));
            notice.set_message(format_args!(
                "{forgotten} earlier held records did not fit the buffer"
            ));
            notice.set("forgotten", forgotten);
            let blocks = [Some(span.block()), self.statics];
            *notice.blocks_mut() = blocks.map(|block| Some(Arc::clone(block?.masked())));
            let (record, admission) = (&notice, Admission::Released);
            self.send(&Delivery { record, unmasked_head: None, admission, outputs: None }, buffers);
        }
        self.send_all(records, buffers);
    }

    pub(super) fn send_all(
        &self,
        records: impl IntoIterator<Item = Pending>,
        buffers: &mut Buffers,
    ) {
        for mut pending in records {
            self.send(&pending.resume(self.masking.rules), buffers);
        }
    }

    /// Writes a masked record now, or when the pause has ended.
    fn send(&self, delivery: &Delivery<'_>, buffers: &mut Buffers) {
        let Pipeline { pause, source, .. } = self.pipeline;
        let is_paused = pause.is_on()
            && delivery.admission != Admission::Forced
            && pause.keep(Pending::new(*delivery, self.masking.rules), source);
        if !is_paused {
            self.write(delivery, buffers);
        }
    }

    /// Writes a masked record now, or when the sink that logged it has returned.
    #[inline(always)]
    pub(super) fn write(&self, delivery: &Delivery<'_>, buffers: &mut Buffers) {
        if thread::current_sink().is_some() {
            return postponed::keep(self.pipeline, Pending::new(*delivery, self.masking.rules));
        }
        let outcome = self.settings.outputs.deliver(delivery, &self.masking, buffers);
        postponed::write();
        match outcome {
            None if delivery.admission == Admission::Forced => self.report_fatal(delivery.record),
            Some(Outcome::Exit) => self.pipeline.exit(),
            _ => {}
        }
    }

    /// Tells of a panic or a failure that no output took.
    #[cold]
    fn report_fatal(&self, record: &Record) {
        let (reporter, message) = (self.pipeline.reporter(), record.message().unwrap_or_default());
        match record.get("location") {
            Some(place) => reporter.say(&format_args!("panicked at {place}: {message}")),
            None => reporter.say(&format_args!("failed: {message}")),
        }
    }
}
