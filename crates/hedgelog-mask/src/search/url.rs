//! The password of a URL, which is often pasted in without its escapes.

use std::ops::Range;

use memchr::memmem;

use super::syntax::{Nesting, line_end, step};
use crate::looks::{is_identifier, is_scrambled, is_stand_in, is_words};
use crate::sieve::ByteSet;
use crate::word_list::is_listed;

/// How far from an `@` its scheme is looked for. A signed token can be the password.
const MAX_USERINFO: usize = 4096;

/// The password of a URL, or a long user name without one, from the first `@` after its scheme.
pub(crate) fn credential(text: &[u8], at: usize, nesting: &mut Nesting) -> Option<Range<usize>> {
    let run = userinfo_start(text, at);
    let slashes = |colon: usize| {
        let lead =
            [&b"://"[..], b":\\/\\/"].into_iter().find(|lead| text[colon..].starts_with(lead));
        lead.map(|lead| (colon, colon + lead.len()))
    };
    // In `a://b://c@`, the second pair of slashes starts a password.
    let follows_user = |&(colon, _): &(usize, usize)| {
        text[run..colon - ByteSet::NAME.run_back(&text[run..colon], 64)].ends_with(b"://")
    };
    let colons = memchr::memrchr_iter(b':', &text[run..at]);
    let Some((scheme, user)) =
        colons.filter_map(|colon| slashes(run + colon)).find(|lead| !follows_user(lead))
    else {
        return without_scheme(text, run, at);
    };
    let end = url_end(text, user, at, nesting.advance(text, user))?;
    let user_end = user + ByteSet::ANY.without(b":/?#[,\" ").run(&text[user..at]);
    let start = match text[user_end] {
        b':' => user_end + 1,
        b'@' => {
            // The user may be an e-mail address.
            let host_end = at + 1 + ByteSet::NAME.run(&text[at + 1..end]);
            if text.get(host_end) == Some(&b':')
                && host_end < end
                && !is_port(text, scheme, host_end + 1, end)
                && text[host_end..end].contains(&b'@')
            {
                host_end + 1
            } else {
                let name = &text[user..at];
                return (name.len() >= 20 && !is_words(name) && !is_stand_in(name))
                    .then_some(user..at);
            }
        }
        _ => return None,
    };
    if is_port(text, scheme, start, end) {
        return None;
    }
    // The password ends at the last `@`, or at an earlier one that a host and a path follow.
    let mut ats = memchr::memchr_iter(b'@', &text[start..end]).map(|at| start + at).peekable();
    let last = std::iter::from_fn(|| Some((ats.next()?, ats.peek().copied())))
        .find(|&(at, next)| next.is_none_or(|next| is_host_and_path(&text[at + 1..next])))?;
    (!is_stand_in(&text[start..last.0])).then_some(start..last.0)
}

/// The password before the `@` at `at`, in the word from `run` on, which is no URL. Oracle's and
/// Go's MySQL drivers take such addresses.
fn without_scheme(text: &[u8], run: usize, at: usize) -> Option<Range<usize>> {
    // Go's are unmistakable, so their passwords may hold an `@` too.
    let is_go = text[at..].starts_with(b"@tcp(");
    let run =
        run - ByteSet::ANY.without(b" \t\r\n").run_back(&text[..run], 64 * usize::from(is_go));
    // It starts after a blank, and within one string of JSON.
    let opens =
        |pair: &[u8]| matches!(pair, [b':' | b'=' | b',' | b'[' | b'{' | b'(', b'"'] | [_, b' ']);
    let user = text[run..at].windows(2).rposition(opens).map_or(run, |lead| run + lead + 2);
    let word = &text[user..at];
    let oracle = memmem::find(word, b"jdbc:oracle:");
    let colon = match oracle {
        Some(driver) => driver + memchr::memchr(b'/', &word[driver..])?,
        None => memchr::memchr(b':', word)?,
    };
    let (name, password) = (&word[..colon], &word[colon + 1..]);
    let is_secret = if is_go || oracle.is_some() {
        !is_stand_in(password)
    } else {
        is_login(&name[colon - ByteSet::NAME.run_back(name, 32)..], password)
    };
    is_secret.then_some(user + colon + 1..at)
}

/// Whether `user:word@`, with no scheme before it, is a login. It may as well be an address or an id.
fn is_login(user: &[u8], word: &[u8]) -> bool {
    user.first().is_some_and(u8::is_ascii_lowercase)
        && !is_listed("cid from id mailto message-id msgid sip sips to", user)
        && (8..=64).contains(&word.len())
        && ByteSet::ANY.without(b":<\"',\\ ").has_all(word)
        && word.iter().any(u8::is_ascii_digit)
        && is_scrambled(word)
}

/// The start of the word that ends at `at`, or of those before it if it looks like a piece of a password.
fn userinfo_start(text: &[u8], at: usize) -> usize {
    const WORD: ByteSet = ByteSet::ANY.without(b"@ \t\r\n");
    let mut end = at;
    for _ in 0..4 {
        let start = end - WORD.run_back(&text[..end], MAX_USERINFO);
        let word = &text[start..end];
        if !text[..start].ends_with(b" ")
            || !is_scrambled(word)
            || memmem::find(word, b"://").is_some()
        {
            return start;
        }
        end = start - 1;
    }
    end
}

/// The end of the URL whose user starts at `user`, unless that comes before the `@` at `at`.
fn url_end(text: &[u8], user: usize, at: usize, nesting: Nesting) -> Option<usize> {
    let (mut end, limit) = (user, text.len().min(at + 512));
    while end < limit {
        let is_end = match text[end..] {
            [b' ', ref rest @ ..] if end > at => {
                let word = ByteSet::ANY.without(b" @\r\n").run(&rest[..rest.len().min(64)]);
                rest.get(word) != Some(&b'@')
                    || !is_scrambled(&rest[..word])
                    || text[at..end].contains(&b'/')
            }
            [0..b' ', ..] => true,
            [b':', b'/', b'/', ..] => end > at,
            [b'"', b',', b'"', ..] => true,
            _ => nesting.ends_at(text, end) || nesting.is_in_string() && line_end(text, end) > 0,
        };
        if is_end {
            break;
        }
        end = step(text, end);
    }
    (end > at).then_some(end)
}

/// Whether the text from `start` on is a port and a path, as in `host:8080/@scope`, and no password.
fn is_port(text: &[u8], scheme: usize, start: usize, end: usize) -> bool {
    let digits = ByteSet::DIGIT.run(&text[start..end]);
    let rest = &text[start + digits..end];
    let path = &rest[..memchr::memchr(b'@', rest).unwrap_or(rest.len())];
    let host = &text[scheme + 3..start - 1];
    let is_web = text[..scheme].ends_with(b"http") || text[..scheme].ends_with(b"https");
    (1..=5).contains(&digits)
        && matches!(path, [b'/' | b'?' | b'#' | b',' | b' ' | b'"' | b')', ..])
        && (host.ends_with(b"localhost")
            || host.contains(&b'.') && (is_web || !is_scrambled(path))
            || is_tame(path)
                && (is_web
                    || path.ends_with(b"/") && !is_scrambled(&rest[path.len()..])
                    || path.iter().any(|byte| b"=, ".contains(byte))))
}

/// Whether `text` reads as the rest of a URL after its password.
fn is_host_and_path(text: &[u8]) -> bool {
    let host = &text[..ByteSet::LOWER.or(ByteSet::DIGIT).and(b".-_:").run(text)];
    let path = &text[host.len()..];
    let is_domain = host.len() >= 6 && host.contains(&b'.');
    matches!(path, [b'/' | b'?' | b',' | b';' | b' ', ..])
        && (is_domain || host.len() >= 2 && is_tame(path))
}

fn is_tame(path: &[u8]) -> bool {
    path.split(|byte| b"?=&,;#+ ".contains(byte)).all(is_identifier)
}
