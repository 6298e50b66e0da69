//! The escape codes that set colours and attributes (Select Graphic Rendition).

use std::io::Write;

use hedgelog_core::internal::ansi;
use hedgelog_core::{Color, ColorDepth, Style};

use super::palette::{degrade, rgb};
use super::{DIM, PLAIN};

pub(super) const RESET: &[u8] = b"\x1b[0m";

/// Writes the code that turns plain text into `style`, which must not be plain.
///
/// The two usual kinds are written here: through `nu_ansi_term`, `pretty` takes twice the instructions.
#[inline(always)]
pub(super) fn write(out: &mut Vec<u8>, style: Style, depth: ColorDepth) {
    if style == DIM {
        return out.extend_from_slice(b"\x1b[2m");
    }
    if let Some(color @ Color::Indexed(index @ ..8)) = style.foreground()
        && style == color.into()
    {
        return out.extend_from_slice(&[0x1b, b'[', b'3', b'0' + index, b'm']);
    }
    write_any(out, style, depth);
}

fn write_any(out: &mut Vec<u8>, style: Style, depth: ColorDepth) {
    let color = |color| to_ansi(degrade(color, depth));
    let text = nu_ansi_term::Style {
        foreground: style.foreground().map(color),
        is_bold: style.is_bold(),
        is_dimmed: style.is_dim(),
        is_italic: style.is_italic(),
        is_underline: style.is_underlined(),
        ..Default::default()
    };
    let behind =
        nu_ansi_term::Style { background: style.background().map(color), ..Default::default() };
    let _ = write!(out, "{}", text.prefix());
    let seam = out.len();
    let _ = write!(out, "{}", behind.prefix());
    // The two become one code, with the background last.
    if !text.is_plain() && !behind.is_plain() {
        out.splice(seam - "m".len()..seam + "\x1b[".len(), *b";");
    }
}

fn to_ansi(color: Color) -> nu_ansi_term::Color {
    use nu_ansi_term::Color::*;
    const THEME: [nu_ansi_term::Color; 16] = [
        Black,
        Red,
        Green,
        Yellow,
        Blue,
        Magenta,
        Cyan,
        White, //
        DarkGray,
        LightRed,
        LightGreen,
        LightYellow,
        LightBlue,
        LightMagenta,
        LightCyan,
        LightGray,
    ];
    match color {
        Color::Indexed(index) => THEME.get(usize::from(index)).copied().unwrap_or(Fixed(index)),
        other => {
            let [red, green, blue] = rgb(other);
            Rgb(red, green, blue)
        }
    }
}

/// If `text` starts with a code, its parameters and what follows it.
pub(crate) fn split_code(text: &str) -> Option<(&str, &str)> {
    let (code, rest) = text.split_at(ansi::style_length(text.as_bytes())?);
    Some((&code[2..code.len() - 1], rest))
}

/// The text between the codes, each run with its style. `style` is the style at the start, and is
/// kept up to date. Other escape sequences are text.
pub(crate) fn runs<'t>(
    mut text: &'t str,
    style: &mut Style,
) -> impl Iterator<Item = (Style, &'t str)> {
    std::iter::from_fn(move || {
        while let Some((parameters, rest)) = split_code(text) {
            (*style, text) = (apply(*style, parameters), rest);
        }
        let mut escapes = text.match_indices('\x1b').map(|(at, _)| at);
        let end = escapes.find(|&at| split_code(&text[at..]).is_some()).unwrap_or(text.len());
        let run;
        (run, text) = text.split_at(end);
        (!run.is_empty()).then_some((*style, run))
    })
}

/// What a code makes of `style`. Attributes that [`Style`] lacks, such as concealment, are ignored.
fn apply(style: Style, parameters: &str) -> Style {
    let (mut fg, mut bg) = (style.foreground(), style.background());
    let (mut bold, mut dim) = (style.is_bold(), style.is_dim());
    let (mut italic, mut underline) = (style.is_italic(), style.is_underlined());
    let mut parameters = parameters.split(';');
    while let Some(parameter) = parameters.next() {
        let (code, arguments) = parameter.split_once(':').unwrap_or((parameter, ""));
        let mut color = || match arguments {
            "" => read_color(&mut parameters),
            _ => read_color(&mut arguments.split(':').filter(|argument| !argument.is_empty())),
        };
        match if code.is_empty() { 0 } else { code.parse().unwrap_or(u8::MAX) } {
            0 => (fg, bg, bold, dim, italic, underline) = Default::default(),
            1 => bold = true,
            2 => dim = true,
            3 => italic = true,
            4 => underline = arguments != "0",
            22 => (bold, dim) = (false, false),
            23 => italic = false,
            24 => underline = false,
            code @ 30..=37 => fg = Some(Color::Indexed(code - 30)),
            38 => fg = color(),
            39 => fg = None,
            code @ 40..=47 => bg = Some(Color::Indexed(code - 40)),
            48 => bg = color(),
            49 => bg = None,
            58 => _ = color(),
            code @ 90..=97 => fg = Some(Color::Indexed(code - 82)),
            code @ 100..=107 => bg = Some(Color::Indexed(code - 92)),
            _ => {}
        }
    }
    let colored = fg.map_or(PLAIN, Style::from);
    let colored = bg.map_or(colored, |color| colored.bg(color));
    let attributes = [Style::bold as fn(_) -> _, Style::dim, Style::italic, Style::underline];
    (attributes.into_iter().zip([bold, dim, italic, underline]))
        .fold(colored, |style, (add, is_on)| if is_on { add(style) } else { style })
}

fn read_color<'t>(arguments: &mut impl Iterator<Item = &'t str>) -> Option<Color> {
    let mut number = || arguments.next()?.parse::<u8>().ok();
    match number()? {
        5 => Some(Color::Indexed(number()?)),
        2 => Some(Color::Rgb(number()?, number()?, number()?)),
        _ => None,
    }
}
