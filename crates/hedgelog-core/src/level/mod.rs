//! Severity.

mod kind;

use std::fmt;
use std::str::FromStr;

pub use kind::Kind;

use crate::ParseError;

/// How severe a record is. Greater is worse, unlike `tracing::Level`.
///
/// The six named levels stand ten apart, from 10 to 60. A [`Kind`] may sit between two of them, as
/// `notice` does at 35; it then carries the name of the level below.
///
/// ```
/// use hedgelog_core::Level;
///
/// let notice: Level = "NOTICE".parse()?;
/// assert!(Level::INFO < notice && notice < Level::WARN);
/// assert_eq!(notice.name(), "info");
/// # Ok::<(), hedgelog_core::ParseError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

impl Level {
    /// 10: the finest detail.
    pub const TRACE: Self = Self(10);
    /// 20: detail for developers.
    pub const DEBUG: Self = Self(20);
    /// 30: normal operation.
    pub const INFO: Self = Self(30);
    /// 40: something that may need attention.
    pub const WARN: Self = Self(40);
    /// 50: an operation failed.
    pub const ERROR: Self = Self(50);
    /// 60: the program cannot go on.
    pub const FATAL: Self = Self(60);
    /// The threshold that no record reaches.
    pub const OFF: Self = Self(u8::MAX);

    /// The level of this severity, which is at most 254.
    pub const fn new(severity: u8) -> Self {
        Self(if severity == u8::MAX { 254 } else { severity })
    }

    /// The number behind the level.
    pub const fn severity(self) -> u8 {
        self.0
    }

    /// The named level that this one belongs to.
    pub const fn base(self) -> Self {
        Self(10 + 10 * self.index() as u8)
    }

    /// `trace`, `debug`, `info`, `warn`, `error` or `fatal`.
    pub const fn name(self) -> &'static str {
        ["trace", "debug", "info", "warn", "error", "fatal"][self.index()]
    }

    /// The position of [`base`](Self::base) among the six named levels.
    #[doc(hidden)]
    pub const fn index(self) -> usize {
        match self.0 {
            ..20 => 0,
            60.. => 5,
            severity => severity as usize / 10 - 1,
        }
    }

    /// The `tracing` level that records of this level are logged at.
    pub const fn to_tracing(self) -> tracing_core::Level {
        match self.index() {
            0 => tracing_core::Level::TRACE,
            1 => tracing_core::Level::DEBUG,
            2 => tracing_core::Level::INFO,
            3 => tracing_core::Level::WARN,
            _ => tracing_core::Level::ERROR,
        }
    }

    /// The lowest and highest level that a kind can give an event logged at `level`.
    #[doc(hidden)]
    pub fn band(level: tracing_core::Level) -> (Self, Self) {
        match Self::from(level) {
            Self::TRACE => (Self(0), Self(19)),
            Self::ERROR => (Self::ERROR, Self(254)),
            level => (level, Self(level.0 + 9)),
        }
    }
}

impl From<tracing_core::Level> for Level {
    fn from(level: tracing_core::Level) -> Self {
        match level {
            tracing_core::Level::TRACE => Self::TRACE,
            tracing_core::Level::DEBUG => Self::DEBUG,
            tracing_core::Level::INFO => Self::INFO,
            tracing_core::Level::WARN => Self::WARN,
            tracing_core::Level::ERROR => Self::ERROR,
        }
    }
}

impl From<Kind> for Level {
    fn from(kind: Kind) -> Self {
        kind.level()
    }
}

impl FromStr for Level {
    type Err = ParseError;

    /// Reads `off`, or the name of a level or of a known kind, in any letter case.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let text = text.trim();
        let lower = text.to_ascii_lowercase();
        let name = match lower.as_str() {
            "off" => return Ok(Self::OFF),
            "warning" => "warn",
            name => name,
        };
        Kind::find(text).or_else(|| Kind::find(name)).map(Self::from).ok_or_else(|| {
            ParseError::new(format!(
                "unknown level `{}`; expected trace, debug, info, warn, error, fatal or a kind",
                text.escape_debug()
            ))
        })
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::OFF { "off" } else { self.name() })
    }
}
