//! The one writer of human formats.

use std::fmt;
use std::sync::LazyLock;

use hedgelog_core::internal::{NameMap, with_scratch};
use hedgelog_core::{ColorDepth, Key, Style};
use unicode_width::UnicodeWidthStr;

use super::{PLAIN, sgr, visible};
use crate::bytes::push_first;

/// Appends styled text to a buffer, and knows the column it has reached.
pub(crate) struct Pen<'a> {
    out: &'a mut Vec<u8>,
    colors: ColorDepth,
    /// Where the line would start if each of its columns were one byte.
    origin: usize,
}

/// A place on a pen's line to go back to.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    length: usize,
    origin: usize,
}

impl<'a> Pen<'a> {
    pub(crate) fn new(out: &'a mut Vec<u8>, colors: ColorDepth) -> Self {
        Self { origin: out.len(), out, colors }
    }

    pub(crate) fn colors(&self) -> ColorDepth {
        self.colors
    }

    pub(crate) fn column(&self) -> usize {
        self.out.len().wrapping_sub(self.origin)
    }

    /// Writes printable ASCII of the format's own.
    pub(crate) fn ascii(&mut self, text: impl AsRef<[u8]>) {
        self.out.extend_from_slice(text.as_ref());
    }

    /// Writes printable ASCII of the format's own that `write` appends.
    pub(crate) fn ascii_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(self.out);
    }

    /// Writes, unchecked, what takes `columns`: a glyph, or the work of another pen.
    pub(crate) fn verbatim(&mut self, bytes: impl AsRef<[u8]>, columns: usize) {
        let bytes = bytes.as_ref();
        self.out.extend_from_slice(bytes);
        self.origin = self.origin.wrapping_add(bytes.len()).wrapping_sub(columns);
    }

    /// Writes text from the set-up, whose line feeds and tabs are meant.
    pub(crate) fn trusted(&mut self, text: &str) {
        for piece in text.split_inclusive(['\n', '\t']) {
            self.text(piece.trim_end_matches(['\n', '\t']));
            match piece.as_bytes().last() {
                Some(b'\n') => self.end_line(),
                Some(b'\t') => self.ascii("\t"),
                _ => {}
            }
        }
    }

    /// Writes any text, with its control characters made visible.
    pub(crate) fn text(&mut self, text: &str) {
        if visible::is_printable(text) { self.ascii(text) } else { self.unusual_text(text) }
    }

    /// Writes `text` if it is printable ASCII without a space, and says whether it did.
    pub(crate) fn try_word(&mut self, text: &str) -> bool {
        let is_word = visible::is_word(text);
        if is_word {
            self.ascii(text);
        }
        is_word
    }

    /// Writes `name` if it is interned and a short word, and says whether it did. That is worked
    /// out once for each name.
    #[inline(always)]
    pub(crate) fn try_name(&mut self, name: Key<'_>) -> bool {
        static PADDED: LazyLock<NameMap<Option<[u8; 32]>>> = LazyLock::new(NameMap::default);
        let pad = || {
            let padded = std::array::from_fn(|at| name.as_bytes().get(at).copied().unwrap_or(0));
            ((1..=32).contains(&name.len()) && visible::is_word(&name)).then_some(padded)
        };
        let padded = name.name().and_then(|name| PADDED.get_or_init(name, pad)?.as_ref());
        padded.map(|padded| self.first_of(padded, name.len())).is_some()
    }

    /// Writes the first `length` of `bytes`. A copy of a fixed size needs no call to `memcpy`.
    fn first_of<const N: usize>(&mut self, bytes: &[u8; N], length: usize) {
        push_first(bytes, length, self.out);
    }

    fn unusual_text(&mut self, text: &str) {
        for piece in text.split_inclusive(visible::is_unsafe) {
            let safe = piece.strip_suffix(visible::is_unsafe).unwrap_or(piece);
            self.verbatim(safe, safe.width());
            if let Some(character) = piece[safe.len()..].chars().next() {
                visible::write_escape(self.out, character);
            }
        }
    }

    /// Like [`text`](Self::text), but line ends become line feeds and tabs spaces. Only for a
    /// [`draft`](Self::draft) that is then split into lines.
    pub(crate) fn lines(&mut self, text: &str) {
        for line in text.split_inclusive('\n') {
            let ended = line.strip_suffix("\r\n").or_else(|| line.strip_suffix('\n'));
            for (index, cell) in ended.unwrap_or(line).split('\t').enumerate() {
                if index > 0 {
                    self.spaces(4 - self.column() % 4);
                }
                self.text(cell);
            }
            if ended.is_some() {
                self.end_line();
            }
        }
    }

    pub(crate) fn spaces(&mut self, count: usize) {
        match count {
            ..=16 => self.first_of(&[b' '; 16], count),
            _ => self.out.resize(self.out.len() + count, b' '),
        }
    }

    /// Writes spaces up to `column`, unless it has been passed.
    pub(crate) fn pad_to(&mut self, column: usize) {
        self.spaces(column.saturating_sub(self.column()));
    }

    pub(crate) fn end_line(&mut self) {
        self.out.push(b'\n');
        self.origin = self.out.len();
    }

    /// Gives `style` to what `write` writes. Styles do not nest.
    #[inline(always)]
    pub(crate) fn styled(&mut self, style: Style, write: impl FnOnce(&mut Self)) {
        let is_styled = self.colors != ColorDepth::None && style != PLAIN;
        if is_styled {
            let start = self.out.len();
            sgr::write(self.out, style, self.colors);
            self.origin = self.origin.wrapping_add(self.out.len() - start);
        }
        write(self);
        if is_styled {
            self.verbatim(sgr::RESET, 0);
        }
    }

    /// Writes `text` in `style`.
    pub(crate) fn paint(&mut self, style: Style, text: &str) {
        self.styled(style, |pen| pen.text(text));
    }

    /// Copies a piece of a [`draft`](Self::draft) that starts in `style`, and leaves in `style` the
    /// one it ends in. The copy opens and closes its own styles.
    pub(crate) fn copy(&mut self, piece: &str, style: &mut Style) {
        for (style, run) in sgr::runs(piece, style) {
            self.paint(style, run);
        }
    }

    /// Lets `write` write to a spare buffer, and gives the result to `then` to measure or break up.
    pub(crate) fn draft<R>(
        colors: ColorDepth,
        write: impl FnOnce(&mut Pen<'_>),
        then: impl FnOnce(&str) -> R,
    ) -> R {
        with_scratch(|buffer| {
            write(&mut Pen::new(buffer, colors));
            then(&String::from_utf8_lossy(buffer))
        })
    }

    pub(crate) fn mark(&self) -> Mark {
        Mark { length: self.out.len(), origin: self.origin }
    }

    /// Takes back what was written since `mark`.
    pub(crate) fn rewind(&mut self, mark: Mark) {
        self.out.truncate(mark.length);
        self.origin = mark.origin;
    }

    /// The bytes written since `mark`.
    pub(crate) fn size_since(&self, mark: Mark) -> usize {
        self.out.len() - mark.length
    }

    /// Whether a line has ended since `mark`.
    pub(crate) fn has_ended_line(&self, mark: Mark) -> bool {
        self.out[mark.length..].contains(&b'\n')
    }

    /// Takes back the spaces at the end of the line.
    pub(crate) fn trim_end(&mut self) {
        while self.column() > 0 && self.out.last() == Some(&b' ') {
            self.out.pop();
        }
    }

    /// Writes what `value` displays, as [`text`](Self::text).
    pub(crate) fn display(&mut self, value: impl fmt::Display) {
        struct Adapter<'p, 'a>(&'p mut Pen<'a>);
        impl fmt::Write for Adapter<'_, '_> {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.0.text(text);
                Ok(())
            }
        }
        let _ = fmt::write(&mut Adapter(self), format_args!("{value}"));
    }
}
