//! WebAssembly's vectors, in a build with `-C target-feature=+simd128`. A module cannot ask for them
//! at run time.
#![allow(unsafe_code)]

use std::arch::wasm32::*;

use super::{Scan, Simd};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Extension;

impl Extension {
    pub(super) fn available() -> impl Iterator<Item = Self> {
        std::iter::once(Self)
    }

    pub(super) fn name(self) -> &'static str {
        "simd128"
    }

    /// Keeps the scan from being copied into every caller.
    #[inline(never)]
    pub(super) fn run<S: Scan>(self, scan: S) -> S::Output {
        scan.vectors(self)
    }
}

impl Simd for Extension {
    const LEN: usize = 16;
    type Vector = v128;
    type Block = [v128; 4];

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> v128 {
        // SAFETY: the slice has the 16 bytes that are read, and the load needs no alignment.
        unsafe { v128_load(bytes[..Self::LEN].as_ptr().cast()) }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> v128 {
        u8x16_splat(byte)
    }

    #[inline(always)]
    fn block(self) -> Self::Block {
        [self.splat(0); 4]
    }

    #[inline(always)]
    fn and(self, a: v128, b: v128) -> v128 {
        v128_and(a, b)
    }

    #[inline(always)]
    fn or(self, a: v128, b: v128) -> v128 {
        v128_or(a, b)
    }

    #[inline(always)]
    fn equal(self, a: v128, b: v128) -> v128 {
        u8x16_eq(a, b)
    }

    #[inline(always)]
    fn high_halves(self, bytes: v128) -> v128 {
        u8x16_shr(bytes, 4)
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], indices: v128) -> v128 {
        u8x16_swizzle(self.load(table), indices)
    }

    #[inline(always)]
    fn first(self, flags: v128) -> Option<usize> {
        let bits = u8x16_bitmask(flags);
        (bits != 0).then_some(bits.trailing_zeros() as usize)
    }

    #[inline(always)]
    fn nonzero(self, block: Self::Block) -> u64 {
        let zeros = block.map(|bytes| u8x16_bitmask(self.equal(bytes, self.splat(0))));
        !zeros.into_iter().rfold(0, |all, bits| all << 16 | u64::from(bits))
    }
}
