//! Holds the two fast passes to plain matchers that look at every byte.

use hedgelog_core::internal::simd::Kernel;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use super::needles::PIECE;
use super::*;
use crate::names::{Glob, words};
use crate::secrets::{ANYWHERE, Extent, Secrets, forms};

fn check<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&strategy, |value| {
        test(value);
        Ok(())
    });
    outcome.unwrap();
}

fn searcher(values: &[String]) -> (Searcher, Secrets) {
    let mut settings = Settings { emails: true, card_numbers: true, ..Settings::default() };
    settings.names.secret.extend(["*_ssn", "pin"].map(Glob::new));
    let mut secrets = Secrets::default();
    values.iter().for_each(|value| secrets.learn_secret(&settings.names, "S", value.as_bytes()));
    (Searcher::new(Arc::new(settings), &secrets), secrets)
}

fn examine_everything(searcher: &Searcher, text: &[u8]) -> Vec<Span> {
    let mut search = Search::new(searcher, text, 0);
    for at in 0..text.len() {
        if at > 0 && ByteSet::NAME.has(text[at - 1]) && !ByteSet::NAME.has(text[at]) {
            search.examine(Hit::Pair(at));
        }
        search.examine(Hit::Mark(at));
    }
    search.finish()
}

/// Texts made of what the rules look for, and of what nearly is.
fn texts() -> impl Strategy<Value = String> {
    const PIECES: &str = "password|Token|api_key|x_pat|userSsn|pin|pw|Cookie|Authorization|API key|\
        A_KEY|key|sig|value|\x1b[0m|\x1b[1;3m|[0]=|<![CDATA[|]]>|HS256 { |\
        =|=|: |:| = |\"|\":\"|\\\"|\\\":\\\"|'|,|, |;|&|?| | |  |\n|\\n|\\\\|\t|(|)|[|]|{|}|<|>|</|Some(|\
        is |<-|,<<|;s:8:|string(8) |\" -> \"|AUTH|pass|\
        `| `|`=|│|--|%3D|%20|%40|%25|%|@|://|Bearer |basic |dTpwYXNz|8Q~|123456:A|4242 4242 4242 4242|a@b.io|é|世|\
        [113, 34, 55, 45, 115, 51, 99, 114, 51, 116]|q\\\"7-s3cr3t|q%227-s3cr3t|\\u0071\"7-s3cr3t|\
        -----BEGIN PRIVATE KEY-----|-----END PRIVATE KEY-----|AKIA|ghp_|github_pat_|glpat-|sk-|xoxb-1|\
        hooks.slack.com/services/|eyJhbGciOiJIUzI1.eyJ|cio|hf_|SG.|npm_|sk_live_|dapi";
    let piece = prop_oneof![
        6 => select(PIECES.split('|').collect::<Vec<_>>()).prop_map(str::to_owned),
        1 => "[a-zA-Z0-9]{1,90}",
        1 => "[ -~]{1,4}|[ |]{1,2}",
    ];
    prop::collection::vec(piece, 0..40).prop_map(|pieces| pieces.concat())
}

#[test]
fn no_kernel_changes_a_result() {
    let searchers = Kernel::available().map(|kernel| {
        let (mut searcher, _) = searcher(&["q\"7-s3cr3t".to_owned()]);
        searcher.sieve.set_kernel(kernel);
        (kernel, searcher)
    });
    let searchers: Vec<_> = searchers.collect();
    check(3000, texts(), |text| {
        let expected = examine_everything(&searchers[0].1, text.as_bytes());
        for (kernel, searcher) in &searchers {
            assert_eq!(searcher.find(text.as_bytes()), expected, "{kernel:?}");
        }
    });
}

#[test]
fn joined_texts_are_clean_only_if_each_is() {
    let (searcher, _) = searcher(&["q\"7-s3cr3t".to_owned(), "k9x2".to_owned()]);
    check(3000, (texts(), any::<prop::sample::Index>()), |(text, cut)| {
        let (text, cut) = (text.as_bytes(), cut.index(text.len() + 1));
        let text_at = |offset| Some(if offset < cut { 0..cut } else { cut..text.len() });
        if searcher.all_are_clean(text, text_at) {
            assert_eq!(searcher.find(&text[..cut]), []);
            assert_eq!(searcher.find(&text[cut..]), []);
        }
    });
}

#[test]
fn every_secret_name_has_a_stem() {
    let (searcher, _) = searcher(&[]);
    let parts = (select(words::all()), select(vec!["_", "-", ".", "", "2"]), any::<bool>());
    check(20_000, prop::collection::vec(parts, 1..4), |parts| {
        let spell = |(word, joint, capital): &(&str, &str, bool)| {
            let first = if *capital { word[..1].to_uppercase() } else { word[..1].to_owned() };
            format!("{first}{}{joint}", &word[1..])
        };
        let name: String = parts.iter().map(spell).collect();
        let is_secret = searcher.names.field(name.as_bytes()).may_hide();
        assert_eq!(searcher.verdict(&name).may_hide(), is_secret, "{name}");
    });
}

#[test]
fn sampling_finds_what_a_comparison_at_every_byte_does() {
    // So small an alphabet makes overlaps and near-matches common.
    let values = prop::collection::vec("[ab]{4,40}|[ab]{20,24}|(ab){130,140}|x://[ab]{9,30}", 1..4);
    let cuts = prop::collection::vec(
        (any::<prop::sample::Index>(), 0..8_usize, 0..8_usize, "[ab ]{0,9}"),
        0..6,
    );
    check(400, (values, cuts), |(values, cuts)| {
        let (searcher, secrets) = searcher(&values);
        let mut text = Vec::new();
        for (value, head, tail, filler) in cuts {
            let value = value.get(&values).as_bytes();
            let piece = value.get(head.saturating_sub(4)..value.len() - tail.saturating_sub(4));
            text.extend([piece.unwrap_or_default(), filler.as_bytes()].concat());
        }
        let mut expected = vec![false; text.len()];
        for (value, secret) in secrets.iter() {
            for form in forms(value) {
                let length = if secret.extent == Extent::Pieces {
                    form.len().min(PIECE)
                } else {
                    form.len()
                };
                for (at, window) in text.windows(length).enumerate() {
                    let is_apart =
                        |at: usize| text.get(at).is_none_or(|&byte| !byte.is_ascii_alphanumeric());
                    if form.windows(length).any(|piece| piece == window)
                        && (length >= ANYWHERE
                            || is_apart(at.wrapping_sub(1)) && is_apart(at + length))
                    {
                        expected[at..at + length].fill(true);
                    }
                }
            }
        }
        let (mut spans, mut found) = (Spans::default(), vec![false; text.len()]);
        searcher.needles.find(&text, false, &mut spans);
        spans.merged().into_iter().for_each(|span| found[span.range].fill(true));
        assert_eq!(found, expected);
    });
}

#[test]
fn every_kernel_finds_a_pair_with_backticks_or_bars() {
    let (mut searcher, _) = searcher(&[]);
    for kernel in Kernel::available() {
        searcher.sieve.set_kernel(kernel);
        for text in ["db_password `@`", "SET `password`='@'", "password|@", "password │@"] {
            let text = text.replace('@', "x7Kq2mZp9w");
            let found = searcher.find(text.as_bytes()).into_iter().map(|span| &text[span.range]);
            assert_eq!(Vec::from_iter(found), ["x7Kq2mZp9w"], "{kernel:?}");
        }
    }
}

/// A pattern that shares its halves with letters leaves every result as it is, and halves the speed.
#[test]
fn no_kernel_stops_in_plain_words() {
    let (mut searcher, _) = searcher(&[]);
    let alphabet = ('a'..='z').chain('A'..='Z').chain(['é', '世']);
    let text = String::from_iter(alphabet.map(|letter| format!("token{letter} and ")));
    for kernel in Kernel::available() {
        searcher.sieve.set_kernel(kernel);
        assert_eq!(Vec::from_iter(searcher.sieve.hits(text.as_bytes())), [], "{kernel:?}");
    }
}
