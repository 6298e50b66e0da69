//! What container runtimes wrap around a program's lines.

use std::borrow::Cow;

use hedgelog_core::Timestamp;

use crate::input::MAX_LINE;
use crate::parse::raw::{Raw, find};
use crate::parse::times;

/// Takes lines out of the log files of Docker and of Kubernetes' runtimes, and joins the pieces that
/// those cut long lines into.
#[derive(Default)]
pub(super) struct Envelopes {
    /// The unfinished lines of stdout and of stderr.
    pieces: [(Vec<u8>, Option<Stamp>); 2],
}

/// What a runtime says of a line.
#[derive(Clone, Copy)]
pub(crate) struct Stamp {
    pub(crate) time: Timestamp,
    pub(crate) is_stderr: bool,
}

/// A program's line.
pub(super) struct Opened<'a> {
    pub(super) line: Cow<'a, [u8]>,
    pub(super) stamp: Option<Stamp>,
}

struct Envelope<'a> {
    content: Cow<'a, [u8]>,
    stamp: Stamp,
    is_partial: bool,
    /// It has fields for the line: the labels that Docker was told to add.
    has_fields: bool,
}

impl Envelopes {
    /// The line in `line`, which is itself unless it is an envelope. `None` until it is whole.
    #[inline]
    pub(super) fn open<'a>(&mut self, line: &'a [u8]) -> Option<Opened<'a>> {
        let envelope = match line {
            [b'0'..=b'9', ..] => cri(line),
            _ if line.starts_with(br#"{"log":""#) => docker(line),
            _ => None,
        };
        match envelope.filter(|envelope| !self.is_record(envelope)) {
            Some(envelope) => self.join(envelope),
            None => Some(Opened { line: line.into(), stamp: None }),
        }
    }

    /// Whether `envelope` is read as a shipper's record is, which keeps its fields beside the line's.
    fn is_record(&self, envelope: &Envelope<'_>) -> bool {
        let (pieces, _) = &self.pieces[usize::from(envelope.stamp.is_stderr)];
        let is_whole = pieces.is_empty() && !envelope.is_partial;
        envelope.has_fields && is_whole && envelope.content.starts_with(b"{")
    }

    fn join<'a>(&mut self, envelope: Envelope<'a>) -> Option<Opened<'a>> {
        let (pieces, stamp) = &mut self.pieces[usize::from(envelope.stamp.is_stderr)];
        *stamp = Some(envelope.stamp);
        if pieces.is_empty() && !envelope.is_partial {
            return Some(Opened { line: envelope.content, stamp: *stamp });
        }
        // One byte too many is enough to tell that the line is too long.
        let room = (MAX_LINE + 1).saturating_sub(pieces.len());
        pieces.extend(envelope.content.iter().take(room));
        (!envelope.is_partial)
            .then(|| Opened { line: std::mem::take(pieces).into(), stamp: *stamp })
    }

    /// A line that the input ended in the middle of.
    pub(super) fn unfinished(&mut self) -> Option<Opened<'static>> {
        let (pieces, stamp) = self.pieces.iter_mut().find(|(pieces, _)| !pieces.is_empty())?;
        Some(Opened { line: std::mem::take(pieces).into(), stamp: *stamp })
    }
}

/// `{"log":"text\n","stream":"stdout","time":"2026-12-21T10:15:32.123456789Z"}`
fn docker(line: &[u8]) -> Option<Envelope<'_>> {
    let pairs = Raw::Object(str::from_utf8(line).ok()?.trim_ascii_end()).object()?;
    // With more keys, it is the record of a shipper that has added to the envelope.
    let is_known = |key: &str| matches!(key, "log" | "stream" | "time" | "attrs");
    pairs.iter().all(|(key, _)| is_known(key)).then_some(())?;
    let text = |name| find(&pairs, name)?.text();
    let mut log = text("log")?.into_owned();
    let is_partial = !log.ends_with('\n');
    log.truncate(log.strip_suffix('\n').map_or(&*log, |line| line.trim_end_matches('\r')).len());
    let stamp =
        Stamp { time: times::rfc3339(&text("time")?)?, is_stderr: text("stream")? == "stderr" };
    let has_fields = find(&pairs, "attrs").is_some();
    Some(Envelope { content: log.into_bytes().into(), stamp, is_partial, has_fields })
}

/// `2026-12-21T10:15:32.123456789Z stdout F text`, with `P` if the line goes on.
fn cri(line: &[u8]) -> Option<Envelope<'_>> {
    let mut words = line.splitn(4, |&byte| byte == b' ');
    let (time, stream, tag) = (words.next()?, words.next()?, words.next()?);
    if !matches!((stream, tag), (b"stdout" | b"stderr", b"F" | b"P")) {
        return None;
    }
    let time = times::rfc3339(str::from_utf8(time).ok()?)?;
    Some(Envelope {
        content: words.next().unwrap_or_default().into(),
        stamp: Stamp { time, is_stderr: stream == b"stderr" },
        is_partial: tag == b"P",
        has_fields: false,
    })
}
