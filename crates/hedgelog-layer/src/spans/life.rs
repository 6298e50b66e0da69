//! A span's life: opened, changed, entered and closed.

use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use hedgelog_core::Record;
use hedgelog_core::internal::Part;
use tracing_core::span;

use super::hold::Hold;
use super::{Node, Parent, State};
use crate::local::lock;
use crate::pipeline::{Origin, Pipeline, Turn};

/// How much of replaced values a span may carry, beyond its own size again.
const SLACK: usize = 2048;

pub(super) struct Timing {
    opened: Instant,
    busy: Duration,
    /// How many threads are inside, and since when one has been.
    entered: (usize, Instant),
}

impl Pipeline {
    #[inline]
    pub(crate) fn on_new_span(
        &self,
        attributes: &span::Attributes<'_>,
        id: &span::Id,
        parent: Option<Parent<'_>>,
    ) {
        // A span that nests too deep stays unknown, and its events get the nearest known context.
        self.turn(|turn, _| {
            let entry = turn.view.entry(self, turn.settings, attributes.metadata());
            let mut node = turn.scratch.pools.node();
            let Some(new) = Arc::get_mut(&mut node) else { return };
            let state = new.state.get_mut().unwrap_or_else(PoisonError::into_inner);
            state.own.reset(turn.settings.options.limits);
            // Another layer may have enabled the span. It still passes on its parent's context.
            if entry.is_wanted {
                state.own.capture_span(entry.site, &span::Record::new(attributes.values()));
            }
            state.compact_at = 2 * state.own.size() + SLACK;
            if let Some(level) = state.own.hold_level() {
                state.hold = Some(Hold::new(level));
                self.lowest_hold.lower(level);
            }
            if turn.settings.options.span_close && state.own.span_name().is_some() {
                let now = Instant::now();
                state.timing =
                    Some(Timing { opened: now, busy: Duration::ZERO, entered: (0, now) });
            }
            let is_scoped = state.own.own_part(Part::Scope).is_some();
            new.parent = parent.and_then(|parent| turn.find(&parent)).map(|(_, parent)| parent);
            if let Some(parent) = &new.parent {
                parent.open_children.fetch_add(1, SeqCst);
            }
            if is_scoped {
                turn.notice_scope(&node);
            }
            lock(self.spans.shard(id)).insert(id.into_u64(), node);
        });
    }

    #[inline]
    pub(crate) fn on_record(&self, id: &span::Id, values: &span::Record<'_>) {
        self.turn(|turn, later| {
            let Some(node) = turn.node(id) else { return };
            let Some(site) = lock(&node.state).own.site() else { return };
            later.capture_span(site, values);
            let hold = later.hold_level();
            turn.change(&node, |state| {
                state.own.update_span(later);
                hold.into_iter().for_each(|level| state.hold_down_to(level));
            });
            hold.into_iter().for_each(|level| self.lowest_hold.lower(level));
            if later.own_part(Part::Scope).is_some() {
                // The scopes of its children have changed too.
                self.has_scoped_spans.turn_on();
                turn.settings.in_named_scope.turn_on();
            }
        });
    }

    #[inline]
    pub(crate) fn on_activity(&self, id: &span::Id, is_entry: bool) {
        if self.times_spans.load(Relaxed)
            && let Some(node) = self.spans.find(id)
            && let Some(Timing { busy, entered: (inside, since), .. }) =
                &mut lock(&node.state).timing
        {
            let now = Instant::now();
            if *inside > 0 {
                *busy += now.saturating_duration_since(*since);
            }
            (*inside, *since) =
                (if is_entry { *inside + 1 } else { inside.saturating_sub(1) }, now);
        }
    }

    #[inline]
    pub(crate) fn on_close(&self, id: &span::Id) {
        let Some(node) = lock(self.spans.shard(id)).remove(&id.into_u64()) else { return };
        if self.times_spans.load(Relaxed) {
            self.log_close(id, &node);
        }
        node.version.fetch_add(1, Release);
        if let Some(parent) = &node.parent {
            parent.open_children.fetch_sub(1, Relaxed);
        }
        self.turn(|turn, _| {
            if turn.view.span.as_ref().is_some_and(|current| Arc::ptr_eq(&current.node, &node)) {
                turn.leave();
            }
            // Another thread may remember the node for long. It need not keep the held records.
            if Arc::strong_count(&node) > 1 {
                lock(&node.state).hold = None;
            }
            turn.scratch.pools.recycle_node(node);
        });
    }

    fn log_close(&self, id: &span::Id, node: &Arc<Node>) {
        let mut state = lock(&node.state);
        let (Some(timing), Some(site)) = (state.timing.take(), state.own.site()) else { return };
        drop(state);
        let elapsed = timing.opened.elapsed();
        self.record_turn(|turn, record| {
            let entry = turn.view.entry(self, turn.settings, site.metadata());
            record.begin(site);
            turn.enter_node(id.clone(), Arc::clone(node), record);
            let settings = turn.settings;
            turn.process(record, Origin::Event(entry.of_close()), true, |record| {
                record.set_time(settings.now());
                record.set_message("close");
                let times = [
                    ("elapsed_ms", elapsed),
                    ("busy_ms", timing.busy),
                    ("idle_ms", elapsed.saturating_sub(timing.busy)),
                ];
                for (key, time) in times {
                    record.set(key, time.as_micros() as f64 / 1e3);
                }
            });
        });
    }
}

impl Turn<'_> {
    /// Changes a span, and makes the contexts that depend on it stale.
    #[inline]
    pub(super) fn change(&self, node: &Node, change: impl FnOnce(&mut State)) {
        let mut state = lock(&node.state);
        change(&mut state);
        if state.own.size() > state.compact_at {
            state.own = state.own.compacted();
            state.compact_at = 2 * state.own.size() + SLACK;
        }
        node.version.fetch_add(1, Release);
        drop(state);
        if node.open_children.load(SeqCst) > 0 {
            self.pipeline.spans.epoch.0.fetch_add(1, Release);
        }
    }

    /// Enables the call sites that a directive for the scope of this new span may let through.
    fn notice_scope(&mut self, node: &Node) {
        self.pipeline.has_scoped_spans.turn_on();
        if !self.settings.in_named_scope.is_in_force() {
            let (context, _) = self.context_of(node, self.pipeline.spans.epoch());
            let scope = Record::scope(context.block.record()).unwrap_or_default();
            if self.settings.all_directives().any(|set| set.scope_level(scope).is_some()) {
                self.settings.in_named_scope.turn_on();
            }
        }
    }
}
