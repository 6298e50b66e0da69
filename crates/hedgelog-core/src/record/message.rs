//! Telling a call site whose message never changes, so that it is masked and escaped only once.
//!
//! `tracing` hands a message over as something to print, whether or not it has arguments. So a site
//! whose first two messages are equal is taken to have a fixed one, and each later one is compared.

use std::sync::OnceLock;

use crate::fields::Digest;
use crate::name::Name;

/// A longer message is not worth keeping for ever.
const MAX_BYTES: usize = 256;

#[derive(Default)]
pub(super) struct FixedMessage {
    /// Not the text itself, which may hold a secret that never comes again.
    first: OnceLock<Digest>,
    fixed: OnceLock<Option<&'static Name>>,
}

impl FixedMessage {
    /// `message` as a name, if it is the fixed one. That has no control character.
    #[inline]
    pub(super) fn recognise(&self, message: &str) -> Option<&'static Name> {
        match self.fixed.get() {
            Some(fixed) => fixed.filter(|fixed| fixed.as_str() == message),
            None => self.learn(message),
        }
    }

    #[cold]
    fn learn(&self, message: &str) -> Option<&'static Name> {
        let digest = Digest::of(message.as_bytes());
        let Err(second) = self.first.set(digest) else { return None };
        let is_fixed = self.first.get() == Some(&second)
            && message.len() <= MAX_BYTES
            && !message.contains(char::is_control);
        let _ = self.fixed.set(is_fixed.then(|| Name::intern(message)));
        self.recognise(message)
    }
}
