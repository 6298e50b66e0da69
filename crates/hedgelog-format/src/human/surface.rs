//! What a terminal can show, by the conventions of the environment.

use hedgelog_core::{ColorDepth, Surface};

/// The surface of an output. `forced_color` beats `NO_COLOR`, which beats `CLICOLOR_FORCE`.
///
/// Only a terminal that can move its cursor is given a width.
pub fn detect_surface(
    is_terminal: bool,
    width: Option<usize>,
    forced_color: Option<bool>,
) -> Surface {
    let term = variable("TERM").unwrap_or_default();
    let is_capable = is_terminal && term != "dumb" && understands_escape_codes();
    let is_colored = forced_color.unwrap_or_else(|| {
        let is_forced = variable("CLICOLOR_FORCE").is_some_and(|value| value != "0");
        let is_declined = variable("CLICOLOR").is_some_and(|value| value == "0");
        variable("NO_COLOR").is_none() && (is_forced || (is_capable && !is_declined))
    });
    // A file is UTF-8 whatever the locale of the process that writes it.
    let is_ascii = is_terminal && (term == "dumb" || !locale_is_unicode());
    Surface::default()
        .with_colors(if is_colored { depth(&term) } else { ColorDepth::None })
        .with_ascii(is_ascii)
        .with_width(width.filter(|&width| is_capable && width > 0))
}

/// A variable in lower case. An empty one counts as unset.
fn variable(name: &str) -> Option<String> {
    let value = std::env::var_os(name).filter(|value| !value.is_empty())?;
    Some(value.to_string_lossy().to_ascii_lowercase())
}

fn depth(term: &str) -> ColorDepth {
    let colorterm = variable("COLORTERM").unwrap_or_default();
    if matches!(&*colorterm, "truecolor" | "24bit")
        || ["direct", "kitty", "ghostty", "alacritty"].iter().any(|name| term.contains(name))
        || (cfg!(windows) && term.is_empty())
    {
        ColorDepth::Rgb
    } else if term.contains("256") {
        ColorDepth::Ansi256
    } else {
        ColorDepth::Ansi16
    }
}

/// No locale at all is the norm in containers, whose terminals show Unicode all the same.
fn locale_is_unicode() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(variable);
    locale.is_none_or(|locale| locale.contains("utf-8") || locale.contains("utf8"))
}

#[cfg(windows)]
fn understands_escape_codes() -> bool {
    nu_ansi_term::enable_ansi_support().is_ok() || variable("TERM").is_some()
}

#[cfg(not(windows))]
fn understands_escape_codes() -> bool {
    true
}
