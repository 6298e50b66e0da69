//! Numbers and booleans as text.
//!
//! The `put` functions write to the start of a room of at least [`ROOM`] bytes, and return how many
//! of them count.

use crate::bytes::{put_first, with_room};

const ROOM: usize = 32;

/// The three digits of each number below 1000, the first in the lowest byte. The length is a power
/// of two, so that a mask can stand in for a bounds check.
const TRIPLES: &[u32; 1024] = &{
    let (mut triples, mut number) = ([0; 1024], 0);
    while number < 1000 {
        triples[number as usize] = (number / 100) | (number / 10 % 10) << 8 | (number % 10) << 16;
        number += 1;
    }
    triples
};

/// Makes characters of six digits.
const ZEROS: u64 = 0x3030_3030_3030;

fn triple(number: u32) -> u64 {
    TRIPLES[number as usize % TRIPLES.len()].into()
}

fn sextuple(number: u32) -> u64 {
    triple(number / 1000) | triple(number % 1000) << 24
}

/// The text of a number below a million, with leading zeros, and two bytes of padding.
pub(crate) fn six_digits(number: u32) -> [u8; 8] {
    (sextuple(number) | ZEROS).to_le_bytes()
}

#[inline(always)]
pub(crate) fn put_u64(number: u64, room: &mut [u8]) -> usize {
    let digits = match number {
        ..1000 => triple(number as u32) << 24,
        1000..1_000_000 => sextuple(number as u32),
        _ => return put_large(number, room).min(20),
    };
    let zeros = (digits | 1 << 40).trailing_zeros() / 8;
    put_first(&((digits | ZEROS) >> (8 * zeros)).to_le_bytes(), 6 - zeros as usize, room)
}

fn put_large(number: u64, room: &mut [u8]) -> usize {
    let len = put_u64(number / 1_000_000, room);
    len + put_first(&six_digits((number % 1_000_000) as u32), 6, &mut room[len..])
}

pub(crate) fn put_i64(number: i64, room: &mut [u8]) -> usize {
    let sign = put_first(b"-", usize::from(number < 0), room);
    sign + put_u64(number.unsigned_abs(), &mut room[sign..])
}

/// Writes the shortest text that reads back as `number`, if that is finite.
#[inline(always)]
pub(crate) fn put_f64(number: f64, room: &mut [u8]) -> Option<usize> {
    fn put_any(number: f64, room: &mut [u8]) -> usize {
        let mut buffer = zmij::Buffer::new();
        let text = buffer.format_finite(number);
        room[..text.len()].copy_from_slice(text.as_bytes());
        text.len()
    }
    put_decimal(number, room)
        .or_else(|| number.is_finite().then(|| put_any(number, room).min(ROOM)))
}

/// Writes `number` if it has at most six decimals, as most durations and prices do. The text is
/// what the general algorithm gives, since no other of 15 digits or fewer reads back as this number.
#[inline(always)]
fn put_decimal(number: f64, room: &mut [u8]) -> Option<usize> {
    let size = Some(number.abs()).filter(|size| (1e-4..1e9).contains(size))?;
    let millionths = (size * 1e6 + 0.5) as i64;
    if millionths as f64 / 1e6 != size {
        return None;
    }
    let millionths = millionths.cast_unsigned();
    let mut len = put_first(b"-", usize::from(number < 0.0), room);
    len += put_u64(millionths / 1_000_000, &mut room[len..]);
    let decimals = sextuple((millionths % 1_000_000) as u32);
    // The first decimal stays even if it is a zero.
    let kept = 8 - (decimals | 1).leading_zeros() as usize / 8;
    let fraction = (decimals | ZEROS) << 8 | u64::from(b'.');
    Some(len + put_first(&fraction.to_le_bytes(), 1 + kept, &mut room[len..]))
}

pub(crate) fn put_bool(truth: bool, room: &mut [u8]) -> usize {
    put_first(if truth { b"true    " } else { b"false   " }, 5 - usize::from(truth), room)
}

pub(crate) fn push_u64(number: u64, out: &mut Vec<u8>) {
    with_room::<ROOM>(out, |room| put_u64(number, room));
}

pub(crate) fn push_i64(number: i64, out: &mut Vec<u8>) {
    with_room::<ROOM>(out, |room| put_i64(number, room));
}

/// Appends nothing for a number that is not finite.
pub(crate) fn push_f64(number: f64, out: &mut Vec<u8>) {
    with_room::<ROOM>(out, |room| put_f64(number, room).unwrap_or(0));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spread() -> impl Iterator<Item = u64> {
        let mixed = (0..20_000_u64).map(|n| n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (n % 64));
        let edges = (0..20).flat_map(|power| [10_u64.pow(power) - 1, 10_u64.pow(power)]);
        (0..2000).chain(mixed).chain(edges).chain([u64::MAX])
    }

    #[test]
    fn integers_are_written_as_the_standard_library_writes_them() {
        for number in spread() {
            let (mut out, signed) = (Vec::new(), number.cast_signed().wrapping_neg());
            push_u64(number, &mut out);
            push_i64(signed, &mut out);
            assert_eq!(out, format!("{number}{signed}").as_bytes());
        }
    }

    #[test]
    fn floats_are_written_as_the_general_algorithm_writes_them() {
        for digits in spread() {
            for divisor in [1.0, -10.0, 1e3, 1e6, 1e7, 3.0, -1e300] {
                let (number, mut out) = (digits as f64 / divisor, Vec::new());
                push_f64(number, &mut out);
                assert_eq!(out, zmij::Buffer::new().format(number).as_bytes(), "{number}");
            }
        }
    }
}
