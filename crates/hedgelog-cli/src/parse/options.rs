//! The options that describe a logger.

use jiff::fmt::strtime;
use jiff::tz::TimeZone;

use super::dialect::{Dialect, UNKNOWN};
use super::levels::Scale;
use super::times::Clock;

#[derive(clap::Args)]
#[group(id = "logger")]
pub(crate) struct Options {
    /// The key of the time, or a path such as meta.at; may be repeated
    #[arg(long, value_name = "KEY")]
    time_key: Vec<String>,
    /// The key of the level; may be repeated
    #[arg(long, value_name = "KEY")]
    level_key: Vec<String>,
    /// The key of the message; may be repeated
    #[arg(long, value_name = "KEY")]
    message_key: Vec<String>,
    /// What the levels mean: syslog, pino, python, monolog, otel, or a list such as 0=error,W=warn
    #[arg(long, value_name = "SCALE", value_parser = Scale::parse, allow_hyphen_values = true)]
    levels: Option<Scale>,
    /// How times are written, as for strftime: '%d.%m.%Y %H:%M:%S'
    #[arg(long, value_name = "LAYOUT", value_parser = layout)]
    time_format: Option<String>,
    /// The zone of the times that name none [default: the local zone]
    #[arg(long, value_name = "ZONE", value_parser = zone)]
    input_tz: Option<TimeZone>,
}

impl Options {
    /// Its lists live for ever, as those of the known loggers do.
    pub(super) fn dialect(&self) -> Dialect {
        let keys = |keys: &[String]| -> &'static [&'static str] {
            keys.iter().map(|key| &*key.trim().to_owned().leak()).collect::<Vec<_>>().leak()
        };
        Dialect {
            time: keys(&self.time_key),
            level: keys(&self.level_key),
            message: keys(&self.message_key),
            scale: self.levels.unwrap_or(Scale::WORDS),
            ..UNKNOWN
        }
    }

    pub(super) fn clock(&self) -> Clock {
        Clock::new(self.input_tz.clone().unwrap_or_else(TimeZone::system), self.time_format.clone())
    }
}

/// A zone by its name, or a fixed offset such as `+02:00`.
pub(crate) fn zone(text: &str) -> Result<TimeZone, &'static str> {
    let text = text.trim();
    if text.eq_ignore_ascii_case("local") {
        return Ok(TimeZone::system());
    }
    let parsed = jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(text);
    parsed.map_err(|_| "expected a zone such as Europe/Berlin, UTC or +02:00")
}

fn layout(text: &str) -> Result<String, String> {
    let sample = jiff::Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC);
    match strtime::format(text, &sample) {
        Ok(_) if text.contains('%') => Ok(text.to_owned()),
        Ok(_) => Err("expected a layout such as '%d.%m.%Y %H:%M:%S'".to_owned()),
        Err(error) => Err(error.to_string()),
    }
}
