//! JSON objects that are indented over several lines.

use super::envelope::Opened;
use crate::input::MAX_LINE;

/// Joins the lines from a lone `{` to the `}` below it. They keep their line feeds, so what turns
/// out to be no record passes through as it was.
#[derive(Default)]
pub(super) struct Spread {
    held: Vec<u8>,
    indent: usize,
}

impl Spread {
    /// Whether [`add`](Self::add) may do more than give `line` back.
    #[inline]
    pub(super) fn concerns(&self, line: &[u8]) -> bool {
        !self.held.is_empty() || line.trim_ascii_end().ends_with(b"{")
    }

    /// What `opened` completes: lines that were held and are no object after all, and an object or
    /// an ordinary line.
    pub(super) fn add<'a>(&mut self, opened: Opened<'a>) -> [Option<Opened<'a>>; 2] {
        let line = &*opened.line;
        let indent = line.len() - line.trim_ascii_start().len();
        let is_closing = indent == self.indent && matches!(line.trim_ascii(), b"}" | b"},");
        let fits = self.held.len() + line.len() < MAX_LINE;
        if !self.held.is_empty() && fits && (is_closing || indent > self.indent) {
            self.held.push(b'\n');
            self.held.extend_from_slice(line);
            let object = is_closing.then(|| self.unfinished()).flatten();
            return [None, object.map(|object| Opened { stamp: opened.stamp, ..object })];
        }
        let abandoned = self.unfinished();
        if line.trim_ascii() != b"{" {
            return [abandoned, Some(opened)];
        }
        (self.held, self.indent) = (line.to_vec(), indent);
        [abandoned, None]
    }

    /// The lines that are held.
    pub(super) fn unfinished(&mut self) -> Option<Opened<'static>> {
        (!self.held.is_empty())
            .then(|| Opened { line: std::mem::take(&mut self.held).into(), stamp: None })
    }
}
