//! The options as they were given, and as they apply to one surface.

use std::str::FromStr;

use hedgelog_core::{ParseError, Style, Surface};

use super::kinds::{Kinds, Shown};
use crate::human::clock::Zone;

/// The width of the scope's column in [`Pretty`](super::Pretty). A wider scope is never cut.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Padding {
    /// Each scope takes only its own width.
    Off,
    /// The column grows to the widest scope so far, from 8 to at most 24 columns.
    #[default]
    Auto,
    /// This many columns.
    Fixed(u8),
}

impl FromStr for Padding {
    type Err = ParseError;

    /// Reads `off`, `auto` or a number of columns.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        match &*text.trim().to_ascii_lowercase() {
            "off" | "false" => Ok(Self::Off),
            "auto" | "automatic" | "true" => Ok(Self::Auto),
            number => number.parse().map(Self::Fixed).map_err(|_| {
                ParseError::new(format!(
                    "unknown padding `{}`; expected off, auto, or 0 to 255 columns",
                    text.escape_debug()
                ))
            }),
        }
    }
}

/// In which texts a line feed starts a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Multiline {
    Never,
    /// Those with a line that is indented as `{:#?}` does it.
    Indented,
    Always,
}

impl Multiline {
    /// Whether `text` is shown as several lines.
    pub(super) fn splits(self, text: &str) -> bool {
        self != Self::Never
            && has_line_feed(text)
            && text.trim_end().contains(if self == Self::Always { "\n" } else { "\n    " })
    }

    /// Whether line feeds and tabs in `text` are laid out, and not escaped.
    pub(super) fn keeps(self, text: &str) -> bool {
        self == Self::Always || self.splits(text)
    }
}

pub(super) fn has_line_feed(text: &str) -> bool {
    memchr::memchr(b'\n', text.as_bytes()).is_some()
}

macro_rules! options {
    ($($name:ident: $type:ty,)*) => {
        /// What the user has set. See the methods of the same names.
        #[derive(Clone, Debug, Default)]
        pub(super) struct Options {
            $(pub(super) $name: Option<$type>,)*
        }

        impl Options {
            /// These options, and `outer`'s where they are not set.
            pub(super) fn over(&self, outer: Self) -> Self {
                let inner = self.clone();
                Self { $($name: inner.$name.or(outer.$name),)* }
            }
        }
    };
}

options! {
    date: bool,
    time: bool,
    utc: bool,
    badge: bool,
    label: bool,
    underline: bool,
    underline_message: bool,
    scope: bool,
    target: bool,
    default_scope: String,
    scope_padding: Padding,
    scope_separator: String,
    scope_style: Style,
    separator: String,
    prefix: String,
    suffix: String,
    context: bool,
    file: bool,
    depth: usize,
    backtrace: bool,
    wrap: bool,
    multiline: bool,
    ascii: bool,
    keep_colors: bool,
}

/// Options with their defaults filled in.
#[derive(Debug)]
pub(super) struct Settings {
    pub(super) zone: Zone,
    /// The part of [`Zone::read`] that is shown.
    pub(super) clock: std::ops::Range<usize>,
    pub(super) kinds: Kinds,
    pub(super) underline_message: bool,
    pub(super) scope: bool,
    pub(super) target: bool,
    pub(super) default_scope: Option<String>,
    pub(super) scope_padding: Padding,
    /// How wide the scope's column may grow by itself.
    pub(super) scope_limit: usize,
    pub(super) scope_separator: Option<String>,
    pub(super) scope_style: Option<Style>,
    pub(super) separator: Option<String>,
    pub(super) prefix: String,
    pub(super) suffix: String,
    pub(super) context: bool,
    pub(super) file: bool,
    pub(super) depth: usize,
    pub(super) backtrace: bool,
    /// `usize::MAX` if nothing is wrapped.
    pub(super) width: usize,
    pub(super) multiline: Multiline,
    pub(super) ascii: bool,
    pub(super) keep_colors: bool,
}

impl Options {
    pub(super) fn settle(self, surface: &Surface) -> Settings {
        let width = surface.width().unwrap_or(usize::MAX);
        let zone = if self.utc == Some(true) { Zone::Utc } else { Zone::Local };
        let clock_start = if self.date == Some(true) { 0 } else { "YYYY-MM-DD ".len() };
        let clock_end = match self.time {
            Some(false) => "YYYY-MM-DD".len(),
            _ if width < 100 => "YYYY-MM-DD HH:MM:SS".len(),
            _ => "YYYY-MM-DD HH:MM:SS.mmm".len(),
        };
        let badge = self.badge.unwrap_or(true);
        let ascii = self.ascii.unwrap_or(surface.is_ascii());
        let label = self.label.unwrap_or(width >= 70 || !badge);
        let shown = Shown { badge, label, underline: self.underline.unwrap_or(false), ascii };
        Settings {
            zone,
            clock: clock_start..clock_end.max(clock_start),
            kinds: Kinds::new(shown, surface.colors()),
            underline_message: self.underline_message.unwrap_or(false),
            scope: self.scope.unwrap_or(true),
            target: self.target.unwrap_or(true),
            default_scope: self.default_scope,
            scope_padding: self.scope_padding.unwrap_or_default(),
            scope_limit: (width / 6).clamp(8, 24),
            scope_separator: self.scope_separator,
            scope_style: self.scope_style,
            separator: self.separator,
            prefix: self.prefix.unwrap_or_default(),
            suffix: self.suffix.unwrap_or_default(),
            context: self.context.unwrap_or(true),
            file: self.file.unwrap_or(false),
            depth: self.depth.unwrap_or(4),
            backtrace: self.backtrace.unwrap_or(false),
            width: if self.wrap == Some(false) { usize::MAX } else { width },
            multiline: match self.multiline {
                Some(false) => Multiline::Never,
                None if surface.width().is_none() => Multiline::Indented,
                _ => Multiline::Always,
            },
            ascii,
            keep_colors: self.keep_colors.unwrap_or(false),
        }
    }
}
