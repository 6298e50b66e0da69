//! The calendar's say in rotation.

use std::ops::Range;
use std::str::FromStr;

use hedgelog_core::ParseError;
use jiff::ToSpan;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

/// How often a file is rotated. Periods begin on the minute, on the hour or at midnight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Period {
    /// Each minute.
    Minute,
    /// Each hour.
    Hour,
    /// Each day.
    Day,
    /// Each week, from Monday.
    Week,
}

impl FromStr for Period {
    type Err = ParseError;

    /// Reads `minute`, `hour`, `day` or `week`, or `daily` and the like, in any letter case.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.trim().to_ascii_lowercase().as_str() {
            "minute" | "minutely" => Ok(Self::Minute),
            "hour" | "hourly" => Ok(Self::Hour),
            "day" | "daily" => Ok(Self::Day),
            "week" | "weekly" => Ok(Self::Week),
            _ => Err(ParseError::new(format!(
                "unknown period `{}`; expected minutely, hourly, daily or weekly",
                text.escape_debug()
            ))),
        }
    }
}

impl Period {
    /// The period that `second` is in, in Unix seconds.
    pub(super) fn around(self, second: i64, zone: &TimeZone) -> Range<i64> {
        let time = instant(second);
        let of_length = |length: i64| {
            let local = second + i64::from(zone.to_offset(time).seconds());
            let start = second - local.rem_euclid(length);
            start..start + length
        };
        // Days differ in length where the clocks change.
        let of_days = |days: i8| {
            let today = zone.to_datetime(time).date();
            let first = today.checked_sub((today.weekday().to_monday_zero_offset() % days).days());
            let midnight = |days: i8| {
                let date = first.clone().ok()?.checked_add(days.days()).ok()?;
                Some(zone.to_timestamp(date.into()).ok()?.as_second())
            };
            midnight(0).unwrap_or(second)..midnight(days).unwrap_or(i64::MAX).max(second + 1)
        };
        match self {
            Self::Minute => of_length(60),
            Self::Hour => of_length(3600),
            Self::Day => of_days(1),
            Self::Week => of_days(7),
        }
    }
}

/// What the clocks of `zone` show at `second`.
pub(super) fn civil(second: i64, zone: &TimeZone) -> DateTime {
    zone.to_datetime(instant(second))
}

fn instant(second: i64) -> jiff::Timestamp {
    jiff::Timestamp::from_second(second.max(0)).unwrap_or(jiff::Timestamp::MAX)
}
