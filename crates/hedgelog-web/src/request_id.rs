//! The id of a request: the caller's if it is sane, or else a new one.

use std::cell::Cell;
use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::time::Instant;

use bytes::Bytes;
use http::header::Entry;
use http::{HeaderMap, HeaderName, HeaderValue};

pub(crate) const HEADER: HeaderName = HeaderName::from_static("x-request-id");

const MAX_BYTES: usize = 128;

/// Returns the request's id, and leaves it as the header's only value.
pub(crate) fn settle(headers: &mut HeaderMap, now: Instant) -> HeaderValue {
    match headers.try_entry(HEADER) {
        Ok(Entry::Occupied(mut given)) => {
            let is_sane = is_sane(given.get().as_bytes());
            let id = if is_sane { given.get().clone() } else { generate(now) };
            if !is_sane || given.iter().nth(1).is_some() {
                given.insert(id.clone());
            }
            id
        }
        Ok(Entry::Vacant(place)) => {
            let id = generate(now);
            _ = place.try_insert(id.clone());
            id
        }
        Err(_) => generate(now),
    }
}

/// A map that is full stays as it is.
pub(crate) fn set(headers: &mut HeaderMap, id: &HeaderValue) {
    _ = headers.try_insert(HEADER, id.clone());
}

pub(crate) fn as_str(id: &HeaderValue) -> &str {
    str::from_utf8(id.as_bytes()).unwrap_or_default()
}

/// `=` may only pad the end, so that no id reads as a `name=value` pair of a log line.
fn is_sane(id: &[u8]) -> bool {
    const IS_ALLOWED: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0_u8);
        while byte.is_ascii() {
            table[byte as usize] = byte.is_ascii_alphanumeric()
                || matches!(byte, b'-' | b'_' | b'.' | b':' | b'/' | b'+' | b'@' | b'|');
            byte += 1;
        }
        table
    };
    let unpadded = id.strip_suffix(b"==").or_else(|| id.strip_suffix(b"=")).unwrap_or(id);
    id.len() <= MAX_BYTES
        && !unpadded.is_empty()
        && unpadded.iter().fold(true, |all, &byte| all & IS_ALLOWED[usize::from(byte)])
}

/// A version 4 UUID. Its bits are a keyed hash of a counter, which needs no system call. The time
/// is hashed too, because a forked process has the same key and counter.
fn generate(now: Instant) -> HeaderValue {
    thread_local! {
        static KEY: RandomState = RandomState::new();
        static COUNTER: Cell<u64> = const { Cell::new(0) };
    }
    let count = COUNTER.replace(COUNTER.get().wrapping_add(1));
    let mut hasher = KEY.with(RandomState::build_hasher);
    now.hash(&mut hasher);
    let [high, low] = [(); 2].map(|()| {
        hasher.write_u64(count);
        hasher.finish()
    });
    let bits = u128::from(high) << 64 | u128::from(low);
    let mut text = [0; uuid::fmt::Hyphenated::LENGTH];
    uuid::Builder::from_random_bytes(bits.to_le_bytes())
        .as_uuid()
        .hyphenated()
        .encode_lower(&mut text);
    HeaderValue::from_maybe_shared(Bytes::from_owner(text)).expect("a UUID is ASCII")
}
