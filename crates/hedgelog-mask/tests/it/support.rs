use std::ffi::OsStr;
use std::io::Write;
use std::process::{Command, Output};

use hedgelog_mask::{Builder, Masker};
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// A known secret, named `S`.
pub(crate) const S: &str = "Vq7mZk2pXw9RtB4nLc8sYd3fHj6gKa1e";
pub(crate) const HIDDEN: &str = "[REDACTED:S]";

/// A builder that reads nothing of this machine.
pub(crate) fn builder() -> Builder {
    Masker::builder().env(false)
}

pub(crate) fn plain() -> Masker {
    builder().build().unwrap()
}

pub(crate) fn knowing(value: &str) -> Masker {
    builder().secret("S", value).build().unwrap()
}

#[track_caller]
pub(crate) fn assert_masks(masker: &Masker, text: &str, expected: &str) {
    assert_eq!(masker.mask(text), expected);
    assert_eq!(masker.find(expected), [], "masked text still has finds: {expected}");
}

#[track_caller]
pub(crate) fn assert_clean(masker: &Masker, text: &str) {
    assert_masks(masker, text, text);
}

/// What the masker's writer makes of `text`, which is the same however that is split.
#[track_caller]
pub(crate) fn streamed(masker: &Masker, text: &str) -> String {
    let [whole, split] = [usize::MAX, 5].map(|size| {
        let mut writer = masker.writer(Vec::new());
        text.as_bytes().chunks(size).for_each(|bytes| writer.write_all(bytes).unwrap());
        String::from_utf8(writer.finish().unwrap()).unwrap()
    });
    assert_eq!(whole, split);
    whole
}

/// `length` random-looking characters of `alphabet`.
pub(crate) fn noise(alphabet: &str, length: usize, seed: u64) -> String {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    let mut next = || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        char::from(alphabet.as_bytes()[(state >> 33) as usize % alphabet.len()])
    };
    (0..length).map(|_| next()).collect()
}

pub(crate) const ALNUM: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

pub(crate) fn alnum(length: usize, seed: u64) -> String {
    noise(ALNUM, length, seed)
}

/// A made-up private key, and the lines of its body.
pub(crate) fn private_key(label: &str) -> (String, Vec<String>) {
    let mut body: Vec<String> = (1..5).map(|seed| noise(&format!("{ALNUM}+/"), 64, seed)).collect();
    body.push(alnum(10, 5) + "==");
    (format!("-----BEGIN {label}-----\n{}\n-----END {label}-----", body.join("\n")), body)
}

pub(crate) fn check<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config =
        Config { cases, failure_persistence: None, max_shrink_iters: 200, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&strategy, |value| {
        test(value);
        Ok(())
    });
    outcome.unwrap();
}

/// Runs the calling test again in a process that has only `variables`. There, it runs `body` and
/// returns `None`.
pub(crate) fn in_child<V: AsRef<OsStr>>(
    variables: &[(&str, V)],
    body: impl FnOnce(),
) -> Option<Output> {
    if std::env::var_os("HEDGELOG_TEST_CHILD").is_some() {
        body();
        return None;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args([std::thread::current().name().unwrap(), "--exact", "--nocapture"]);
    command
        .env_clear()
        .env("HEDGELOG_TEST_CHILD", "1")
        .envs(variables.iter().map(|(name, value)| (name, value)));
    Some(command.output().unwrap())
}

/// Passes if `body` does in a process that has only `variables`.
#[track_caller]
pub(crate) fn with_env<V: AsRef<OsStr>>(variables: &[(&str, V)], body: impl FnOnce()) {
    if let Some(output) = in_child(variables, body) {
        let has_run = String::from_utf8_lossy(&output.stdout).contains("1 passed");
        assert!(has_run, "{}", String::from_utf8_lossy(&output.stderr));
    }
}

/// An error and its sources.
#[derive(Debug)]
pub(crate) struct Chain(pub(crate) String, pub(crate) Option<Box<Chain>>);

impl std::fmt::Display for Chain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Chain {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.1.as_deref().map(|source| source as _)
    }
}
