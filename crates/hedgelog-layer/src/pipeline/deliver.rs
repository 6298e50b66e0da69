//! The way of a record from masking to the outputs.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use hedgelog_core::Record;
use hedgelog_core::internal::{Loss, Site, contain};
use hedgelog_mask::{Finding, Policy};

use super::{Pipeline, Ready, Turn};
use crate::levels::{Standing, Ticket};
use crate::local::{self, Restore};
use crate::output::Route;
use crate::port::flatten;

/// A line buffer that grew past this is freed, not reused.
const KEPT_CAPACITY: usize = 64 << 10;

/// How many records an output may log while it handles one.
const MAX_POSTPONED: usize = 64;

/// A secret that was masked in inherited fields, and the span that brought it.
#[derive(Clone)]
pub(crate) struct Leak {
    pub(crate) finding: Finding,
    pub(crate) site: Option<&'static Site>,
}

thread_local! {
    /// Records that were logged from inside an output, which may hold its lock until it returns.
    static POSTPONED: RefCell<Vec<(Arc<Pipeline>, Ready)>> = const { RefCell::new(Vec::new()) };
    static HAS_POSTPONED: Cell<bool> = const { Cell::new(false) };
    /// 1 while those are being written. What an output logs then is dropped, or it would never end.
    static CATCHING_UP: Cell<usize> = const { Cell::new(0) };
}

impl Turn<'_> {
    /// Masks and cuts `record`, and applies the policy. `None` drops the record; `Some(true)` asks
    /// for the process to exit once it is written.
    #[inline(always)]
    pub(super) fn mask(
        &self,
        record: &mut Record,
        inherited: Option<&Leak>,
        standing: Standing,
    ) -> Option<bool> {
        let own = self.view.rules.mask_record(record);
        record.cut();
        if own.is_none() && inherited.is_none() {
            return Some(false);
        }
        self.enforce(record, own, inherited, standing)
    }

    #[cold]
    fn enforce(
        &self,
        record: &Record,
        own: Option<Finding>,
        inherited: Option<&Leak>,
        standing: Standing,
    ) -> Option<bool> {
        self.view.tally.masked.add_one();
        let policy = self.settings.masker.policy();
        // A panic's record is always written, and the panic runs its course.
        if policy == Policy::Mask || standing == Standing::Forced {
            return Some(false);
        }
        let own = own.as_ref().map(|finding| (finding, record.file(), record.line()));
        let inherited = inherited.map(|leak| {
            let site = leak.site.map(Site::metadata);
            (&leak.finding, site.and_then(|site| site.file()), site.and_then(|site| site.line()))
        });
        for (finding, file, line) in own.into_iter().chain(inherited) {
            if let Some(warning) = self.settings.masker.warning(finding, file, line) {
                self.pipeline.reporter().say(&warning);
            }
        }
        if policy == Policy::Drop {
            self.pipeline.source.lost(
                Loss::Dropped,
                1,
                &"the masking policy drops records that hold a secret",
            );
            return None;
        }
        Some(policy == Policy::Exit)
    }

    /// Writes a masked record now, or as soon as that can be done.
    #[inline]
    pub(crate) fn dispatch(&mut self, record: &Record, ticket: &Ticket) {
        if local::current_port().is_some() {
            return self.postpone(record, ticket);
        }
        if ticket.standing == Standing::Forced
            || !self.pipeline.keep_paused(record, ticket, self.view.stamp)
        {
            self.write(record, ticket);
        }
    }

    #[cold]
    fn postpone(&self, record: &Record, ticket: &Ticket) {
        let pipeline = self.pipeline.this.upgrade().filter(|_| CATCHING_UP.get() == 0);
        let kept = pipeline.and_then(|pipeline| {
            let ready = Ready::new(record, ticket.clone(), self.view.stamp);
            let keep = |list: &RefCell<Vec<_>>| {
                let mut list = list.borrow_mut();
                (list.len() < MAX_POSTPONED).then(|| list.push((pipeline, ready)))
            };
            POSTPONED.try_with(keep).ok().flatten()
        });
        match kept {
            Some(()) => HAS_POSTPONED.set(true),
            None => self.pipeline.source.lost(
                Loss::Dropped,
                1,
                &"an output keeps logging while it writes",
            ),
        }
    }

    /// Gives a masked record to every output that wants it.
    #[inline]
    pub(super) fn write(&mut self, record: &Record, ticket: &Ticket) {
        let settings = self.settings;
        let (mut is_written, mut must_exit) = (false, false);
        for (index, route) in settings.routes.iter().enumerate() {
            if route.takes_all && ticket.standing == Standing::Admitted && self.view.tree.is_empty()
            {
                let _inside = local::enter_port(Arc::as_ptr(&route.port).addr());
                self.write_to(route, record);
            } else {
                is_written |= self.offer(index, route, record, ticket, &mut must_exit);
            }
        }
        if ticket.standing == Standing::Forced && !is_written {
            let (place, message) = (record.get("location"), record.message().unwrap_or_default());
            let place = place.and_then(|place| place.as_str()).unwrap_or_default();
            self.pipeline.reporter().say(&format_args!("panicked at {place}: {message}"));
        }
        write_postponed();
        if must_exit {
            self.pipeline.exit();
        }
    }

    /// Writes `record` to `route` if that wants it, and says whether it did.
    #[inline(never)]
    fn offer(
        &mut self,
        index: usize,
        route: &Route,
        record: &Record,
        ticket: &Ticket,
        must_exit: &mut bool,
    ) -> bool {
        let is_routed =
            ticket.standing == Standing::Forced || self.view.tree.routes(record.scope(), route);
        if route.choices.muted || !is_routed || !ticket.admits(self.settings, index, route, record)
        {
            return false;
        }
        let _inside = local::enter_port(Arc::as_ptr(&route.port).addr());
        self.passes(&route.choices.filters, record)
            && if route.choices.hooks.is_empty() {
                self.write_to(route, record)
            } else {
                self.write_hooked(route, record, ticket.standing, must_exit)
            }
    }

    fn write_hooked(
        &mut self,
        route: &Route,
        record: &Record,
        standing: Standing,
        must_exit: &mut bool,
    ) -> bool {
        let mut copy = std::mem::replace(&mut self.scratch.copy, Record::empty());
        copy.clone_from(record);
        let verdict = self
            .enrich(&route.choices.hooks, &mut copy)
            .then(|| self.mask(&mut copy, None, standing));
        let is_written = verdict.flatten().is_some_and(|exit| {
            *must_exit |= exit;
            self.write_to(route, &copy)
        });
        copy.reset(self.settings.options.limits);
        self.scratch.copy = copy;
        is_written
    }

    #[inline(always)]
    fn write_to(&mut self, route: &Route, record: &Record) -> bool {
        let line = &mut self.scratch.line;
        line.clear();
        let result = flatten(contain(|| {
            route.encode(record, line)?;
            route.port.sink.write(record, line)
        }));
        if line.capacity() > KEPT_CAPACITY {
            *line = Vec::new();
        }
        match &result {
            Ok(()) => self.view.tally.accepted.add_one(),
            Err(error) => route.port.source().lost(Loss::Failed, 1, error),
        }
        result.is_ok()
    }
}

/// Writes what outputs have logged on this thread, once it is outside them all.
#[inline]
pub(super) fn write_postponed() {
    #[cold]
    fn catch_up() {
        HAS_POSTPONED.set(false);
        let _catching_up = Restore::set(&CATCHING_UP, 1);
        for (pipeline, ready) in POSTPONED.try_with(RefCell::take).unwrap_or_default() {
            pipeline.record_turn(|turn, _| turn.dispatch_ready(ready));
        }
    }
    if HAS_POSTPONED.get() && local::current_port().is_none() {
        catch_up();
    }
}

impl Pipeline {
    /// Ends the process, as [`Policy::Exit`] asks.
    #[cold]
    pub(super) fn exit(&self) -> ! {
        self.reporter()
            .say(&"exiting, because a secret was logged and the masking policy is `exit`");
        self.shut_down();
        std::process::exit(1)
    }
}
