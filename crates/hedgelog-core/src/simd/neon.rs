//! NEON, on ARM64.
//!
//! Safety, for every block here: the module is compiled only for a target that always has NEON.
//! The load needs no alignment, and reads a slice of its own size.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

use std::arch::aarch64::*;

use super::{Scan, Simd};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Extension;

impl Extension {
    pub(super) fn available() -> impl Iterator<Item = Self> {
        std::iter::once(Self)
    }

    pub(super) fn name(self) -> &'static str {
        "neon"
    }

    /// Keeps the scan from being copied into every caller.
    #[inline(never)]
    pub(super) fn run<S: Scan>(self, scan: S) -> S::Output {
        scan.vectors(self)
    }
}

impl Simd for Extension {
    const LEN: usize = 16;
    type Vector = uint8x16_t;
    type Block = [uint8x16_t; 4];

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> uint8x16_t {
        unsafe { vld1q_u8(bytes[..Self::LEN].as_ptr()) }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> uint8x16_t {
        unsafe { vdupq_n_u8(byte) }
    }

    #[inline(always)]
    fn block(self) -> Self::Block {
        [self.splat(0); 4]
    }

    #[inline(always)]
    fn and(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        unsafe { vandq_u8(a, b) }
    }

    #[inline(always)]
    fn or(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        unsafe { vorrq_u8(a, b) }
    }

    #[inline(always)]
    fn equal(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        unsafe { vceqq_u8(a, b) }
    }

    #[inline(always)]
    fn high_halves(self, bytes: uint8x16_t) -> uint8x16_t {
        unsafe { vshrq_n_u8::<4>(bytes) }
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], indices: uint8x16_t) -> uint8x16_t {
        unsafe { vqtbl1q_u8(self.load(table), indices) }
    }

    #[inline(always)]
    fn first(self, flags: uint8x16_t) -> Option<usize> {
        // Narrowing leaves four bits of each byte.
        let halves = unsafe { vshrn_n_u16::<4>(vreinterpretq_u16_u8(flags)) };
        let bits = unsafe { vget_lane_u64::<0>(vreinterpret_u64_u8(halves)) };
        (bits != 0).then_some(bits.trailing_zeros() as usize / 4)
    }

    #[inline(always)]
    fn nonzero(self, block: Self::Block) -> u64 {
        // Each byte keeps the bit of its place among eight, and neighbours are added three times.
        let places = self.load(&[1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128]);
        let [a, b, c, d] = block.map(|bytes| unsafe { vandq_u8(vtstq_u8(bytes, bytes), places) });
        unsafe {
            let fours = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
        }
    }
}
