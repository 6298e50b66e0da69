//! How a record's kind, scope and message look, in every human format.

use std::borrow::Cow;
use std::sync::LazyLock;
use std::{fmt, ptr};

use hedgelog_core::internal::Part;
use hedgelog_core::{ColorDepth, Kind, Level, Link, Record, Style};

use super::ink::{PLAIN, Pen, scope_color, sgr};

/// Nothing shorter is masked within text.
const SHORTEST_SECRET: usize = 4;

/// The badge, label and colour of a record.
#[derive(Debug)]
pub(super) struct Look<'a> {
    kind: Kind,
    /// The name of a kind that was never registered, which borrows its level's look.
    unknown: Option<&'a str>,
}

impl<'a> Look<'a> {
    /// The look of records of `level` that have no kind.
    pub(super) fn of_level(level: Level) -> Self {
        Self { kind: level.into(), unknown: None }
    }

    pub(super) fn of(record: &'a Record) -> Self {
        let level = record.level();
        let name = record.kind().filter(|name| !name.is_empty());
        match name.and_then(Kind::find) {
            // A cheerful kind must not make a warning or an error look harmless.
            Some(kind) if level >= Level::WARN && kind.level() < level.base() => {
                Self { kind: Kind::from(level), unknown: name }
            }
            Some(kind) => Self { kind, unknown: None },
            None => Self { kind: Kind::from(level), unknown: name },
        }
    }

    /// Whether the look needs no masking, and so can be drawn ahead of time.
    pub(super) fn is_fixed(&self, is_ascii: bool) -> bool {
        let badge = if is_ascii { self.kind.ascii_badge() } else { self.kind.badge() };
        self.unknown.is_none()
            && self.kind.label() == self.kind.name()
            && badge.len() < SHORTEST_SECRET
    }

    /// Whether two looks are certainly alike. Texts are compared by address.
    pub(super) fn is_same(&self, other: &Look<'_>) -> bool {
        let (ours, theirs) = (&self.kind, &other.kind);
        self.unknown.or(other.unknown).is_none()
            && ptr::eq(ours.label(), theirs.label())
            && ptr::eq(ours.badge(), theirs.badge())
            && ptr::eq(ours.ascii_badge(), theirs.ascii_badge())
            && ours.style() == theirs.style()
    }

    pub(super) fn style(&self) -> Style {
        self.kind.style()
    }

    pub(super) fn badge(&self, is_ascii: bool, link: &Link) -> Cow<'a, str> {
        mask(if is_ascii { self.kind.ascii_badge() } else { self.kind.badge() }, link)
    }

    pub(super) fn label(&self, link: &Link) -> Cow<'a, str> {
        match self.unknown {
            Some(name) => name.into(),
            None if self.kind.label() == self.kind.name() => self.kind.label().into(),
            None => mask(self.kind.label(), link),
        }
    }
}

/// Masks text from the set-up. It is done for each record, as secrets can be added at any time.
pub(super) fn mask<'t>(text: &'t str, link: &Link) -> Cow<'t, str> {
    if text.len() < SHORTEST_SECRET { text.into() } else { link.mask(text) }
}

/// The style that the scope tree gives the record's `scope`, else its automatic colour.
pub(super) fn scope_style(record: &Record, scope: &str, colors: ColorDepth) -> Style {
    match colors {
        ColorDepth::None => PLAIN,
        _ => record.scope_style().unwrap_or_else(|| scope_color(scope, colors).into()),
    }
}

/// The name of the layout that a record asks for, and the styles of its message.
pub(super) fn view(record: &Record) -> Option<(&str, &str)> {
    let view = record.part(Part::View)?.as_str();
    Some(view.split_once(' ').unwrap_or((view, "")))
}

/// A message and the styles of its parts.
pub(super) struct Message<'a> {
    text: Cow<'a, str>,
    styles: Styles<'a>,
}

enum Styles<'a> {
    Uniform,
    /// The text has colour codes, which are honoured.
    Codes,
    /// `LENGTH:STYLE;` for each run. They are kept apart from the text so that
    /// masking sees it whole.
    Runs(&'a str),
}

impl<'a> Message<'a> {
    pub(super) fn of(record: &'a Record, keep_colors: bool, link: &Link) -> Option<Self> {
        let text = record.message().filter(|text| !text.is_empty())?;
        if keep_colors && text.contains('\x1b') {
            return Some(Self::with_codes(text, link));
        }
        let styles = match view(record) {
            Some((_, runs)) if !runs.is_empty() => Styles::Runs(runs),
            _ => Styles::Uniform,
        };
        Some(Self { text: text.into(), styles })
    }

    /// A code in the middle of a secret hides it from masking, but not from the reader.
    fn with_codes(text: &'a str, link: &Link) -> Self {
        let seen: String = sgr::runs(text, &mut { PLAIN }).map(|(_, run)| run).collect();
        let masked = link.mask(&seen);
        if masked == seen {
            Self { text: text.into(), styles: Styles::Codes }
        } else {
            Self { text: masked.into_owned().into(), styles: Styles::Uniform }
        }
    }

    /// Writes the message, in `base` where it has no style of its own.
    pub(super) fn write(&self, pen: &mut Pen<'_>, base: Style, keep_lines: bool) {
        self.runs(|style, text| {
            pen.styled(if style == PLAIN { base } else { style }, |pen| {
                if keep_lines { pen.lines(text) } else { pen.text(text) }
            });
        });
    }

    /// Gives `write` each part of the message, with its style.
    pub(super) fn runs(&self, mut write: impl FnMut(Style, &str)) {
        let mut text = &*self.text;
        match self.styles {
            Styles::Uniform => write(PLAIN, text),
            Styles::Codes => {
                sgr::runs(text, &mut { PLAIN }).for_each(|(style, run)| write(style, run));
            }
            Styles::Runs(runs) => {
                let runs = runs.split(';').filter_map(|run| {
                    let (length, style) = run.split_once(':')?;
                    Some((length.parse::<u32>().ok()? as usize, style))
                });
                let (count, total) = (runs.clone())
                    .fold((0, 0_usize), |(count, sum), run| (count + 1, sum.saturating_add(run.0)));
                // Masking has moved the runs if the lengths no longer add up.
                if count == 1 || total == text.len() {
                    for (length, style) in runs {
                        let length = if count == 1 { text.len() } else { length };
                        let run;
                        (run, text) = text.split_at(text.floor_char_boundary(length));
                        write(style.parse().unwrap_or(PLAIN), run);
                    }
                }
                if !text.is_empty() {
                    write(PLAIN, text);
                }
            }
        }
    }
}

/// The `FILE:LINE` that logged the record. The user's home directory reads `~`.
pub(super) fn location(record: &Record) -> Option<impl fmt::Display> {
    let file = without_home(record.file()?);
    Some(fmt::from_fn(move |f| match record.line() {
        Some(line) => write!(f, "{file}:{line}"),
        None => write!(f, "{file}"),
    }))
}

/// `path`, with `~` for the user's home directory.
pub(super) fn without_home(path: &str) -> impl fmt::Display {
    static HOME: LazyLock<Option<String>> = LazyLock::new(|| {
        let home = std::env::home_dir()?;
        Some(home.to_str()?.trim_end_matches(['/', '\\']).to_owned())
            .filter(|home| !home.is_empty())
    });
    let inside = HOME.as_deref().and_then(|home| path.strip_prefix(home));
    fmt::from_fn(move |f| match inside {
        Some(rest) if rest.starts_with(['/', '\\']) => write!(f, "~{rest}"),
        _ => f.write_str(path),
    })
}
