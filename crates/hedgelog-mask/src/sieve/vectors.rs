//! The sieve's kernel for SSSE3, AVX2, NEON and WebAssembly, which looks up each byte by its halves.

use hedgelog_core::internal::simd::Simd;

use super::{Block, Column, NAME_GROUPS, Sieve, Table, Window};

/// Tests the first `length` places of a block, and finds nothing in the others. `after` is the text
/// after the block. Most blocks need neither the table of stems nor that of anchors.
#[inline(always)]
pub(super) fn test<S: Simd>(
    simd: S,
    sieve: &Sieve,
    window: &Window,
    length: usize,
    after: &[u8],
) -> Block {
    let (mut name_bytes, mut separators) = (simd.block(), simd.block());
    let both = name_bytes.as_mut().iter_mut().zip(separators.as_mut());
    for (index, (name, separator)) in both.enumerate().take(length / S::LEN) {
        let ([first, second], bytes) = (&sieve.classes, &window[index * S::LEN..]);
        let classes = simd.and(column(simd, first, bytes), column(simd, second, &bytes[1..]));
        *name = simd.and(classes, simd.splat(NAME_GROUPS));
        *separator = simd.and(classes, simd.splat(!NAME_GROUPS));
    }
    let mut block = Block {
        name_bytes: simd.nonzero(name_bytes),
        separators: simd.nonzero(separators),
        marks: look(simd, &sieve.marks, window, length),
        stems: u64::MAX,
        anchors: 0,
    };
    if block.may_end_name() {
        block.stems = look(simd, &sieve.stems, window, length);
    }
    let word = match after.get(..S::LEN) {
        Some(next) => simd.first(simd.equal(simd.load(next), simd.splat(b' '))).unwrap_or(S::LEN),
        None => after.len(),
    };
    let runs = block.runs(word);
    if runs != 0 {
        block.anchors = runs & look(simd, &sieve.anchors.kinds, window, length);
    }
    block
}

/// Those of the first `length` places where one of the table's patterns may start.
#[inline(always)]
fn look<S: Simd>(simd: S, [a, b, c, d]: &Table, window: &Window, length: usize) -> u64 {
    let mut groups = simd.block();
    for (index, groups) in groups.as_mut().iter_mut().enumerate().take(length / S::LEN) {
        let bytes = &window[index * S::LEN..];
        *groups = simd.and(
            simd.and(column(simd, a, bytes), column(simd, b, &bytes[1..])),
            simd.and(column(simd, c, &bytes[2..]), column(simd, d, &bytes[3..])),
        );
    }
    simd.nonzero(groups)
}

#[inline(always)]
fn column<S: Simd>(simd: S, column: &Column, bytes: &[u8]) -> S::Vector {
    let bytes = simd.load(bytes);
    let (low, high) = (simd.and(bytes, simd.splat(15)), simd.high_halves(bytes));
    simd.and(simd.look_up(&column.by_low, low), simd.look_up(&column.by_high, high))
}
