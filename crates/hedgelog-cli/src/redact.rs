//! `hedgelog redact`, and the masked copy that `hedgelog run` makes too.

use std::io::{self, Cursor, Read, Write};
use std::process::ExitCode;

use anyhow::{Context, bail};
use hedgelog_mask::Masker;

use crate::input::utf16::{self, Decoder, Order};
use crate::input::{self, CHUNK, Encoding};
use crate::progress::Progress;
use crate::secrets::Secrets;

/// Copy stdin to stdout with the secrets masked
///
/// All other bytes stay as they are, and each line is written as soon as it is complete.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hedgelog redact --env-file .env < build.log > shareable.log")]
pub(crate) struct Redact {
    #[command(flatten)]
    secrets: Secrets,
}

impl Redact {
    pub(crate) fn execute(self) -> anyhow::Result<ExitCode> {
        let masker = self.secrets.masker()?;
        let progress = input::progress(&[input::STDIN.into()]);
        let (encoding, stdin) = sniff(progress.count(io::stdin())).context("cannot read stdin")?;
        if let Encoding::Archive(archive) = encoding {
            bail!("stdin is compressed; unpack it with {} -dc first", archive.program());
        }
        if let Some(refusal) = encoding.refusal() {
            bail!("stdin is {refusal}");
        }
        copy(&masker, encoding, stdin, Unbuffered(io::stdout().lock(), progress))?;
        Ok(ExitCode::SUCCESS)
    }
}

/// The encoding of `reader`, and all that it holds.
pub(crate) fn sniff(mut reader: impl Read) -> io::Result<(Encoding, impl Read)> {
    let mut head = Vec::new();
    input::read_head(&mut reader, &mut head)?;
    Ok((Encoding::of(&head), Cursor::new(head).chain(reader)))
}

/// Copies `reader` to `writer` without its secrets.
pub(crate) fn copy(
    masker: &Masker,
    encoding: Encoding,
    reader: impl Read,
    writer: impl Write,
) -> anyhow::Result<()> {
    match encoding {
        Encoding::Utf16(order) => {
            let writer = Recoded { writer, order, masker, text: Vec::new() };
            copy_bytes(masker, Decoder::new(reader, order), writer)
        }
        _ => copy_bytes(masker, reader, writer),
    }
}

fn copy_bytes(masker: &Masker, mut reader: impl Read, writer: impl Write) -> anyhow::Result<()> {
    const UNWRITTEN: &str = "cannot write the output";
    let (mut masked, mut buffer) = (masker.writer(writer), vec![0; CHUNK]);
    loop {
        match input::read_some(&mut reader, &mut buffer).context("cannot read the input")? {
            0 => return masked.finish().map(drop).context(UNWRITTEN),
            count => masked
                .write_all(&buffer[..count])
                .and_then(|()| masked.flush())
                .context(UNWRITTEN)?,
        }
    }
}

/// Hands each write on at once, with the progress line out of its way.
pub(crate) struct Unbuffered<W>(pub(crate) W, pub(crate) Progress);

impl<W: Write> Write for Unbuffered<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Self(writer, progress) = self;
        progress.suspend(|| writer.write_all(bytes).and_then(|()| writer.flush()))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Turns masked text back into UTF-16.
struct Recoded<'a, W> {
    writer: W,
    order: Order,
    masker: &'a Masker,
    /// The start of a character.
    text: Vec<u8>,
}

impl<W: Write> Write for Recoded<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut units = Vec::new();
        self.text.extend_from_slice(bytes);
        utf16::encode(&mut self.text, self.order, &mut units);
        // A file that starts as UTF-16 may go on as UTF-8, which was not read as text so far.
        self.writer.write_all(&self.masker.mask_bytes(&units))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
