//! Records for a browser.

use std::fmt;
use std::io::{self, Write};

use hedgelog_core::internal::with_scratch;
use hedgelog_core::{ColorDepth, Format, Link, Record, Style, Surface};
use unicode_width::UnicodeWidthStr;

use super::Pretty;
use super::ink::{PLAIN, Pen, rgb, sgr};

/// A terminal format as HTML, with the same layout and styles.
///
/// Each record is one `<div class="hedgelog">` on one line. It carries its own styles and is pure
/// ASCII, so a log file opens in a browser as it is, and any run of lines can be put into a dark or
/// a light page. Logged text is escaped, and never becomes markup.
///
/// ```
/// use hedgelog_format::{Html, Pretty};
///
/// let format = Html::with_format(Pretty::new().date(true).file(true));
/// ```
pub struct Html {
    inner: Box<dyn Format>,
    link: Link,
}

impl Html {
    /// The [`Pretty`] format, with the date.
    pub fn new() -> Self {
        Self::with_format(Pretty::new().date(true).multiline(true))
    }

    /// Whatever `format` would show on a terminal that has every colour.
    pub fn with_format(format: impl Format) -> Self {
        let mut html = Self { inner: Box::new(format), link: Link::default() };
        html.prepare(&Surface::default());
        html
    }
}

impl Default for Html {
    fn default() -> Self {
        Self::new()
    }
}

impl Format for Html {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        with_scratch(|shown| {
            self.inner.format(record, shown)?;
            let shown = String::from_utf8_lossy(shown);
            if shown.is_empty() {
                return Ok(());
            }
            // Escaping would disguise a secret, so the pipeline's second look would come too late.
            let shown =
                if self.inner.is_masked() { (*shown).into() } else { self.link.mask(&shown) };
            out.extend_from_slice(
                br#"<div class="hedgelog" style="font:13px/1.25 ui-monospace,Menlo,Consolas,monospace;white-space:pre">"#,
            );
            for (style, run) in
                sgr::runs(shown.strip_suffix('\n').unwrap_or(&shown), &mut { PLAIN })
            {
                write_run(out, style, run)?;
            }
            // An empty element has no height.
            out.write_all(if shown == "\n" { b"<br></div>" } else { b"</div>" })
        })
    }

    fn prepare(&mut self, surface: &Surface) {
        self.link = surface.link().clone();
        let page = Surface::default().with_colors(ColorDepth::Rgb).with_link(self.link.clone());
        self.inner.prepare(&page);
    }

    fn is_masked(&self) -> bool {
        true
    }
}

impl fmt::Debug for Html {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Html").finish_non_exhaustive()
    }
}

fn write_run(out: &mut Vec<u8>, style: Style, run: &str) -> io::Result<()> {
    if style != PLAIN {
        out.write_all(b"<span style=\"")?;
        write_css(out, style)?;
        out.write_all(b"\">")?;
    }
    for (index, line) in run.split('\n').enumerate() {
        if index > 0 {
            out.write_all(b"<br>")?;
        }
        // A user's own format may have left control characters.
        with_scratch(|visible| {
            Pen::new(visible, ColorDepth::None).text(line);
            write_text(out, &String::from_utf8_lossy(visible))
        })?;
    }
    if style != PLAIN {
        out.write_all(b"</span>")?;
    }
    Ok(())
}

pub(super) fn write_css(out: &mut Vec<u8>, style: Style) -> io::Result<()> {
    for (property, color) in [("color", style.foreground()), ("background", style.background())] {
        if let Some([red, green, blue]) = color.map(rgb) {
            write!(out, "{property}:#{red:02x}{green:02x}{blue:02x};")?;
        }
    }
    let attributes = [
        (style.is_bold(), "font-weight:bold;"),
        (style.is_dim(), "opacity:.6;"),
        (style.is_italic(), "font-style:italic;"),
        (style.is_underlined(), "text-decoration:underline;"),
    ];
    for (_, declaration) in attributes.into_iter().filter(|&(is_on, _)| is_on) {
        out.write_all(declaration.as_bytes())?;
    }
    Ok(())
}

/// Symbols and East Asian characters come from other fonts, so each run of them is given the
/// columns that it would have on a terminal.
fn write_text(out: &mut Vec<u8>, mut text: &str) -> io::Result<()> {
    let is_foreign = |character: char| character >= '\u{2000}';
    while let Some(start) = text.find(is_foreign) {
        let (before, rest) = text.split_at(start);
        let foreign;
        (foreign, text) = rest.split_at(rest.find(|c| !is_foreign(c)).unwrap_or(rest.len()));
        write_escaped(out, before)?;
        write!(out, "<span style=\"display:inline-block;width:{}ch\">", foreign.width())?;
        write_escaped(out, foreign)?;
        out.write_all(b"</span>")?;
    }
    write_escaped(out, text)
}

fn write_escaped(out: &mut Vec<u8>, text: &str) -> io::Result<()> {
    for character in text.chars() {
        match character {
            '&' => out.write_all(b"&amp;")?,
            '<' => out.write_all(b"&lt;")?,
            '>' => out.write_all(b"&gt;")?,
            '"' => out.write_all(b"&quot;")?,
            '\'' | '\u{80}'.. => write!(out, "&#{};", u32::from(character))?,
            _ => out.push(character as u8),
        }
    }
    Ok(())
}
