//! One entry on disk, in format 1. `docs/spool.md` states the layout.
//!
//! Each frame can be found and checked by itself, so damage costs only the frames that it touches.

use std::io;

use flate2::Crc;
use hedgelog_core::{Level, Timestamp};

use crate::Entry;

/// The first byte is in no UTF-8 text, so a logged string cannot pass for a frame.
const MAGIC: [u8; 4] = *b"\xF5HL\x01";

/// The bytes before the entry.
pub(super) const HEADER: usize = 29;

pub(super) fn encode(entry: Entry<'_>, out: &mut Vec<u8>) -> io::Result<()> {
    let length = u32::try_from(entry.bytes().len()).map_err(|_| io::ErrorKind::FileTooLarge)?;
    let start = out.len();
    out.extend(MAGIC);
    out.extend(length.to_le_bytes());
    out.extend(entry.time().seconds().to_le_bytes());
    out.extend(entry.time().subsec_nanos().to_le_bytes());
    out.push(entry.level().severity());
    out.extend(checksum(entry.bytes()));
    out.extend(checksum(&out[start..]));
    out.extend_from_slice(entry.bytes());
    Ok(())
}

/// The entry that `bytes` start with, if its frame is intact.
pub(super) fn decode(bytes: &[u8]) -> Option<Entry<'_>> {
    let (length, rest) = bytes.strip_prefix(&MAGIC)?.split_first_chunk()?;
    let (seconds, rest) = rest.split_first_chunk()?;
    let (nanos, rest) = rest.split_first_chunk()?;
    let (level, rest) = rest.split_first()?;
    let (entry_sum, rest) = rest.split_first_chunk()?;
    let (header_sum, rest) = rest.split_first_chunk()?;
    // First, so that a search through damage never follows a false length.
    if *header_sum != checksum(&bytes[..HEADER - header_sum.len()]) {
        return None;
    }
    let entry = rest.get(..u32::from_le_bytes(*length) as usize)?;
    let time = Timestamp::from_unix(i64::from_le_bytes(*seconds), u32::from_le_bytes(*nanos));
    (*entry_sum == checksum(entry)).then(|| Entry::new(entry, time, Level::new(*level)))
}

/// Where the next intact frame is in `bytes`, which start with damage, and how many frames are
/// known to lie before it.
pub(super) fn skip_damage(bytes: &[u8]) -> (Option<usize>, u64) {
    let mut frames = 1;
    for start in (1..bytes.len()).filter(|start| bytes[*start..].starts_with(&MAGIC)) {
        if decode(&bytes[start..]).is_some() {
            return (Some(start), frames);
        }
        frames += 1;
    }
    (None, frames)
}

pub(super) fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut crc = Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}
