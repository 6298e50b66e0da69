//! The ways in which loggers spell levels and times.

use hedgelog_core::{Kind, Level, Timestamp};
use jiff::tz::TimeZone;

const NOTICE: Level = Kind::NOTICE.level();

const NAMES: [(Level, &[&str]); 7] = [
    (Level::INFO, &["info", "information", "informational", "default"]),
    (Level::DEBUG, &["debug", "dbug", "fine"]),
    (Level::WARN, &["warn", "warning"]),
    (Level::ERROR, &["error", "err", "eror", "dpanic", "severe"]),
    (Level::TRACE, &["trace", "finer", "finest"]),
    (NOTICE, &["notice"]),
    (Level::FATAL, &["fatal", "critical", "crit", "alert", "emerg", "emergency", "panic"]),
];

/// A name, one of slog's such as `WARN+2`, or a number of syslog's or of bunyan's.
pub(super) fn level(text: &str) -> Option<Level> {
    let text = text.trim_ascii();
    let is_named = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(text));
    if let Some((level, _)) = NAMES.iter().find(|(_, names)| is_named(names)) {
        return Some(*level);
    }
    if let Some(sign @ 1..) = text.rfind(['+', '-']).filter(|&sign| sign <= 5) {
        // slog's named levels are four apart, and ours ten.
        let offset = i32::from(text[sign..].parse::<i8>().ok()?) * 10 / 4;
        let severity = i32::from(level(&text[..sign])?.severity()) + offset;
        return Some(Level::new(severity.clamp(0, 254) as u8));
    }
    match text.parse() {
        Ok(0..=2) => Some(Level::FATAL),
        Ok(3) => Some(Level::ERROR),
        Ok(4) => Some(Level::WARN),
        Ok(5) => Some(NOTICE),
        Ok(6) => Some(Level::INFO),
        Ok(7) => Some(Level::DEBUG),
        Ok(severity) => Some(Level::new(severity)),
        Err(_) => Kind::find(text).map(Level::from),
    }
}

/// RFC 3339 and its like, which is local if it names no zone, or Unix time in any unit.
pub(crate) fn time(text: &str) -> Option<Timestamp> {
    let text = text.trim_ascii();
    let local = || TimeZone::system().to_timestamp(text.parse().ok()?).ok();
    unix(text).or_else(|| text.parse().ok().or_else(local).map(from_jiff))
}

pub(crate) fn from_jiff(time: jiff::Timestamp) -> Timestamp {
    from_nanos(time.as_nanosecond())
}

/// The number of digits gives the unit, for any time from 1973 to 5138.
fn unix(text: &str) -> Option<Timestamp> {
    // As Go writes a large float.
    if text.contains("e+") {
        return unix(&text.parse::<f64>().ok()?.to_string());
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let nanos_digits = match whole.len() {
        9..=11 => 9,
        12..=14 => 6,
        15..=17 => 3,
        18..=20 => 0,
        _ => return None,
    };
    if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let digits =
        whole.bytes().chain(fraction.bytes().chain(std::iter::repeat(b'0')).take(nanos_digits));
    Some(from_nanos(digits.fold(0, |nanos, digit| nanos * 10 + i128::from(digit - b'0'))))
}

fn from_nanos(nanos: i128) -> Timestamp {
    const SECOND: i128 = 1_000_000_000;
    Timestamp::from_unix(nanos.div_euclid(SECOND) as i64, nanos.rem_euclid(SECOND) as u32)
}
