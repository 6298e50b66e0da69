//! Text that only resembles a secret. The lines are model-written.

use std::borrow::Cow;

use crate::support::*;

const LINES: &str = include_str!("look_alikes.txt");

#[test]
fn look_alikes_are_unchanged() {
    let masker = knowing(S);
    let changed: Vec<_> = LINES
        .lines()
        .filter(|line| masker.holds_secret(line))
        .map(|line| masker.mask(line))
        .collect();
    assert!(changed.is_empty(), "{changed:#?}");
    assert!(matches!(masker.mask(LINES), Cow::Borrowed(_)));
}
