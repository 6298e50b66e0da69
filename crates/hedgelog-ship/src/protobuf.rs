//! Reads the few protobuf messages that receivers answer with.

/// One field of a message. It has an integer or bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Field<'m> {
    pub(crate) number: u64,
    pub(crate) integer: u64,
    pub(crate) bytes: &'m [u8],
}

/// The fields of `message`, up to the first that is not well formed.
pub(crate) fn fields(mut message: &[u8]) -> impl Iterator<Item = Field<'_>> {
    std::iter::from_fn(move || {
        let tag = varint(&mut message)?;
        let (integer, length) = match tag & 7 {
            0 => (varint(&mut message)?, 0),
            1 => (0, 8),
            2 => (0, usize::try_from(varint(&mut message)?).ok()?),
            5 => (0, 4),
            _ => return None,
        };
        Some(Field { number: tag >> 3, integer, bytes: message.split_off(..length)? })
    })
}

pub(crate) fn find(message: &[u8], number: u64) -> Option<Field<'_>> {
    fields(message).find(|field| field.number == number)
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)?;
    let digits = bytes.split_off(..=last)?;
    Some(digits.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}
