//! A name and a value that nothing joins: the cells of a table, the arguments of a command, elements
//! side by side. The place proves little there, so the value must look like a secret.

use super::{Joint, Pair, Proof, Reader};
use crate::names::Verdict;
use crate::search::syntax::{BLANK, Quote, line_end, skip_space};
use crate::sieve::ByteSet;
use crate::word_list::is_listed;

/// The value starts at most so far after its name.
const MAX_GAP: usize = 160;

/// What may stand between the two: a table's bar, a verb, an arrow, or the start of Erlang's bytes.
const LINKS: [&str; 9] = ["|", "│", "is ", "is:", "was ", "<-", "->", ",<<", ", <<"];

/// Where a string starts that PHP has given a length at `at`: `string(8) "…"` or `;s:8:"…"`.
pub(super) fn after_length(text: &[u8], at: usize) -> Option<usize> {
    [("string(", ") "), (";s:", ":")].into_iter().find_map(|(open, close)| {
        let rest = text[at..].strip_prefix(open.as_bytes())?;
        let digits = ByteSet::DIGIT.run(&rest[..rest.len().min(8)]);
        let rest = rest[digits..].strip_prefix(close.as_bytes())?;
        Some(text.len() - rest.len()).filter(|&start| Quote::at(text, start).is_some())
    })
}

/// Where the next item starts, if a line ends at `at` in a list that Redis has numbered.
fn after_item_number(text: &[u8], at: usize) -> Option<usize> {
    let number = Some(skip_space(text, at)).filter(|_| line_end(text, at) > 0)?;
    let end = number + ByteSet::DIGIT.run(&text[number..]);
    text[end..].starts_with(b") ").then_some(end + 2)
}

impl Reader<'_> {
    /// Reads the word after a sentence about a password: `a password was made for ann: …`.
    pub(super) fn announced(&mut self, pair: &mut Pair) {
        let rest = &self.text[pair.name.end..self.text.len().min(pair.name.end + 64)];
        let words = ByteSet::NAME.and(b" @").run(rest);
        let label = &rest[words - ByteSet::LETTER.run_back(&rest[..words], 16)..words];
        if pair.verdict == Verdict::Password
            && (rest.starts_with(b" is ")
                || rest.starts_with(b" was ")
                || rest.starts_with(b" for "))
            && rest[words..].starts_with(b": ")
            && !is_listed("account id request user username", label)
        {
            (pair.joint, pair.proof) = (Joint::Mention, Proof::Password);
            self.value(pair, pair.name.end + words + 2);
        }
    }

    /// Where the next word after the name starts, past blanks, [`LINKS`] and tags.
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
            near.get(end).filter(|&&next| next == b'>' || BLANK.has(next))?;
            (tag_end(end)?, Joint::Element)
        } else if near[end..].starts_with(b"</") {
            // `<key>Password</key><string>value`
            let next = skip_space(near, tag_end(end + 1)?);
            (tag_end(near[next..].starts_with(b"<").then_some(next + 1)?)?, Joint::Element)
        } else {
            let quote = Quote::at(text, end).filter(|&quote| Quote::ending(before) == Some(quote));
            let after = end + quote.map_or(0, Quote::len);
            let mut at = after + BLANK.run(near.get(after..)?);
            let link = LINKS.into_iter().find(|link| near[at..].starts_with(link.as_bytes()));
            // Without a blank before it, the sieve points only at these.
            let link = link.filter(|link| at > end || link.starts_with(['|', ',']));
            // Java prints a list of arguments without quotes.
            let is_argument = text[pair.name.start] == b'-' && near[at..].starts_with(b", ");
            at += link.map_or(usize::from(is_argument), str::len);
            at = after_item_number(near, at).filter(|_| before.ends_with(b") \"")).unwrap_or(at);
            at = after_length(near, at).filter(|_| at > end).unwrap_or(at);
            at += BLANK.run(&near[at..]);
            // Another pair or a call may come next, and not a value.
            let word = ByteSet::NAME.run(&near[at..]);
            let is_other = matches!(near[at + word..], [b'=' | b':' | b'(', ..])
                && !matches!(near[at + word..], [b'='] | [b'=', b'=' | b' ' | b'\n', ..]);
            (at > after && !is_other).then_some((at, Joint::Mention))?
        };
        // After a word of a sentence, as in `revoked token 9f3c…`, hex is more likely an id.
        let is_sentence =
            start == end + 1 && ByteSet::LOWER.and(b" ").has_all(&text[pair.name.clone()]);
        pair.proof = match pair.verdict {
            _ if !is_sentence && pair.proof == Proof::Nothing => Proof::Random,
            Verdict::Password => Proof::Password,
            _ => Proof::Scrambled,
        };
        pair.joint = joint;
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
