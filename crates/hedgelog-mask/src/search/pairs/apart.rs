//! A name and a value that nothing joins: the cells of a table, the arguments of a command, elements
//! side by side. The place proves little there, so the value must look like a secret.

use super::{Joint, Pair, Proof, Reader};
use crate::names::Verdict;
use crate::search::syntax::{BLANK, Quote, skip_space};
use crate::sieve::ByteSet;

/// The value starts at most so far after its name.
const MAX_GAP: usize = 160;

impl Reader<'_> {
    /// Where the next word after the name starts, past blanks, the bars of a table, and tags.
    pub(super) fn apart(&self, pair: &mut Pair) -> Option<usize> {
        let (text, end) = (self.text, pair.name.end);
        let (before, near) = (&text[..pair.name.start], &text[..text.len().min(end + MAX_GAP)]);
        let tag_end = |at: usize| {
            let length = ByteSet::ANY.without(b"<>\n").run(&near[at..]);
            (near.get(at + length) == Some(&b'>')).then_some(at + length + 1)
        };
        let prefix = ByteSet::NAME.and(b":").run_back(before, 32);
        let (start, joint) = if before[..before.len() - prefix].ends_with(b"<") {
            // `<Password Type="text">value`
            (tag_end(end)?, Joint::Element)
        } else if near[end..].starts_with(b"</") {
            // `<key>Password</key><string>value`
            let next = skip_space(near, tag_end(end + 1)?);
            (tag_end(near[next..].starts_with(b"<").then_some(next + 1)?)?, Joint::Element)
        } else {
            let quote = Quote::at(text, end).filter(|&quote| Quote::ending(before) == Some(quote));
            let after = end + quote.map_or(0, Quote::len);
            let mut at = after + BLANK.run(near.get(after..)?);
            // The sieve points only at ASCII, so a drawn bar needs its padding.
            let bars: &[&str] = if at == end { &["|"] } else { &["|", "│"] };
            let bar = bars.iter().copied().find(|bar| near[at..].starts_with(bar.as_bytes()));
            at += bar.map_or(0, str::len);
            at += BLANK.run(&near[at..]);
            // Another pair or a call may come next, and not a value.
            let word = ByteSet::NAME.run(&near[at..]);
            let is_other = matches!(near[at + word..], [b'=' | b':' | b'(', ..])
                && !matches!(near[at + word..], [b'='] | [b'=', b'=' | b' ' | b'\n', ..]);
            (at > after && !is_other).then_some((at, Joint::Mention))?
        };
        (pair.joint, pair.proof) = (joint, Proof::Scrambled);
        Some(start)
    }

    /// Reads the password of SQL's `IDENTIFIED BY '…'`, if that `BY` is at `at`.
    pub(in crate::search) fn identified_by(&mut self, at: usize) {
        const KEYWORD: &[u8] = b"IDENTIFIED ";
        let from = at.saturating_sub(64);
        if let Some(found) = memchr::memmem::rfind(&self.text[from..at], KEYWORD)
            && at >= self.read_to
        {
            let (column, verdict) = (from + found, Verdict::Password);
            let name = column..column + KEYWORD.len() - 1;
            let (joint, proof) = (Joint::Mention, Proof::Nothing);
            self.value(&Pair { name, column, verdict, joint, proof, json: None }, at + 3);
        }
    }
}
