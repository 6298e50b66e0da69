//! The ways in which loggers spell levels.

use hedgelog_core::{Kind, Level};

pub(super) const TRACE: Level = Level::TRACE;
pub(super) const DEBUG: Level = Level::DEBUG;
pub(super) const VERBOSE: Level = Kind::VERBOSE.level();
pub(super) const INFO: Level = Level::INFO;
pub(super) const NOTICE: Level = Kind::NOTICE.level();
pub(super) const WARN: Level = Level::WARN;
pub(super) const ERROR: Level = Level::ERROR;
pub(super) const FATAL: Level = Level::FATAL;

/// What a logger's numbers, and the words that are its own, stand for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    /// In any letter case. They beat the words that all loggers share.
    words: &'static [(&'static str, Level)],
    /// Each level holds from its number up to the next one's.
    steps: &'static [(i64, Level)],
    /// The highest number that is a level.
    last: i64,
    /// The bits of a number that hold the level.
    bits: i64,
}

impl Scale {
    /// No number is a level.
    pub(super) const WORDS: Self = Self::words(&[]);
    pub(super) const SYSLOG: Self =
        Self::numbers(&[(0, FATAL), (3, ERROR), (4, WARN), (5, NOTICE), (6, INFO), (7, DEBUG)], 7);
    /// Syslog's priority, which has the facility above the severity.
    pub(super) const PRIORITY: Self = Self { last: 191, bits: 0b111, ..Self::SYSLOG };
    pub(super) const PINO: Self = Self::numbers(
        &[(10, TRACE), (20, DEBUG), (30, INFO), (35, NOTICE), (40, WARN), (50, ERROR), (60, FATAL)],
        99,
    );
    pub(super) const PYTHON: Self = Self::numbers(
        &[(5, TRACE), (10, DEBUG), (20, INFO), (30, WARN), (40, ERROR), (50, FATAL)],
        99,
    );
    pub(super) const MONOLOG: Self = Self::numbers(
        &[(100, DEBUG), (200, INFO), (250, NOTICE), (300, WARN), (400, ERROR), (500, FATAL)],
        600,
    );
    pub(super) const OPENTELEMETRY: Self = Self::numbers(
        &[(1, TRACE), (5, DEBUG), (9, INFO), (13, WARN), (17, ERROR), (21, FATAL)],
        24,
    );

    const NAMED: [(&str, Self); 5] = [
        ("syslog", Self::SYSLOG),
        ("pino", Self::PINO),
        ("python", Self::PYTHON),
        ("monolog", Self::MONOLOG),
        ("otel", Self::OPENTELEMETRY),
    ];

    pub(super) const fn words(words: &'static [(&'static str, Level)]) -> Self {
        Self { words, steps: &[], last: 0, bits: !0 }
    }

    pub(super) const fn numbers(steps: &'static [(i64, Level)], last: i64) -> Self {
        Self { words: &[], steps, last, bits: !0 }
    }

    /// Reads the name of a scale, or a list such as `0=error,W=warn`, which lives for ever.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let is_named = |(name, _): &&(&str, Self)| name.eq_ignore_ascii_case(text.trim());
        if let Some((_, scale)) = Self::NAMED.iter().find(is_named) {
            return Ok(*scale);
        }
        let word = |entry: &str| {
            let (word, level) = entry.rsplit_once('=').ok_or_else(|| {
                let names = Self::NAMED.map(|(name, _)| name).join(", ");
                format!("expected one of {names}, or a list such as 0=error,1=warn")
            })?;
            let level = level.parse::<Level>().map_err(|error| error.to_string())?;
            Ok((&*word.trim().to_owned().leak(), level))
        };
        let entries = text.split(',').filter(|entry| !entry.trim().is_empty());
        Ok(Self::words(entries.map(word).collect::<Result<Vec<_>, String>>()?.leak()))
    }

    /// Whether it says more than the words that all loggers share.
    pub(super) fn is_given(&self) -> bool {
        !self.words.is_empty() || !self.steps.is_empty()
    }

    pub(super) fn read(&self, text: &str) -> Option<Level> {
        let text = text.trim_ascii();
        let own = self.words.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
        own.map(|(_, level)| *level).or_else(|| word(text)).or_else(|| {
            let number =
                text.parse::<i64>().ok().filter(|&number| number <= self.last)? & self.bits;
            self.steps.iter().rfind(|(first, _)| *first <= number).map(|(_, level)| *level)
        })
    }
}

/// A word that means the same in every logger that has it.
pub(super) fn word(text: &str) -> Option<Level> {
    name(text).or_else(|| with_offset(text))
}

fn name(text: &str) -> Option<Level> {
    let mut lower = [0; "informational".len()];
    let lower = lower.get_mut(..text.len())?;
    lower.iter_mut().zip(text.bytes()).for_each(|(to, from)| *to = from.to_ascii_lowercase());
    Some(match &*lower {
        b"trace" | b"trc" | b"trce" | b"finer" | b"finest" | b"silly" => TRACE,
        b"debug" | b"dbg" | b"dbug" | b"debg" | b"fine" => DEBUG,
        b"verbose" | b"vrb" | b"config" | b"http" => VERBOSE,
        b"info" | b"inf" | b"information" | b"informational" | b"default" => INFO,
        b"notice" => NOTICE,
        b"warn" | b"wrn" | b"warning" => WARN,
        b"error" | b"err" | b"eror" | b"erro" | b"dpanic" | b"severe" | b"exception" => ERROR,
        b"fatal" | b"ftl" | b"critical" | b"crit" | b"alert" | b"emerg" | b"emergency" => FATAL,
        b"panic" => FATAL,
        _ => return None,
    })
}

/// Such as slog's `WARN+2`, zap's `Level(-2)`, PostgreSQL's `DEBUG1` and OpenTelemetry's
/// `SEVERITY_NUMBER_WARN2`.
fn with_offset(text: &str) -> Option<Level> {
    if text.get(..7).is_some_and(|start| start.eq_ignore_ascii_case("level(-")) {
        return Some(TRACE);
    }
    let text = text.strip_prefix("SEVERITY_NUMBER_").unwrap_or(text);
    let Some(sign) = text.rfind(['+', '-']) else {
        return name(text.strip_suffix(['1', '2', '3', '4', '5']).unwrap_or(text));
    };
    // slog's named levels are four apart, and ours ten.
    let offset = i32::from(text[sign..].parse::<i8>().ok()?) * 10 / 4;
    let severity = i32::from(name(&text[..sign])?.severity()) + offset;
    Some(Level::new(severity.clamp(0, 254) as u8))
}

/// A kind such as `success`, which some loggers write in place of a level.
pub(super) fn kind(text: &str) -> Option<Kind> {
    Kind::find(&text.trim_ascii().to_ascii_lowercase())
}
