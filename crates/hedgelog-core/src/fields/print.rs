//! Storing what a value prints, whatever the value's own code does.

use std::fmt::{self, Write};

use super::json::{self, Digest, Handoff};
use super::{Data, Fields, Range};
use crate::contain::contain;
use crate::name::Name;

impl Fields {
    /// Stores what `value` prints, or its tree if all it prints is one `json` value.
    #[inline(always)]
    pub(crate) fn store_debug(&mut self, value: &dyn fmt::Debug) -> Data {
        let outer = Handoff::Wanted(self.limits).install();
        let (data, excess) = self.print(format_args!("{value:?}"));
        if let Handoff::Left = outer.restore() { self.adopt(data, excess) } else { data }
    }

    /// Takes the tree that `json` left behind, if its text is what was `printed`.
    fn adopt(&mut self, printed: Data, excess: usize) -> Data {
        let (Data::Str(range), (root, text)) = (printed, json::left()) else { return printed };
        let kept = self.str(range).as_bytes();
        if text.len != kept.len() + excess || excess == 0 && text != Digest::of(kept) {
            return printed;
        }
        self.text.truncate(range.get().start);
        json::with_tree(|tree| {
            let data = self.copy(tree, root);
            tree.reset(self.limits);
            data
        })
    }

    /// Stores what `value` prints, unless `recognise` has a name for that.
    #[inline(always)]
    pub(crate) fn store_message(
        &mut self,
        value: &dyn fmt::Debug,
        recognise: impl FnOnce(&str) -> Option<&'static Name>,
    ) -> Data {
        let start = self.text.len();
        let (data, _) = self.print(format_args!("{value:?}"));
        // A name is never cut.
        match self.text.get(start..).filter(|_| !self.oversized).and_then(recognise) {
            Some(name) => {
                self.text.truncate(start);
                Data::Named(name)
            }
            None => data,
        }
    }

    pub(crate) fn store_text(&mut self, text: fmt::Arguments<'_>) -> Data {
        self.print(text).0
    }

    /// Returns the stored text, and how many more bytes were offered than it had room for.
    #[inline(always)]
    fn print(&mut self, text: fmt::Arguments<'_>) -> (Data, usize) {
        let start = self.text.len();
        let mut printer = Printer { end: start + self.room(), text: &mut self.text, excess: 0 };
        let outcome = contain(|| printer.write_fmt(text));
        let excess = printer.excess;
        let data = match outcome {
            Ok(Ok(())) if excess == 0 && self.is_well_within(0) => {
                Data::Str(Range::new(start, self.text.len()))
            }
            Ok(result) if result.is_ok() || excess > 0 => self.long(start, excess > 0),
            Ok(_) => self.failed(start, "<failed to format>"),
            Err(panic) => self.panicked(start, panic),
        };
        (data, excess)
    }

    /// The text from `start` on, which may be past the limit.
    #[cold]
    fn long(&mut self, start: usize, is_partial: bool) -> Data {
        self.oversized |= is_partial || self.text.len() - start > self.limits.value_bytes as usize;
        Data::Str(Range::new(start, self.text.len()).partial_if(is_partial))
    }

    #[cold]
    fn panicked(&mut self, start: usize, panic: String) -> Data {
        self.failed(start, &format!("<panicked: {panic}>"))
    }

    /// Replaces what a value printed before it failed, which may stop inside a secret.
    #[cold]
    fn failed(&mut self, start: usize, note: &str) -> Data {
        self.text.truncate(start);
        self.store_str(note)
    }
}

/// Fills `text` up to `end`, then fails, which stops even a value that would print for ever.
struct Printer<'a> {
    text: &'a mut String,
    end: usize,
    excess: usize,
}

impl Write for Printer<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let spare = self.text.capacity() - self.text.len();
        match text.as_bytes() {
            // Numbers and separators come in such pieces, which are not worth a call to copy.
            [byte @ 0..=0x7f] if self.text.len() < self.end && spare > 0 => {
                self.text.push(char::from(*byte));
                Ok(())
            }
            _ => self.write_more(text),
        }
    }
}

impl Printer<'_> {
    #[inline(never)]
    fn write_more(&mut self, text: &str) -> fmt::Result {
        if self.text.len() + text.len() > self.end {
            return self.overflow(text);
        }
        self.text.push_str(text);
        Ok(())
    }

    #[cold]
    fn overflow(&mut self, text: &str) -> fmt::Result {
        let kept = text.floor_char_boundary(self.end.saturating_sub(self.text.len()));
        self.text.push_str(&text[..kept]);
        self.excess = self.excess.saturating_add(text.len() - kept).min(usize::MAX / 2);
        self.end = 0;
        Err(fmt::Error)
    }
}
