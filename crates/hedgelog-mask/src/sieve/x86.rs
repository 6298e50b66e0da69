//! The sieve's kernels for AVX2 and AVX-512.
//!
//! Safety: an [`Extension`] exists only once the processor is known to have it, and every load
//! reads an array of its own size or is masked to the bytes of a slice.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::hint::black_box;

use super::{BLOCK, Block, Column, Cursor, SEPARATORS, Sieve, Table, WIDTH, Window, seek_with};

/// Vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extension {
    is_avx512: bool,
}

impl Extension {
    pub(super) fn available() -> impl Iterator<Item = Self> {
        let avx512 = is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("bmi2");
        let avx2 = is_x86_feature_detected!("avx2");
        [avx512.then_some(Self { is_avx512: true }), avx2.then_some(Self { is_avx512: false })]
            .into_iter()
            .flatten()
    }

    #[inline]
    pub(super) fn seek(self, sieve: &Sieve, text: &[u8], cursor: &mut Cursor) -> bool {
        // SAFETY: `available` has detected the features that the chosen function enables.
        unsafe {
            if self.is_avx512 {
                seek_512(sieve, text, cursor)
            } else {
                seek_256(sieve, text, cursor)
            }
        }
    }
}

#[target_feature(enable = "avx512bw,avx512vbmi,bmi2")]
fn seek_512(sieve: &Sieve, text: &[u8], cursor: &mut Cursor) -> bool {
    // With many blocks ahead, it pays to keep the tables in registers.
    if text.len().saturating_sub(cursor.next) > 4 * BLOCK && seek_far_512(sieve, text, cursor) {
        return true;
    }
    while let Some(rest) = text.get(cursor.next..).filter(|rest| !rest.is_empty()) {
        let present = |place: usize| rest.len().min(2 * BLOCK).saturating_sub(place) as u32;
        // SAFETY: the mask selects only bytes of the slice, and the others are not accessed.
        let at = |place: usize| unsafe {
            let start = rest.as_ptr().wrapping_add(place);
            _mm512_maskz_loadu_epi8(_bzhi_u64(u64::MAX, present(place)), start.cast())
        };
        // For so few blocks, each table is best loaded where it is used.
        if cursor.advance(test_512(black_box(sieve), [at(0), at(1), at(2), at(3)], true)) {
            return true;
        }
    }
    false
}

/// Stops before the last block.
#[inline(never)]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi2")]
fn seek_far_512(sieve: &Sieve, text: &[u8], cursor: &mut Cursor) -> bool {
    while let Some(window) = text.get(cursor.next..).and_then(<[u8]>::first_chunk) {
        let window: &Window = window;
        let at = |place: usize| load_512(&window[place..]);
        if cursor.advance(test_512(sieve, [at(0), at(1), at(2), at(3)], false)) {
            return true;
        }
    }
    false
}

/// The first 64 of `bytes`.
#[inline]
#[target_feature(enable = "avx512bw")]
fn load_512(bytes: &[u8]) -> __m512i {
    // SAFETY: the slice is 64 bytes long, and the load needs no alignment.
    unsafe { _mm512_loadu_si512(bytes[..BLOCK].as_ptr().cast()) }
}

/// A byte above ASCII is taken for the ASCII byte with its low seven bits. No pattern names such
/// a byte but as "any", so that only lets more through.
///
/// In a long text, the branch that `is_lazy` adds is mispredicted too often to pay.
#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi2")]
fn test_512(sieve: &Sieve, bytes: [__m512i; WIDTH], is_lazy: bool) -> Block {
    let column = |column: &Column, bytes| {
        _mm512_permutex2var_epi8(
            load_512(&column.by_byte),
            bytes,
            load_512(&column.by_byte[BLOCK..]),
        )
    };
    let look = |table: &Table| {
        let at = |place: usize| column(&table[place], bytes[place]);
        _mm512_and_si512(_mm512_and_si512(at(0), at(1)), _mm512_and_si512(at(2), at(3)))
    };
    let any = |groups| _mm512_test_epi8_mask(groups, groups);
    let (shared, separators) = (look(&sieve.marks[1]), _mm512_set1_epi8(SEPARATORS.cast_signed()));
    let mut block = Block {
        marks: any(_mm512_or_si512(look(&sieve.marks[0]), _mm512_andnot_si512(separators, shared))),
        separators: _mm512_test_epi8_mask(shared, separators),
        ..Block::ALL_NAME
    };
    if !is_lazy || block.separators != 0 {
        block.stems = any(look(&sieve.stems));
        block.name_bytes = any(column(&sieve.name_bytes, bytes[0]));
    }
    block
}

#[target_feature(enable = "avx2")]
fn seek_256(sieve: &Sieve, text: &[u8], cursor: &mut Cursor) -> bool {
    // The registers cannot hold the tables, and copying them to the stack is no quicker.
    seek_with(text, cursor, |window| test_256(black_box(sieve), window))
}

/// Tests a block as two vectors, and each byte by its two halves.
#[inline]
#[target_feature(enable = "avx2")]
fn test_256(sieve: &Sieve, window: &Window) -> Block {
    let pick = |table: &[u8; 16], halves| {
        // SAFETY: the array is 16 bytes long, and the load needs no alignment.
        let table = unsafe { _mm_loadu_si128(table.as_ptr().cast()) };
        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table), halves)
    };
    let column = |column: &Column, place: usize| {
        // SAFETY: the slice is 32 bytes long, and the load needs no alignment.
        let bytes = unsafe { _mm256_loadu_si256(window[place..place + 32].as_ptr().cast()) };
        let half = |bytes| _mm256_and_si256(bytes, _mm256_set1_epi8(15));
        let (low, high) = (half(bytes), half(_mm256_srli_epi16::<4>(bytes)));
        _mm256_and_si256(pick(&column.by_low, low), pick(&column.by_high, high))
    };
    let look = |table: &Table, start: usize| {
        let at = |place: usize| column(&table[place], start + place);
        _mm256_and_si256(_mm256_and_si256(at(0), at(1)), _mm256_and_si256(at(2), at(3)))
    };
    let any = |groups| {
        let none = _mm256_movemask_epi8(_mm256_cmpeq_epi8(groups, _mm256_setzero_si256()));
        u64::from(!none.cast_unsigned())
    };
    let (mut block, separators) = (Block::ALL_NAME, _mm256_set1_epi8(SEPARATORS.cast_signed()));
    for start in [0, BLOCK / 2] {
        let (own, shared) = (look(&sieve.marks[0], start), look(&sieve.marks[1], start));
        block.marks |= any(_mm256_or_si256(own, _mm256_andnot_si256(separators, shared))) << start;
        block.separators |= any(_mm256_and_si256(shared, separators)) << start;
    }
    if block.separators != 0 {
        (block.stems, block.name_bytes) = (0, 0);
        for start in [0, BLOCK / 2] {
            block.stems |= any(look(&sieve.stems, start)) << start;
            block.name_bytes |= any(column(&sieve.name_bytes, start)) << start;
        }
    }
    block
}
