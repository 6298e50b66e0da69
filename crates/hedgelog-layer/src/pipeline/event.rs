//! The way of a record up to masking: capture, level, filters, throttle, enrichers.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use hedgelog_core::internal::{Loss, Part, ThreadRole, contain};
use hedgelog_core::{Enricher, Filter, Level, Record};
use tracing_core::{Event, span};

use super::{Pipeline, Ready};
use crate::levels::{Standing, Ticket};
use crate::local::{self, Entry, Scratch, View};
use crate::settings::Settings;
use crate::spans::{Node, Parent};
use crate::throttle::Throttler;

/// One thread's pass through a pipeline, under one set of settings.
pub(crate) struct Turn<'a> {
    pub(crate) pipeline: &'a Pipeline,
    pub(crate) settings: &'a Settings,
    pub(crate) view: &'a mut View,
    pub(crate) scratch: &'a mut Scratch,
}

/// Where a record comes from.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    /// A call site, with what the settings say of it.
    Event(Entry),
    /// A caller with a whole record.
    Whole,
    /// A throttle, whose summaries are not throttled.
    Summary,
    /// A panic, which no level or filter of the pipeline keeps back.
    Panic,
}

impl Pipeline {
    /// Runs `work` with the thread's state and an empty record. `None` if logging nests too deep,
    /// or if hedgelog itself has panicked.
    #[inline]
    pub(crate) fn turn<R>(&self, work: impl FnOnce(&mut Turn<'_>, &mut Record) -> R) -> Option<R> {
        let result = contain(|| {
            local::with(|local| {
                let settings = self.settings.load();
                let view = local.views.of(self, &settings);
                local.record.reset(settings.options.limits);
                let mut turn =
                    Turn { pipeline: self, settings: &settings, view, scratch: &mut local.scratch };
                let result = work(&mut turn, &mut local.record);
                view.take_back(&mut local.record);
                result
            })
        });
        result.unwrap_or_else(|panic| {
            self.source.problem(&format_args!("internal error: {panic}"));
            None
        })
    }

    /// As [`turn`](Self::turn), for work on one record, which is counted if it cannot be done.
    #[inline]
    pub(crate) fn record_turn(&self, work: impl FnOnce(&mut Turn<'_>, &mut Record)) {
        if self.turn(work).is_none() {
            self.source.lost(
                Loss::Dropped,
                1,
                &"logging nests too deeply, as when a value logs itself",
            );
        }
    }

    pub(crate) fn on_event(&self, event: &Event<'_>, parent: Parent<'_>) {
        self.record_turn(|turn, record| {
            let entry = turn.view.entry(self, turn.settings, event.metadata());
            if entry.verdict == Some(false) && !turn.settings.options.deferred {
                return;
            }
            entry.site.capture_head(event, record);
            let in_span = turn.view.cursor.resolve(parent).is_some_and(|id| turn.enter(id, record));
            let settings = turn.settings;
            turn.process(record, Origin::Event(entry), in_span, |record| {
                entry.site.capture_body(event, record);
                // While the clock is read, the captured text reaches the cache that it is scanned in.
                record.set_time(settings.now());
            });
        });
    }

    /// Sends a copy of a whole record through.
    pub(crate) fn submit(&self, record: &Record) {
        self.submit_as(record, Origin::Whole);
    }

    pub(crate) fn submit_as(&self, source: &Record, origin: Origin) {
        self.record_turn(|turn, record| {
            record.clone_from(source);
            // What it inherited was masked, if at all, by other rules.
            record.flatten();
            turn.process(record, origin, false, |_| {});
        });
    }

    /// Writes the record of a panic in `span`.
    pub(crate) fn last_words(&self, source: &Record, span: Option<(span::Id, Arc<Node>)>) {
        self.replay_deferred();
        self.record_turn(|turn, record| {
            record.clone_from(source);
            record.set_time(turn.settings.now());
            let in_span = span.map(|(id, node)| turn.enter_node(id, node, record)).is_some();
            // While records are deferred, the context of a span is not masked.
            if turn.settings.options.deferred {
                record.flatten();
            }
            turn.process(record, Origin::Panic, in_span, |_| {});
        });
    }

    /// Whether an event that has no call site yet could be written or held.
    pub(crate) fn would_take(
        &self,
        target: &str,
        level: Level,
        scope: Option<&str>,
        span: Option<&span::Id>,
    ) -> bool {
        let answer = self.turn(|turn, record| {
            // Such directives may look at the names of the event's fields.
            if turn.settings.options.deferred || turn.settings.has_span_rules {
                return true;
            }
            record.set_level(level);
            record.set_part(Part::Target, target);
            if let Some(scope) = scope {
                record.set_scope(scope);
            }
            let in_span = span.is_some_and(|id| turn.enter(id.clone(), record));
            turn.judge(record, None, in_span).is_some()
        });
        answer.unwrap_or(true)
    }

    /// Logs how many records the throttle of `settings` has held back.
    pub(super) fn sum_up_throttled(&self, settings: &Settings) {
        for summary in
            settings.options.throttler.iter().flat_map(|throttler| throttler.sum_up(settings.now()))
        {
            self.submit_as(&summary, Origin::Summary);
        }
    }
}

/// What a record's level earns it.
struct Fate {
    ticket: Ticket,
    is_written: bool,
    is_held: bool,
}

impl Turn<'_> {
    /// Takes a record from its head to its outputs. `complete` adds the rest of it, unless its level
    /// rules it out. `in_span` says that the record was the last to enter a span.
    #[inline]
    pub(crate) fn process(
        &mut self,
        record: &mut Record,
        origin: Origin,
        in_span: bool,
        complete: impl FnOnce(&mut Record),
    ) {
        let entry = if let Origin::Event(entry) = origin { Some(entry) } else { None };
        let fate = match origin {
            Origin::Event(Entry { is_admitted: true, .. }) if record.scope().is_none() => {
                Fate { ticket: Ticket::new(Standing::Admitted), is_written: true, is_held: false }
            }
            Origin::Panic => {
                Fate { ticket: Ticket::new(Standing::Forced), is_written: true, is_held: false }
            }
            _ if self.settings.options.deferred => {
                return self.defer(record, origin, in_span, complete);
            }
            _ => match self.judge(record, entry.and_then(|entry| entry.by_target), in_span) {
                Some(fate) => fate,
                None => return,
            },
        };
        if entry.is_some() && !self.is_the_hosts() {
            return;
        }
        complete(record);
        self.carry_on(record, origin, in_span, fate);
    }

    #[cold]
    fn defer(
        &mut self,
        record: &mut Record,
        origin: Origin,
        in_span: bool,
        complete: impl FnOnce(&mut Record),
    ) {
        if ThreadRole::current() == ThreadRole::Muted {
            return;
        }
        complete(record);
        // The wait is over: by a final flush, or by an update that this turn has not seen.
        if !self.pipeline.keep_deferred(record) {
            if self.pipeline.settings.load().id != self.settings.id {
                self.pipeline.submit(record);
            } else if let Some(fate) = self.judge(record, None, in_span) {
                record.flatten();
                self.carry_on(record, origin, in_span, fate);
            }
        }
    }

    /// Whether the thread works for the application. An output's own events could feed it for ever.
    #[inline]
    fn is_the_hosts(&self) -> bool {
        let role = ThreadRole::current();
        if role == ThreadRole::Output {
            self.pipeline.source.lost(
                Loss::Dropped,
                1,
                &"logged by an output, in the background or in a report",
            );
        }
        role == ThreadRole::Host
    }

    #[inline(never)]
    fn judge(&mut self, record: &Record, by_target: Option<Level>, in_span: bool) -> Option<Fate> {
        let scope = self.view.tree.resolve(record.scope());
        if scope.is_disabled {
            return None;
        }
        let context = self.view.cursor.context().filter(|_| in_span);
        let span_levels = context.map(|context| context.span_levels.clone()).unwrap_or_default();
        let ticket = Ticket::judge(self.settings, record, &scope, span_levels, by_target);
        let is_written = ticket.has_taker(self.settings, record);
        let is_held = ticket.standing == Standing::Below
            && context.is_some_and(|context| record.level() >= context.hold);
        (is_written || is_held).then_some(Fate { ticket, is_written, is_held })
    }

    #[inline(always)]
    fn carry_on(&mut self, record: &mut Record, origin: Origin, in_span: bool, fate: Fate) {
        let options = &self.settings.options;
        if let Some(statics) = &mut self.view.statics {
            record.blocks_mut()[1] =
                Some(statics.loan.lend().unwrap_or_else(|| Arc::clone(&statics.block)));
        }
        self.view.tree.apply(record);
        let is_settled = matches!(
            origin,
            Origin::Event(Entry { verdict: Some(true), .. }) | Origin::Panic | Origin::Summary
        );
        if !is_settled && !self.passes(&options.filters, record) {
            return;
        }
        if let Some(throttler) = &options.throttler
            && matches!(origin, Origin::Event(_) | Origin::Whole)
            && fate.is_written
            && !self.passes_throttle(throttler, record)
        {
            return;
        }
        if !options.enrichers.is_empty() && !self.enrich(&options.enrichers, record) {
            return;
        }
        let context = self.view.cursor.context().filter(|_| in_span);
        let holds = context.is_some_and(|context| context.hold != Level::OFF);
        let inherited = context.and_then(|context| context.leak.as_deref());
        let inherited = inherited.or_else(|| self.view.statics.as_ref()?.leak.as_ref());
        let Some(must_exit) = self.mask(record, inherited, fate.ticket.standing) else { return };
        self.view.tree.note(record.scope());
        if fate.is_held {
            let ticket = Ticket { standing: Standing::Released, ..fate.ticket.clone() };
            self.hold(Ready::new(record, ticket, self.view.stamp));
        } else if holds && record.level() >= Level::ERROR {
            self.release_held();
        }
        if fate.is_written {
            self.dispatch(record, &fate.ticket);
        }
        if must_exit {
            self.pipeline.exit();
        }
    }

    /// A filter that panics keeps the record: it is better shown than lost.
    #[inline(never)]
    pub(super) fn passes(&self, filters: &[Arc<dyn Filter>], record: &Record) -> bool {
        filters.iter().all(|filter| {
            contain(|| filter.matches(record)).unwrap_or_else(|panic| {
                self.pipeline.source.problem(&format_args!("a filter panicked: {panic}"));
                true
            })
        })
    }

    #[inline(never)]
    fn passes_throttle(&self, throttler: &Throttler, record: &mut Record) -> bool {
        let (passes, summary) = throttler.admit(record);
        if let Some(summary) = summary {
            self.pipeline.submit_as(&summary, Origin::Summary);
        }
        if !passes {
            self.pipeline.reporter().counters.suppressed.fetch_add(1, Relaxed);
        }
        passes
    }

    /// Runs `enrichers`, and says whether the record is still wanted.
    #[inline(never)]
    pub(super) fn enrich(&self, enrichers: &[Arc<dyn Enricher>], record: &mut Record) -> bool {
        enrichers.iter().all(|enricher| {
            if let Err(panic) = contain(|| enricher.enrich(record)) {
                self.pipeline.source.problem(&format_args!("an enricher panicked: {panic}"));
            }
            !record.is_discarded()
        })
    }
}
