//! Short pieces of a line, made so that a copy of a fixed size can append them.

use std::cell::Cell;

use super::tail::Tail;

/// Bytes that are encoded once and appended many times.
#[derive(Clone)]
pub(super) struct Piece {
    padded: [u8; 32],
    whole: Box<[u8]>,
}

impl Piece {
    pub(super) fn new(encode: impl FnOnce(&mut Vec<u8>)) -> Self {
        let mut whole = Vec::new();
        encode(&mut whole);
        let padded = std::array::from_fn(|index| whole.get(index).copied().unwrap_or(0));
        Self { padded, whole: whole.into() }
    }

    pub(super) fn followed_by(&self, encode: impl FnOnce(&mut Vec<u8>)) -> Self {
        Self::new(|out| {
            self.write(out);
            encode(out);
        })
    }

    #[inline(always)]
    pub(super) fn append(&self, tail: &mut Tail<'_>) {
        if self.whole.len() <= self.padded.len() {
            tail.push_first(&self.padded, self.whole.len());
        } else {
            std::hint::cold_path();
            tail.extend(&self.whole);
        }
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        self.append(&mut Tail::of(out));
    }
}

const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
const EIGHT_DIGITS: u64 = 100_000_000;

/// The eight decimal digits of a number below 10^8, one a byte, the first in the lowest.
///
/// Each step halves every lane with one multiplication.
#[inline(always)]
fn digits(number: u64) -> u64 {
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | ((fours - hundreds * 100) << 16);
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | ((twos - tens * 10) << 8)
}

/// The text of a number below 10^8, padded with zeros.
#[inline(always)]
pub(crate) fn eight_digits(number: u64) -> [u8; 8] {
    (digits(number) | ZEROS).to_le_bytes()
}

#[inline(always)]
pub(super) fn append_u64(number: u64, tail: &mut Tail<'_>) {
    if number >= EIGHT_DIGITS {
        return tail.with_buffer(|out| write_large(number, out));
    }
    let digits = digits(number);
    let zeros = (digits | 1 << 56).trailing_zeros() / 8;
    tail.push_first(&((digits | ZEROS) >> (8 * zeros)).to_le_bytes(), 8 - zeros as usize);
}

#[inline(never)]
fn write_large(number: u64, out: &mut Vec<u8>) {
    let tail = &mut Tail::of(out);
    append_u64(number / EIGHT_DIGITS, tail);
    tail.push(&eight_digits(number % EIGHT_DIGITS));
}

#[inline(always)]
pub(super) fn append_i64(number: i64, tail: &mut Tail<'_>) {
    tail.push_first(b"-", usize::from(number < 0));
    append_u64(number.unsigned_abs(), tail);
}

#[inline(always)]
pub(super) fn append_bool(truth: bool, tail: &mut Tail<'_>) {
    tail.push_first(if truth { b"true    " } else { b"false   " }, 5 - usize::from(truth));
}

pub(crate) fn push_u64(number: u64, out: &mut Vec<u8>) {
    append_u64(number, &mut Tail::of(out));
}

pub(crate) fn push_i64(number: i64, out: &mut Vec<u8>) {
    append_i64(number, &mut Tail::of(out));
}

/// Lends out an empty buffer that the thread reuses.
pub(crate) fn with_scratch<R>(work: impl FnOnce(&mut Vec<u8>) -> R) -> R {
    thread_local! {
        static SPARE: Cell<Vec<Vec<u8>>> = const { Cell::new(Vec::new()) };
    }
    fn with_spare<R>(work: impl FnOnce(&mut Vec<Vec<u8>>) -> R) -> Option<R> {
        let lend = |slot: &Cell<Vec<Vec<u8>>>| {
            let mut spare = slot.take();
            let result = work(&mut spare);
            slot.set(spare);
            result
        };
        SPARE.try_with(lend).ok()
    }

    let mut scratch = with_spare(Vec::pop).flatten().unwrap_or_default();
    let result = work(&mut scratch);
    scratch.clear();
    scratch.shrink_to(64 << 10);
    with_spare(|spare| spare.push(scratch));
    result
}
