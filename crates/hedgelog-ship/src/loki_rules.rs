//! Loki's default limits and its refusals, which are the same for its own API and for OTLP.

pub(crate) const LINE_BYTES: usize = 256_000;
pub(crate) const METADATA_FIELDS: usize = 128;
pub(crate) const METADATA_BYTES: usize = 64_000;

/// How many of the `sent` entries a 400 says were refused, if it says. Loki has stored the others.
pub(crate) fn refused(answer: &str, sent: usize) -> Option<usize> {
    let count = ignored(answer, sent).or_else(|| invalid(answer))?;
    (1..=sent).contains(&count).then_some(count)
}

/// Reads an ingester's `total ignored: COUNT out of TOTAL`, which is about one stream.
fn ignored(answer: &str, sent: usize) -> Option<usize> {
    let (count, rest) = answer.rsplit_once("total ignored: ")?.1.split_once(" out of ")?;
    let total = rest.split(|c: char| !c.is_ascii_digit()).next()?;
    count.parse().ok().filter(|_| total.parse() == Ok(sent))
}

/// Reads the distributor's list of faults: `N errors like: FAULT; …`, or one fault alone. Each must
/// be about one entry, since one about labels stands for a whole stream.
fn invalid(answer: &str) -> Option<usize> {
    const OF_ONE_ENTRY: [&str; 5] = [
        "has structured metadata too large",
        "has too many structured metadata labels",
        "while adding an entry with length",
        "has timestamp too old",
        "has timestamp too new",
    ];
    answer.split("; ").try_fold(0_usize, |total, fault| {
        let count = fault.split_once(" errors like: ").map_or(Some(1), |(n, _)| n.parse().ok())?;
        total.checked_add(count).filter(|_| OF_ONE_ENTRY.iter().any(|words| fault.contains(words)))
    })
}
