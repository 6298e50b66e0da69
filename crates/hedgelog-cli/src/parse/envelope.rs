//! What container runtimes wrap around a program's lines.

use std::borrow::Cow;

use hedgelog_core::Timestamp;

use super::raw::Raw;
use super::spelling;
use crate::input::MAX_LINE;

/// Takes lines out of the log files of Docker and of Kubernetes' runtimes, and joins the pieces that
/// those cut long lines into.
#[derive(Default)]
pub(crate) struct Envelopes {
    /// The unfinished lines of stdout and of stderr.
    pieces: [Vec<u8>; 2],
}

/// A program's line.
pub(crate) struct Opened<'a> {
    pub(crate) line: Cow<'a, [u8]>,
    /// When the runtime got it.
    pub(crate) time: Option<Timestamp>,
}

struct Envelope<'a> {
    content: Cow<'a, [u8]>,
    time: Timestamp,
    is_stderr: bool,
    is_partial: bool,
}

impl Envelopes {
    /// The line in `line`, which is itself unless it is an envelope. `None` until it is whole.
    pub(crate) fn open<'a>(&mut self, line: &'a [u8]) -> Option<Opened<'a>> {
        let Some(envelope) = docker(line).or_else(|| cri(line)) else {
            return Some(Opened { line: line.into(), time: None });
        };
        let (pieces, time) =
            (&mut self.pieces[usize::from(envelope.is_stderr)], Some(envelope.time));
        if pieces.is_empty() && !envelope.is_partial {
            return Some(Opened { line: envelope.content, time });
        }
        // One byte too many is enough to tell that the line is too long.
        let room = (MAX_LINE + 1).saturating_sub(pieces.len());
        pieces.extend(envelope.content.iter().take(room));
        (!envelope.is_partial).then(|| Opened { line: std::mem::take(pieces).into(), time })
    }

    /// A line that the input ended in the middle of.
    pub(crate) fn unfinished(&mut self) -> Option<Opened<'static>> {
        let pieces = self.pieces.iter_mut().find(|pieces| !pieces.is_empty())?;
        Some(Opened { line: std::mem::take(pieces).into(), time: None })
    }
}

/// `{"log":"text\n","stream":"stdout","time":"2026-12-21T10:15:32.123456789Z"}`
fn docker(line: &[u8]) -> Option<Envelope<'_>> {
    if !line.starts_with(br#"{"log":""#) {
        return None;
    }
    let pairs = Raw::Json(str::from_utf8(line).ok()?).object()?;
    let text = |name| pairs.iter().find(|(key, _)| key == name)?.1.text();
    let log = text("log")?;
    Some(Envelope {
        content: log
            .strip_suffix('\n')
            .map_or(&*log, |line| line.trim_end_matches('\r'))
            .as_bytes()
            .to_vec()
            .into(),
        time: spelling::time(&text("time")?)?,
        is_stderr: text("stream")? == "stderr",
        is_partial: !log.ends_with('\n'),
    })
}

/// `2026-12-21T10:15:32.123456789Z stdout F text`, with `P` if the line goes on.
fn cri(line: &[u8]) -> Option<Envelope<'_>> {
    line.first().filter(|first| first.is_ascii_digit())?;
    let mut words = line.splitn(4, |&byte| byte == b' ');
    let (time, stream, tag) = (words.next()?, words.next()?, words.next()?);
    if !matches!((stream, tag), (b"stdout" | b"stderr", b"F" | b"P")) {
        return None;
    }
    Some(Envelope {
        content: words.next().unwrap_or_default().into(),
        time: spelling::time(str::from_utf8(time).ok()?)?,
        is_stderr: stream == b"stderr",
        is_partial: tag == b"P",
    })
}
