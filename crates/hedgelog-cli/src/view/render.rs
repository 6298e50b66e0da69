//! From a line to a masked record, and from that to bytes.

use std::io;
use std::time::Duration;

use hedgelog_core::internal::{Part, ansi};
use hedgelog_core::{Kind, Limits, Record, Timestamp};

use super::group;
use super::look::{Formats, Layout};
use super::setup::Setup;
use crate::frame::Line;
use crate::parse::{self, Digits, Parsed, Parser, Purpose, Scratch, times};
use crate::report::visible;

/// More spans than this are merged, as in the formats that list none.
const MAX_SPANS: usize = 64;

/// What is known of a record beside its line.
#[derive(Clone, Copy)]
pub(super) struct Context {
    /// The index of its input.
    pub(super) source: usize,
    /// Its own, or else that of the record before it.
    pub(super) time: Timestamp,
    /// Since the start of its group.
    pub(super) elapsed: Option<Duration>,
}

/// A line of text that has a time: a container's runtime gave it one, or `docker logs -t` put one
/// before it.
pub(super) struct Timed<'a> {
    pub(super) time: Timestamp,
    text: &'a [u8],
    is_stderr: Option<bool>,
}

impl<'a> Timed<'a> {
    pub(super) fn of(line: Line<'a>) -> Option<Self> {
        if let Some(stamp) = line.stamp {
            return Some(Self {
                time: stamp.time,
                text: line.bytes,
                is_stderr: Some(stamp.is_stderr),
            });
        }
        line.bytes.first().filter(|first| first.is_ascii_digit())?;
        let mut words = line.bytes.splitn(2, |&byte| byte == b' ');
        let time = times::rfc3339(str::from_utf8(words.next()?).ok()?)?;
        Some(Self { time, text: words.next()?, is_stderr: None })
    }

    pub(super) fn build(&self, purpose: Purpose, record: &mut Record) {
        record.reset(Limits::new());
        record.set_level(Kind::LOG.level());
        record.set_kind(Kind::LOG.name());
        record.set_part(Part::Message, &ansi::strip(&String::from_utf8_lossy(self.text)));
        match self.is_stderr {
            Some(true) => record.set("stream", "stderr"),
            Some(false) if purpose != Purpose::Pretty => record.set("stream", "stdout"),
            _ => {}
        }
    }
}

pub(super) struct Renderer<'s> {
    setup: &'s Setup,
    pub(super) parser: Parser,
    pub(super) formats: Formats,
    record: Record,
    spare: Record,
}

impl<'s> Renderer<'s> {
    pub(super) fn new(setup: &'s Setup) -> anyhow::Result<Self> {
        Ok(Self {
            setup,
            parser: Parser::new(&setup.logger, setup.selection.tested()),
            formats: Formats::new(&setup.look, &setup.surface, !setup.group_by.is_empty())?,
            record: Record::empty(),
            spare: Record::empty(),
        })
    }

    /// The record of `line`, masked. `None` if it is no record.
    pub(super) fn masked(&mut self, line: &[u8]) -> Option<&Record> {
        let scratch = Scratch::default();
        let parsed = self.parser.parse(line, &scratch).filter(Parsed::is_record)?;
        parsed.build(Purpose::Data(Digits::Text), &mut self.record);
        self.mask(parsed.has_template());
        Some(&self.record)
    }

    /// Appends what is shown of `line`, and says whether it is a record or has a time.
    pub(super) fn line(
        &mut self,
        line: Line<'_>,
        context: Context,
        out: &mut Vec<u8>,
    ) -> io::Result<bool> {
        let scratch = Scratch::default();
        if let Some(parsed) = self.parser.parse(line.bytes, &scratch).filter(Parsed::is_record) {
            return self.record(&parsed, line, context, out).map(|()| true);
        }
        let Some(timed) = Timed::of(line).filter(|_| self.setup.layout != Layout::Raw) else {
            return Ok(false);
        };
        timed.build(self.setup.layout.purpose(), &mut self.record);
        self.mask(false);
        self.write(true, context, out).map(|()| true)
    }

    /// Appends what is shown of a record, whose line is `line`.
    pub(super) fn record(
        &mut self,
        parsed: &Parsed<'_>,
        line: Line<'_>,
        context: Context,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        let setup = self.setup;
        let purpose = match setup.layout.purpose() {
            Purpose::Spanned(digits) if parsed.span_count() > MAX_SPANS => Purpose::Data(digits),
            purpose => purpose,
        };
        let has_marked = parsed.build(purpose, &mut self.record);
        let had_secret = self.mask(parsed.has_template());
        if setup.layout == Layout::Raw && self.raw(line.bytes, had_secret, out) {
            return Ok(());
        }
        if purpose == Purpose::Pretty && !setup.group_by.is_empty() {
            group::remove_id(&mut self.record, &setup.group_by);
        }
        setup.look.fields.apply(purpose == Purpose::Pretty, &mut self.record, &mut self.spare);
        if let Purpose::Spanned(_) = purpose {
            let spans = parsed.spans(Some(&mut |span| {
                setup.rules.mask_record(span);
                span.cut();
                setup.look.fields.apply(false, span, &mut self.spare);
            }));
            spans.into_iter().for_each(|spans| self.record.inherit_spans(None, spans));
        }
        let start = out.len();
        self.write(parsed.time.is_some() || line.stamp.is_some(), context, out)?;
        if has_marked {
            parse::restore_numbers(out, start);
        }
        Ok(())
    }

    /// Says whether it found a secret.
    fn mask(&mut self, has_template: bool) -> bool {
        let mut had_secret = self.setup.rules.mask_record(&mut self.record).is_some();
        // Only masked values go into a message, where nothing would tell that they are secret.
        if has_template {
            parse::fill_in(&mut self.record);
            had_secret |= self.setup.rules.mask_record(&mut self.record).is_some();
        }
        self.record.cut();
        had_secret
    }

    /// Appends `line` masked as text, unless a secret of its record would still be in it.
    fn raw(&mut self, line: &[u8], had_secret: bool, out: &mut Vec<u8>) -> bool {
        let (masked, scratch) = (self.setup.masker.mask_bytes(line), Scratch::default());
        if had_secret {
            let Some(parsed) = self.parser.parse(&masked, &scratch) else { return false };
            parsed.build(Purpose::Data(Digits::Text), &mut self.spare);
            if self.setup.rules.mask_record(&mut self.spare).is_some() {
                return false;
            }
        }
        if self.setup.is_terminal {
            let lines = String::from_utf8_lossy(&masked);
            lines.lines().for_each(|line| out.extend(harmless(line).bytes().chain([b'\n'])));
        } else {
            out.extend_from_slice(&masked);
            out.push(b'\n');
        }
        true
    }

    fn write(&mut self, is_timed: bool, context: Context, out: &mut Vec<u8>) -> io::Result<()> {
        let (setup, record, start) = (self.setup, &mut self.record, out.len());
        record.set_time(context.time);
        if !setup.layout.has_margin() {
            if setup.look.with_filename {
                record.add("log.file.path", &setup.names[context.source]);
            }
            if let Some(elapsed) = context.elapsed {
                record.add("group_elapsed_ms", elapsed.as_micros() as f64 / 1e3);
            }
        }
        self.formats.write(record, is_timed, out)?;
        if out[start..].last().is_some_and(|&last| last != b'\n') {
            out.push(b'\n');
        }
        Ok(())
    }
}

/// `line` with its colour codes, which end with it, and no other control characters.
pub(super) fn harmless(line: &str) -> String {
    let (mut shown, mut reset) = (String::new(), "");
    for piece in ansi::pieces(line) {
        match piece {
            ansi::Piece::Style(code) => {
                shown.push_str(code);
                reset = "\x1b[0m";
            }
            ansi::Piece::Text(text) | ansi::Piece::Control(text) => shown.push_str(&visible(text)),
        }
    }
    shown + reset
}
