//! The ways in which loggers spell times.

use std::cell::Cell;

use hedgelog_core::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::{rfc2822, strtime};
use jiff::tz::{Offset, TimeZone};

use super::raw::{Raw, find};

/// Layouts beside RFC 3339's, each of which a zone may follow. None leaves in doubt which number
/// is the month.
const LAYOUTS: [&str; 9] = [
    "%Y/%m/%d %H:%M:%S%.f",
    "%d/%b/%Y:%H:%M:%S%.f",
    "%d %b %Y %H:%M:%S%.f",
    "%d-%b-%Y %H:%M:%S%.f",
    "%a %b %d %H:%M:%S%.f %Y",
    "%a %b %d %Y %H:%M:%S%.f",
    "%Y%m%d%H%M%S%.f",
    "%b %d %H:%M:%S%.f",
    "%m%d %H:%M:%S%.f",
];

/// Abbreviations that stand for one offset wherever they are used, with its hours.
const ZONES: [(&[&str], i8); 11] = [
    (&["UTC", "GMT", "Z", "WET"], 0),
    (&["CET", "WEST"], 1),
    (&["CEST", "EET"], 2),
    (&["EEST", "MSK"], 3),
    (&["JST", "KST"], 9),
    (&["AEST"], 10),
    (&["AEDT"], 11),
    (&["EDT"], -4),
    (&["EST"], -5),
    (&["MDT"], -6),
    (&["PDT", "MST"], -7),
];

/// Reads times.
#[derive(Clone)]
pub(crate) struct Clock {
    /// Of the times that name none.
    zone: TimeZone,
    /// A layout of the user's, in the syntax of `strftime`.
    layout: Option<String>,
    /// The `YYYY-MM-DDTHH:MM` that was read last, and its Unix time in UTC.
    minute: Cell<Option<([u8; 16], i64)>>,
}

impl Clock {
    pub(crate) fn new(zone: TimeZone, layout: Option<String>) -> Self {
        Self { zone, layout, minute: Cell::new(None) }
    }

    /// A time as text or a number, or as the object that Log4j, protobuf, MongoDB or PHP makes.
    pub(super) fn value(&self, value: Raw<'_>) -> Option<Timestamp> {
        let Raw::Object(_) = value else { return self.text(&value.spelling()) };
        let pairs = value.object()?;
        let member = |names: &[&str]| names.iter().find_map(|name| find(&pairs, name));
        if let Some(seconds) = member(&["epochSecond", "seconds"]) {
            let nanos = member(&["nanoOfSecond", "nanos"]).unwrap_or(Raw::Literal("0"));
            let (seconds, nanos) = (seconds.written().parse().ok()?, nanos.written().parse().ok()?);
            return Some(Timestamp::from_unix(seconds, nanos));
        }
        if let Some(zone) = member(&["timezone"]) {
            return self.text(&format!("{} {}", member(&["date"])?.text()?, zone.text()?));
        }
        let inner = value.get("$date.$numberLong").or_else(|| member(&["$date", "repr"]))?;
        self.text(&inner.spelling())
    }

    /// RFC 3339 and its like, a few other layouts, or Unix time in any unit.
    pub(crate) fn text(&self, text: &str) -> Option<Timestamp> {
        let text = text.trim_ascii();
        let own = self.layout.as_ref().and_then(|layout| self.laid_out(text, layout));
        own.or_else(|| self.in_utc(text)).or_else(|| unix(text)).or_else(|| self.unusual(text))
    }

    /// `YYYY-MM-DDTHH:MM:SS.fffZ`. Nearly every record has the minute of the one before it.
    fn in_utc(&self, text: &str) -> Option<Timestamp> {
        let (minute, rest) = text.as_bytes().split_first_chunk::<16>()?;
        let [b':', tens @ b'0'..=b'5', ones @ b'0'..=b'9', fraction @ .., b'Z'] = rest else {
            return None;
        };
        let nanos = match fraction {
            [] => 0,
            [b'.', digits @ ..] if matches!(digits.len(), 1..=9) => {
                number(digits)? as u32 * 10_u32.pow(9 - digits.len() as u32)
            }
            _ => return None,
        };
        let start = match self.minute.get() {
            Some((last, start)) if last == *minute => start,
            _ => Offset::UTC.to_timestamp(text.get(..16)?.parse().ok()?).ok()?.as_second(),
        };
        self.minute.set(Some((*minute, start)));
        let second = i64::from((tens - b'0') * 10 + (ones - b'0'));
        // Go writes the year 1 for a time that was never set.
        (!minute.starts_with(b"0001")).then(|| Timestamp::from_unix(start + second, nanos))
    }

    fn unusual(&self, text: &str) -> Option<Timestamp> {
        if !matches!(text.len(), 8..=80) || text.starts_with("0001") {
            return None;
        }
        // Go adds its monotonic clock, and JavaScript the zone's full name.
        let end = text.find(" m=").or_else(|| text.find(" ("));
        let text = &text[..end.unwrap_or(text.len())];
        let with_zone = || {
            let (civil, zone) = text.rsplit_once(' ')?;
            // Go's own layout has the offset and then its abbreviation.
            let numeric = civil.rsplit_once(' ').filter(|(_, zone)| zone.starts_with(['+', '-']));
            let (civil, zone) = numeric.unwrap_or((civil, zone));
            self.in_zone(self.civil(civil)?, zone)
        };
        (text.parse().ok())
            .or_else(|| self.zone.to_timestamp(self.civil(text)?).ok())
            .or_else(with_zone)
            .or_else(|| rfc2822::DateTimeParser::new().parse_timestamp(text).ok())
            .map(from_jiff)
    }

    fn civil(&self, text: &str) -> Option<DateTime> {
        let laid_out =
            |layout| self.with_year(strtime::parse(layout, text).ok()?).to_datetime().ok();
        text.parse().ok().or_else(|| LAYOUTS.into_iter().find_map(laid_out))
    }

    fn in_zone(&self, civil: DateTime, zone: &str) -> Option<jiff::Timestamp> {
        let offset = zone.strip_prefix("GMT").unwrap_or(zone);
        if offset.starts_with(['+', '-']) {
            return format!("{civil}{offset}").parse().ok();
        }
        let is_meant =
            |time: &jiff::Timestamp| self.zone.to_offset_info(*time).abbreviation() == zone;
        self.zone.to_timestamp(civil).ok().filter(is_meant).or_else(|| {
            match ZONES.iter().find(|(names, _)| names.contains(&zone)) {
                Some((_, hours)) => Offset::constant(*hours).to_timestamp(civil).ok(),
                None if zone.contains('/') => TimeZone::get(zone).ok()?.to_timestamp(civil).ok(),
                None => None,
            }
        })
    }

    fn laid_out(&self, text: &str, layout: &str) -> Option<Timestamp> {
        let time = self.with_year(strtime::parse(layout, text).ok()?);
        let local = || self.zone.to_timestamp(time.to_datetime().ok()?).ok();
        time.to_timestamp().ok().or_else(local).map(from_jiff)
    }

    /// A date without a year is the last such day up to tomorrow.
    fn with_year(&self, mut time: strtime::BrokenDownTime) -> strtime::BrokenDownTime {
        if let (None, Some(month), Some(day)) = (time.year(), time.month(), time.day())
            && let Ok(latest) = self.zone.to_datetime(jiff::Timestamp::now()).date().tomorrow()
        {
            let is_ahead = (month, day) > (latest.month(), latest.day());
            let _ = time.set_year(Some(latest.year() - i16::from(is_ahead)));
        }
        time
    }
}

/// A time that starts as RFC 3339's do, and names its zone.
pub(crate) fn rfc3339(text: &str) -> Option<Timestamp> {
    text.get(4..5).filter(|&dash| dash == "-")?;
    text.parse().ok().map(from_jiff)
}

pub(crate) fn from_jiff(time: jiff::Timestamp) -> Timestamp {
    let borrowed = i32::from(time.subsec_nanosecond() < 0);
    let nanos = time.subsec_nanosecond() + borrowed * 1_000_000_000;
    Timestamp::from_unix(time.as_second() - i64::from(borrowed), nanos.unsigned_abs())
}

/// The number of digits gives the unit, for any time from 1973 to 2286.
fn unix(text: &str) -> Option<Timestamp> {
    // As Go and Java write a large float.
    if text.as_bytes().get(1) == Some(&b'.') && text.contains(['e', 'E']) {
        return unix(&text.parse::<f64>().ok()?.to_string());
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    // 14 or 17 digits are a date and a time without separators.
    let below_second =
        matches!(whole.len(), 9..=13 | 15 | 16 | 18..=20).then(|| (whole.len() - 9) / 3 * 3)?;
    let (seconds, rest) = whole.as_bytes().split_at(whole.len() - below_second);
    let mut nanos = [b'0'; 9];
    nanos.iter_mut().zip(rest.iter().chain(fraction.as_bytes())).for_each(|(to, from)| *to = *from);
    Some(Timestamp::from_unix(number(seconds)?, number(&nanos)? as u32))
}

/// At most 18 digits.
fn number(digits: &[u8]) -> Option<i64> {
    let add =
        |number, digit: &u8| digit.is_ascii_digit().then(|| number * 10 + i64::from(digit - b'0'));
    digits.iter().try_fold(0, add)
}
