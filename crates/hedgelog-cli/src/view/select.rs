//! The options that choose records.

use std::ops::RangeInclusive;

use hedgelog_core::{Filter, Level, Record, Timestamp};
use hedgelog_filter::Condition;
use jiff::tz::TimeZone;

use super::moment::Moment;
use crate::parse::Tested;

#[derive(clap::Args)]
#[group(id = "selection")]
pub(super) struct Options {
    /// Only records of this level or worse: trace, debug, info, warn, error, fatal or a kind
    #[arg(short, long)]
    level: Option<Level>,
    /// Only records of this scope, or of one inside it; may be repeated
    #[arg(short, long = "scope", value_name = "SCOPE", value_parser = scope)]
    scopes: Vec<Condition>,
    /// Only records that pass a filter, such as 'user.id = 7 and message contains paid'
    #[arg(short = 'w', long = "where", value_name = "EXPR")]
    conditions: Vec<Condition>,
    /// Only records of this time or later: 2026-12-21T10:15:00Z, 2026-12-21, 10:15, today,
    /// yesterday, or an age such as 15m or -3h
    #[arg(long, value_name = "TIME", value_parser = Moment::parse, allow_hyphen_values = true)]
    since: Option<Moment>,
    /// Only records of this time or earlier; a day alone includes that day
    #[arg(long, value_name = "TIME", value_parser = Moment::parse, allow_hyphen_values = true)]
    until: Option<Moment>,
    /// Leave out the lines that are not records
    #[arg(long)]
    records_only: bool,
}

pub(super) struct Selection {
    pub(super) level: Option<Level>,
    /// `None` stands for all time.
    pub(super) times: Option<RangeInclusive<Timestamp>>,
    pub(super) condition: Option<Condition>,
    pub(super) records_only: bool,
}

impl Selection {
    /// `zone` is that of the times that name none.
    pub(super) fn new(options: Options, zone: &TimeZone) -> Self {
        let since = options.since.and_then(|since| since.first(zone));
        let until = options.until.and_then(|until| until.last(zone));
        let [first, last] = [i64::MIN, i64::MAX].map(|seconds| Timestamp::from_unix(seconds, 0));
        let scopes = options.scopes.into_iter().reduce(Condition::or);
        Self {
            level: options.level,
            times: since.or(until).map(|_| since.unwrap_or(first)..=until.unwrap_or(last)),
            condition: scopes.into_iter().chain(options.conditions).reduce(Condition::and),
            records_only: options.records_only,
        }
    }

    pub(super) fn tested(&self) -> Tested {
        let paths = self.condition.as_ref().map_or(Some(Vec::new()), Condition::field_paths);
        Tested {
            fields: paths.map(|paths| paths.into_iter().map(str::to_owned).collect()),
            is_only_fields: self.condition.as_ref().is_none_or(Condition::tests_only_fields),
        }
    }

    pub(super) fn keeps_time(&self, time: Timestamp) -> bool {
        self.times.as_ref().is_none_or(|times| times.contains(&time))
    }

    /// `record` is called only if the level and the time leave the answer open.
    pub(super) fn keeps<'r>(
        &self,
        level: Level,
        time: Timestamp,
        record: impl FnOnce() -> &'r Record,
    ) -> bool {
        self.level.is_none_or(|lowest| level >= lowest)
            && self.keeps_time(time)
            && self.condition.as_ref().is_none_or(|condition| condition.matches(record()))
    }
}

fn scope(path: &str) -> Result<Condition, &'static str> {
    match path.trim() {
        "" => Err("expected a scope, such as shop:db"),
        path => Ok(hedgelog_filter::scope(path)),
    }
}
