//! Timing on a machine whose speed drifts: the contenders take many short turns.

use std::time::{Duration, Instant};

use tracing::Dispatch;
use tracing::dispatcher::with_default;

const ROUNDS: usize = 101;
const TURN: Duration = Duration::from_millis(1);

/// Something to time: it does an operation a number of times, and says how long that took.
pub type Contender<'a> = Box<dyn Fn(u64) -> Duration + 'a>;

/// Runs `work` under a new subscriber, after a warm-up.
///
/// Only one subscriber lives at a time, because `tracing` combines the interests of all.
pub fn logging<'a>(make: impl Fn() -> Dispatch + 'a, work: impl Fn(u64) + 'a) -> Contender<'a> {
    Box::new(move |times| {
        with_default(&make(), || {
            work(200);
            let start = Instant::now();
            work(times);
            start.elapsed()
        })
    })
}

/// Each contender's median time for one operation, in nanoseconds.
pub fn race(contenders: &[Contender<'_>]) -> Vec<f64> {
    let nanos =
        |contender: &Contender<'_>, times: u64| contender(times).as_secs_f64() * 1e9 / times as f64;
    let counts: Vec<u64> = contenders
        .iter()
        .map(|each| (TURN.as_nanos() as f64 / nanos(each, 200).min(nanos(each, 200))) as u64 + 1)
        .collect();
    let mut samples = vec![Vec::new(); contenders.len()];
    for _ in 0..ROUNDS {
        for ((contender, &times), samples) in contenders.iter().zip(&counts).zip(&mut samples) {
            samples.push(nanos(contender, times));
        }
    }
    samples
        .iter_mut()
        .map(|samples| *samples.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
        .collect()
}
