//! Points in time.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// The time of a record: a Unix time with nanoseconds, within the years 0 to 9999.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    seconds: i64,
    nanos: u32,
}

impl Timestamp {
    /// The system clock's time.
    #[inline]
    pub fn now() -> Self {
        #[cfg(target_os = "linux")]
        if let Some(now) = linux::now() {
            return now;
        }
        crate::platform::system_time().into()
    }

    /// The time `seconds` and `nanos` after 1970-01-01T00:00:00Z, clamped to the type's range.
    #[inline]
    pub fn from_unix(seconds: i64, nanos: u32) -> Self {
        const YEAR_0: i64 = -62_167_219_200;
        const END_OF_9999: i64 = 253_402_300_799;
        Self { seconds: seconds.clamp(YEAR_0, END_OF_9999), nanos: nanos.min(999_999_999) }
    }

    /// Whole seconds since 1970-01-01T00:00:00Z.
    pub const fn seconds(self) -> i64 {
        self.seconds
    }

    /// Nanoseconds past [`seconds`](Self::seconds).
    pub const fn subsec_nanos(self) -> u32 {
        self.nanos
    }

    /// The time from `earlier` to this one; zero if `earlier` is later.
    pub fn since(self, earlier: Self) -> Duration {
        let nanos = |time: Self| i128::from(time.seconds) * 1_000_000_000 + i128::from(time.nanos);
        Duration::from_nanos_u128(u128::try_from(nanos(self) - nanos(earlier)).unwrap_or(0))
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        let whole = |span: Duration| i64::try_from(span.as_secs()).unwrap_or(i64::MAX);
        match time.duration_since(UNIX_EPOCH).map_err(|before| before.duration()) {
            Ok(after) => Self::from_unix(whole(after), after.subsec_nanos()),
            Err(before) if before.subsec_nanos() == 0 => Self::from_unix(-whole(before), 0),
            Err(before) => {
                Self::from_unix(-whole(before) - 1, 1_000_000_000 - before.subsec_nanos())
            }
        }
    }
}

/// Taking a `SystemTime` apart costs as much again as reading the clock does.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod linux {
    use super::Timestamp;

    #[inline]
    pub(super) fn now() -> Option<Timestamp> {
        // Only there is the C library's time sure to outlast 2038.
        if cfg!(not(target_pointer_width = "64")) {
            return None;
        }
        let mut time = libc::timespec::default();
        // SAFETY: the call writes one `timespec`, which is what the pointer is to.
        let is_read = unsafe { libc::clock_gettime(libc::CLOCK_REALTIME, &raw mut time) } == 0;
        is_read.then(|| Timestamp::from_unix(time.tv_sec as _, time.tv_nsec as _))
    }
}
