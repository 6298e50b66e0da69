//! One open span.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hedgelog_core::Record;
use hedgelog_core::internal::{Site, sort_by_key};
use hedgelog_core::platform::Instant;
use tracing_core::span;

use crate::hold::{HoldRule, Pending, SpanHold};
use crate::masking::Block;
use crate::sync::lock;

/// The version of a span that has closed, and whose id may be in use again.
const CLOSED: u64 = u64::MAX;

/// How much of replaced values a span may carry, beyond its own size again.
const SLACK: usize = 2048;

pub(crate) struct Node {
    pub(crate) id: span::Id,
    pub(super) parent: Option<Arc<Node>>,
    /// `None` if only another layer wants the span, and so its values were not captured.
    pub(crate) site: Option<&'static Site>,
    /// It has a `site`, or has been given fields or a hold since.
    is_wanted: AtomicBool,
    /// Counts the span's changes, under the lock of `state`, until it is [`CLOSED`].
    version: AtomicU64,
    open_children: AtomicUsize,
    /// It has held a record, so its closing must look at `state`.
    has_held: AtomicBool,
    state: Mutex<State>,
}

pub(crate) struct State {
    /// The span's own name and values, not masked, so that a secret learned later is found.
    pub(crate) own: Record,
    /// The size at which `own` sheds its replaced values.
    compact_at: usize,
    pub(super) merged: Option<Merged>,
    pub(crate) hold: SpanHold,
    pub(crate) timing: Option<Timing>,
}

/// What a span and its ancestors mean for an event, with all that it was worked out from.
#[derive(Clone)]
pub(super) struct Merged {
    pub(super) block: Block,
    pub(super) hold: HoldRule,
    /// The ids of the settings and of the masking rules.
    pub(super) stamp: [u64; 2],
    pub(super) version: u64,
    /// The epoch in which the ancestors were last seen unchanged.
    pub(super) epoch: u64,
}

impl Node {
    pub(super) fn new() -> Self {
        let hold = SpanHold::default();
        let state = State { own: Record::empty(), compact_at: 0, merged: None, hold, timing: None };
        Self {
            id: span::Id::from_u64(1),
            parent: None,
            site: None,
            is_wanted: false.into(),
            version: 0.into(),
            open_children: 0.into(),
            has_held: false.into(),
            state: Mutex::new(state),
        }
    }

    /// Makes an unused node the span `id`, whose values are in its state.
    pub(crate) fn open(&mut self, id: span::Id, parent: Option<Arc<Self>>) {
        let state = self.state_mut();
        state.compact_at = 2 * state.own.size() + SLACK;
        self.site = state.own.site();
        *self.is_wanted.get_mut() = self.site.is_some();
        *self.version.get_mut() = 0;
        *self.has_held.get_mut() = false;
        if let Some(parent) = &parent {
            parent.open_children.fetch_add(1, SeqCst);
        }
        (self.id, self.parent) = (id, parent);
    }

    pub(crate) fn close(&self) {
        self.version.store(CLOSED, Release);
        if let Some(parent) = &self.parent {
            parent.open_children.fetch_sub(1, Relaxed);
        }
    }

    /// Whether this is the open span `id`.
    pub(super) fn is(&self, id: &span::Id) -> bool {
        self.id == *id && self.version() != CLOSED
    }

    pub(super) fn is_wanted(&self) -> bool {
        self.is_wanted.load(Relaxed)
    }

    pub(super) fn version(&self) -> u64 {
        self.version.load(Acquire)
    }

    pub(super) fn has_open_children(&self) -> bool {
        self.open_children.load(SeqCst) > 0
    }

    /// The state, for what events do not inherit. The rest changes through `Spans::change`.
    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub(crate) fn state_mut(&mut self) -> &mut State {
        self.state.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn change<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let mut state = self.state();
        let result = change(&mut state);
        if state.own.size() > state.compact_at {
            state.own = state.own.compacted();
            state.compact_at = 2 * state.own.size() + SLACK;
        }
        self.is_wanted.store(true, Relaxed);
        self.version.store(self.version.load(Relaxed).saturating_add(1), Release);
        result
    }

    /// The span and its ancestors.
    fn lineage(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |node| node.parent.as_deref())
    }

    /// The ids of the span and of its ancestors, but for those that have closed.
    pub(crate) fn open_ids(&self) -> impl Iterator<Item = &span::Id> {
        self.lineage().filter(|node| node.version() != CLOSED).map(|node| &node.id)
    }

    /// Gives a record to the nearest span, from this one outwards, that holds its kind. Returns
    /// the records that must be written now: for want of room, or of such a span.
    pub(crate) fn hold(&self, pending: Pending, max_bytes: usize) -> Vec<Pending> {
        for node in self.lineage() {
            let hold = &mut node.state().hold;
            if hold.rule.holds(&pending) {
                node.has_held.store(true, Relaxed);
                return hold.push(pending, max_bytes);
            }
        }
        Vec::from_iter(pending.is_due().then_some(pending))
    }

    pub(crate) fn has_held(&self) -> bool {
        self.has_held.load(Relaxed)
    }

    /// Takes the records that it holds and that are due, and gives the others to `discard`.
    pub(crate) fn take_due(&self, discard: impl FnMut(Pending)) -> Vec<Pending> {
        if self.has_held() { self.state().hold.take_due(discard) } else { Vec::new() }
    }

    /// Takes what the span and its ancestors hold, in order, and the count of what they forgot.
    pub(crate) fn take_all_held(&self) -> (Vec<Pending>, u64) {
        let held: Vec<_> = self.lineage().map(|node| node.state().hold.take()).collect();
        let forgotten = held.iter().map(|(_, forgotten)| forgotten).sum();
        let mut records: Vec<_> = held.into_iter().rev().flat_map(|(records, _)| records).collect();
        sort_by_key(&mut records, |pending| pending.record().time());
        (records, forgotten)
    }

    pub(crate) fn parent(&self) -> Option<&Self> {
        self.parent.as_deref()
    }
}

impl Drop for Node {
    /// In a loop, because a chain of spans may be deeper than the stack.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut node) = next.and_then(Arc::into_inner) {
            next = node.parent.take();
        }
    }
}

/// How long a span has been open, and for how much of that a thread was inside.
pub(crate) struct Timing {
    opened: Instant,
    busy: Duration,
    inside: usize,
    last_move: Instant,
}

impl Timing {
    pub(crate) fn start() -> Self {
        let now = Instant::now();
        Self { opened: now, busy: Duration::ZERO, inside: 0, last_move: now }
    }

    /// Notes that a thread has entered or left.
    pub(crate) fn note_move(&mut self, is_entry: bool) {
        let now = Instant::now();
        if self.inside > 0 {
            self.busy += now.saturating_duration_since(self.last_move);
        }
        self.inside = if is_entry { self.inside + 1 } else { self.inside.saturating_sub(1) };
        self.last_move = now;
    }

    /// Sets `elapsed_ms`, `busy_ms` and `idle_ms`.
    pub(crate) fn describe(&self, record: &mut Record) {
        let (elapsed, busy) = (self.opened.elapsed(), self.busy);
        let idle = elapsed.saturating_sub(busy);
        for (key, time) in [("elapsed_ms", elapsed), ("busy_ms", busy), ("idle_ms", idle)] {
            record.set(key, time.as_micros() as f64 / 1e3);
        }
    }
}
