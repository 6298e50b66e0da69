//! Holding back repeats and floods, and saying how many.

use std::collections::HashMap;
use std::fmt::{self, Write};
use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::sync::Mutex;
use std::time::Duration;

use hedgelog_core::internal::Part;
use hedgelog_core::{Level, Record, Timestamp};

use crate::sync::lock;

/// The call sites beyond this many are not throttled.
const MAX_SITES: usize = 4096;

/// Ways to hold back records, all off by default. Each says how many it held back.
///
/// A count is written with the next record that passes, or at the next flush; a count of repeats at
/// the latest when its window ends. Throttling takes a lock for each record.
///
/// ```
/// use std::time::Duration;
/// use hedgelog_core::Level;
/// use hedgelog_layer::{Builder, Throttle};
///
/// let builder = Builder::new().throttle(
///     Throttle::new()
///         .collapse_repeats(Duration::from_secs(30))
///         .rate_limit(100, Duration::from_secs(1))
///         .sample(10, Level::DEBUG),
/// );
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Throttle {
    collapse: Option<Duration>,
    rate: Option<(u32, Duration)>,
    sample: Option<(u32, Level)>,
}

impl Throttle {
    /// Holds back nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces a run of equal records, after its first, by one that says `repeated N times` and has
    /// N in the field `repeated`. A run that outlasts `window` starts anew.
    pub fn collapse_repeats(self, window: Duration) -> Self {
        Self { collapse: Some(window), ..self }
    }

    /// Lets each call site write `records` in every `period`. The next one that it writes has the
    /// number held back in the field `suppressed`.
    pub fn rate_limit(self, records: u32, period: Duration) -> Self {
        Self { rate: Some((records, period)), ..self }
    }

    /// Keeps the first of every `one_in` records of each call site, for levels up to `level`. A kept
    /// record has the number held back before it in the field `suppressed`.
    pub fn sample(self, one_in: u32, level: impl Into<Level>) -> Self {
        Self { sample: Some((one_in.max(1), level.into())), ..self }
    }
}

/// A [`Throttle`] at work.
pub(crate) struct Throttler {
    throttle: Throttle,
    keys: RandomState,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    run: Option<Run>,
    sites: HashMap<u64, SiteState>,
    /// Whether a thread will call [`Throttler::expire`].
    has_timer: bool,
}

/// What a throttle says of a record.
#[derive(Default)]
pub(crate) struct Answer {
    pub(crate) passes: bool,
    /// A count to write before the record.
    pub(crate) summary: Option<Record>,
    /// The caller must now call [`Throttler::expire`], until that says to stop.
    pub(crate) needs_timer: bool,
}

struct Run {
    fingerprint: u64,
    since: Timestamp,
    repeats: Held,
}

#[derive(Default)]
struct SiteState {
    seen: u64,
    /// When the period began, and how many records have passed in it.
    period: Option<(Timestamp, u32)>,
    suppressed: Held,
}

/// A count of records held back, and the start of the record that will tell it.
#[derive(Default)]
struct Held(Option<(u64, Record)>);

impl Held {
    fn add(&mut self, record: &Record, with_context: bool) {
        self.0.get_or_insert_with(|| (0, head_of(record, with_context))).0 += 1;
    }

    fn tell(
        &mut self,
        now: Timestamp,
        key: &str,
        say: impl FnOnce(&mut Record, u64),
    ) -> Option<Record> {
        let (count, mut record) = self.0.take()?;
        record.set_time(now);
        record.set(key, count);
        say(&mut record, count);
        Some(record)
    }

    fn tell_repeats(&mut self, now: Timestamp) -> Option<Record> {
        self.tell(now, "repeated", |record, count| {
            record.set_message(format_args!(
                "repeated {count} time{}",
                if count == 1 { "" } else { "s" }
            ));
        })
    }
}

/// A record from the same place as `record`, without its message and its own fields.
fn head_of(record: &Record, with_context: bool) -> Record {
    let mut head = Record::new(record.level(), record.target());
    record.scope().into_iter().for_each(|scope| head.set_scope(scope));
    record.file().into_iter().for_each(|file| head.set_part(Part::File, file));
    record.line().into_iter().for_each(|line| head.set_line(line));
    if with_context {
        head.blocks_mut()[0] = record.clone().blocks_mut()[0].take();
    }
    head
}

impl Throttler {
    /// `None` if `throttle` holds back nothing.
    pub(crate) fn new(throttle: Throttle) -> Option<Self> {
        (throttle != Throttle::new()).then(|| Self {
            throttle,
            keys: RandomState::new(),
            state: Mutex::default(),
        })
    }

    pub(crate) fn admit(&self, record: &mut Record) -> Answer {
        let fingerprint = self.throttle.collapse.map(|window| (self.fingerprint(record), window));
        let site =
            self.keys.hash_one((record.file(), record.line(), record.target(), record.level()));
        let now = record.time();
        let mut state = lock(&self.state);
        if let (Some((fingerprint, window)), Some(run)) = (fingerprint, &mut state.run)
            && run.fingerprint == fingerprint
            && now.since(run.since) < window
        {
            run.repeats.add(record, true);
            let needs_timer = !std::mem::replace(&mut state.has_timer, true);
            return Answer { needs_timer, ..Answer::default() };
        }
        if !self.passes_site(&mut state, site, record) {
            return Answer::default();
        }
        let run = fingerprint.map(|(fingerprint, _)| Run {
            fingerprint,
            since: now,
            repeats: Held::default(),
        });
        let ended = std::mem::replace(&mut state.run, run);
        let summary = ended.and_then(|mut ended| ended.repeats.tell_repeats(now));
        Answer { passes: true, summary, needs_timer: false }
    }

    /// The count of a run whose window has ended, or how long to wait before the next call. With
    /// neither, there is nothing to wait for.
    pub(crate) fn expire(&self, now: Timestamp) -> (Option<Record>, Option<Duration>) {
        let state = &mut *lock(&self.state);
        let run = state.run.as_mut().filter(|run| run.repeats.0.is_some());
        let left = |run: &Run| self.throttle.collapse?.checked_sub(now.since(run.since));
        // The clock may be one that jumps, so no wait is long.
        let wait = run.as_deref().and_then(left).filter(|left| !left.is_zero());
        state.has_timer = wait.is_some();
        let summary = run.filter(|_| wait.is_none()).and_then(|run| run.repeats.tell_repeats(now));
        (summary, wait.map(|left| left.min(Duration::from_secs(1))))
    }

    /// Forgets all runs and counts.
    pub(crate) fn clear(&self) {
        *lock(&self.state) = State::default();
    }

    fn passes_site(&self, state: &mut State, site: u64, record: &mut Record) -> bool {
        let sample = self.throttle.sample.filter(|&(_, level)| record.level().base() <= level);
        let is_known = state.sites.len() < MAX_SITES || state.sites.contains_key(&site);
        if sample.is_none() && self.throttle.rate.is_none() || !is_known {
            return true;
        }
        let site = state.sites.entry(site).or_default();
        let is_sampled = sample.is_none_or(|(one_in, _)| site.seen.is_multiple_of(one_in.into()));
        site.seen += 1;
        let passes = is_sampled
            && self.throttle.rate.is_none_or(|(records, period)| {
                let now = record.time();
                // A clock that was set back starts a period too.
                site.period.take_if(|(start, _)| {
                    now.since(*start) >= period || start.since(now) >= period
                });
                let (_, passed) = site.period.get_or_insert((now, 0));
                *passed = passed.saturating_add(1);
                *passed <= records
            });
        if !passes {
            site.suppressed.add(record, false);
        } else if let Some((count, _)) = site.suppressed.0.take() {
            record.set("suppressed", count);
        }
        passes
    }

    /// A record for each count that has not been told.
    pub(crate) fn sum_up(&self, now: Timestamp) -> Vec<Record> {
        let state = &mut *lock(&self.state);
        let repeats = state.run.as_mut().and_then(|run| run.repeats.tell_repeats(now));
        let suppressed = state.sites.values_mut().filter_map(|site| {
            site.suppressed.tell(now, "suppressed", |record, count| {
                let place = record
                    .file()
                    .zip(record.line())
                    .map(|(file, line)| format!(" from {file}:{line}"));
                record.set_message(format_args!(
                    "suppressed {count} records{}",
                    place.unwrap_or_default()
                ));
            })
        });
        repeats.into_iter().chain(suppressed).collect()
    }

    /// A keyed hash of all that a record says but its time.
    fn fingerprint(&self, record: &Record) -> u64 {
        struct Feed<H>(H);
        impl<H: Hasher> Write for Feed<H> {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.0.write(text.as_bytes());
                Ok(())
            }
        }
        let mut feed = Feed(self.keys.build_hasher());
        (
            record.level(),
            record.target(),
            record.scope(),
            record.kind(),
            record.span_name(),
            record.message(),
        )
            .hash(&mut feed.0);
        record.tags().for_each(|tag| tag.hash(&mut feed.0));
        for field in record.fields() {
            let _ = write!(feed, "{field:?}");
        }
        feed.0.finish()
    }
}
