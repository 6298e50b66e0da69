//! The times that `--since` and `--until` take.

use hedgelog_core::Timestamp;
use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;

use crate::parse::times::{Clock, from_jiff};

/// A time whose zone may be still to be settled.
#[derive(Clone)]
pub(super) struct Moment(String);

impl Moment {
    pub(super) fn parse(text: &str) -> Result<Self, &'static str> {
        let moment = Self(text.trim().to_owned());
        moment.first(&TimeZone::UTC).map(|_| moment).ok_or(
            "expected a time such as 2026-12-21T10:15:00Z, 2026-12-21, 10:15, today or yesterday, \
             or an age such as 15m",
        )
    }

    /// A time as logs spell it, a day's start, a time of today or yesterday, or how long ago.
    pub(super) fn first(&self, zone: &TimeZone) -> Option<Timestamp> {
        let now = jiff::Timestamp::now().to_zoned_datetime(zone.clone());
        let on_a_day = || {
            let (day, time) = self.0.split_once(' ').unwrap_or((&self.0, "00:00"));
            let (day, time) =
                named_day(day, zone).map_or((now.date(), &*self.0), |day| (day, time));
            zone.to_timestamp(day.to_datetime(time_of_day(time.trim())?)).ok()
        };
        let ago = || {
            let age = if self.0.eq_ignore_ascii_case("now") { "0s" } else { &self.0 };
            Some(now.checked_sub(age.parse::<jiff::Span>().ok()?.abs()).ok()?.timestamp())
        };
        Clock::new(zone.clone(), None)
            .text(&self.0)
            .or_else(|| on_a_day().or_else(ago).map(from_jiff))
    }

    /// As [`first`](Self::first), but a day alone stands for its end.
    pub(super) fn last(&self, zone: &TimeZone) -> Option<Timestamp> {
        let date = || self.0.parse().ok().filter(|_| !self.0.contains([' ', 'T', 't']));
        let end_of_day = || {
            let day: Date = named_day(&self.0, zone).or_else(date)?;
            let midnight = zone.to_timestamp(day.tomorrow().ok()?.into()).ok()?;
            Some(Timestamp::from_unix(midnight.as_second() - 1, 999_999_999))
        };
        end_of_day().or_else(|| self.first(zone))
    }
}

fn named_day(name: &str, zone: &TimeZone) -> Option<Date> {
    let today = zone.to_datetime(jiff::Timestamp::now()).date();
    match &*name.to_ascii_lowercase() {
        "today" => Some(today),
        "yesterday" => today.yesterday().ok(),
        _ => None,
    }
}

fn time_of_day(text: &str) -> Option<Time> {
    let padded = if text.find(':')? == 1 { format!("0{text}") } else { text.to_owned() };
    padded.parse().ok()
}
