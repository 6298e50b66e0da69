//! The options that choose records.

use hedgelog_core::{Filter, Level, Record, Timestamp};
use hedgelog_filter::Condition;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::parse::spelling;

#[derive(clap::Args)]
pub(super) struct Selection {
    /// Only records of this level or worse: trace, debug, info, warn, error, fatal or a kind
    #[arg(short, long)]
    pub(super) level: Option<Level>,
    /// Only records of this scope, or of one inside it; may be repeated
    #[arg(short, long = "scope", value_name = "SCOPE", value_parser = scope)]
    scopes: Vec<Condition>,
    /// Only records that pass a filter, such as 'user.id = 7 and message contains paid'
    #[arg(short = 'w', long = "where", value_name = "EXPR")]
    conditions: Vec<Condition>,
    /// Only records of this time or later: 2026-12-21T10:15:00Z, 2026-12-21, 10:15 or 15m (ago)
    #[arg(long, value_name = "TIME", value_parser = moment)]
    since: Option<Timestamp>,
    /// Only records of this time or earlier; a date alone includes that day
    #[arg(long, value_name = "TIME", value_parser = last_moment)]
    until: Option<Timestamp>,
    /// Leave out the lines that are not records
    #[arg(long)]
    pub(super) records_only: bool,
}

impl Selection {
    pub(super) fn keeps(&self, record: &Record) -> bool {
        self.level.is_none_or(|level| record.level() >= level)
            && self.since.is_none_or(|since| record.time() >= since)
            && self.until.is_none_or(|until| record.time() <= until)
            && (self.scopes.is_empty() || self.scopes.iter().any(|scope| scope.matches(record)))
            && self.conditions.iter().all(|condition| condition.matches(record))
    }
}

fn scope(path: &str) -> Result<Condition, &'static str> {
    match path.trim() {
        "" => Err("expected a scope, such as shop:db"),
        path => Ok(hedgelog_filter::scope(path)),
    }
}

/// A time as logs spell it, a local date, a time of today, or how long ago.
fn moment(text: &str) -> Result<Timestamp, &'static str> {
    let text = text.trim();
    let now = jiff::Timestamp::now().to_zoned_datetime(TimeZone::system());
    let today = || {
        let time = text.parse().ok().filter(|_| text.contains(':'))?;
        now.time_zone().to_timestamp(now.date().to_datetime(time)).ok()
    };
    let ago = || Some(now.checked_sub(text.parse::<jiff::Span>().ok()?.abs()).ok()?.timestamp());
    spelling::time(text).or_else(|| today().or_else(ago).map(spelling::from_jiff)).ok_or(
        "expected a time such as 2026-12-21T10:15:00Z, 2026-12-21 or 10:15, or an age such as 15m",
    )
}

/// A [`moment`], but a date alone stands for its end.
fn last_moment(text: &str) -> Result<Timestamp, &'static str> {
    let text = text.trim();
    let end_of_day = || {
        let date: Date = text.parse().ok().filter(|_| !text.contains([' ', 'T', 't']))?;
        let midnight = TimeZone::system().to_timestamp(date.tomorrow().ok()?.into()).ok()?;
        Some(Timestamp::from_unix(midnight.as_second() - 1, 999_999_999))
    };
    end_of_day().map_or_else(|| moment(text), Ok)
}
