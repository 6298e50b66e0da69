//! A span's life: opened, changed, entered and closed.

use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use hedgelog_core::internal::Part;
use hedgelog_core::{Level, Record};
use tracing_core::span;

use super::hold::Hold;
use super::{CLOSED, Node, Parent, State};
use crate::local::{self, lock};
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
        parent: Parent<'_>,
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
                entry.site.capture_span(&span::Record::new(attributes.values()), &mut state.own);
            }
            state.compact_at = 2 * state.own.size() + SLACK;
            if let Some(level) = self.hold_level(&state.own) {
                state.hold = Some(Hold::new(level));
                self.lowest_hold.lower(level);
            }
            if turn.settings.options.span_close && state.own.span_name().is_some() {
                let now = Instant::now();
                state.timing =
                    Some(Timing { opened: now, busy: Duration::ZERO, entered: (0, now) });
            }
            let is_scoped = state.own.own_part(Part::Scope).is_some();
            new.site = state.own.site();
            new.parent = turn.view.cursor.resolve(parent).and_then(|parent| turn.node(&parent));
            if let Some(parent) = &new.parent {
                parent.open_children.fetch_add(1, SeqCst);
            }
            if is_scoped {
                turn.notice_scope(&node);
            }
            turn.view.cursor.opened(id.clone(), Arc::clone(&node), &mut turn.scratch.pools);
            lock(self.spans.shard(id)).insert(id.into_u64(), node);
        });
    }

    #[inline]
    pub(crate) fn on_record(&self, id: &span::Id, values: &span::Record<'_>) {
        self.turn(|turn, later| {
            let found = turn.view.cursor.known(id).is_none().then(|| self.spans.find(id)).flatten();
            let Some(node) = turn.view.cursor.known(id).or(found.as_ref()) else { return };
            let Some(site) = node.site else { return };
            site.capture_span(values, later);
            let hold = self.hold_level(later);
            turn.change(node, |state| {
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
        super::note_move();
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
        node.version.store(CLOSED, Release);
        if let Some(parent) = &node.parent {
            parent.open_children.fetch_sub(1, Relaxed);
        }
        local::with(|local| {
            if let Some(view) = local.views.last_of(self) {
                view.cursor.closed(id);
            }
            // Another thread may remember the node for long. It need not keep the held records.
            if Arc::strong_count(&node) > 1 {
                lock(&node.state).hold = None;
            }
            local.scratch.pools.recycle_node(node);
        });
    }

    #[inline]
    fn hold_level(&self, span: &Record) -> Option<Level> {
        let report = |error| self.source.problem(&format_args!("`log.hold` is ignored: {error}"));
        match span.kind()? {
            "false" => None,
            "true" => Some(Level::DEBUG),
            name => name.parse::<Level>().map_err(report).ok(),
        }
    }

    fn log_close(&self, id: &span::Id, node: &Arc<Node>) {
        let mut state = lock(&node.state);
        let (Some(timing), Some(site)) = (state.timing.take(), state.own.site()) else { return };
        drop(state);
        let elapsed = timing.opened.elapsed();
        self.record_turn(|turn, record| {
            let entry = turn.view.entry(self, turn.settings, site.metadata());
            site.begin(record);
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
        node.version.store(node.version.load(Relaxed).saturating_add(1), Release);
        drop(state);
        if node.open_children.load(SeqCst) > 0 {
            self.pipeline.spans.epoch.0.fetch_add(1, Release);
        }
    }

    /// Enables the call sites that a directive for the scope of this new span may let through.
    fn notice_scope(&mut self, node: &Node) {
        self.pipeline.has_scoped_spans.turn_on();
        if !self.settings.in_named_scope.is_in_force() {
            let merged = self.context_of(node, self.pipeline.spans.epoch());
            let scope = merged.block.record().scope().unwrap_or_default();
            if self.settings.all_directives().any(|set| set.scope_level(scope).is_some()) {
                self.settings.in_named_scope.turn_on();
            }
        }
    }
}
