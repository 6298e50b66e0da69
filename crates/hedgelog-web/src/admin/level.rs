//! Changes of the level, which may undo themselves after a time.

use std::error::Error;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hedgelog_filter::Directives;
use hedgelog_layer::{Handle, LevelOverride};
use hedgelog_sink::internal::spawn;

use crate::TARGET;

pub(super) struct Change {
    level: String,
    seconds: Option<u32>,
}

impl Change {
    /// Refuses whatever is doubtful: a slip must not silence a service, or make a change last.
    pub(super) fn from_query(query: &str) -> Result<Self, String> {
        let (mut level, mut seconds) = (String::new(), None);
        for (name, value) in form_urlencoded::parse(query.as_bytes()) {
            match &*name {
                "level" => level = value.trim().to_owned(),
                "seconds" => match value.parse() {
                    Ok(number @ 1..) => seconds = Some(number),
                    _ => return Err("`seconds` must be a whole number above zero".to_owned()),
                },
                _ => return Err("the only parameters are `level` and `seconds`".to_owned()),
            }
        }
        if level.is_empty() {
            return Err("the query needs a level, as in `?level=debug`".to_owned());
        }
        let directives: Directives =
            level.parse().map_err(|error| format!("invalid level: {error}"))?;
        directives.warning().map_or(Ok(Self { level, seconds }), |doubt| Err(doubt.to_owned()))
    }
}

/// Sets the level, and knows which one is to come back. Clones share that.
#[derive(Clone, Default)]
pub(super) struct Switch(Arc<Mutex<Option<Temporary>>>);

struct Temporary {
    /// Dropping it brings `previous` back, unless someone else has set a level since.
    _change: LevelOverride,
    /// Dropping it ends the timer's thread.
    _timer: Sender<()>,
    /// The level as the pipeline shows it for as long as this change is in force.
    level: String,
    previous: String,
    until: Instant,
}

impl Switch {
    pub(super) fn apply(&self, handle: &Handle, change: &Change) -> Result<(), Box<dyn Error>> {
        let Change { level: to, seconds } = change;
        let mut temporary = self.lock();
        let from = handle.level();
        // The timer comes first, so that a change which could not be undone is not made.
        let timer = seconds.map(|seconds| self.start_timer(handle, seconds)).transpose()?;
        // An earlier temporary level ends here, so it is never the one that comes back.
        *temporary = None;
        if let Some((until, _timer)) = timer {
            let previous = handle.level();
            let _change = handle.override_level(to)?;
            *temporary =
                Some(Temporary { _change, _timer, level: handle.level(), previous, until });
        } else {
            handle.set_level(to)?;
        }
        drop(temporary);
        tracing::warn!(target: TARGET, from, to, seconds, "log level changed");
        Ok(())
    }

    /// The level that is to come back, and the time until then.
    pub(super) fn pending(&self, handle: &Handle) -> Option<(String, Duration)> {
        let temporary = self.lock();
        let running = temporary.as_ref().filter(|running| running.level == handle.level())?;
        Some((running.previous.clone(), running.until.saturating_duration_since(Instant::now())))
    }

    /// A thread, so that it needs no runtime and outlives the service.
    fn start_timer(
        &self,
        handle: &Handle,
        seconds: u32,
    ) -> Result<(Instant, Sender<()>), Box<dyn Error>> {
        let wait = Duration::from_secs(seconds.into());
        let until = Instant::now().checked_add(wait).ok_or("the time is too long")?;
        let (timer, cancelled) = mpsc::channel();
        let (switch, handle) = (self.clone(), handle.clone());
        let dispatch = tracing::dispatcher::get_default(Clone::clone);
        spawn("hedgelog-level", move || {
            if cancelled.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                tracing::dispatcher::with_default(&dispatch, || switch.restore(&handle, until));
            }
        })?;
        Ok((until, timer))
    }

    fn restore(&self, handle: &Handle, until: Instant) {
        let mut temporary = self.lock();
        let from = handle.level();
        drop(temporary.take_if(|running| running.until == until));
        let to = handle.level();
        drop(temporary);
        if from != to {
            tracing::warn!(target: TARGET, from, to, "log level restored");
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<Temporary>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
