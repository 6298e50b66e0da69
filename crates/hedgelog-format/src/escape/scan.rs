//! Finds the first byte of a text that may start a character to escape.

use hedgelog_core::internal::simd::{Kernel, Scan, Simd};

/// Controls, the quote, the backslash, DEL, and the first bytes of the C1 controls, the Arabic
/// letter mark, and the separators and bidirectional controls from U+200E on.
const fn is_suspect(byte: u8) -> bool {
    let ascii = (byte < 0x20) | (byte == b'"') | (byte == b'\\') | (byte == 0x7f);
    ascii | (byte == 0xc2) | (byte == 0xd8) | (byte == 0xe2)
}

/// How many bytes at the start of `bytes` are not suspect.
pub(super) fn plain_len(bytes: &[u8]) -> usize {
    Kernel::chosen().run(PlainLen(bytes))
}

struct PlainLen<'a>(&'a [u8]);

impl Scan for PlainLen<'_> {
    type Output = usize;

    /// The test of a block has no branch, so the compiler may still find vectors for it.
    fn plain(self) -> usize {
        let is_plain = |block: &&[u8; 16]| !block.iter().fold(false, |any, &b| any | is_suspect(b));
        let skipped = 16 * self.0.as_chunks().0.iter().take_while(is_plain).count();
        skipped + bytewise(&self.0[skipped..])
    }

    #[inline(always)]
    fn vectors<S: Simd>(self, simd: S) -> usize {
        let Self(bytes) = self;
        let Some(last) = bytes.len().checked_sub(S::LEN) else { return short(simd, bytes) };
        let mut rest = bytes;
        while let Some((group, after)) = rest.split_at_checked(4 * S::LEN) {
            let mut any = simd.splat(0);
            for index in 0..4 {
                any = simd.or(any, suspects(simd, &group[index * S::LEN..]));
            }
            if simd.first(any).is_some() {
                break;
            }
            rest = after;
        }
        while rest.len() > S::LEN {
            if let Some(found) = simd.first(suspects(simd, rest)) {
                return bytes.len() - rest.len() + found;
            }
            rest = &rest[S::LEN..];
        }
        last + simd.first(suspects(simd, &bytes[last..])).unwrap_or(S::LEN)
    }
}

fn bytewise(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|&&byte| !is_suspect(byte)).count()
}

/// Tests less than a vector.
#[inline(always)]
fn short(simd: impl Simd, bytes: &[u8]) -> usize {
    match bytes.len() {
        ..8 => bytewise(bytes),
        8..16 => ends::<8>(simd, bytes),
        _ => ends::<16>(simd, bytes),
    }
}

/// Tests the first and the last `HALF` bytes, which overlap, as one vector.
#[inline(always)]
fn ends<const HALF: usize>(simd: impl Simd, bytes: &[u8]) -> usize {
    let mut joined = [0; 32];
    joined[..HALF].copy_from_slice(&bytes[..HALF]);
    joined[HALF..2 * HALF].copy_from_slice(&bytes[bytes.len() - HALF..]);
    // The zeros after them are suspect too.
    let found = simd.first(suspects(simd, &joined)).unwrap_or(2 * HALF);
    if found < HALF { found } else { bytes.len() + found - 2 * HALF }
}

/// Flags the suspect bytes of the first vector of `bytes`. Apart from the controls, no two share
/// their high four bits, so those bits look up the one byte to compare with.
#[inline(always)]
fn suspects<S: Simd>(simd: S, bytes: &[u8]) -> S::Vector {
    const LISTED: [u8; 16] = [0, 0, b'"', 0, 0, b'\\', 0, 0x7f, 0, 0, 0, 0, 0xc2, 0xd8, 0xe2, 0];
    const CONTROLS: [u8; 16] = [255, 255, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    let bytes = simd.load(bytes);
    let rows = simd.high_halves(bytes);
    simd.or(simd.equal(simd.look_up(&LISTED, rows), bytes), simd.look_up(&CONTROLS, rows))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn check(bytes: &[u8]) {
        let expected = bytes.iter().take_while(|&&byte| !is_suspect(byte)).count();
        for kernel in Kernel::available() {
            assert_eq!(kernel.run(PlainLen(bytes)), expected, "{kernel:?} {bytes:?}");
        }
    }

    #[test]
    fn kernels_judge_every_byte_alike_at_every_place() {
        for len in [1, 7, 8, 9, 15, 16, 17, 31, 32, 33, 64, 161] {
            for (place, byte) in (0..len).flat_map(|place| (0..=255).map(move |b| (place, b))) {
                let mut bytes = vec![b'a'; len];
                bytes[place] = byte;
                check(&bytes);
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn kernels_agree(plain in 0..400_usize, rest: Vec<u8>) {
            check(&[vec![b'a'; plain], rest].concat());
        }
    }
}
