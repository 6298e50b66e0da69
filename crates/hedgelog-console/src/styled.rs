//! Text with styles, and without escape codes.

use std::fmt::{self, Display, Write};

use hedgelog_core::{Color, Style};

/// Text whose parts have styles, for [`Console::styled`](crate::Console::styled), boxes and raw
/// output.
///
/// The styles travel beside the text and not in it, so masking sees the text whole, JSON gets it
/// plain, and each output shows the colours it can. If masking changes the length of a text of
/// several parts, it is shown without their styles.
///
/// ```
/// use hedgelog_console::Styled;
/// use hedgelog_core::{Color, Style};
///
/// let text = Styled::from("Open ").with(Style::from(Color::CYAN).underline(), "localhost:3000");
/// assert_eq!(text.to_string(), "Open localhost:3000");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Styled {
    text: String,
    /// Each with its length in bytes.
    runs: Vec<(usize, Style)>,
}

impl Styled {
    /// No text.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends `text` in `style`, which may be just a [`Color`].
    #[must_use]
    pub fn with(mut self, style: impl Into<Style>, text: impl Display) -> Self {
        let start = self.text.len();
        let _ = write!(self.text, "{text}");
        self.runs.push((self.text.len() - start, style.into()));
        self
    }

    /// Appends `text` without a style.
    #[must_use]
    pub fn plain(self, text: impl Display) -> Self {
        self.with(Style::new(), text)
    }

    /// The value of `log.view`: `name`, then `LENGTH:STYLE;` for each run if any has a style.
    pub(crate) fn view(&self, name: &str) -> impl Display {
        fmt::from_fn(move |f| {
            f.write_str(name)?;
            if self.runs.iter().any(|&(_, style)| style != Style::new()) {
                f.write_str(" ")?;
                for &(length, style) in &self.runs {
                    write!(f, "{length}:")?;
                    write_style(f, style)?;
                    f.write_str(";")?;
                }
            }
            Ok(())
        })
    }
}

/// Writes what [`Style`] parses.
fn write_style(f: &mut fmt::Formatter<'_>, style: Style) -> fmt::Result {
    let attributes = [
        (style.is_bold(), "bold,"),
        (style.is_dim(), "dim,"),
        (style.is_italic(), "italic,"),
        (style.is_underlined(), "underline,"),
    ];
    for (_, word) in attributes.into_iter().filter(|&(is_on, _)| is_on) {
        f.write_str(word)?;
    }
    for (layer, color) in [("", style.foreground()), ("on,", style.background())] {
        match color {
            Some(Color::Indexed(index)) => write!(f, "{layer}{index},")?,
            Some(Color::Rgb(red, green, blue)) => {
                write!(f, "{layer}#{red:02x}{green:02x}{blue:02x},")?;
            }
            _ => {}
        }
    }
    Ok(())
}

/// The text alone.
impl Display for Styled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

macro_rules! from_plain {
    ($($text:ty),*) => {$(
        impl From<$text> for Styled {
            fn from(text: $text) -> Self {
                Self::new().plain(text)
            }
        }
    )*};
}

from_plain!(&str, String, &String, fmt::Arguments<'_>);
