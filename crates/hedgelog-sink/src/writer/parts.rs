//! Keeps lines whole at a user's writer, without a lock that its code could deadlock on.
//!
//! Nearly every writer takes a line in one call, and threads call it side by side. One that takes
//! lines in parts must get one line at a time. But a call may be waiting for a lock of the
//! application's, held by the very thread that is next. So a thread waits only while calls return.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use hedgelog_core::platform::Instant;

use crate::sync::{lock, wait_until};
use crate::whole::{Tail, is_passing};

#[derive(Default)]
pub(super) struct Parts {
    /// Whether the state's `habit` is `Whole`.
    is_whole: AtomicBool,
    /// Grows with each call of the thread whose line is under way.
    calls: AtomicU64,
    state: Mutex<State>,
    ended: Condvar,
}

#[derive(Default)]
struct State {
    habit: Habit,
    is_under_way: bool,
    tail: Tail,
}

/// What is known of how a writer takes lines.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Habit {
    #[default]
    Unknown,
    Whole,
    InParts,
    /// In parts, and a call has hung. Waiting could cost each line the whole of our patience.
    Hangs,
}

impl Habit {
    /// How long to wait for one call of another thread.
    fn patience(self) -> Duration {
        match self {
            Self::Unknown => Duration::from_millis(100),
            Self::InParts => Duration::from_secs(2),
            Self::Whole | Self::Hangs => Duration::ZERO,
        }
    }
}

impl Parts {
    pub(super) fn write(&self, to: &mut impl Write, line: &[u8]) -> io::Result<()> {
        match self.is_whole.load(Ordering::Relaxed).then(|| to.write(line)) {
            Some(Ok(count)) if count >= line.len() => Ok(()),
            first_call => self.write_in_turn(to, line, first_call),
        }
    }

    /// `first_call` is the result of a call that was expected to take the whole line.
    fn write_in_turn(
        &self,
        to: &mut dyn Write,
        line: &[u8],
        first_call: Option<io::Result<usize>>,
    ) -> io::Result<()> {
        let mut written = 0;
        if let Some(result) = first_call {
            match result {
                Ok(count) => written = count,
                Err(error) if !is_passing(&error) => return Err(error),
                Err(_) => {}
            }
            self.learn(&mut lock(&self.state), Habit::InParts);
        }
        let mut line_under_way = self.begin();
        let mut own_tail = Tail::default();
        let tail = line_under_way.as_mut().map_or(&mut own_tail, |line| &mut line.tail);
        let to = &mut Watched { to, parts: self };
        Ok(if written > 0 { tail.resume(to, line, written) } else { tail.write(to, line) }?)
    }

    /// Waits for the line that is under way, unless its thread is stuck in the writer.
    fn begin(&self) -> Option<UnderWay<'_>> {
        let mut state = lock(&self.state);
        while state.is_under_way {
            let (habit, calls) = (state.habit, self.calls.load(Ordering::Relaxed));
            let deadline = Instant::now() + habit.patience();
            state = wait_until(&self.ended, state, deadline, |state| !state.is_under_way);
            let has_moved = (state.habit, self.calls.load(Ordering::Relaxed)) != (habit, calls);
            if state.is_under_way && !has_moved {
                let next = if habit == Habit::InParts { Habit::Hangs } else { Habit::Whole };
                self.learn(&mut state, next);
                return None;
            }
        }
        state.is_under_way = true;
        Some(UnderWay { parts: self, tail: state.tail })
    }

    /// A habit only gives way to one that is declared after it.
    fn learn(&self, state: &mut State, habit: Habit) {
        if habit as u8 > state.habit as u8 {
            state.habit = habit;
            self.is_whole.store(habit == Habit::Whole, Ordering::Relaxed);
        }
    }
}

/// The line that other threads wait for. It ends when dropped.
struct UnderWay<'a> {
    parts: &'a Parts,
    tail: Tail,
}

impl Drop for UnderWay<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.parts.state);
        (state.is_under_way, state.tail) = (false, self.tail);
        self.parts.learn(&mut state, Habit::Whole);
        drop(state);
        self.parts.ended.notify_all();
    }
}

/// Notes that a writer's calls return, and whether they take all that they are given.
struct Watched<'a> {
    to: &'a mut dyn Write,
    parts: &'a Parts,
}

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let result = self.to.write(bytes);
        self.parts.calls.fetch_add(1, Ordering::Relaxed);
        if result.as_ref().map_or_else(is_passing, |count| *count < bytes.len()) {
            self.parts.learn(&mut lock(&self.parts.state), Habit::InParts);
        }
        result
    }

    fn flush(&mut self) -> io::Result<()> {
        self.to.flush()
    }
}
