//! From one line of input to what is shown of it.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, Write};
use std::sync::Arc;

use clap::ColorChoice;
use hedgelog_core::{Format, Link, Record, Sink, Timestamp};
use hedgelog_format::internal::detect_surface;
use hedgelog_format::{Html, Pretty, Template, Text, by_name};
use hedgelog_mask::internal::Rules;
use hedgelog_mask::{MaskWriter, Masker};

use super::select::Selection;
use crate::input::MAX_LINE;
use crate::parse::{Opened, Parsed, parse};
use crate::report::visible;

/// How much is dropped from the end of a line that was cut, since it may stop inside a secret.
const UNEXAMINED: usize = 64 << 10;

#[derive(clap::Args)]
pub(super) struct Look {
    /// pretty, text, html, json, logfmt, ecs, gcp, datadog, logstash, bunyan, pino, gelf, tracing,
    /// or a template such as '{level} {message}'
    #[arg(long, default_value = "pretty")]
    format: String,
    /// When to use colour
    #[arg(long, value_name = "WHEN", default_value = "auto", ignore_case = true)]
    color: ColorChoice,
    /// Show the times of the pretty format in UTC, not in the local zone
    #[arg(long)]
    utc: bool,
}

impl Look {
    fn format(&self, is_timed: bool) -> anyhow::Result<Box<dyn Format>> {
        let pretty = || Pretty::new().date(is_timed).time(is_timed).utc(self.utc);
        Ok(match &*self.format.trim().to_ascii_lowercase() {
            "pretty" | "auto" => Box::new(pretty()),
            "html" => Box::new(Html::with_format(pretty().multiline(true))),
            "text" => Box::new(Text::new().time(is_timed)),
            template if template.contains('{') => Box::new(Template::new(&self.format)?),
            _ => by_name(&self.format)?,
        })
    }
}

/// What one input carries from line to line.
pub(super) struct Stream {
    /// The latest time seen.
    pub(super) time: Timestamp,
    /// Masks the lines that are not records, among which a private key can span many.
    other_lines: MaskWriter<Collected>,
}

impl Stream {
    pub(super) fn new(masker: &Masker) -> Self {
        Self { time: Timestamp::default(), other_lines: masker.writer(Collected::default()) }
    }
}

/// A buffer that can be emptied while a writer owns it.
#[derive(Default)]
struct Collected(RefCell<Vec<u8>>);

impl Write for Collected {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.get_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// How the lines that are not records are written.
enum Passage {
    Unchanged,
    /// With control characters made visible, but for colour codes.
    Terminal,
    Html(Html),
}

pub(super) struct Renderer {
    selection: Selection,
    masker: Masker,
    rules: Arc<Rules>,
    timed: Box<dyn Format>,
    /// For the records that give no time.
    untimed: Box<dyn Format>,
    passage: Passage,
    record: Record,
}

impl Renderer {
    pub(super) fn new(look: &Look, selection: Selection, masker: &Masker) -> anyhow::Result<Self> {
        let stdout = hedgelog_sink::Console::stdout().open(&Link::default())?;
        let forced = (look.color != ColorChoice::Auto).then_some(look.color == ColorChoice::Always);
        let surface = detect_surface(stdout.is_terminal(), stdout.width(), forced);
        let (mut timed, mut untimed) = (look.format(true)?, look.format(false)?);
        timed.prepare(&surface);
        untimed.prepare(&surface);
        let passage = if look.format.trim().eq_ignore_ascii_case("html") {
            Passage::Html(Html::with_format(|record: &Record, out: &mut Vec<u8>| {
                out.write_all(harmless(record.message().unwrap_or_default()).as_bytes())
            }))
        } else if stdout.is_terminal() {
            Passage::Terminal
        } else {
            Passage::Unchanged
        };
        let (masker, rules) = (masker.clone(), masker.snapshot());
        Ok(Self { selection, masker, rules, timed, untimed, passage, record: Record::empty() })
    }

    /// Appends what is shown of a line, if anything.
    pub(super) fn line(
        &mut self,
        opened: &Opened<'_>,
        stream: &mut Stream,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        let line = &*opened.line;
        if line.len() > MAX_LINE {
            return self.cut(line, out);
        }
        // The first test is many times faster on valid text.
        let text =
            str::from_utf8(line).map_or_else(|_| String::from_utf8_lossy(line), Cow::Borrowed);
        match parse(&text, self.selection.level, &mut self.record) {
            Parsed::Record(time) => {
                let time = time.or(opened.time);
                stream.time = time.unwrap_or(stream.time);
                self.record.set_time(stream.time);
                if self.selection.keeps(&self.record) {
                    self.rules.mask_record(&mut self.record);
                    self.record.cut();
                    let format = if time.is_some() { &self.timed } else { &self.untimed };
                    format.format(&self.record, out)?;
                    end_line(out);
                }
                Ok(())
            }
            Parsed::Unwanted => Ok(()),
            Parsed::Other if self.selection.records_only => Ok(()),
            Parsed::Other => {
                stream.time = opened.time.unwrap_or(stream.time);
                stream.other_lines.write_all(&[line, b"\n"].concat())?;
                self.pass(&stream.other_lines.get_ref().0.take(), out)
            }
        }
    }

    /// Appends the start of a line that is too long, as text.
    pub(super) fn cut(&mut self, start: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        if self.selection.records_only {
            return Ok(());
        }
        let masked = self.masker.mask_bytes(start);
        let mut end = masked.len().saturating_sub(UNEXAMINED);
        end -= masked[..=end]
            .iter()
            .rev()
            .take(3)
            .take_while(|&byte| byte & 0xc0 == 0x80)
            .count()
            .min(end);
        self.pass(&[&masked[..end], b"[cut]\n"].concat(), out)
    }

    /// Appends masked lines that are not records.
    fn pass(&mut self, lines: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        if let Passage::Unchanged = self.passage {
            return out.write_all(lines);
        }
        for line in String::from_utf8_lossy(lines).lines() {
            if let Passage::Html(html) = &self.passage {
                self.record.reset(hedgelog_core::Limits::new().value_bytes(MAX_LINE));
                self.record.set_message(if line.is_empty() { " " } else { line });
                html.format(&self.record, out)?;
            } else {
                out.write_all(harmless(line).as_bytes())?;
            }
            out.push(b'\n');
        }
        Ok(())
    }
}

fn end_line(out: &mut Vec<u8>) {
    if out.last().is_some_and(|&last| last != b'\n') {
        out.push(b'\n');
    }
}

/// `line` with its colour codes, which end with it, and no other control characters.
fn harmless(line: &str) -> String {
    let mut pieces = line.split("\x1b[");
    let mut shown = visible(pieces.next().unwrap_or_default());
    let mut reset = "";
    for piece in pieces {
        let after = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        let start = if after.starts_with('m') {
            reset = "\x1b[0m";
            "\x1b["
        } else {
            "\\u{1b}["
        };
        shown.extend([start, &visible(piece)]);
    }
    shown + reset
}
