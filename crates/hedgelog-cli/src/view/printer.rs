//! Writes items to the output, and says on stderr what the user should know.

use std::io::{self, Write};
use std::time::Duration;

use hedgelog_core::{Format, Limits, Record};
use hedgelog_format::Html;
use nu_ansi_term::Style;
use unicode_width::UnicodeWidthStr;

use super::item::Item;
use super::judge::Sort;
use super::look::{Layout, Widths, paint};
use super::render::{Context, Renderer, harmless};
use super::screen::Screen;
use super::setup::Setup;
use crate::input::{CHUNK, MAX_LINE};

/// The columns of an elapsed time, with the space after it.
pub(super) const ELAPSED_WIDTH: usize = 10;
const AFTER_NAME: &str = " | ";

/// The columns that the names of `inputs` take before each line.
pub(super) fn names_width(inputs: &[String]) -> usize {
    inputs.iter().map(|name| name.width() + AFTER_NAME.len()).max().unwrap_or(0)
}

pub(super) struct Printer<'s> {
    pub(super) setup: &'s Setup,
    pub(super) renderer: Renderer<'s>,
    pub(super) screen: &'s mut Screen,
    /// Those of the renderer.
    widths: Widths,
    /// For each input, what stands before its lines. Empty if nothing does.
    margins: Vec<String>,
    out: Vec<u8>,
}

impl<'s> Printer<'s> {
    pub(super) fn new(setup: &'s Setup, screen: &'s mut Screen) -> anyhow::Result<Self> {
        let width = names_width(&setup.names);
        let margin = |name: &String| {
            let padding = " ".repeat(width - name.width() - AFTER_NAME.len());
            paint(&setup.surface, Style::new().dimmed(), &format!("{name}{padding}{AFTER_NAME}"))
        };
        let is_named = setup.look.with_filename && setup.layout.has_margin();
        let margins = setup.names.iter().filter(|_| is_named).map(margin).collect();
        let renderer = Renderer::new(setup)?;
        Ok(Self {
            setup,
            widths: renderer.formats.widths(),
            renderer,
            screen,
            margins,
            out: Vec::new(),
        })
    }

    pub(super) fn widths(&self) -> Widths {
        self.widths
    }

    /// `elapsed` is the time since the start of the item's group.
    pub(super) fn print(&mut self, item: &Item<'_>, elapsed: Option<Duration>) -> io::Result<()> {
        let start = self.out.len();
        match item.shown {
            // A thread that did not know how wide the columns had grown has worked in vain.
            Some((shown, widths)) if *widths == self.widths => self.out.extend_from_slice(shown),
            _ => self.format(item, elapsed)?,
        }
        let layout = self.setup.layout;
        let elapsed = elapsed.filter(|_| layout.has_margin() && layout != Layout::Raw);
        if elapsed.is_some() || !self.margins.is_empty() {
            self.indent(start, item, elapsed);
        }
        if self.out.len() >= 2 * CHUNK { self.flush() } else { Ok(()) }
    }

    fn format(&mut self, item: &Item<'_>, elapsed: Option<Duration>) -> io::Result<()> {
        let context = Context { source: item.source, time: item.time, elapsed };
        let is_text = matches!(item.sort, Sort::Text | Sort::Cut);
        if !is_text && self.renderer.line(item.line, context, &mut self.out)? {
            self.widths = self.renderer.formats.widths();
            return Ok(());
        }
        debug_assert!(item.sort != Sort::Record, "only text was masked");
        self.text(item.line.bytes)
    }

    /// Puts the margin before each line from `start` on.
    fn indent(&mut self, start: usize, item: &Item<'_>, elapsed: Option<Duration>) {
        let name = self.margins.get(item.source).map_or("", String::as_str);
        let blank = if elapsed.is_some() { " ".repeat(ELAPSED_WIDTH) } else { String::new() };
        let mut clock = elapsed.filter(|_| item.sort != Sort::Text).map(|elapsed| {
            let text = format!("{:>1$} ", format!("+{}", duration(elapsed)), ELAPSED_WIDTH - 1);
            paint(&self.setup.surface, nu_ansi_term::Color::Cyan, &text)
        });
        let lines = self.out.split_off(start);
        for line in lines.split_inclusive(|&byte| byte == b'\n') {
            for piece in [clock.take().as_ref().unwrap_or(&blank).as_bytes(), name.as_bytes(), line]
            {
                self.out.extend_from_slice(piece);
            }
        }
    }

    /// Prints masked text that is no record, and ends its line.
    pub(super) fn text(&mut self, text: &[u8]) -> io::Result<()> {
        if self.setup.layout != Layout::Html && !self.setup.is_terminal {
            self.out.extend_from_slice(text);
            return self.out.write_all(b"\n");
        }
        for line in String::from_utf8_lossy(text).split('\n') {
            if self.setup.layout == Layout::Html {
                as_html(line, &mut self.out)?;
            } else {
                self.out.write_all(harmless(line).as_bytes())?;
            }
            self.out.push(b'\n');
        }
        Ok(())
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        let result = if self.out.is_empty() { Ok(()) } else { self.screen.write(&self.out) };
        self.out.clear();
        result
    }

    /// Says `text` on stderr, after what was printed so far.
    pub(super) fn say(&mut self, text: &str) -> io::Result<()> {
        let result = self.flush();
        self.screen.say(text);
        result
    }
}

fn as_html(line: &str, out: &mut Vec<u8>) -> io::Result<()> {
    let mut record = Record::empty();
    record.reset(Limits::new().value_bytes(MAX_LINE));
    record.set_message(if line.is_empty() { " " } else { line });
    let message = |record: &Record, out: &mut Vec<u8>| {
        out.write_all(harmless(record.message().unwrap_or_default()).as_bytes())
    };
    Html::with_format(message).format(&record, out)
}

/// In at most eight columns, for anything under 27 years.
pub(super) fn duration(duration: Duration) -> String {
    let seconds = duration.as_secs();
    match duration.as_micros() {
        0 => "0ms".to_owned(),
        micros @ ..9_950 => format!("{:.1}ms", micros as f64 / 1e3),
        micros @ ..1_000_000 => format!("{}ms", micros / 1000),
        _ if seconds < 60 => format!("{seconds}.{:03}s", duration.subsec_millis()),
        _ if seconds < 3600 => format!("{}m{:02}s", seconds / 60, seconds % 60),
        _ if seconds < 86_400 => format!("{}h{:02}m", seconds / 3600, seconds / 60 % 60),
        _ => format!("{}d{:02}h", seconds / 86_400, seconds / 3600 % 24),
    }
}

/// `count` with commas between its thousands.
pub(super) fn number(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", number(count / 1000), count % 1000),
    }
}

/// Such as `1 record` or `1,200 records`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}

/// What is done with the items: they are printed, held back, grouped or counted.
pub(super) trait Presenter {
    fn take(&mut self, item: &Item<'_>, printer: &mut Printer<'_>) -> io::Result<()>;

    /// Every followed input has been read as far as it goes.
    fn idle(&mut self, _printer: &mut Printer<'_>) -> io::Result<()> {
        Ok(())
    }

    /// Every input has ended.
    fn finish(&mut self, printer: &mut Printer<'_>) -> io::Result<()> {
        self.idle(printer)
    }
}
