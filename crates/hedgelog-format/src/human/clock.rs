//! The time as a clock on the wall shows it.

use std::cell::Cell;
use std::sync::LazyLock;

use hedgelog_core::Timestamp;
use jiff::tz::TimeZone;

use crate::time::instant;

/// The zone in which times are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Zone {
    /// The system's, or UTC if it has none.
    Local,
    Utc,
}

/// `YYYY-MM-DD HH:MM:SS.mmm`
type Reading = [u8; 23];

impl Zone {
    /// The first call for the local zone reads files.
    fn rules(self) -> &'static TimeZone {
        static LOCAL: LazyLock<TimeZone> =
            LazyLock::new(|| TimeZone::try_system().unwrap_or(TimeZone::UTC));
        static UTC: TimeZone = TimeZone::UTC;
        match self {
            Self::Local => &LOCAL,
            Self::Utc => &UTC,
        }
    }

    /// `time` as `YYYY-MM-DD HH:MM:SS.mmm`. The calendar is consulted once a second.
    pub(super) fn read(self, time: Timestamp) -> Reading {
        thread_local! {
            static LAST: Cell<(Zone, i64, Reading)> =
                const { Cell::new((Zone::Utc, i64::MIN, [0; 23])) };
        }
        let (zone, second, mut reading) = LAST.get();
        if (zone, second) != (self, time.seconds()) {
            reading = self.read_calendar(time);
            LAST.set((self, time.seconds(), reading));
        }
        digits(&mut reading[20..], time.subsec_nanos() / 1_000_000);
        reading
    }

    fn read_calendar(self, time: Timestamp) -> Reading {
        let civil = self.rules().to_datetime(instant(time));
        let mut reading = *b"0000-00-00 00:00:00.000";
        digits(&mut reading[..4], civil.year().unsigned_abs().into());
        let parts = [civil.month(), civil.day(), civil.hour(), civil.minute(), civil.second()];
        for (place, part) in reading[5..].chunks_mut(3).zip(parts) {
            digits(&mut place[..2], part.unsigned_abs().into());
        }
        reading
    }
}

fn digits(place: &mut [u8], mut number: u32) {
    for digit in place.iter_mut().rev() {
        *digit = b'0' + (number % 10) as u8;
        number /= 10;
    }
}
