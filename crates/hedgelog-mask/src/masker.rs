//! The shared handle, and how its secrets change while it is in use.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use arc_swap::ArcSwapOption;

use crate::rules::Rules;
use crate::secrets::Secrets;
use crate::settings::Settings;
use crate::{Error, Finding, Policy, Report, learn};

/// So many call sites are warned of, and no more.
const MAX_WARNINGS: usize = 4096;

/// Finds secrets by value, by name and by shape, and replaces them.
///
/// Clones share their secrets, so one that is added through any clone is masked by all, on every
/// thread, from when the call returns. Masking takes no lock.
///
/// ```
/// let masker = hedgelog_mask::Masker::from_env();
/// masker.add_secret("SESSION", "k3Jx9vTq2LmZ");
///
/// assert_eq!(masker.mask("resumed k3Jx9vTq2LmZ"), "resumed [REDACTED:SESSION]");
/// assert_eq!(masker.mask("GET /?api_key=abc&page=2"), "GET /?api_key=[REDACTED]&page=2");
/// assert_eq!(masker.find("resumed k3Jx9vTq2LmZ")[0].name(), "SESSION");
/// ```
#[derive(Clone)]
pub struct Masker(Arc<Shared>);

struct Shared {
    generation: AtomicU64,
    /// Built at the first use after a change, so that adding many secrets builds them once.
    rules: ArcSwapOption<Rules>,
    state: Mutex<State>,
    /// The hashes of the call sites that were warned of.
    warned: Mutex<HashSet<u64>>,
}

struct State {
    settings: Arc<Settings>,
    secrets: Secrets,
    /// The other maskers that learn whatever this one does.
    peers: Vec<Weak<Shared>>,
}

/// Held while maskers learn or become peers, so that no caller returns before all of them know.
static LEARNING: Mutex<()> = Mutex::new(());

/// No two maskers share a generation, so one cache can serve them all.
fn next_generation() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Masker {
    /// A masker with the built-in names and shapes, which knows the secrets that are in the
    /// environment now.
    pub fn from_env() -> Self {
        let mut settings = Settings::default();
        settings.sources.env = true;
        let (secrets, _) = learn::read(&settings);
        Self::new(settings, secrets)
    }

    /// A masker that masks nothing.
    pub fn disabled() -> Self {
        Self::new(Settings { disabled: true, ..Settings::default() }, Secrets::default())
    }

    pub(crate) fn new(settings: Settings, secrets: Secrets) -> Self {
        Self(Arc::new(Shared {
            generation: AtomicU64::new(next_generation()),
            rules: ArcSwapOption::empty(),
            state: Mutex::new(State { settings: Arc::new(settings), secrets, peers: Vec::new() }),
            warned: Mutex::default(),
        }))
    }

    /// `text` without its secrets. Clean text is borrowed, and masking twice is masking once.
    pub fn mask<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.with_rules(|rules| rules.mask(text))
    }

    /// As [`mask`](Self::mask), for bytes that need not be text.
    pub fn mask_bytes<'a>(&self, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        let masked = self.with_rules(|rules| rules.masked(bytes));
        masked.map_or(Cow::Borrowed(bytes), |(masked, _)| Cow::Owned(masked))
    }

    /// Masks keys and values at any depth, and returns the first secret if there was one.
    ///
    /// The value of a secret name becomes a string, unless it is a boolean or null.
    pub fn mask_json(&self, json: &mut serde_json::Value) -> Option<Finding> {
        self.with_rules(|rules| crate::json::mask(rules, json))
    }

    /// The secrets in a string or in bytes, in order. Those that overlap count as one.
    pub fn find(&self, text: impl AsRef<[u8]>) -> Vec<Finding> {
        let text = text.as_ref();
        self.with_rules(|rules| {
            rules.spans(text).iter().map(|span| rules.finding(text, span)).collect()
        })
    }

    /// Whether a string or bytes hold a secret.
    pub fn holds_secret(&self, text: impl AsRef<[u8]>) -> bool {
        let text = text.as_ref();
        self.with_rules(|rules| !rules.spans(text).is_empty())
    }

    /// Masks `value` from now on, as `[REDACTED:name]`, in its disguises too.
    ///
    /// A value too weak to look for is [reported](Report::weak) instead. Values are never
    /// forgotten, and the first use after a new one indexes them all again: add credentials, not
    /// something for each request.
    pub fn add_secret(&self, name: &str, value: impl AsRef<[u8]>) {
        let (value, mut secrets) = (value.as_ref(), Secrets::default());
        secrets.learn_secret(&self.state().settings.names, name, value);
        self.learn(&secrets);
    }

    /// Reads the environment and the files again: after a `.env` file was loaded, or a key was
    /// rotated. Earlier values stay masked.
    ///
    /// # Errors
    /// A file cannot be read. All else was learned.
    pub fn refresh(&self) -> Result<(), Error> {
        let settings = self.state().settings.clone();
        let (secrets, faults) = learn::read(&settings);
        self.learn(&secrets);
        if faults.is_empty() { Ok(()) } else { Err(Error::new(self.mask(&faults.join("; ")))) }
    }

    /// What a logger does with a record that holds a secret.
    pub fn policy(&self) -> Policy {
        self.with_rules(Rules::policy)
    }

    /// The names of the values that are masked, and of those too weak to be.
    pub fn report(&self) -> Report {
        let rules = self.snapshot();
        let state = self.state();
        Report {
            is_enabled: !state.settings.disabled,
            masked: state.secrets.masked.iter().map(|name| rules.safe_name(name)).collect(),
            weak: state.secrets.weak.iter().map(|name| rules.safe_name(name)).collect(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn learn(&self, secrets: &Secrets) {
        let _learning = LEARNING.lock().unwrap_or_else(PoisonError::into_inner);
        self.with_peers().iter().for_each(|masker| masker.merge(secrets));
    }

    fn merge(&self, secrets: &Secrets) {
        let mut state = self.state();
        if state.secrets.merge(secrets.clone()) {
            self.0.generation.store(next_generation(), Ordering::Release);
        }
    }

    /// This masker and its living peers.
    fn with_peers(&self) -> Vec<Self> {
        let state = self.state();
        state.peers.iter().filter_map(Weak::upgrade).map(Self).chain([self.clone()]).collect()
    }

    pub(crate) fn with_rules<R>(&self, work: impl FnOnce(&Rules) -> R) -> R {
        match &*self.0.rules.load() {
            Some(rules) if rules.generation == self.generation() => work(rules),
            _ => work(&self.rebuild()),
        }
    }

    #[cold]
    fn rebuild(&self) -> Arc<Rules> {
        let state = self.state();
        self.current().unwrap_or_else(|| {
            let rules =
                Arc::new(Rules::new(self.generation(), state.settings.clone(), &state.secrets));
            self.0.rules.store(Some(rules.clone()));
            rules
        })
    }

    fn current(&self) -> Option<Arc<Rules>> {
        self.0.rules.load_full().filter(|rules| rules.generation == self.generation())
    }
}

/// For hedgelog's own crates.
#[doc(hidden)]
impl Masker {
    /// Changes whenever the settings or the secrets do. It is never 0, nor another masker's.
    pub fn generation(&self) -> u64 {
        self.0.generation.load(Ordering::Acquire)
    }

    /// The rules of the present generation.
    pub fn snapshot(&self) -> Arc<Rules> {
        self.current().unwrap_or_else(|| self.rebuild())
    }

    /// The text that reports `finding`, the first time that this call site has one.
    pub fn warning(
        &self,
        finding: &Finding,
        file: Option<&str>,
        line: Option<u32>,
    ) -> Option<String> {
        let mut warned = self.0.warned.lock().unwrap_or_else(PoisonError::into_inner);
        // Without a place, each secret counts as a site of its own.
        let site = warned.hasher().hash_one((file, line, file.is_none().then(|| finding.name())));
        if warned.len() >= MAX_WARNINGS || !warned.insert(site) {
            return None;
        }
        drop(warned);
        let place = match (file.map(|file| self.mask(file).escape_debug().to_string()), line) {
            (Some(file), Some(line)) => format!(" at {}:{line}", file.replace(r"\\", r"\")),
            (Some(file), None) => format!(" in {}", file.replace(r"\\", r"\")),
            (None, _) => String::new(),
        };
        Some(format!("a secret ({finding}) was logged{place}"))
    }

    /// Makes both maskers, and all that either shares with, know the same secrets from now on.
    /// Each keeps its own settings.
    pub fn share_secrets(&self, other: &Self) {
        let _learning = LEARNING.lock().unwrap_or_else(PoisonError::into_inner);
        let mut all = self.with_peers();
        if all.iter().any(|masker| Arc::ptr_eq(&masker.0, &other.0)) {
            return;
        }
        all.extend(other.with_peers());
        let mut secrets = self.state().secrets.clone();
        secrets.merge(other.state().secrets.clone());
        for masker in &all {
            masker.merge(&secrets);
            let others = all.iter().filter(|peer| !Arc::ptr_eq(&peer.0, &masker.0));
            masker.state().peers = others.map(|peer| Arc::downgrade(&peer.0)).collect();
        }
    }

    /// Takes over the settings of `other`, and [shares](Self::share_secrets) its secrets.
    pub fn adopt(&self, other: &Self) {
        self.share_secrets(other);
        let settings = other.state().settings.clone();
        let mut state = self.state();
        state.settings = settings;
        self.0.generation.store(next_generation(), Ordering::Release);
    }
}

impl fmt::Debug for Masker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (enabled, policy, secrets) = {
            let state = self.state();
            (!state.settings.disabled, state.settings.policy, state.secrets.masked.len())
        };
        f.debug_struct("Masker")
            .field("enabled", &enabled)
            .field("policy", &policy)
            .field("known", &secrets)
            .finish_non_exhaustive()
    }
}
