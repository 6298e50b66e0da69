//! The words that names are made of, and what each can mean.

use std::sync::LazyLock;

use crate::word_list::WordList;

/// The parts that a word can play, as bits.
pub(super) type Roles = u32;

/// As the last word: the name describes a secret and does not hold it.
pub(super) const DESCRIBES: Roles = 1;
/// As the first word: the name is a switch or a bound.
pub(super) const SWITCH: Roles = 1 << 1;
/// Anywhere: the name is secret.
pub(super) const SECRET: Roles = 1 << 2;
/// The secret is one that people make up, so it may be an ordinary word.
pub(super) const CHOSEN: Roles = 1 << 3;
/// At the end: says nothing.
pub(super) const FILLER: Roles = 1 << 4;
/// Before `key(s)` or `token(s)`, anywhere: the name is secret.
pub(super) const GRANTS: Roles = 1 << 5;
/// As the last word: the name is secret.
pub(super) const CREDENTIAL: Roles = 1 << 6;
/// Before `token` or `pass`: another sense of that word.
pub(super) const OTHER_SENSE: Roles = 1 << 7;
/// As the last of several words: a password.
pub(super) const SHORT_PASSWORD: Roles = 1 << 8;
/// Before a last `key`: the name is secret.
pub(super) const SECRET_KEY: Roles = 1 << 9;
/// In a variable that ends in `KEY`: it is no secret.
pub(super) const PLAIN_KEY: Roles = 1 << 10;
pub(super) const KEY: Roles = 1 << 11;
pub(super) const TOKEN: Roles = 1 << 12;
pub(super) const PLURAL: Roles = 1 << 13;
/// The last word of one of the [`PHRASES`].
pub(super) const ENDS_PHRASE: Roles = 1 << 14;
/// As the last word of a variable: it chooses how secrets are handled.
pub(super) const SETTING: Roles = 1 << 15;
/// After a password: something that is done to one.
pub(super) const EVENT: Roles = 1 << 16;

/// Values that name a method, whatever variable holds them.
pub(super) static ALGORITHMS: WordList = WordList::new(
    "argon2 argon2i argon2id bcrypt cram-md5 ed25519 es256 hs256 \
    hs512 oauth2 pbkdf2 rs256 scram-sha-256 scram-sha-512 scrypt sha256 sha512 xoauth2",
);

/// Words have lost their trailing digits, so `b` and `base` stand for `b64` and `base64`.
const WORDS: &[(Roles, &str)] = &[
    (
        DESCRIBES,
        "age algorithm arn at attempts audience backend budget changed count days dir directory \
         domain enabled endpoint err error errors expiration expired expires expiry file filename \
         format helper host hours id ids issuer kind len length lifetime limit location method \
         minutes mode ms name names path pattern policy port prefix present provider ref region required \
         rs samesite scope scopes seconds secs size sock source status strength timeout ttl txt \
         type uri url usage user username valid version",
    ),
    // Measures and places. Kubernetes makes `SECRETS_API_PORT_443_TCP_ADDR` for each service.
    (DESCRIBES, "addr duration interval latency namespace proto tcp udp"),
    (DESCRIBES, "amount cost outcome prompt reason result retries rounds"),
    (
        SETTING,
        "adapter attribute claim class driver encoder encoding engine env field flow handler hasher \
         header level manager mechanism param parameter plugin scheme service storage store \
         strategy table var",
    ),
    (
        EVENT,
        "auth authentication change check encryption login reset rotation update validation \
         verification",
    ),
    (SWITCH, "allow disable enable has is max min num require skip use"),
    (SECRET, "authorization cookie cookies credential credentials creds secret secrets"),
    (
        SECRET | CHOSEN,
        "bindpw dbpass dbpwd keypass masterauth mnemonic passcode passphrase passwd password \
         passwords requirepass rootpw sshpass storepass userpwd",
    ),
    (SECRET | CHOSEN, "adminpass mailpass rootpass smtppass userpass"),
    (SECRET, "jsessionid phpsessid"),
    (
        FILLER,
        "b backup base current data dev header hex json live material new old pem plain plaintext \
         previous prod production raw staging str string test v value",
    ),
    (GRANTS, "access api auth bearer private refresh"),
    (CREDENTIAL, "auth bearer cred jwt oauth otp psk token totp"),
    (
        OTHER_SENSE,
        "bos cancel cancellation cls compiler continuation eof eos fencing first last lookahead mask \
         next pad page pagination peek per render second sep stop sub sync unexpected unk",
    ),
    (SHORT_PASSWORD, "pass pat psw pw pwd"),
    (
        SECRET_KEY,
        "access account admin aes api app application auth cipher client consumer crypto decryption \
         deploy encryption functions hmac jwt license master preshared priv private role secret \
         session shared signing ssh ssl subscription tls unseal wallet webhook",
    ),
    (
        PLAIN_KEY,
        "cache foreign gpg idempotency lookup object partition primary pub public publishable \
         routing row sort step",
    ),
    (KEY, "key"),
    (KEY | PLURAL, "keys"),
    (TOKEN, "token"),
    (TOKEN | PLURAL, "tokens"),
    (ENDS_PHRASE, "code config hash headers phrase seed sid signature string verifier"),
];

/// A name that ends in one of these is secret, though its words are not.
pub(super) const PHRASES: &[&[&str]] = &[
    &["auth", "code"],
    &["code", "verifier"],
    &["connect", "sid"],
    &["connection", "string"],
    &["docker", "auth", "config"],
    &["otlp", "headers"],
    &["otlp", "logs", "headers"],
    &["otlp", "metrics", "headers"],
    &["otlp", "traces", "headers"],
    &["otp", "code"],
    &["pass", "phrase"],
    &["pw", "hash"],
    &["pwd", "hash"],
    &["recovery", "phrase"],
    &["seed", "phrase"],
    &["totp", "code"],
    &["totp", "seed"],
    &["shared", "access", "signature"],
    &["x", "amz", "signature"],
    &["x", "goog", "signature"],
];

/// The same, for variables only.
pub(super) const VARIABLE_PHRASES: &[&[&str]] = &[
    &["conn", "str"],
    &["conn", "string"],
    &["pepper"],
    &["secret", "id"],
    &["wallet", "seed"],
    &["webhook"],
    &["webhook", "url"],
    &["webhook", "uri"],
];

/// A word that ends in one of these is secret.
pub(super) const ENDINGS: &[(&str, Roles)] = &[
    ("accesskey", SECRET),
    ("apikey", SECRET),
    ("authkey", SECRET),
    ("passphrase", SECRET | CHOSEN),
    ("passwd", SECRET | CHOSEN),
    ("password", SECRET | CHOSEN),
    ("privatekey", SECRET),
    ("secret", SECRET),
    ("secretkey", SECRET),
];

/// Every secret field name holds one of these, in some letter case. `pat` and `auth` stand apart,
/// because `path` and `author` are so common.
pub(super) const STEMS: &[&str] = &[
    "pass", "secr", "oken", "key", "oriz", "cook", "cred", "pw", "psw", "jwt", "otp", "arer",
    "mnem", "sid", "onid", "sig", "psk", "phra", "stri", "otlp", "fier",
];

/// A lower-case word of up to 16 bytes as one number; of a longer word, its end.
pub(super) const fn pack(word: &[u8]) -> u128 {
    let (mut packed, mut index) = (0, 0);
    while index < word.len() {
        packed = packed << 8 | (word[index] | 0x20) as u128;
        index += 1;
    }
    packed
}

const SLOTS: usize = 1024;

/// An open-addressed table from packed words to their roles.
pub(super) struct Dictionary {
    slots: [u16; SLOTS],
    entries: Vec<(u128, Roles)>,
}

pub(super) static DICTIONARY: LazyLock<Dictionary> = LazyLock::new(|| {
    let mut dictionary = Dictionary { slots: [0; SLOTS], entries: vec![(0, 0)] };
    for &(roles, words) in WORDS {
        for word in words.split(' ').map(|word| pack(word.as_bytes())) {
            let slot = dictionary.slot(word);
            if dictionary.slots[slot] == 0 {
                dictionary.slots[slot] = dictionary.entries.len() as u16;
                dictionary.entries.push((word, 0));
            }
            dictionary.entries[usize::from(dictionary.slots[slot])].1 |= roles;
        }
    }
    debug_assert!(dictionary.entries.len() <= SLOTS / 2);
    dictionary
});

impl Dictionary {
    pub(super) fn roles(&self, word: u128) -> Roles {
        self.entries[usize::from(self.slots[self.slot(word)])].1
    }

    fn slot(&self, word: u128) -> usize {
        let mut slot = ((word as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54) as usize;
        while self.slots[slot] != 0 && self.entries[usize::from(self.slots[slot])].0 != word {
            slot = (slot + 1) % SLOTS;
        }
        slot
    }
}

#[cfg(test)]
pub(crate) fn all() -> Vec<&'static str> {
    let phrases = PHRASES.iter().copied().flatten().copied();
    let endings = ENDINGS.iter().map(|(ending, _)| *ending);
    WORDS.iter().flat_map(|(_, words)| words.split(' ')).chain(phrases).chain(endings).collect()
}
