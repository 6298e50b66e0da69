//! Which names of fields and variables say that their value is secret.

mod glob;
pub(crate) mod words;

use std::collections::BTreeSet;
use std::sync::Arc;

pub(crate) use glob::Glob;
use words::*;

use crate::looks::{is_absent, is_count, is_generated, is_identifier, is_status, is_words};
use crate::sieve::{ByteSet, Pattern};

/// Of a longer name, only this many bytes at its end count.
pub(crate) const MAX_NAME: usize = 128;

/// What a name says of its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// Nothing.
    Plain,
    /// It is no secret, whatever it is a part of.
    Exempt,
    /// It is a secret, unless it is a status such as `expired`.
    Secret,
    /// The same, but it may as well be a count: `auth`, `secrets_loaded`.
    Topic,
    /// It is a secret that may be any word.
    Password,
    /// `pass`: a password if it is text, and otherwise a count.
    Pass,
    /// `pwd`: the same, unless it is a directory.
    Pwd,
}

impl Verdict {
    pub(crate) fn may_hide(self) -> bool {
        !matches!(self, Self::Plain | Self::Exempt)
    }

    /// Whether a number or a nested value can be secret.
    pub(crate) fn hides_all(self) -> bool {
        matches!(self, Self::Secret | Self::Topic | Self::Password)
    }

    pub(crate) fn hides_text(self, text: &[u8]) -> bool {
        match self {
            Self::Plain | Self::Exempt => false,
            Self::Secret => !is_status(text) && !ALGORITHMS.has(text),
            Self::Topic => !is_status(text) && (text.is_empty() || !is_count(text, 4)),
            Self::Pwd => !matches!(text, [b'/', ..] | [_, b':', b'\\' | b'/', ..]),
            Self::Password | Self::Pass => true,
        }
    }
}

/// The built-in rule, with the user's additions and exemptions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    pub(crate) secret: Vec<Glob>,
    pub(crate) exempt: Vec<Glob>,
    /// Variables that are secret, though a field of that name would not be.
    variables: Vec<Arc<str>>,
}

impl Names {
    pub(crate) fn field(&self, name: &[u8]) -> Verdict {
        self.chosen(name).unwrap_or_else(|| {
            let is_variable = self.variables.iter().any(|own| own.as_bytes() == name);
            if is_variable { Verdict::Password } else { Words::of(name).verdict(false) }
        })
    }

    /// These names, and `variables` too.
    pub(crate) fn and_variables(&self, variables: &BTreeSet<Arc<str>>) -> Self {
        Self { variables: variables.iter().cloned().collect(), ..self.clone() }
    }

    /// Whether a member of a secret object only tells about the secret, as `"method": "oidc"` does.
    pub(crate) fn only_describes(&self, key: &[u8], value: &[u8]) -> bool {
        let is_word = value.first().is_some_and(u8::is_ascii_alphabetic);
        match self.field(key) {
            Verdict::Exempt => !is_generated(value),
            Verdict::Plain => is_word && (is_absent(value) || is_status(value)),
            _ => false,
        }
    }

    /// Whether a variable with a secret name more likely chooses something than holds a secret:
    /// `SMTP_AUTH=login`, `LOG_MESSAGE_KEY=message`, `PASSWORD_HASHER=argon2id`.
    pub(crate) fn is_setting(&self, name: &[u8], value: &[u8]) -> bool {
        let words = Words::of(name);
        let (head, is_short) = (words.head.1, value.len() < 8);
        let is_name = value.len() <= 32 && value[0].is_ascii_alphabetic() && is_words(value);
        if ALGORITHMS.has(value) {
            true
        } else if words.last & SETTING != 0 {
            is_name || value.len() <= 32 && value[0].is_ascii_alphabetic() && is_identifier(value)
        } else if words.any & CHOSEN != 0 || words.has_pass || head & (SECRET | SHORT_PASSWORD) != 0
        {
            false
        } else if head & KEY != 0 {
            is_name && words.verdict(false) == Verdict::Plain
        } else if head & CREDENTIAL != 0 {
            is_name && !words.grants && (is_short || is_status(value))
        } else {
            is_name && words.last & ENDS_PHRASE == 0 && words.any & (SECRET | TOKEN) != 0
        }
    }

    /// Variables have a broader rule than fields, since their values are gated as well.
    pub(crate) fn variable(&self, name: &[u8]) -> Verdict {
        self.chosen(name).unwrap_or_else(|| Words::of(name).verdict(true))
    }

    /// Whether `name` is that of a secret variable, and the sieve would point at it in a text.
    pub(crate) fn is_key_variable(&self, name: &[u8]) -> bool {
        let words = Words::of(name);
        words.any & (KEY | TOKEN) != 0 && words.verdict(true).may_hide()
    }

    /// What the user's entries say.
    pub(crate) fn chosen(&self, name: &[u8]) -> Option<Verdict> {
        let name = &name[name.len().saturating_sub(MAX_NAME)..];
        let any = |globs: &[Glob]| globs.iter().any(|glob| glob.matches(name));
        if any(&self.exempt) {
            return Some(Verdict::Exempt);
        }
        any(&self.secret).then_some(Verdict::Password)
    }

    /// Every field name that may hide its value holds one of these.
    pub(crate) fn stems(&self) -> Vec<Pattern> {
        let pat = Pattern::folded(b"pat").with(3, ByteSet::ANY.without(b"cht"));
        let auth = Pattern::folded(b"uth").with(3, ByteSet::ANY.without(b"o"));
        let built_in = STEMS.iter().map(|stem| stem.as_bytes());
        built_in
            .chain(self.secret.iter().map(Glob::stem))
            .map(Pattern::folded)
            .chain([pat, auth])
            .collect()
    }
}

/// Whether a change of case starts a word at `index`, as in `apiKey` and `APIKey`.
fn starts_word(name: &[u8], index: usize) -> bool {
    index > 0
        && name[index].is_ascii_uppercase()
        && match name[index - 1] {
            b'a'..=b'z' | b'0'..=b'9' => true,
            b'A'..=b'Z' => name.get(index + 1).is_some_and(u8::is_ascii_lowercase),
            _ => false,
        }
}

/// What the rule needs to know of a name's words.
#[derive(Default)]
struct Words {
    first: Option<Roles>,
    /// The roles of all words together.
    any: Roles,
    /// The last three words, the very last first.
    tail: [u128; 3],
    last: Roles,
    /// The last word that is no filler, and the word before that one.
    head: (u128, Roles),
    before_head: Option<Roles>,
    /// There is a pair such as `api key`.
    grants: bool,
    /// There is a `token` that is not of another sense.
    has_token: bool,
    /// There is a `pass` or the like after another word, as in `DB_PASS_REPLICA`.
    has_pass: bool,
}

impl Words {
    fn of(name: &[u8]) -> Self {
        let name = &name[name.len().saturating_sub(MAX_NAME)..];
        let (mut words, dictionary) = (Self::default(), &*DICTIONARY);
        // `letters` is `word` without its trailing digits.
        let (mut word, mut letters) = (0, 0);
        for (index, &byte) in name.iter().enumerate() {
            if !byte.is_ascii_lowercase() {
                let is_break = byte.is_ascii() && !byte.is_ascii_alphanumeric();
                if is_break || starts_word(name, index) {
                    words.add(dictionary, letters);
                    (word, letters) = (0, 0);
                }
                if is_break {
                    continue;
                }
            }
            word = word << 8 | u128::from(byte | 0x20);
            if !byte.is_ascii_digit() {
                letters = word;
            }
        }
        words.add(dictionary, letters);
        words
    }

    fn add(&mut self, dictionary: &Dictionary, word: u128) {
        if word == 0 {
            return;
        }
        let roles = dictionary.roles(word);
        if roles != 0 {
            return self.push(word, roles);
        }
        let before = |ending: &str| {
            let bits = 8 * ending.len();
            (word & ((1 << bits) - 1) == pack(ending.as_bytes())).then_some(word >> bits)
        };
        if let Some(&(_, roles)) = ENDINGS.iter().find(|(ending, _)| before(ending).is_some()) {
            return self.push(word, roles);
        }
        // Words run together, as in `csrftoken` and `signingkey`, but not `monkey`.
        let is_secret_key = |start: &u128| dictionary.roles(*start) & SECRET_KEY != 0;
        let (start, end) = match (before("token"), before("key").filter(is_secret_key)) {
            (Some(start), _) => (start, pack(b"token")),
            (_, Some(start)) => (start, pack(b"key")),
            _ => return self.push(word, 0),
        };
        self.push(start, dictionary.roles(start));
        self.push(end, dictionary.roles(end));
    }

    fn push(&mut self, word: u128, roles: Roles) {
        self.grants |= self.last & GRANTS != 0 && roles & (KEY | TOKEN) != 0;
        self.has_token |= roles & (TOKEN | PLURAL) == TOKEN && self.last & OTHER_SENSE == 0;
        self.has_pass |= roles & SHORT_PASSWORD != 0
            && self.first.is_some()
            && self.last & OTHER_SENSE == 0
            && word != pack(b"pat");
        if roles & FILLER == 0 {
            self.before_head = self.first.map(|_| self.last);
            self.head = (word, roles);
        }
        self.first.get_or_insert(roles);
        self.any |= roles;
        self.last = roles;
        self.tail = [word, self.tail[0], self.tail[1]];
    }

    fn ends_in(&self, phrases: &[&[&str]]) -> bool {
        phrases.iter().any(|phrase| {
            phrase.iter().rev().zip(self.tail).all(|(word, own)| pack(word.as_bytes()) == own)
        })
    }

    fn verdict(&self, is_variable: bool) -> Verdict {
        if self.last & ENDS_PHRASE != 0 && self.ends_in(PHRASES)
            || is_variable && self.ends_in(VARIABLE_PHRASES)
        {
            return Verdict::Secret;
        }
        let is_duration = self.ends_in(&[&["expires", "in"]]);
        if self.last & DESCRIBES != 0 || is_duration || self.first.unwrap_or(0) & SWITCH != 0 {
            return Verdict::Exempt;
        }
        let ((word, head), before) = (self.head, self.before_head.unwrap_or(0));
        // In `password_reset` and `secrets_loaded`, the secret is only what the name is about.
        let is_about = head & (SECRET | KEY | TOKEN | CREDENTIAL | SHORT_PASSWORD) == 0;
        if self.any & SECRET != 0 {
            return match (self.any & CHOSEN != 0, is_about) {
                (true, _) if self.last & EVENT == 0 => Verdict::Password,
                (true, _) | (false, false) => Verdict::Secret,
                (false, true) => Verdict::Topic,
            };
        }
        if head & SHORT_PASSWORD != 0 && before & OTHER_SENSE == 0 {
            match self.before_head {
                Some(_) => return Verdict::Password,
                None if word == pack(b"pass") || word == pack(b"pw") => return Verdict::Pass,
                None if word == pack(b"pwd") && !is_variable => return Verdict::Pwd,
                None => {}
            }
        }
        let any_key = is_variable && self.before_head.is_some() && self.any & PLAIN_KEY == 0;
        let is_secret = self.grants
            || is_variable && (self.has_token || self.has_pass)
            || is_variable && head & KEY != 0 && before & SECRET_KEY != 0
            || head & CREDENTIAL != 0 && !(head & TOKEN != 0 && before & OTHER_SENSE != 0)
            || head & (KEY | PLURAL) == KEY && (before & SECRET_KEY != 0 || any_key);
        match is_secret {
            true if is_about || word == pack(b"auth") => Verdict::Topic,
            true => Verdict::Secret,
            false => Verdict::Plain,
        }
    }
}
