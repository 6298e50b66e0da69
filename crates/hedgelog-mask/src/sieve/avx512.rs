//! The sieve's kernel for AVX-512, which looks up whole bytes and loads parts of a vector. The
//! other instruction sets can do neither.
//!
//! Safety: every load reads an array of its own size or is masked to the bytes of a slice.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::hint::black_box;

use super::{BLOCK, Block, Column, Cursor, Hits, NAME_GROUPS, Sieve, Table, WIDTH, Window};

/// [`Hits::seek`], if this is the sieve's kernel.
pub(super) fn seek(Hits { sieve, text, cursor }: &mut Hits<'_>) -> Option<bool> {
    // SAFETY: the kernel is proof of the features that the function enables.
    sieve.kernel.is_avx512().then(|| unsafe { seek_512(sieve, text, cursor) })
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
        if cursor.advance(
            test_512(black_box(sieve), [at(0), at(1), at(2), at(3)], true),
            sieve,
            text,
        ) {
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
        if cursor.advance(test_512(sieve, [at(0), at(1), at(2), at(3)], false), sieve, text) {
            return true;
        }
    }
    false
}

/// The first 64 of `bytes`.
#[target_feature(enable = "avx512bw")]
fn load_512(bytes: &[u8]) -> __m512i {
    // SAFETY: the slice is 64 bytes long, and the load needs no alignment.
    unsafe { _mm512_loadu_si512(bytes[..BLOCK].as_ptr().cast()) }
}

/// A byte above ASCII is taken for the ASCII byte with its low seven bits. No pattern names such
/// a byte but as "any", so that only lets more through.
///
/// In a long text, the branch that `is_lazy` adds is mispredicted too often to pay.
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
    let [first, second] = &sieve.classes;
    let classes = _mm512_and_si512(column(first, bytes[0]), column(second, bytes[1]));
    let among = |groups: u8| _mm512_test_epi8_mask(classes, _mm512_set1_epi8(groups.cast_signed()));
    let mut block = Block {
        marks: any(look(&sieve.marks)),
        anchors: any(look(&sieve.anchors.kinds)),
        separators: among(!NAME_GROUPS),
        stems: u64::MAX,
        name_bytes: among(NAME_GROUPS),
    };
    block.anchors &= block.runs(BLOCK);
    if !is_lazy || block.separators != 0 {
        block.stems = any(look(&sieve.stems));
    }
    block
}
