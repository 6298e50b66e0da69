//! Colours and text attributes, apart from any terminal or markup.

use std::str::FromStr;

use crate::ParseError;

/// A colour. Formats fall back to the nearest one that a terminal has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Color {
    /// An entry of the 256-colour palette. The first 16 follow the terminal's theme.
    Indexed(u8),
    /// Red, green and blue.
    Rgb(u8, u8, u8),
}

impl Color {
    /// The theme's black.
    pub const BLACK: Self = Self::Indexed(0);
    /// The theme's red.
    pub const RED: Self = Self::Indexed(1);
    /// The theme's green.
    pub const GREEN: Self = Self::Indexed(2);
    /// The theme's yellow.
    pub const YELLOW: Self = Self::Indexed(3);
    /// The theme's blue.
    pub const BLUE: Self = Self::Indexed(4);
    /// The theme's magenta.
    pub const MAGENTA: Self = Self::Indexed(5);
    /// The theme's cyan.
    pub const CYAN: Self = Self::Indexed(6);
    /// The theme's white.
    pub const WHITE: Self = Self::Indexed(7);
    /// The theme's bright black.
    pub const GRAY: Self = Self::Indexed(8);
}

impl FromStr for Color {
    type Err = ParseError;

    /// Reads `red`, `bright-red`, a palette index such as `208`, `#f80` or `#ff8800`.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let lower = text.trim().to_ascii_lowercase();
        let color = match lower.strip_prefix('#') {
            Some(digits) => hex(digits),
            None => lower.parse().ok().or_else(|| named(&lower)).map(Self::Indexed),
        };
        color.ok_or_else(|| {
            ParseError::new(format!(
                "unknown colour `{}`; expected a name such as red, 0 to 255, or #rrggbb",
                text.escape_debug()
            ))
        })
    }
}

fn named(name: &str) -> Option<u8> {
    const NAMES: [&str; 8] =
        ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];
    let (name, first) = match name {
        "gray" | "grey" => ("black", 8),
        _ => name
            .strip_prefix("bright")
            .map_or((name, 0), |rest| (rest.trim_start_matches(['-', '_']), 8)),
    };
    (first..).zip(NAMES).find_map(|(index, known)| (known == name).then_some(index))
}

fn hex(digits: &str) -> Option<Color> {
    let digits: Option<Vec<u8>> = digits.chars().map(|c| c.to_digit(16).map(|d| d as u8)).collect();
    match digits?[..] {
        [r, g, b] => Some(Color::Rgb(r * 17, g * 17, b * 17)),
        [r, r2, g, g2, b, b2] => Some(Color::Rgb(r * 16 + r2, g * 16 + g2, b * 16 + b2)),
        _ => None,
    }
}

/// Colours and attributes of a piece of text.
///
/// ```
/// use hedgelog_core::{Color, Style};
///
/// let style = Style::new().fg(Color::Rgb(255, 136, 0)).bg(Color::BLUE).bold();
/// assert_eq!("bold #ff8800 on blue".parse(), Ok(style));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Style {
    foreground: Option<Color>,
    background: Option<Color>,
    bold: bool,
    dim: bool,
    italic: bool,
    underline: bool,
}

impl Style {
    /// Plain text.
    pub const fn new() -> Self {
        Self {
            foreground: None,
            background: None,
            bold: false,
            dim: false,
            italic: false,
            underline: false,
        }
    }

    /// Sets the colour of the text.
    #[must_use]
    pub const fn fg(self, color: Color) -> Self {
        Self { foreground: Some(color), ..self }
    }

    /// Sets the colour behind the text.
    #[must_use]
    pub const fn bg(self, color: Color) -> Self {
        Self { background: Some(color), ..self }
    }

    /// Makes the text bold.
    #[must_use]
    pub const fn bold(self) -> Self {
        Self { bold: true, ..self }
    }

    /// Makes the text faint.
    #[must_use]
    pub const fn dim(self) -> Self {
        Self { dim: true, ..self }
    }

    /// Makes the text italic.
    #[must_use]
    pub const fn italic(self) -> Self {
        Self { italic: true, ..self }
    }

    /// Underlines the text.
    #[must_use]
    pub const fn underline(self) -> Self {
        Self { underline: true, ..self }
    }

    /// The colour of the text.
    pub const fn foreground(&self) -> Option<Color> {
        self.foreground
    }

    /// The colour behind the text.
    pub const fn background(&self) -> Option<Color> {
        self.background
    }

    /// Whether the text is bold.
    pub const fn is_bold(&self) -> bool {
        self.bold
    }

    /// Whether the text is faint.
    pub const fn is_dim(&self) -> bool {
        self.dim
    }

    /// Whether the text is italic.
    pub const fn is_italic(&self) -> bool {
        self.italic
    }

    /// Whether the text is underlined.
    pub const fn is_underlined(&self) -> bool {
        self.underline
    }
}

impl From<Color> for Style {
    fn from(color: Color) -> Self {
        Self::new().fg(color)
    }
}

impl FromStr for Style {
    type Err = ParseError;

    /// Reads words in any order: `bold`, `dim`, `italic`, `underline`, a [`Color`], and `on`
    /// before the background's colour.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let mut style = Self::new();
        let mut words = text.split([' ', '\t', ',']).filter(|word| !word.is_empty());
        while let Some(word) = words.next() {
            style = match word.to_ascii_lowercase().as_str() {
                "bold" => style.bold(),
                "dim" => style.dim(),
                "italic" => style.italic(),
                "underline" => style.underline(),
                "on" => style.bg(words.next().unwrap_or_default().parse()?),
                _ => style.fg(word.parse()?),
            };
        }
        Ok(style)
    }
}
