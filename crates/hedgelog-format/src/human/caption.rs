//! A record's badge, scope and message, as the arguments of a call to a JavaScript console.

use hedgelog_core::{Color, ColorDepth, Link, Record, Style};

use super::html::write_css;
use super::ink::PLAIN;
use super::look::{Look, Message, scope_style, view};
use crate::escape::is_control;

/// Gray, since a console ignores the `opacity` that dims.
const FAINT: Style = Style::new().fg(Color::GRAY);
const FRAME: &str = "border:1px solid;border-radius:4px;padding:4px 8px;";

/// The arguments that show all of `record` but its fields: a format string, the CSS for each `%c`
/// in it, and the message. `line_feed` stands for each one in the message.
///
/// A console looks for `%c` again in what it puts for a `%s`. So logged text is either after the
/// arguments that the format string takes, or in that string with each `%` doubled.
pub fn caption(record: &Record, link: &Link, line_feed: &str) -> Vec<String> {
    let (view, runs) = view(record).unwrap_or_default();
    let (mut caption, look) = (Caption(vec![String::new()]), Look::of(record));
    if !matches!(view, "raw" | "box") {
        let kind = format!("{} {}", look.badge(false, link), look.label(link));
        caption.push(css(look.style()), &kind, "\\n");
        match record.scope() {
            Some(scope) => caption.word(scope_style(record, scope, ColorDepth::Rgb), scope),
            None => caption.word(FAINT, record.target()),
        }
        record.tags().for_each(|tag| caption.word(FAINT, &format!("#{tag}")));
    }
    let message = record.message().filter(|text| !text.is_empty());
    if view == "box" {
        caption.push(css(look.style()) + FRAME, message.unwrap_or_default(), line_feed);
    } else if !runs.is_empty() {
        let mut gap = if view == "raw" { "" } else { " " };
        Message::of(record, false, link).iter().for_each(|message| {
            message.runs(|style, text| {
                caption.push(css(style), &[std::mem::take(&mut gap), text].concat(), line_feed);
            });
        });
    } else if view == "raw" {
        caption.push(css(PLAIN), message.unwrap_or_default(), line_feed);
    } else {
        caption.0.extend(message.map(|text| visible(text, line_feed)));
    }
    caption.0
}

/// `text` with its control characters written out, but for tabs. `line_feed` stands for each one.
pub fn visible(text: &str, line_feed: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' => shown.push_str(line_feed),
            _ if is_control(character) && character != '\t' => {
                shown.extend(character.escape_default());
            }
            _ => shown.push(character),
        }
    }
    shown
}

struct Caption(Vec<String>);

impl Caption {
    fn push(&mut self, css: String, text: &str, line_feed: &str) {
        self.0[0].extend(["%c", &visible(text, line_feed).replace('%', "%%")]);
        self.0.push(css);
    }

    fn word(&mut self, style: Style, text: &str) {
        if !text.is_empty() {
            self.push(css(style), &format!(" {text}"), "\\n");
        }
    }
}

fn css(style: Style) -> String {
    let mut css = Vec::new();
    let _ = write_css(&mut css, style);
    String::from_utf8(css).unwrap_or_default()
}
