//! The options of a command, in a line of a shell or in a list of arguments.

use super::{Joint, Pair, Proof, Reader};
use crate::looks::is_identifier;
use crate::names::{MAX_NAME, Verdict};
use crate::search::syntax::{Quote, line_end, skip_space, starts_token};
use crate::sieve::ByteSet;
use crate::word_list::is_listed;

/// The options whose names do not say that they take a password, each with the programs in which
/// it does. `mysql` alone wants no space after it.
const PASSWORDS: [(&[u8], &str); 4] = [
    (b"-p", "mysql mysqladmin mysqldump mariadb sshpass login mongo mongosh mongodump"),
    (b"-a", "redis-cli valkey-cli"),
    (b"-w", "ldapsearch ldapadd ldapmodify ldapwhoami"),
    (b"-b", "curl"),
];

/// The options that take `user:password`.
const LOGINS: &str = "-u --user --proxy-user";

/// The second letters of the short options above.
pub(in crate::search) const SHORT: &[u8] = b"pawbu";

impl<'a> Reader<'a> {
    /// Reads the option that starts at `at`.
    pub(in crate::search) fn option(&mut self, at: usize) {
        let text = self.text;
        let is_first = starts_token(text, at) && !text[..at].ends_with(b"-");
        let is_known = match text[at..] {
            [b'-', b'-', letter, ..] => letter.is_ascii_lowercase(),
            [b'-', letter, ..] => {
                SHORT.contains(&letter) && matches!(text[..at], [.., b' ' | b'"' | b'\''])
            }
            _ => false,
        };
        if !is_first || !is_known || at < self.read_to {
            return;
        }
        let name = at..at + ByteSet::NAME.run(&text[at..text.len().min(at + MAX_NAME)]);
        let (option, next) = (&text[name.clone()], self.next_argument(name.end));
        let mut pair = Pair {
            column: at,
            name,
            verdict: Verdict::Password,
            joint: Joint::Flag,
            proof: Proof::Nothing,
            json: None,
        };
        let programs = PASSWORDS.iter().find(|(own, _)| option.starts_with(own));
        let start = if is_listed(LOGINS, option) {
            self.has_seen_name = true;
            let inline = (text.get(pair.name.end) == Some(&b'=')).then_some(pair.name.end + 1);
            pair.joint = Joint::Firm;
            inline.or(next).and_then(|start| self.after_user(at, start))
        } else if let Some(program) = programs.and_then(|(_, programs)| self.program(at, programs))
        {
            self.has_seen_name = true;
            pair.name.end = at + 2;
            if program.starts_with(b"m") && !program.starts_with(b"mongo") {
                Some(at + 2)
            } else {
                next.filter(|_| option.len() == 2)
            }
        } else if option == b"-p" && self.follows_user(at) {
            pair.proof = Proof::Random;
            next
        } else {
            pair.verdict = self.names.field(option);
            self.has_seen_name |= pair.verdict.may_hide();
            next.filter(|_| pair.verdict.may_hide() && !option.ends_with(b"-stdin"))
        };
        start.inspect(|&start| self.value(&pair, start));
    }

    /// The start of the argument after the one that ends at `end`.
    fn next_argument(&self, end: usize) -> Option<usize> {
        let text = self.text;
        let quote = Quote::at(text, end);
        let after = end + quote.map_or(0, Quote::len);
        let next = skip_space(text, after + usize::from(text.get(after) == Some(&b',')));
        match text[after..] {
            // In a list, the next item is quoted as this one is.
            _ if quote.is_some() && Quote::at(text, next).is_some() => {
                Some(next).filter(|_| !is_key(text, next))
            }
            _ if line_end(text, after) > 0 => text[next..].starts_with(b"- ").then_some(next + 2),
            [b' ', ..] | [b',', b' ', ..] if quote.is_none() => {
                Some(after + 1 + usize::from(text[after] == b','))
            }
            _ => None,
        }
    }

    /// The one of `programs` that is named shortly before `at` in its line.
    fn program(&self, at: usize, programs: &str) -> Option<&'a [u8]> {
        let line =
            self.text[at.saturating_sub(160)..at].rsplit(|byte| b"\n|;".contains(byte)).next()?;
        let mut words = line.split(|&byte| !ByteSet::NAME.has(byte));
        // `docker run -p 3306:3306 mysql` and `sshpass -p … ssh -p 22` pass a port.
        words
            .rfind(|word| is_listed(programs, word) || is_listed("run ssh scp", word))
            .filter(|word| is_listed(programs, word))
    }

    /// Whether `-u` and a name come right before the option at `at`.
    fn follows_user(&self, at: usize) -> bool {
        let before = &self.text[..at - 1];
        before[..before.len() - ByteSet::NAME.and(b"@").run_back(before, 64)].ends_with(b" -u ")
    }

    /// The start of the password in the `user:password` at `start`, after the option at `at`.
    fn after_user(&self, at: usize, start: usize) -> Option<usize> {
        let text = self.text;
        let user = start + Quote::at(text, start).map_or(0, Quote::len);
        let colon =
            user + ByteSet::NAME.and(b"@+").run(&text[user..text.len().min(user + MAX_NAME)]);
        let rest = text[colon..].strip_prefix(b":").filter(|rest| !rest.starts_with(b"//"))?;
        let password =
            &rest[..ByteSet::ANY.without(b" \"'\r\n,]").run(&rest[..rest.len().min(64)])];
        // Other programs take a user and a group.
        let is_password = self.program(at, "curl").is_some()
            || !is_identifier(password) && !password.starts_with(b"$");
        // A key may stand in the place of the user.
        is_password.then_some(if password.is_empty() { user } else { colon + 1 })
    }
}

/// Whether the string at `at` is a key of JSON.
fn is_key(text: &[u8], at: usize) -> bool {
    let Some(quote) = Quote::at(text, at) else { return false };
    let end = at + quote.len() + ByteSet::NAME.run(&text[at + quote.len()..]);
    Quote::at(text, end) == Some(quote) && text.get(end + quote.len()) == Some(&b':')
}
