//! Finds the first byte of a text that may start a character to escape.
//!
//! The `unsafe` here is the call of a function that needs AVX2, after the processor was asked, and
//! unaligned loads from arrays of the loaded size.
#![allow(unsafe_code)]

/// Controls, the quote, the backslash, DEL, and the first bytes of the C1 controls, the Arabic
/// letter mark, and the separators and bidirectional controls from U+200E on.
#[inline(always)]
const fn is_suspect(byte: u8) -> bool {
    let ascii = (byte < 0x20) | (byte == b'"') | (byte == b'\\') | (byte == 0x7f);
    ascii | (byte == 0xc2) | (byte == 0xd8) | (byte == 0xe2)
}

/// How many bytes at the start of `bytes` are not suspect.
#[inline]
pub(super) fn plain_len(bytes: &[u8]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if bytes.len() >= 8 && is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return unsafe { avx2::plain_len(bytes) };
    }
    portable(bytes)
}

/// The test of a block has no branch, so the compiler gives it the target's baseline vectors.
fn portable(bytes: &[u8]) -> usize {
    let is_plain = |block: &&[u8; 16]| !block.iter().fold(false, |any, &b| any | is_suspect(b));
    let skipped = 16 * bytes.as_chunks().0.iter().take_while(is_plain).count();
    skipped + bytes[skipped..].iter().take_while(|&&byte| !is_suspect(byte)).count()
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx2")]
    pub(super) fn plain_len(bytes: &[u8]) -> usize {
        let Some(last) = bytes.last_chunk::<32>() else { return short(bytes) };
        let mut done = 0;
        for group in bytes.as_chunks::<32>().0.as_chunks::<4>().0 {
            let any = group.iter().fold(_mm256_setzero_si256(), |any, block| {
                _mm256_or_si256(any, suspects(load(block)))
            });
            if _mm256_movemask_epi8(any) != 0 {
                break;
            }
            done += 128;
        }
        for block in bytes[done..].as_chunks().0 {
            let found = first(load(block));
            if found < 32 {
                return done + found;
            }
            done += 32;
        }
        bytes.len() - 32 + first(load(last))
    }

    /// Tests fewer than 32 bytes as their two ends, which may overlap.
    #[target_feature(enable = "avx2")]
    #[inline]
    fn short(bytes: &[u8]) -> usize {
        let word =
            |at: usize| bytes[at..].first_chunk().map_or(0, |word| i64::from_le_bytes(*word));
        let len = bytes.len();
        let (half, found) = match len {
            ..8 => return super::portable(bytes),
            8..16 => (8, first(_mm256_set_epi64x(0, 0, word(len - 8), word(0)))),
            _ => (16, first(_mm256_set_epi64x(word(len - 8), word(len - 16), word(8), word(0)))),
        };
        if found < half { found } else { len + found - 2 * half }
    }

    #[target_feature(enable = "avx2")]
    #[inline]
    fn load(block: &[u8; 32]) -> __m256i {
        // SAFETY: the array has the 32 bytes that are read, and the load needs no alignment.
        unsafe { _mm256_loadu_si256(block.as_ptr().cast()) }
    }

    /// The position of the first suspect byte, or 32.
    #[target_feature(enable = "avx2")]
    #[inline]
    fn first(block: __m256i) -> usize {
        _mm256_movemask_epi8(suspects(block)).trailing_zeros() as usize
    }

    /// Apart from the controls, no two suspect bytes share their high four bits, so those bits
    /// look up the one byte to compare with.
    #[target_feature(enable = "avx2")]
    #[inline]
    fn suspects(block: __m256i) -> __m256i {
        let low = i64::from_le_bytes([0, 0, b'"', 0, 0, b'\\', 0, 0x7f]);
        let high = i64::from_le_bytes([0, 0, 0, 0, 0xc2, 0xd8, 0xe2, 0]);
        let rows = _mm256_and_si256(_mm256_srli_epi16::<4>(block), _mm256_set1_epi8(0x0f));
        let listed = _mm256_shuffle_epi8(_mm256_set_epi64x(high, low, high, low), rows);
        let controls = _mm256_cmpgt_epi8(_mm256_set1_epi8(2), rows);
        _mm256_or_si256(_mm256_cmpeq_epi8(listed, block), controls)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn check(bytes: &[u8]) {
        let expected = bytes.iter().take_while(|&&byte| !is_suspect(byte)).count();
        assert_eq!((plain_len(bytes), portable(bytes)), (expected, expected), "{bytes:?}");
    }

    #[test]
    fn every_byte_is_judged_alike_at_every_place() {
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
        fn the_scanners_agree(plain in 0..400_usize, rest: Vec<u8>) {
            check(&[vec![b'a'; plain], rest].concat());
        }
    }
}
