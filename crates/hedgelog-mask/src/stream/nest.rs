//! Follows the value of a secret name through the indented lines of pretty JSON or `{:#?}`.

use crate::rules::Rules;
use crate::search::values::{BLANK, Quote};
use crate::search::{Cause, Span};
use crate::sieve::ByteSet;

/// The structure and the keys stay, since earlier lines are already written.
#[derive(Debug, Default)]
pub(super) struct Nest {
    /// While inside a value: the indentation of its name, and whether it is JSON.
    open: Option<(usize, bool)>,
}

impl Nest {
    pub(super) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    pub(super) fn may_open(line: &[u8]) -> bool {
        matches!(line.trim_ascii_end(), [.., b'{' | b'[' | b'('])
    }

    /// The strings and numbers in `line` that belong to a value which began in an earlier line.
    pub(super) fn follow(&mut self, rules: &Rules, line: &[u8]) -> Vec<Span> {
        let indent = BLANK.run(line);
        self.open = self.open.filter(|&(outer, _)| indent > outer);
        if let Some((_, is_json)) = self.open {
            let mut leaves = leaves(line, is_json);
            leaves.retain(|leaf| !rules.is_placeholder(&line[leaf.range.clone()]));
            return leaves;
        }
        if Self::may_open(line) {
            // Would a value be masked if it followed on the same line?
            let probe = [line.trim_ascii_end(), b" \"0\""].concat();
            let last = rules.spans(&probe).pop().filter(|span| span.range.end + 1 >= probe.len());
            let named = last.filter(|span| matches!(span.cause, Cause::Name(..)));
            self.open = named.map(|span| (indent, span.quotes.is_some()));
        }
        Vec::new()
    }
}

fn leaves(line: &[u8], is_json: bool) -> Vec<Span> {
    let (mut leaves, mut at) = (Vec::new(), 0);
    while at < line.len() {
        let (range, next, is_leaf) = match Quote::at(line, at) {
            Some(quote) => {
                let end = quote.end(line, at + quote.len());
                (at + quote.len()..end, end + quote.len(), true)
            }
            None => {
                let end = at + ByteSet::NAME.run(&line[at..]).max(1);
                (at..end, end, line[at].is_ascii_digit() || line[at] == b'-')
            }
        };
        if is_leaf && line.get(next) != Some(&b':') {
            let mut leaf = Span::new(range, Cause::Name(0, 0));
            leaf.quotes = (is_json && leaf.range.start == at).then_some(0);
            leaves.push(leaf);
        }
        at = next;
    }
    leaves
}
