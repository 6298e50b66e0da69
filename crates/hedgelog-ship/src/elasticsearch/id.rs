//! Document ids that no other thread, process or machine gives out.

use std::cell::Cell;

use hedgelog_sink::internal::forks;

/// A multiple of three, so that its Base64 has no padding and Elasticsearch stores it as bytes.
pub(super) const BYTES: usize = 18;

/// Twelve random bytes for each thread, and then a count. Ids that share a start and rise are the
/// quickest to index.
pub(super) fn next() -> [u8; BYTES] {
    thread_local! {
        /// The value of [`forks`] that the random bytes are for, those bytes, and the count.
        static STATE: Cell<Option<(u64, u128, u64)>> = const { Cell::new(None) };
    }
    let fork = forks();
    let (_, random, count) =
        STATE.get().filter(|state| state.0 == fork).unwrap_or_else(|| (fork, random(), 0));
    STATE.set(Some((fork, random, count + 1)));
    let mut id = [0; BYTES];
    id[..12].copy_from_slice(&random.to_be_bytes()[..12]);
    id[12..].copy_from_slice(&count.to_be_bytes()[2..]);
    id
}

fn random() -> u128 {
    // Forked children inherit the hasher's keys, so the process and the time tell them apart.
    let half = hedgelog_core::platform::random;
    u128::from(half()) << 64 | u128::from(half())
}
