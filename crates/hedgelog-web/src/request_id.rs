//! The id of a request: the caller's if it is sane, or else a new one.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use http::{HeaderMap, HeaderName, HeaderValue};

pub(crate) const HEADER: HeaderName = HeaderName::from_static("x-request-id");

const MAX_BYTES: usize = 128;

/// Returns the request's id, and leaves it as the header's only value.
pub(crate) fn settle(headers: &mut HeaderMap, now: Instant) -> HeaderValue {
    let given = headers.get(HEADER).filter(|id| is_sane(id.as_bytes()));
    let id = given.cloned().unwrap_or_else(|| generate(now));
    set(headers, &id);
    id
}

/// A map that is full stays as it is.
pub(crate) fn set(headers: &mut HeaderMap, id: &HeaderValue) {
    _ = headers.try_insert(HEADER, id.clone());
}

/// `=` may only pad the end, so that no id reads as a `name=value` pair of a log line.
fn is_sane(id: &[u8]) -> bool {
    let unpadded = id.strip_suffix(b"==").or_else(|| id.strip_suffix(b"=")).unwrap_or(id);
    let is_allowed = |byte: &u8| {
        byte.is_ascii_alphanumeric()
            || matches!(byte, b'-' | b'_' | b'.' | b':' | b'/' | b'+' | b'@' | b'|')
    };
    id.len() <= MAX_BYTES && !unpadded.is_empty() && unpadded.iter().all(is_allowed)
}

/// A version 4 UUID. Its bits are a keyed hash of a counter, which needs no system call. The time
/// is hashed too, because a forked process has the same key and counter.
fn generate(now: Instant) -> HeaderValue {
    thread_local! {
        static KEY: RandomState = RandomState::new();
        static COUNTER: Cell<u64> = const { Cell::new(0) };
    }
    let count = COUNTER.replace(COUNTER.get().wrapping_add(1));
    let bits = KEY.with(|key| {
        let high = key.hash_one((count, now));
        u128::from(high) << 64 | u128::from(key.hash_one((count, high)))
    });
    let id = uuid::Builder::from_random_bytes(bits.to_le_bytes()).into_uuid().hyphenated();
    HeaderValue::from_str(id.encode_lower(&mut [0; uuid::fmt::Hyphenated::LENGTH]))
        .expect("a UUID is ASCII")
}
