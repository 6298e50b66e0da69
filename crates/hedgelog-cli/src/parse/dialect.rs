//! What there is to say about one logger's lines.

use hedgelog_core::Level;

use super::levels::Scale;

type Keys = &'static [&'static str];

/// Where a logger puts the parts of a record. A key may be a dotted path into nested values. The
/// first whose value fits is taken, and then the keys that most loggers share are tried.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    /// A line is this logger's if it has all the keys of one of these lists, which spaces divide.
    pub(super) signs: Keys,
    /// And if this key has one of these values. A key that is absent has the empty one.
    pub(super) only_if: Option<(&'static str, Keys)>,
    /// In place of signs, for lines of text: an expression for what precedes the message. Its named
    /// groups are the keys.
    pub(super) header: &'static str,
    /// What may follow the message in a line of text.
    pub(super) trailer: Trailer,

    /// Objects whose members count as the line's own.
    pub(super) wrappers: Keys,
    /// Objects whose members count as the line's own, each under its dotted path.
    pub(super) dotted: Keys,
    /// Whether `span` and `spans` are those of tracing-subscriber.
    pub(super) has_spans: bool,
    /// What the logger puts before the names of fields.
    pub(super) field_prefix: &'static str,
    /// Its names for fields, each with hedgelog's.
    pub(super) renamed: &'static [(&'static str, &'static str)],
    /// Whether any field that starts with `fields.` was moved there, out of the way of a key.
    pub(super) moves_fields: bool,
    /// Keys that only give the version of the format.
    pub(super) constants: Keys,

    pub(super) time: Keys,
    /// Of several that agree, none stays a field.
    pub(super) level: Keys,
    pub(super) scale: Scale,
    /// Whether the level's key says more than the level, and so stays a field.
    pub(super) keeps_level: bool,
    /// Keys that are there only at one level, with that level.
    pub(super) implied: &'static [(&'static str, Level)],
    /// The level of a line that gives none.
    pub(super) unstated: Option<Level>,
    pub(super) message: Keys,
    /// For a message with names of fields in braces, if there is no other.
    pub(super) template: Keys,
    /// Whether the message may be a whole record of another logger's.
    pub(super) carries_records: bool,
    /// For the name of the logger.
    pub(super) target: Keys,
    /// Whether keys such as `event` and `date` are certain to be fields.
    pub(super) is_exact: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Trailer {
    None,
    Logfmt,
    Json,
}

/// A logger of which nothing is known.
pub(super) const UNKNOWN: Dialect = Dialect {
    signs: &[],
    only_if: None,
    header: "",
    trailer: Trailer::None,
    wrappers: &[],
    dotted: &[],
    has_spans: false,
    field_prefix: "",
    renamed: &[],
    moves_fields: true,
    constants: &[],
    time: &[],
    level: &[],
    scale: Scale::WORDS,
    keeps_level: false,
    implied: &[],
    unstated: None,
    message: &[],
    template: &[],
    carries_records: false,
    target: &[],
    is_exact: false,
};

/// What a key can be to a record, beside a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Time,
    Level,
    Message,
    Template,
    Target,
    Scope,
    Kind,
    Tags,
    Span,
    Location,
}

impl Role {
    pub(super) const COUNT: usize = Self::Location as usize + 1;

    /// The keys of hedgelog's formats and of most other loggers. The first in the line is taken.
    pub(super) const USUAL: [(Self, Keys); 9] = [
        (Self::Time, &["timestamp", "time", "ts", "@timestamp", "asctime"]),
        (Self::Level, &["level", "severity", "log.level", "lvl", "levelname"]),
        (Self::Message, &["message", "msg", "@message", "short_message"]),
        (Self::Target, &["target", "logger", "log.logger", "logger.name"]),
        (Self::Scope, &["scope", "log.scope"]),
        (Self::Kind, &["kind", "log.kind"]),
        (Self::Tags, &["tags", "log.tags"]),
        (Self::Span, &["span", "span.name"]),
        (Self::Location, &["logging.googleapis.com/sourceLocation"]),
    ];

    /// The keys that are tried last, in this order. Letter case, `_`, `-`, `.` and `@` do not count.
    pub(super) const LIKELY: [(Self, Keys); 4] = [
        (
            Self::Time,
            &["timestamp", "time", "ts", "datetime", "eventtime", "logtime", "date", "t", "when"],
        ),
        (
            Self::Level,
            &["level", "loglevel", "levelname", "severity", "severitytext", "lvl", "sev"],
        ),
        (Self::Message, &["message", "msg", "event", "text", "body", "log"]),
        (Self::Target, &["logger", "loggername"]),
    ];

    /// The role that `key` usually has.
    pub(super) fn of(key: &str) -> Option<Self> {
        Self::USUAL.iter().find(|(_, keys)| keys.contains(&key)).map(|(role, _)| *role)
    }
}

/// Whether two names differ at most in letter case and punctuation, as `requestId` and `request_id` do.
pub(crate) fn is_alike(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes().filter(|byte| !b"_-.@".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    letters(a).eq(letters(b))
}
