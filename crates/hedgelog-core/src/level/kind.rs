//! Kinds: named looks with a severity.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use arc_swap::ArcSwap;

use crate::{Color, Level, Style};

/// What sort of news a record brings, such as `success` or `notice`: a badge, label, colour and
/// severity under one name. The field `log.kind` names an event's kind.
///
/// ```
/// use hedgelog_core::{Color, Kind, Level, Style};
///
/// const AUDIT: Kind = Kind::new("audit", Level::new(45))
///     .with_badge("§", "$")
///     .with_style(Style::new().fg(Color::MAGENTA));
/// AUDIT.register();
/// assert_eq!(Kind::find("audit"), Some(AUDIT));
///
/// Kind::SUCCESS.with_label("ok").register(); // restyles a built-in kind
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    name: &'static str,
    label: &'static str,
    badge: &'static str,
    ascii_badge: &'static str,
    style: Style,
    level: Level,
}

macro_rules! built_in {
    ($($(#[$doc:meta])* $id:ident = $name:literal, $severity:literal, $badge:literal, $ascii:literal, $style:expr;)*) => {
        impl Kind {$(
            $(#[$doc])*
            #[doc = concat!("Severity ", $severity, ", badge `", $badge, "`.")]
            pub const $id: Self =
                Self::new($name, Level::new($severity)).with_badge($badge, $ascii).with_style($style);
        )*}

        fn built_in(name: &str) -> Option<Kind> {
            match name {
                $($name => Some(Kind::$id),)*
                _ => None,
            }
        }
    };
}

built_in! {
    /// Chatter below `trace`.
    SILLY = "silly", 5, "~", "~", Style::new().fg(Color::GRAY);
    /// The look of a `trace` record.
    TRACE = "trace", 10, "→", ">", Style::new().fg(Color::GRAY);
    /// The look of a `debug` record.
    DEBUG = "debug", 20, "⚙", "*", Style::new().fg(Color::BLUE);
    /// Between `debug` and `info`.
    VERBOSE = "verbose", 25, "…", ".", Style::new().fg(Color::CYAN);
    /// The look of an `info` record.
    INFO = "info", 30, "ℹ", "i", Style::new().fg(Color::GREEN);
    /// A plain line.
    LOG = "log", 30, "·", "-", Style::new();
    /// Something went well.
    SUCCESS = "success", 30, "✔", "+", Style::new().fg(Color::GREEN);
    /// A service is up.
    READY = "ready", 30, "✔", "+", Style::new().fg(Color::GREEN);
    /// Work begins.
    START = "start", 30, "▶", ">", Style::new().fg(Color::MAGENTA);
    /// Work is done.
    COMPLETE = "complete", 30, "■", "#", Style::new().fg(Color::CYAN);
    /// Work is still to do.
    PENDING = "pending", 30, "□", "o", Style::new().fg(Color::MAGENTA);
    /// A result is awaited.
    AWAIT = "await", 30, "…", ".", Style::new().fg(Color::BLUE);
    /// The program waits.
    WAIT = "wait", 30, "…", ".", Style::new().fg(Color::BLUE);
    /// Something is being watched.
    WATCH = "watch", 30, "◉", "@", Style::new().fg(Color::YELLOW);
    /// Work is paused.
    PAUSE = "pause", 30, "‖", "=", Style::new().fg(Color::YELLOW);
    /// An aside.
    NOTE = "note", 30, "●", "*", Style::new().fg(Color::BLUE);
    /// A highlight.
    STAR = "star", 30, "★", "*", Style::new().fg(Color::YELLOW);
    /// A favourite.
    FAV = "fav", 30, "♥", "<", Style::new().fg(Color::MAGENTA);
    /// Between `info` and `warn`.
    NOTICE = "notice", 35, "◆", "!", Style::new().fg(Color::CYAN);
    /// The look of a `warn` record.
    WARN = "warn", 40, "⚠", "!", Style::new().fg(Color::YELLOW);
    /// Something went wrong.
    FAIL = "fail", 50, "✖", "x", Style::new().fg(Color::RED);
    /// The look of an `error` record.
    ERROR = "error", 50, "✖", "x", Style::new().fg(Color::RED);
    /// The program cannot go on.
    FATAL = "fatal", 60, "✖", "X", Style::new().fg(Color::RED).bold();
}

static REGISTERED: LazyLock<ArcSwap<Vec<Kind>>> = LazyLock::new(ArcSwap::default);
/// Spares programs without kinds of their own the look-up in `REGISTERED`.
static ANY_REGISTERED: AtomicBool = AtomicBool::new(false);

impl Kind {
    /// A kind labelled with its name, with a plain badge and no colour.
    pub const fn new(name: &'static str, level: Level) -> Self {
        Self { name, label: name, badge: "•", ascii_badge: "*", style: Style::new(), level }
    }

    /// Sets the badge, and the one shown where only ASCII can be.
    #[must_use]
    pub const fn with_badge(self, badge: &'static str, ascii_badge: &'static str) -> Self {
        Self { badge, ascii_badge, ..self }
    }

    /// Sets the word that human formats show.
    #[must_use]
    pub const fn with_label(self, label: &'static str) -> Self {
        Self { label, ..self }
    }

    /// Sets the style of the badge and label.
    #[must_use]
    pub const fn with_style(self, style: Style) -> Self {
        Self { style, ..self }
    }

    /// Makes the kind known by name to the whole process, in place of any other of that name.
    pub fn register(self) {
        REGISTERED.rcu(|kinds| {
            let others = kinds.iter().copied().filter(|kind| kind.name != self.name);
            Arc::new(others.chain([self]).collect())
        });
        ANY_REGISTERED.store(true, Ordering::Release);
    }

    /// Registers the kind unless one of its name is known.
    #[doc(hidden)]
    pub fn introduce(self) {
        if Self::find(self.name).is_none() {
            self.register();
        }
    }

    /// The registered or built-in kind of this name.
    pub fn find(name: &str) -> Option<Self> {
        let registered = || REGISTERED.load().iter().find(|kind| kind.name == name).copied();
        ANY_REGISTERED.load(Ordering::Acquire).then(registered).flatten().or_else(|| built_in(name))
    }

    /// The value of `log.kind` that selects this kind.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The word that human formats show.
    pub const fn label(&self) -> &'static str {
        self.label
    }

    /// The symbol that human formats show.
    pub const fn badge(&self) -> &'static str {
        self.badge
    }

    /// The symbol shown where only ASCII can be.
    pub const fn ascii_badge(&self) -> &'static str {
        self.ascii_badge
    }

    /// The style of the badge and label.
    pub const fn style(&self) -> Style {
        self.style
    }

    /// The severity.
    pub const fn level(&self) -> Level {
        self.level
    }
}

impl From<Level> for Kind {
    /// The look of records of this level that have no kind.
    fn from(level: Level) -> Self {
        Self::find(level.name()).unwrap_or(Self::INFO)
    }
}
