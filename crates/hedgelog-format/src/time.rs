//! How a timestamp is written.
//!
//! jiff is reached only through a zone or a pattern, so a program that makes neither does not link it.

use std::cell::Cell;
use std::fmt::Debug;
use std::io::Write;
use std::panic::RefUnwindSafe;
use std::str::FromStr;
use std::sync::Arc;

use hedgelog_core::{ParseError, Timestamp};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::TimeZone;

use crate::bytes::push_first;
use crate::numbers::{push_u64, six_digits};

/// The form and zone of a [`Schema`](crate::Schema)'s timestamp. The default is RFC 3339 in UTC,
/// with microseconds.
///
/// It parses from `rfc3339`, `rfc3339-s`, `rfc3339-ms`, `rfc3339-ns`, `unix` (seconds with a
/// fraction), `unix-s`, `unix-ms`, `unix-us`, `unix-ns`, or a [pattern](Self::pattern).
///
/// ```
/// use hedgelog_format::{Schema, TimeFormat};
///
/// let schema = Schema::new().time(TimeFormat::pattern("%d.%m.%Y %H:%M:%S")?.zone("+01:00")?);
/// # Ok::<(), hedgelog_core::ParseError>(())
/// ```
#[derive(Clone, Debug)]
pub struct TimeFormat {
    form: Form,
    /// `None` is UTC.
    zone: Option<Arc<dyn Zone>>,
}

trait Zone: Debug + Send + Sync + RefUnwindSafe {
    /// How many seconds the zone is ahead of UTC at `time`.
    fn offset(&self, time: Timestamp) -> i32;
    fn rules(&self) -> TimeZone;
}

impl Zone for TimeZone {
    fn offset(&self, time: Timestamp) -> i32 {
        self.to_offset(instant(time)).seconds()
    }

    fn rules(&self) -> TimeZone {
        self.clone()
    }
}

#[derive(Clone, Debug)]
enum Form {
    Rfc3339 {
        digits: u8,
    },
    /// A count of 10^-`unit` seconds.
    Unix {
        unit: u8,
        digits: u8,
    },
    /// The function is always [`write_pattern`].
    Pattern(Box<str>, fn(&str, Timestamp, Option<&dyn Zone>, &mut Vec<u8>)),
}

impl TimeFormat {
    /// `2026-12-21T10:15:32.123Z`, with up to nine `digits` after the seconds.
    pub fn rfc3339(digits: u8) -> Self {
        Self { form: Form::Rfc3339 { digits: digits.min(9) }, zone: None }
    }

    /// The number of seconds since 1970, with up to nine `digits` after the point.
    pub fn unix_seconds(digits: u8) -> Self {
        Self::unix(0, digits.min(9))
    }

    /// The number of milliseconds since 1970.
    pub fn unix_millis() -> Self {
        Self::unix(3, 0)
    }

    /// The number of microseconds since 1970.
    pub fn unix_micros() -> Self {
        Self::unix(6, 0)
    }

    /// The number of nanoseconds since 1970.
    pub fn unix_nanos() -> Self {
        Self::unix(9, 0)
    }

    /// A `strftime` pattern, such as `%Y-%m-%d %H:%M:%S%.3f %z`.
    ///
    /// # Errors
    /// A directive that is unknown or incomplete.
    pub fn pattern(pattern: &str) -> Result<Self, ParseError> {
        match jiff::fmt::strtime::format(
            pattern,
            &jiff::Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC),
        ) {
            Ok(_) => Ok(Self { form: Form::Pattern(pattern.into(), write_pattern), zone: None }),
            Err(error) => Err(ParseError::new(format!(
                "bad time pattern `{}`: {error}",
                pattern.escape_debug()
            ))),
        }
    }

    /// Writes the time as it is in `zone`: `UTC`, `local`, an offset such as `+05:30`, or a name
    /// such as `Europe/Paris`. A local zone that cannot be found is UTC.
    ///
    /// # Errors
    /// A zone that this machine does not know.
    pub fn zone(self, zone: &str) -> Result<Self, ParseError> {
        let name = zone.trim();
        let zone = match name.to_ascii_lowercase().as_str() {
            "utc" | "z" => None,
            "local" => TimeZone::try_system().ok(),
            _ => {
                let offset = BrokenDownTime::parse("%:z", name)
                    .or_else(|_| BrokenDownTime::parse("%z", name));
                let fixed = offset.ok().and_then(|parsed| parsed.offset()).map(TimeZone::fixed);
                Some(fixed.or_else(|| TimeZone::get(name).ok()).ok_or_else(|| {
                    ParseError::new(format!(
                        "unknown time zone `{}`; expected UTC, local, an offset such as +05:30 \
                         or a name such as Europe/Paris",
                        name.escape_debug()
                    ))
                })?)
            }
        };
        Ok(Self { zone: zone.map(|zone| Arc::new(zone) as _), ..self })
    }

    /// Appends `time`, without quotes or escapes.
    pub(crate) fn write(&self, time: Timestamp, out: &mut Vec<u8>) {
        match self.utc_digits() {
            Some(digits) => write_utc(time, digits, out),
            None => self.write_other(time, out),
        }
    }

    /// The digits after the seconds, if this is RFC 3339 in UTC.
    pub(crate) fn utc_digits(&self) -> Option<u8> {
        match (&self.form, &self.zone) {
            (Form::Rfc3339 { digits }, None) => Some(*digits),
            _ => None,
        }
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self.form, Form::Unix { .. })
    }

    fn unix(unit: u8, digits: u8) -> Self {
        Self { form: Form::Unix { unit, digits }, zone: None }
    }

    fn write_other(&self, time: Timestamp, out: &mut Vec<u8>) {
        let zone = self.zone.as_deref();
        match &self.form {
            Form::Unix { unit, digits } => write_unix(time, *unit, *digits, out),
            Form::Pattern(pattern, write) => write(pattern, time, zone, out),
            Form::Rfc3339 { digits } => {
                // RFC 3339 has no seconds in its offsets.
                let minutes = zone.map_or(0, |zone| zone.offset(time)) / 60;
                let local = time.seconds() + i64::from(minutes) * 60;
                write_clock(Timestamp::from_unix(local, time.subsec_nanos()), *digits, out);
                let (sign, minutes) = (if minutes < 0 { '-' } else { '+' }, minutes.abs());
                let _ = write!(out, "{sign}{:02}:{:02}", minutes / 60, minutes % 60);
            }
        }
    }
}

/// Appends `time` as format 1 has it, without quotes: `2026-12-21T10:15:32.123456Z`.
pub fn write_timestamp(time: Timestamp, out: &mut Vec<u8>) {
    write_utc(time, 6, out);
}

fn write_utc(time: Timestamp, digits: u8, out: &mut Vec<u8>) {
    write_clock(time, digits, out);
    out.push(b'Z');
}

/// Makes the text that `text` starts with, which is as [`write_timestamp`] writes, that of `time`.
#[inline(always)]
pub(crate) fn overwrite_timestamp(time: Timestamp, text: &mut [u8]) {
    if let Some(text) = text.first_chunk_mut::<26>() {
        let micros = u64::from_le_bytes(six_digits(time.subsec_nanos() / 1000));
        // As one word, whose first two bytes the date and time then cover.
        text[18..].copy_from_slice(&(micros << 16).to_le_bytes());
        text[..20].copy_from_slice(&second_of(time)[..20]);
    }
}

/// Appends the date and time of day.
#[inline(always)]
pub(crate) fn write_clock(time: Timestamp, digits: u8, out: &mut Vec<u8>) {
    push_first(&second_of(time), 19 + usize::from(digits > 0), out);
    write_fraction(time.subsec_nanos(), digits, out);
}

/// As [`date_and_time`]. The thread remembers the text of its latest second.
#[inline(always)]
fn second_of(time: Timestamp) -> [u8; 32] {
    thread_local! {
        static SECOND: Cell<i64> = const { Cell::new(i64::MIN) };
        static TEXT: Cell<[u8; 32]> = const { Cell::new([0; 32]) };
    }
    if SECOND.replace(time.seconds()) != time.seconds() {
        TEXT.set(date_and_time(time.seconds()));
    }
    TEXT.get()
}

/// `2026-12-21T10:15:32.`, padded.
fn date_and_time(seconds: i64) -> [u8; 32] {
    let (year, month, day) = date(seconds.div_euclid(86_400));
    let clock = seconds.rem_euclid(86_400);
    let (hour, minute, second) = (clock / 3600, clock / 60 % 60, clock % 60);
    let mut text = [0; 32];
    let _ =
        write!(&mut text[..], "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.");
    text
}

/// The year, month and day that lie `days` after 1970-01-01.
fn date(days: i64) -> (i64, i64, i64) {
    // The calendar repeats in eras of 400 years. Years start in March here, so a leap day is last.
    const ERA: i64 = 146_097;
    let since_year_0 = days + 719_468;
    let (era, day) = (since_year_0.div_euclid(ERA), since_year_0.rem_euclid(ERA));
    let year = (day - day / 1460 + day / 36_524 - day / (ERA - 1)) / 365;
    let day = day - (365 * year + year / 4 - year / 100);
    let month = (5 * day + 2) / 153;
    (era * 400 + year + month / 10, (month + 2) % 12 + 1, day - (153 * month + 2) / 5 + 1)
}

fn write_fraction(nanos: u32, digits: u8, out: &mut Vec<u8>) {
    push_first(&six_digits(nanos / 1000), usize::from(digits.min(6)), out);
    if digits > 6 {
        push_first(&six_digits(nanos % 1000 * 1000), usize::from(digits - 6), out);
    }
}

fn write_pattern(pattern: &str, time: Timestamp, zone: Option<&dyn Zone>, out: &mut Vec<u8>) {
    let time = instant(time).to_zoned_datetime(zone.map_or(TimeZone::UTC, Zone::rules));
    let _ = BrokenDownTime::from(&time).format(pattern, out);
}

pub(crate) fn instant(time: Timestamp) -> jiff::Timestamp {
    jiff::Timestamp::new(time.seconds(), time.subsec_nanos().cast_signed())
        .unwrap_or(jiff::Timestamp::MAX)
}

fn write_unix(time: Timestamp, unit: u8, digits: u8, out: &mut Vec<u8>) {
    let (seconds, nanos) = match (time.seconds(), time.subsec_nanos()) {
        (seconds @ ..0, nanos @ 1..) => (seconds + 1, 1_000_000_000 - nanos),
        whole => whole,
    };
    if time.seconds() < 0 {
        out.push(b'-');
    }
    if seconds == 0 && unit > 0 {
        return push_u64((nanos / 10_u32.pow(9 - u32::from(unit))).into(), out);
    }
    push_u64(seconds.unsigned_abs(), out);
    if digits > 0 {
        out.push(b'.');
    }
    write_fraction(nanos, unit + digits, out);
}

impl Default for TimeFormat {
    fn default() -> Self {
        Self::rfc3339(6)
    }
}

impl FromStr for TimeFormat {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if text.contains('%') {
            return Self::pattern(text);
        }
        let named = [
            ("rfc3339", Self::rfc3339(6)),
            ("rfc3339-s", Self::rfc3339(0)),
            ("rfc3339-ms", Self::rfc3339(3)),
            ("rfc3339-ns", Self::rfc3339(9)),
            ("unix", Self::unix_seconds(6)),
            ("unix-s", Self::unix_seconds(0)),
            ("unix-ms", Self::unix_millis()),
            ("unix-us", Self::unix_micros()),
            ("unix-ns", Self::unix_nanos()),
        ];
        crate::choose::choose("time format", text, named.into_iter())
    }
}
