//! Learns secrets, and takes them apart, so that their parts are masked when they are logged alone.

mod dotenv;
mod sources;

use std::path::Path;
use std::sync::Arc;

use serde_json::Value;

pub(crate) use sources::read;

use crate::looks::{is_identifier, is_words};
use crate::names::{Names, Verdict};
use crate::search::syntax::Nesting;
use crate::search::{Encoding, pairs, url};
use crate::secrets::{ANYWHERE, Extent, Secret, Secrets, decode_base64, is_weak, label};
use crate::settings::Settings;
use crate::sieve::ByteSet;

/// How many times a value is taken apart: base64 in JSON in base64, and so on.
const MAX_DEPTH: u8 = 5;

/// What strict mode leaves alone, unless the user names it.
const HARMLESS: &str = "_ COLORTERM HOME LANG LANGUAGE LOGNAME OLDPWD PATH PWD RUST_BACKTRACE \
    RUST_LOG SHELL TERM TMPDIR TZ USER";

impl Secrets {
    /// Learns a value that is secret whatever its name.
    pub(crate) fn learn_secret(&mut self, names: &Names, name: &str, value: &[u8]) {
        Learner { secrets: self, names, name: label(name), depth: 0 }.secret(value);
    }

    /// Learns a variable: all of it if its name says so, and else the secrets inside it.
    fn learn_variable(&mut self, settings: &Settings, name: &str, value: &[u8]) {
        let names = &settings.names;
        // On Windows `Db_PassWord` is `DB_PASSWORD`, so a change of case need not start a word.
        let folded = if cfg!(windows) { &name.to_ascii_uppercase() } else { name };
        let says_secret =
            || [name, folded].iter().any(|name| names.variable(name.as_bytes()).may_hide());
        let is_secret = match names.chosen(name.as_bytes()) {
            Some(verdict) => verdict.may_hide(),
            None if settings.strict => {
                let is_listed =
                    HARMLESS.split(' ').any(|harmless| harmless.eq_ignore_ascii_case(name));
                let is_setting = folded.starts_with("LC_") || folded.starts_with("HEDGELOG_");
                !(is_listed || is_setting) || says_secret()
            }
            None => says_secret() && !is_path(value),
        };
        let is_guessed = !settings.strict && names.chosen(name.as_bytes()).is_none();
        let trimmed = value.trim_ascii();
        if is_secret
            && !trimmed.is_empty()
            && (is_weak(trimmed) || is_guessed && names.is_setting(name.as_bytes(), trimmed))
        {
            self.weak.insert(label(name));
            self.by_name.extend(is_guessed.then(|| label(name)));
            return;
        }
        let mut learner = Learner { secrets: self, names, name: label(name), depth: 0 };
        if is_secret {
            learner.secret(value)
        } else {
            _ = learner.inside(value, false)
        }
        if name.ends_with("_HEADERS") && is_secret {
            learner.headers(value);
        }
    }
}

struct Learner<'a> {
    secrets: &'a mut Secrets,
    names: &'a Names,
    name: Arc<str>,
    depth: u8,
}

impl Learner<'_> {
    fn secret(&mut self, value: &[u8]) {
        let value = value.trim_ascii();
        if value.is_empty() || self.depth > MAX_DEPTH {
            return;
        }
        if is_weak(value) {
            self.secrets.weak.insert(self.name.clone());
            return;
        }
        let is_part = self.depth > 0;
        self.depth += 1;
        let extent = if self.take_apart(value) { Extent::Whole } else { Extent::Pieces };
        self.depth -= 1;
        self.secrets.insert(value.to_vec(), Secret { name: self.name.clone(), extent, is_part });
        self.secrets.masked.insert(self.name.clone());
    }

    /// Learns a part that is only guessed to be secret, if it is long enough to do no harm.
    fn likely(&mut self, value: &[u8]) {
        if value.trim_ascii().len() >= ANYWHERE && !is_weak(value.trim_ascii()) {
            self.secret(value);
        }
    }

    /// Learns the parts of a secret, and says whether it has harmless ones too.
    fn take_apart(&mut self, value: &[u8]) -> bool {
        // `docker run --env-file` leaves quotes in.
        if let [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] = value {
            self.likely(inner);
            return true;
        }
        if let Some(space) = value.iter().position(|&byte| byte == b' ')
            && ["bearer", "basic", "token"]
                .iter()
                .any(|word| word.as_bytes().eq_ignore_ascii_case(&value[..space]))
        {
            self.likely(&value[space..]);
        }
        let has_structure = self.inside(value, true);
        if value.contains(&b'\n') {
            self.lines(value);
            return true;
        }
        // A key whose line ends were escaped to fit in a variable.
        if value.starts_with(b"-----BEGIN") {
            self.likely(&decoded(Encoding::Backslash, value).unwrap_or_default());
            value.split(|byte| b" \\".contains(byte)).filter(|run| run.len() > 32).for_each(
                |run| {
                    self.likely(run.strip_prefix(b"n").unwrap_or(run));
                },
            );
            return true;
        }
        if let Some(rest) = after_host(value) {
            let parts = rest.split(|byte| b"/?&=#".contains(byte));
            parts
                .filter(|part| part.len() >= 12 && !is_words(part))
                .for_each(|part| self.likely(part));
            return true;
        }
        if let Some(text) = decode_base64(value, &mut Vec::new()) {
            self.likely(text.as_bytes());
        }
        // `user:password`, or several keys.
        let items = || value.split(|&byte| byte == b',');
        if items().count() > 1 && !has_structure && items().all(|item| item.len() >= 12) {
            items().for_each(|item| self.likely(item));
        } else if let Some(password) =
            value[ByteSet::NAME.and(b"@").run(value)..].strip_prefix(b":")
            && !has_structure
        {
            self.likely(password);
        }
        has_structure
    }

    /// Learns the values in `name=value,…`. Each vendor has its own name for the header of its key.
    fn headers(&mut self, list: &[u8]) {
        self.depth += 1;
        for item in list.split(|&byte| byte == b',') {
            let value = item.splitn(2, |&byte| byte == b'=').nth(1).unwrap_or_default();
            if !is_identifier(value) {
                self.likely(value);
                self.likely(&decoded(Encoding::Percent, value).unwrap_or_default());
            }
        }
    }

    fn lines(&mut self, value: &[u8]) {
        let lines = value.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
        for line in lines
            .filter(|line| line.len() >= ANYWHERE && !line.starts_with(b"-----") && !is_weak(line))
        {
            // A setting's name is harmless, and its value is learned apart if it is secret.
            let is_setting = line.windows(2).any(|pair| matches!(pair, b": " | b" =" | b"\":"));
            if is_setting {
                let secret =
                    Secret { name: self.name.clone(), extent: Extent::Whole, is_part: true };
                self.secrets.insert(line.to_vec(), secret);
            } else {
                self.secret(line);
            }
        }
    }

    /// Learns the passwords of URLs and the values of secret names in `value`, and says whether it
    /// is JSON or has any.
    fn inside(&mut self, value: &[u8], is_secret: bool) -> bool {
        self.depth += 1;
        let json =
            matches!(value.trim_ascii(), [b'{' | b'[', ..]).then(|| serde_json::from_slice(value));
        let has_structure = match json {
            _ if self.depth > MAX_DEPTH => false,
            Some(Ok(json)) => {
                self.json(&json, is_secret && matches!(json, Value::Array(_)), is_secret);
                true
            }
            _ => self.text(value),
        };
        self.depth -= 1;
        has_structure
    }

    fn text(&mut self, text: &[u8]) -> bool {
        let (mut nesting, mut found) = (Nesting::default(), false);
        let urls = memchr::memchr_iter(b'@', text)
            .filter_map(|at| url::credential(text, at, &mut nesting));
        let values = pairs::values(text, self.names).into_iter().map(|span| span.range);
        for range in urls.chain(values).filter(|range| !is_path(&text[range.clone()])) {
            let part = &text[range.clone()];
            found = true;
            // `postgres://shop:shop@db/shop` has no secret that the name of the program is not.
            let others = [&text[..range.start], &text[range.end..]];
            let mut words =
                others.into_iter().flat_map(|side| side.split(|byte| b":/@?&;=. ".contains(byte)));
            if is_identifier(part) && words.any(|word| word == part) {
                self.secrets.weak.insert(self.name.clone());
                continue;
            }
            self.secret(
                part.strip_prefix(b"{").and_then(|part| part.strip_suffix(b"}")).unwrap_or(part),
            );
            for encoding in [Encoding::Percent, Encoding::Backslash] {
                self.secret(&decoded(encoding, part).unwrap_or_default());
            }
        }
        found
    }

    /// `is_named`: a key above `json` is secret. `is_within`: the whole document is.
    fn json(&mut self, json: &Value, is_named: bool, is_within: bool) {
        match json {
            Value::Object(members) => {
                for (key, member) in members {
                    match self.names.field(key.as_bytes()) {
                        Verdict::Exempt if !member.is_object() => self.json(member, false, false),
                        verdict => self.json(member, is_named || verdict.may_hide(), is_within),
                    }
                }
            }
            Value::Array(items) => {
                items.iter().for_each(|item| self.json(item, is_named, is_within))
            }
            Value::String(text) => {
                let text = text.as_bytes();
                let looks_generated = || {
                    text.len() >= 16
                        && ByteSet::BASE64.and(b"-_=").run(text) == text.len()
                        && !is_words(text)
                };
                if is_named && !is_path(text) || is_within && looks_generated() {
                    self.secret(text);
                } else {
                    self.inside(text, false);
                }
            }
            Value::Number(number) if is_named => self.likely(number.to_string().as_bytes()),
            _ => {}
        }
    }
}

/// `text` without its escapes, if it has any.
fn decoded(encoding: Encoding, text: &[u8]) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    encoding.decode(text, &mut out);
    (out != text).then_some(out)
}

/// The path and query, if `value` is a URL.
fn after_host(value: &[u8]) -> Option<&[u8]> {
    let rest = value[ByteSet::ALNUM.and(b"+.-").run(value)..].strip_prefix(b"://")?;
    Some(&rest[ByteSet::ANY.without(b"/?").run(rest)..])
}

/// Whether `value` says where a secret is kept. A slash is not enough: base64 has them too.
fn is_path(value: &[u8]) -> bool {
    const EXTENSIONS: &[&str] =
        &["json", "pem", "key", "p12", "txt", "yaml", "yml", "toml", "conf"];
    let Ok(text) = str::from_utf8(value) else { return false };
    let is_rooted = matches!(
        value,
        [b'/', ..]
            | [b'.' | b'~', b'/' | b'\\', ..]
            | [b'.', b'.', b'/', ..]
            | [_, b':', b'\\', ..]
    );
    let has_extension = text.rsplit_once('.').is_some_and(|(_, end)| EXTENSIONS.contains(&end));
    let is_tame =
        ByteSet::NAME.and(b"/\\~ ").run(value.get(2..).unwrap_or_default()) + 2 == value.len();
    let in_named_directory = || {
        let directory = text.rsplit_once(['/', '\\']).map_or("", |(directory, _)| directory);
        directory.len() > 3
            && directory.split(['/', '\\', '~']).all(|part| is_words(part.as_bytes()))
    };
    is_tame && (has_extension || is_rooted && in_named_directory())
        || is_rooted && Path::new(text).exists()
}
