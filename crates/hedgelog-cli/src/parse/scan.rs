//! Finds a byte, eight at a time. Most keys and values end before a call of `memchr` would pay.

const ONES: u64 = u64::MAX / 0xff;

/// The place of the first byte from `at` on that is one of `bytes`, or less than `floor`. All of
/// those are ASCII.
#[inline(always)]
pub(super) fn find<const N: usize>(
    text: &str,
    mut at: usize,
    bytes: [u8; N],
    floor: u8,
) -> Option<usize> {
    let text = text.as_bytes();
    while let Some(chunk) = text.get(at..)?.first_chunk() {
        let word = u64::from_le_bytes(*chunk);
        // The lowest byte that is wanted is the lowest whose top bit a subtraction sets.
        let mut found = word.wrapping_sub(ONES * u64::from(floor));
        for byte in bytes {
            found |= (word ^ (ONES * u64::from(byte))).wrapping_sub(ONES);
        }
        found &= !word & (ONES << 7);
        if found != 0 {
            return Some(at + found.trailing_zeros() as usize / 8);
        }
        at += 8;
    }
    text[at..].iter().position(|byte| *byte < floor || bytes.contains(byte)).map(|found| at + found)
}
