//! SSSE3 and AVX2, which are detected at run time.
//!
//! Safety, for every block here: an [`Extension`] is made only once the processor is known to have
//! it, and an [`Ssse3`] or [`Avx2`] only by code that has those instructions. Loads need no
//! alignment, and read a slice of their own size.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

use std::arch::x86_64::*;

use super::{Scan, Simd};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extension {
    Avx512,
    Avx2,
    Ssse3,
}

impl Extension {
    pub(super) fn available() -> impl Iterator<Item = Self> {
        let (ssse3, avx2) = (is_x86_feature_detected!("ssse3"), is_x86_feature_detected!("avx2"));
        let avx512 = avx2
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("bmi2");
        let all = [(Self::Avx512, avx512), (Self::Avx2, avx2), (Self::Ssse3, ssse3)];
        all.into_iter().filter_map(|(extension, is_there)| is_there.then_some(extension))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Ssse3 => "ssse3",
        }
    }

    #[inline]
    pub(super) fn run<S: Scan>(self, scan: S) -> S::Output {
        match self {
            Self::Avx512 | Self::Avx2 => unsafe { with_avx2(scan) },
            Self::Ssse3 => unsafe { with_ssse3(scan) },
        }
    }
}

#[target_feature(enable = "avx2")]
fn with_avx2<S: Scan>(scan: S) -> S::Output {
    scan.vectors(Avx2)
}

#[target_feature(enable = "ssse3")]
fn with_ssse3<S: Scan>(scan: S) -> S::Output {
    scan.vectors(Ssse3)
}

#[derive(Clone, Copy)]
struct Avx2;

impl Simd for Avx2 {
    const LEN: usize = 32;
    type Vector = __m256i;
    type Block = [__m256i; 2];

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> __m256i {
        unsafe { _mm256_loadu_si256(bytes[..Self::LEN].as_ptr().cast()) }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> __m256i {
        unsafe { _mm256_set1_epi8(byte.cast_signed()) }
    }

    #[inline(always)]
    fn block(self) -> Self::Block {
        [self.splat(0); 2]
    }

    #[inline(always)]
    fn and(self, a: __m256i, b: __m256i) -> __m256i {
        unsafe { _mm256_and_si256(a, b) }
    }

    #[inline(always)]
    fn or(self, a: __m256i, b: __m256i) -> __m256i {
        unsafe { _mm256_or_si256(a, b) }
    }

    #[inline(always)]
    fn equal(self, a: __m256i, b: __m256i) -> __m256i {
        unsafe { _mm256_cmpeq_epi8(a, b) }
    }

    #[inline(always)]
    fn high_halves(self, bytes: __m256i) -> __m256i {
        self.and(unsafe { _mm256_srli_epi16::<4>(bytes) }, self.splat(15))
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], indices: __m256i) -> __m256i {
        unsafe { _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(Ssse3.load(table)), indices) }
    }

    #[inline(always)]
    fn first(self, flags: __m256i) -> Option<usize> {
        let bits = unsafe { _mm256_movemask_epi8(flags) };
        (bits != 0).then_some(bits.trailing_zeros() as usize)
    }

    #[inline(always)]
    fn nonzero(self, block: Self::Block) -> u64 {
        let mut zeros = 0;
        for (index, bytes) in block.into_iter().enumerate() {
            let bits = unsafe { _mm256_movemask_epi8(self.equal(bytes, self.splat(0))) };
            zeros |= u64::from(bits.cast_unsigned()) << (index * Self::LEN);
        }
        !zeros
    }
}

#[derive(Clone, Copy)]
struct Ssse3;

impl Simd for Ssse3 {
    const LEN: usize = 16;
    type Vector = __m128i;
    type Block = [__m128i; 4];

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> __m128i {
        unsafe { _mm_loadu_si128(bytes[..Self::LEN].as_ptr().cast()) }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> __m128i {
        unsafe { _mm_set1_epi8(byte.cast_signed()) }
    }

    #[inline(always)]
    fn block(self) -> Self::Block {
        [self.splat(0); 4]
    }

    #[inline(always)]
    fn and(self, a: __m128i, b: __m128i) -> __m128i {
        unsafe { _mm_and_si128(a, b) }
    }

    #[inline(always)]
    fn or(self, a: __m128i, b: __m128i) -> __m128i {
        unsafe { _mm_or_si128(a, b) }
    }

    #[inline(always)]
    fn equal(self, a: __m128i, b: __m128i) -> __m128i {
        unsafe { _mm_cmpeq_epi8(a, b) }
    }

    #[inline(always)]
    fn high_halves(self, bytes: __m128i) -> __m128i {
        self.and(unsafe { _mm_srli_epi16::<4>(bytes) }, self.splat(15))
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], indices: __m128i) -> __m128i {
        unsafe { _mm_shuffle_epi8(self.load(table), indices) }
    }

    #[inline(always)]
    fn first(self, flags: __m128i) -> Option<usize> {
        let bits = unsafe { _mm_movemask_epi8(flags) };
        (bits != 0).then_some(bits.trailing_zeros() as usize)
    }

    #[inline(always)]
    fn nonzero(self, block: Self::Block) -> u64 {
        let mut zeros = 0;
        for (index, bytes) in block.into_iter().enumerate() {
            let bits = unsafe { _mm_movemask_epi8(self.equal(bytes, self.splat(0))) };
            zeros |= u64::from(bits.cast_unsigned()) << (index * Self::LEN);
        }
        !zeros
    }
}
