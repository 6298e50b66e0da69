//! The sieve's kernel for SSSE3, AVX2, NEON and WebAssembly, which looks up each byte by its halves.

use hedgelog_core::internal::simd::Simd;

use super::{Block, Column, Sieve, Table, Window};

/// Tests the first `length` places of a block, and finds nothing in the others.
#[inline(always)]
pub(super) fn test<S: Simd>(simd: S, sieve: &Sieve, window: &Window, length: usize) -> Block {
    let (mut marks, mut separators) = (simd.block(), simd.block());
    for (index, (mark, separator)) in
        marks.as_mut().iter_mut().zip(separators.as_mut()).enumerate().take(length / S::LEN)
    {
        let bytes = &window[index * S::LEN..];
        (*mark, *separator) =
            (look(simd, &sieve.marks, bytes), look(simd, &sieve.separators, bytes));
    }
    let (marks, separators) = (simd.nonzero(marks), simd.nonzero(separators));
    if separators == 0 {
        return Block { marks, ..Block::ALL_NAME };
    }
    let (mut stems, mut name_bytes) = (simd.block(), simd.block());
    for (index, name) in name_bytes.as_mut().iter_mut().enumerate().take(length / S::LEN) {
        *name = column(simd, &sieve.name_bytes, &window[index * S::LEN..]);
    }
    let name_bytes = simd.nonzero(name_bytes);
    // Anchors alone end no name.
    if separators & !name_bytes == 0 {
        return Block { marks, separators, name_bytes, ..Block::ALL_NAME };
    }
    for (index, stem) in stems.as_mut().iter_mut().enumerate().take(length / S::LEN) {
        *stem = look(simd, &sieve.stems, &window[index * S::LEN..]);
    }
    Block { marks, separators, stems: simd.nonzero(stems), name_bytes }
}

/// For each of the first places of `bytes`, the table's patterns that may start there.
#[inline(always)]
fn look<S: Simd>(simd: S, [a, b, c, d]: &Table, bytes: &[u8]) -> S::Vector {
    simd.and(
        simd.and(column(simd, a, bytes), column(simd, b, &bytes[1..])),
        simd.and(column(simd, c, &bytes[2..]), column(simd, d, &bytes[3..])),
    )
}

#[inline(always)]
fn column<S: Simd>(simd: S, column: &Column, bytes: &[u8]) -> S::Vector {
    let bytes = simd.load(bytes);
    let (low, high) = (simd.and(bytes, simd.splat(15)), simd.high_halves(bytes));
    simd.and(simd.look_up(&column.by_low, low), simd.look_up(&column.by_high, high))
}
