//! Tells from its first bytes how an input is stored.

use std::io::{self, Cursor, Read};

use super::archive::Archive;
use super::utf16::{Decoder, Order};

/// Enough to know each [`Encoding`] by.
const HEAD: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// UTF-8, or bytes that are treated as such.
    Plain,
    Archive(Archive),
    /// Compressed otherwise, with the name of the program that unpacks it.
    Packed(&'static str),
    Utf16(Order),
    Utf32,
}

impl Encoding {
    pub(crate) fn of(head: &[u8]) -> Self {
        match head {
            [0x1f, 0x8b, 8, ..] => Self::Archive(Archive::Gzip),
            [0xfd, b'7', b'z', b'X', ..] => Self::Archive(Archive::Xz),
            // pzstd starts with a frame that is to be skipped.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Self::Archive(Archive::Zstd)
            }
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Archive(Archive::Bzip2),
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::Packed("lz4"),
            [b'P', b'K', 3, 4, ..] => Self::Packed("unzip"),
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Self::Utf32,
            [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Self::Utf16(Order::Little),
            [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Self::Utf16(Order::Big),
            _ => Self::Plain,
        }
    }

    /// Why such an input cannot be read, to follow "it is". Its secrets would pass unseen.
    pub(crate) fn refusal(self) -> Option<String> {
        match self {
            Self::Utf32 => Some("UTF-32; save it as UTF-8".to_owned()),
            Self::Packed(program) => Some(format!("compressed; unpack it with {program} first")),
            Self::Plain | Self::Archive(_) | Self::Utf16(_) => None,
        }
    }
}

/// Adds the first bytes of `reader` to `head`. It never waits beyond the end of a line.
pub(crate) fn read_head(reader: &mut impl Read, head: &mut Vec<u8>) -> io::Result<()> {
    while head.len() < HEAD && !head.contains(&b'\n') {
        let mut more = [0; HEAD];
        match super::read_some(reader, &mut more)? {
            0 => break,
            count => head.extend_from_slice(&more[..count]),
        }
    }
    Ok(())
}

/// The content of `reader` as UTF-8, decompressed and decoded as needed. Invalid bytes stay.
pub(crate) fn text(reader: impl Read + 'static) -> Box<dyn Read> {
    let unpacked = Sniffing::boxed(Box::new(reader), |encoding, reader| match encoding {
        Encoding::Archive(archive) => archive.unpack(reader),
        _ => reader,
    });
    Sniffing::boxed(unpacked, |encoding, reader| match encoding {
        Encoding::Utf16(order) => Box::new(Decoder::new(reader, order)),
        _ => reader,
    })
}

type Wrap = fn(Encoding, Box<dyn Read>) -> Box<dyn Read>;

/// Wraps its reader at the first read, since a followed file may be empty until later.
struct Sniffing {
    reader: Box<dyn Read>,
    head: Vec<u8>,
    wrap: Option<Wrap>,
}

impl Sniffing {
    fn boxed(reader: Box<dyn Read>, wrap: Wrap) -> Box<dyn Read> {
        Box::new(Self { reader, head: Vec::new(), wrap: Some(wrap) })
    }
}

impl Read for Sniffing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(wrap) = self.wrap {
            read_head(&mut self.reader, &mut self.head)?;
            let encoding = Encoding::of(&self.head);
            if let Some(refusal) = encoding.refusal() {
                return Err(io::Error::other(format!("it is {refusal}")));
            }
            let rest = std::mem::replace(&mut self.reader, Box::new(io::empty()));
            let whole = Cursor::new(std::mem::take(&mut self.head)).chain(rest);
            (self.reader, self.wrap) = (wrap(encoding, Box::new(whole)), None);
        }
        self.reader.read(buffer)
    }
}
