//! The tokens of providers, known by their prefixes.

use std::ops::Range;
use std::sync::LazyLock;

use super::starts_token;
use crate::sieve::{ByteSet, Pattern};

const ALNUM: ByteSet = ByteSet::ALNUM;
const HEX: ByteSet = ByteSet::HEX;
const URL64: ByteSet = ByteSet::URL64;
const BASE64: ByteSet = ByteSet::BASE64.and(b"=");
const DOTTED: ByteSet = URL64.and(b".");

struct Token {
    name: &'static str,
    /// Separated by spaces.
    prefixes: &'static str,
    alphabet: ByteSet,
    /// The least length after the prefix. The rest of the run belongs to the token too.
    length: usize,
    /// What else must hold for the text after the prefix.
    check: fn(&[u8]) -> bool,
}

const fn token(
    name: &'static str,
    prefixes: &'static str,
    alphabet: ByteSet,
    length: usize,
) -> Token {
    Token { name, prefixes, alphabet, length, check: |_| true }
}

impl Token {
    const fn only_if(self, check: fn(&[u8]) -> bool) -> Self {
        Self { check, ..self }
    }
}

const TOKENS: &[Token] = &[
    token("aws-key-id", "AKIA ASIA ABIA ACCA", ALNUM, 16)
        .only_if(|body| body.len() == 16 && !body.iter().any(u8::is_ascii_lowercase)),
    token("aws-bedrock-key", "ABSK", BASE64, 109),
    token("github-token", "ghp_ gho_ ghu_ ghr_", ALNUM, 36),
    token("github-token", "ghs_", DOTTED, 36),
    token("github-token", "github_pat_", ALNUM.and(b"_"), 82),
    token(
        "gitlab-token",
        "glpat- gldt- glrt- glrtr- glcbt- glptt- gloas- glagent- glft- glimt- glsoat- glffct- glwt-",
        DOTTED.and(b"="),
        20,
    ),
    token("anthropic-key", "sk-ant-", URL64, 80),
    token("openai-key", "sk-proj- sk-svcacct- sk-admin-", URL64, 40).only_if(is_not_words),
    token("openai-key", "sk-", ALNUM, 32).only_if(is_not_words),
    token("google-api-key", "AIza", URL64, 35),
    token("slack-token", "xoxb- xoxp- xoxe- xoxa- xoxr- xoxs- xapp-", ALNUM.and(b"-"), 20)
        .only_if(|body| body[0].is_ascii_digit()),
    token(
        "slack-webhook",
        "hooks.slack.com/services/ hooks.slack.com/workflows/ hooks.slack.com/triggers/",
        ByteSet::BASE64,
        43,
    ),
    token("stripe-key", "sk_live_ sk_test_ sk_prod_ rk_live_ rk_test_ rk_prod_", ALNUM, 10),
    token("stripe-key", "whsec_", BASE64, 32),
    token("jwt", "eyJ", DOTTED, 30).only_if(is_jwt),
    token("cargo-token", "cio", ALNUM, 32).only_if(|body| body.len() == 32),
    token("npm-token", "npm_", ALNUM, 36),
    token("pypi-token", "pypi-AgE", URL64, 62),
    token("huggingface-token", "hf_", ALNUM, 34),
    token("vault-token", "hvs. hvb.", URL64, 24).only_if(is_not_words),
    token("sendgrid-key", "SG.", DOTTED, 66),
    token("digitalocean-token", "dop_v1_ doo_v1_ dor_v1_", HEX, 64),
    token("databricks-token", "dapi", HEX.and(b"-"), 32)
        .only_if(|body| !body[..32].contains(&b'-')),
    token("shopify-token", "shpat_ shpca_ shppa_ shpss_", HEX, 32),
    token("grafana-token", "glsa_", ALNUM.and(b"_"), 41),
    token("grafana-token", "glc_", BASE64, 32),
    token("sentry-token", "sntryu_", HEX, 64),
    token("sentry-token", "sntrys_", BASE64.and(b"_"), 32),
    token("atlassian-token", "ATATT3", URL64.and(b"="), 186),
    token("groq-key", "gsk_", ALNUM, 52),
    token("age-key", "AGE-SECRET-KEY-1", ByteSet::UPPER.or(ByteSet::DIGIT), 58),
];

/// A prefix this long is no part of a word, so it needs no boundary before it.
const DISTINCT_PREFIX: usize = 10;

fn is_not_words(body: &[u8]) -> bool {
    body.iter().any(|byte| byte.is_ascii_digit() || byte.is_ascii_uppercase())
}

/// A signed token has three parts, the second of them JSON too; an encrypted one has five.
fn is_jwt(body: &[u8]) -> bool {
    let mut parts = body.split(|&byte| byte == b'.');
    let (header, claims) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    header.len() >= 10 && (claims.starts_with(b"ey") && claims.len() >= 10 || parts.count() >= 3)
}

/// A prefix, and the offset in it of the four bytes that the sieve looks for.
struct Prefix {
    text: &'static [u8],
    anchor: usize,
    token: &'static Token,
}

impl Prefix {
    fn pattern(&self) -> Pattern {
        let literal = self.text[self.anchor..].iter().map(|&byte| ByteSet::of(&[byte]));
        Pattern::new(literal.chain([self.token.alphabet]))
    }
}

struct Prefixes {
    all: Vec<Prefix>,
    /// For the first and the second byte of an anchor: the prefixes that have it, a bit for each.
    by_byte: [[u128; 128]; 2],
}

static PREFIXES: LazyLock<Prefixes> = LazyLock::new(|| {
    let mut prefixes = Prefixes { all: Vec::new(), by_byte: [[0; 128]; 2] };
    for token in TOKENS {
        for text in token.prefixes.split(' ').map(str::as_bytes) {
            // Starts are shared by a provider's prefixes, which keeps the sieve's groups tight.
            // Only where the start is a common word is a later part taken.
            let anchor = if text.starts_with(b"github") {
                5
            } else {
                3 * usize::from(text.starts_with(b"hooks"))
            };
            for (place, by_byte) in prefixes.by_byte.iter_mut().enumerate() {
                by_byte[usize::from(text[anchor + place])] |= 1 << prefixes.all.len();
            }
            prefixes.all.push(Prefix { text, anchor, token });
        }
    }
    prefixes
});

pub(super) fn marks() -> impl Iterator<Item = Pattern> {
    PREFIXES.all.iter().map(Prefix::pattern)
}

/// Looks for tokens in one text, from left to right.
#[derive(Default)]
pub(super) struct Tokens {
    /// The end of the last token.
    found_to: usize,
    /// The end of the last run that began like a token and was none, and how many more tries it gets.
    tried: (usize, u8),
}

impl Tokens {
    /// The token whose anchor is at `at`.
    #[inline]
    pub(super) fn find(&mut self, text: &[u8], at: usize) -> Option<(Range<usize>, &'static str)> {
        let &[first, second] = text[at..].first_chunk()?;
        let Prefixes { all, by_byte } = &*PREFIXES;
        let mut candidates =
            by_byte[0].get(usize::from(first))? & by_byte[1].get(usize::from(second))?;
        while candidates != 0 {
            let prefix = &all[candidates.trailing_zeros() as usize];
            candidates &= candidates - 1;
            if let Some(start) = at.checked_sub(prefix.anchor)
                && (prefix.text.len() >= DISTINCT_PREFIX || starts_token(text, start))
                && text[start..].starts_with(prefix.text)
                && let Some(range) = self.measure(text, start, prefix)
            {
                return Some((range, prefix.token.name));
            }
        }
        None
    }

    fn measure(&mut self, text: &[u8], start: usize, prefix: &Prefix) -> Option<Range<usize>> {
        let (token, body) = (prefix.token, start + prefix.text.len());
        // A long run with many prefixes in it is read to its end only a few times. After that,
        // only the next bytes are, and deep inside a token none.
        const NEAR: usize = 256;
        if body + NEAR < self.found_to {
            return None;
        }
        let is_worn = body < self.tried.0 && self.tried.1 == 0;
        let limit = if is_worn { text.len().min(body + NEAR) } else { text.len() };
        let mut end = body + token.alphabet.run(&text[body..limit]);
        if end - body < token.length {
            return None;
        }
        if !(token.check)(&text[body..end]) {
            let tries = if body < self.tried.0 { self.tried.1.saturating_sub(1) } else { 8 };
            self.tried = (self.tried.0.max(end), tries);
            return None;
        }
        if end == limit {
            end += token.alphabet.run(&text[end..]);
        }
        self.found_to = self.found_to.max(end);
        // A full stop after a token ends the sentence.
        end -= usize::from(text[end - 1] == b'.' && end - body > token.length);
        // Of a URL, only the path is secret.
        Some(if prefix.text.ends_with(b"/") { body..end } else { start..end })
    }
}
