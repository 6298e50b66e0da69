//! UTF-16 to UTF-8 and back, without loss.
//!
//! Each unit that is not text has bytes that UTF-8 does not use: a lone surrogate the three that
//! its number would have, and a last odd byte [`ODD`] and two more.

use std::io::{self, Cursor, Read};

const ODD: u8 = 0xff;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Little,
    Big,
}

impl Order {
    /// Converts between this order and little-endian.
    fn swap(self, [first, second]: [u8; 2]) -> [u8; 2] {
        if self == Self::Little { [first, second] } else { [second, first] }
    }
}

/// Reads UTF-16 as UTF-8.
pub(crate) struct Decoder<R> {
    reader: R,
    order: Order,
    /// What was read, and is not a whole character yet.
    raw: Vec<u8>,
    decoded: Cursor<Vec<u8>>,
}

impl<R: Read> Decoder<R> {
    pub(crate) fn new(reader: R, order: Order) -> Self {
        Self { reader, order, raw: Vec::new(), decoded: Cursor::default() }
    }

    fn decode(&mut self, is_last: bool) {
        let unit = |pair: &[u8; 2]| u16::from_le_bytes(self.order.swap(*pair));
        let (mut pairs, odd) = self.raw.as_chunks();
        if let [whole @ .., last] = pairs
            && !is_last
            && matches!(unit(last), 0xd800..0xdc00)
        {
            pairs = whole;
        }
        self.decoded.set_position(0);
        let out = self.decoded.get_mut();
        out.clear();
        for decoded in char::decode_utf16(pairs.iter().map(unit)) {
            match decoded.map_err(|lone| lone.unpaired_surrogate()) {
                Ok(character) => out.extend(character.encode_utf8(&mut [0; 4]).bytes()),
                Err(lone) => out.extend(three_bytes(0xed, lone)),
            }
        }
        if is_last {
            out.extend(odd.iter().flat_map(|&byte| three_bytes(ODD, byte.into())));
        }
        let used = if is_last { self.raw.len() } else { 2 * pairs.len() };
        self.raw.drain(..used);
    }
}

fn three_bytes(first: u8, number: u16) -> [u8; 3] {
    [first, 0x80 | (number >> 6) as u8 & 0x3f, 0x80 | number as u8 & 0x3f]
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let ready = self.decoded.read(buffer)?;
            if ready > 0 || buffer.is_empty() {
                return Ok(ready);
            }
            let count = self.reader.read(buffer)?;
            if count == 0 && self.raw.is_empty() {
                return Ok(0);
            }
            self.raw.extend_from_slice(&buffer[..count]);
            self.decode(count == 0);
        }
    }
}

/// Moves the whole characters of `text`, which a [`Decoder`] made, to `out` as UTF-16.
pub(crate) fn encode(text: &mut Vec<u8>, order: Order, out: &mut Vec<u8>) {
    let mut rest = &text[..];
    while let Some(&first) = rest.first() {
        let len = if first == ODD { 3 } else { first.leading_ones().clamp(1, 4) as usize };
        let Some((sequence, after)) = rest.split_at_checked(len) else { break };
        rest = after;
        let lead = u32::from(first) & (0x7f >> first.leading_ones());
        let number =
            sequence[1..].iter().fold(lead, |high, &low| high << 6 | u32::from(low & 0x3f));
        if first == ODD {
            out.push(number as u8);
            continue;
        }
        let mut units = [number as u16, 0];
        let count = char::from_u32(number).map_or(1, |c| c.encode_utf16(&mut units).len());
        out.extend(units[..count].iter().flat_map(|unit| order.swap(unit.to_le_bytes())));
    }
    text.drain(..text.len() - rest.len());
}
