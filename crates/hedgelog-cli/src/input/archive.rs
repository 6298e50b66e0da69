//! Compressed files.

use std::io::{self, BufRead, BufReader, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// The most memory that an archive may ask for, in KiB. It is zstd's own limit, and twice what
/// `xz -9` needs.
const MAX_WINDOW: u32 = 128 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Archive {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Archive {
    pub(crate) fn program(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    /// The content of `reader`, which may hold several archives end to end.
    pub(super) fn unpack(self, reader: Box<dyn Read>) -> Box<dyn Read> {
        // The decoders cannot resume a read, so a followed archive ends where it ends now.
        let reader = BufReader::new(Finite(reader));
        let decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(reader)),
            Self::Zstd => Box::new(Zstd { reader, frame: FrameDecoder::new() }),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(reader, true, MAX_WINDOW)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(reader)),
        };
        Box::new(Named(decoder, self))
    }
}

struct Finite(Box<dyn Read>);

impl Read for Finite {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(0),
            result => result,
        }
    }
}

/// Says in an error what sort of archive it is about.
struct Named(Box<dyn Read>, Archive);

impl Read for Named {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => io::Error::other(format!("{error}; try to unpack it with {}", self.1.program())),
        })
    }
}

/// ruzstd's own reader stops after one frame, and does not compare checksums.
struct Zstd<R> {
    reader: R,
    frame: FrameDecoder,
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { reader, frame } = self;
        while frame.can_collect() == 0 {
            if !frame.is_finished() {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                frame.decode_blocks(&mut *reader, one_block).map_err(io::Error::other)?;
                continue;
            }
            let stated = frame.get_checksum_from_data();
            if stated.is_some() && stated != frame.get_calculated_checksum() {
                return Err(io::Error::other("its checksum is wrong"));
            }
            if reader.fill_buf()?.is_empty() {
                return Ok(0);
            }
            match frame.reset(&mut *reader) {
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => _ = io::copy(&mut reader.take(length.into()), &mut io::sink())?,
                result => result.map_err(io::Error::other)?,
            }
        }
        frame.read(buffer)
    }
}
