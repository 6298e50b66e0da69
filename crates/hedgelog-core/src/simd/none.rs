//! A target for which there is only the plain code.

use super::Scan;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extension {}

impl Extension {
    pub(super) fn available() -> impl Iterator<Item = Self> {
        std::iter::empty()
    }

    pub(super) fn name(self) -> &'static str {
        match self {}
    }

    pub(super) fn run<S: Scan>(self, _: S) -> S::Output {
        match self {}
    }
}
