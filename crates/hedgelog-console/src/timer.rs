//! Timers, as guards and by label.

use std::panic::Location;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use hedgelog_core::platform::Instant;
use hedgelog_core::{Color, Kind, Level, Style};
use tracing::Value;

use crate::Console;
use crate::console::Entry;
use crate::labels::Labels;

const TIMER: Kind =
    Kind::new("timer", Level::INFO).with_badge("◷", "t").with_style(Style::new().fg(Color::BLUE));

static RUNNING: Labels<Watch> = Labels::new();

/// A running timer, which logs its label and the field `elapsed_ms` when it is ended or dropped.
///
/// ```
/// let mut timer = hedgelog_console::console!().timer("build");
/// timer.checkpoint("parsed");
/// let elapsed = timer.end();
/// assert_eq!(timer.end(), elapsed);
/// ```
#[derive(Debug)]
#[must_use = "a timer ends when it is dropped"]
pub struct Timer {
    console: Console,
    label: String,
    location: &'static Location<'static>,
    watch: Watch,
    total: Option<Duration>,
}

#[derive(Clone, Copy, Debug)]
struct Watch {
    /// Orders timers that started in the same tick of the clock.
    serial: u64,
    start: Instant,
    /// The time from the start to the latest checkpoint.
    checkpoint: Duration,
}

/// What a timer logs.
#[derive(Clone, Copy)]
struct Reading<'a> {
    elapsed: Duration,
    /// The name of a checkpoint, and the time since the one before.
    lap: Option<(&'a str, Duration)>,
}

impl Watch {
    fn start() -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        Self { serial, start: Instant::now(), checkpoint: Duration::ZERO }
    }

    fn read(&self) -> Reading<'static> {
        Reading { elapsed: self.start.elapsed(), lap: None }
    }

    fn lap<'a>(&mut self, name: &'a str) -> Reading<'a> {
        let elapsed = self.start.elapsed();
        let before = std::mem::replace(&mut self.checkpoint, elapsed);
        Reading { elapsed, lap: Some((name, elapsed.saturating_sub(before))) }
    }
}

impl Reading<'_> {
    fn log(self, console: &Console, label: &str, at: &'static Location<'static>) -> Duration {
        let millis = |time: Duration| time.as_micros() as f64 / 1e3;
        let lap = self.lap.map(|(name, lap)| (name, millis(lap)));
        console.log_at(
            at,
            Entry {
                view: Some(&"timer"),
                kind: Some(TIMER),
                message: Some(&label),
                fields: &[
                    ("checkpoint", lap.as_ref().map(|(name, _)| name as &dyn Value)),
                    ("elapsed_ms", Some(&millis(self.elapsed))),
                    ("lap_ms", lap.as_ref().map(|(_, lap)| lap as &dyn Value)),
                ],
            },
        );
        self.elapsed
    }
}

impl Timer {
    /// The time since the start, or the whole time once the timer has ended.
    pub fn elapsed(&self) -> Duration {
        self.total.unwrap_or_else(|| self.watch.start.elapsed())
    }

    /// Logs and returns the time so far. The record also has the fields `checkpoint` and `lap_ms`,
    /// the time since the checkpoint before. An ended timer logs nothing.
    #[track_caller]
    pub fn checkpoint(&mut self, name: &str) -> Duration {
        let at = Location::caller();
        self.total.unwrap_or_else(|| self.watch.lap(name).log(&self.console, &self.label, at))
    }

    /// Logs and returns the whole time. Ending it again returns the same, and logs nothing.
    #[track_caller]
    pub fn end(&mut self) -> Duration {
        self.end_at(Location::caller())
    }

    fn end_at(&mut self, at: &'static Location<'static>) -> Duration {
        *self.total.get_or_insert_with(|| self.watch.read().log(&self.console, &self.label, at))
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.end_at(self.location);
    }
}

impl Console {
    /// Starts a timer that ends when it is dropped.
    #[track_caller]
    pub fn timer(&self, label: impl Into<String>) -> Timer {
        let (label, location) = (label.into(), Location::caller());
        Timer { console: *self, label, location, watch: Watch::start(), total: None }
    }

    /// Starts a timer that any console of the same scope can end by its label, and returns the
    /// label. For `None` it makes one up: `timer_1`, `timer_2` and so on.
    ///
    /// A timer that is running already keeps its start. A scope has room for 10,000.
    ///
    /// ```
    /// let console = hedgelog_console::console!();
    /// console.time("upload");
    /// console.time_checkpoint("upload", "connected");
    /// assert!(console.time_end("upload").is_some());
    /// assert!(console.time_end("upload").is_none());
    /// ```
    #[track_caller]
    pub fn time<'a>(&self, label: impl Into<Option<&'a str>>) -> String {
        static UNNAMED: AtomicU64 = AtomicU64::new(1);
        let made_up = || format!("timer_{}", UNNAMED.fetch_add(1, Ordering::Relaxed));
        let label = label.into().map_or_else(made_up, str::to_owned);
        RUNNING.update(self, &label, Watch::start(), |_| {});
        label
    }

    /// [`Timer::checkpoint`] for the timer `label`, if it is running.
    #[track_caller]
    pub fn time_checkpoint(&self, label: &str, name: &str) -> Option<Duration> {
        let reading = RUNNING.with(self, |timers| Some(timers.get_mut(label)?.lap(name)))?;
        Some(reading.log(self, label, Location::caller()))
    }

    /// [`Timer::end`] for the timer `label`, if it is running. For `None` it ends the scope's
    /// latest timer.
    #[track_caller]
    pub fn time_end<'a>(&self, label: impl Into<Option<&'a str>>) -> Option<Duration> {
        let label = label.into();
        let (label, watch) = RUNNING.with(self, |timers| match label {
            Some(label) => timers.remove_entry(label),
            None => {
                let latest = timers.iter().max_by_key(|(_, watch)| watch.serial)?.0.clone();
                timers.remove_entry(&latest)
            }
        })?;
        Some(watch.read().log(self, &label, Location::caller()))
    }
}
