//! Cuts a stream into the pieces that are masked on their own. No cut may fall inside a secret.

/// The longest line that is passed on. A longer one is replaced, since any part of it could end in
/// half a secret.
const LONGEST_LINE: usize = 8 << 20;

/// How far to look for the end of a private key.
const LONGEST_KEY: usize = 64 << 10;

#[derive(Debug, Default)]
pub(super) struct Lines {
    held: Vec<u8>,
    /// Where the last line of `held` starts. Those before it belong to a private key.
    line_start: usize,
    /// The length of a line that is too long, so far.
    skipped: usize,
}

impl Lines {
    pub(super) fn feed(&mut self, bytes: &[u8], emit: &mut impl FnMut(&[u8])) {
        for piece in bytes.split_inclusive(|byte| *byte == b'\n') {
            if self.skipped > 0 || self.held.len() + piece.len() > LONGEST_LINE {
                self.skipped += std::mem::take(&mut self.held).len() + piece.len();
            } else {
                self.held.extend_from_slice(piece);
            }
            if piece.ends_with(b"\n") {
                if self.is_inside_key() {
                    self.line_start = self.held.len()
                } else {
                    self.finish(emit)
                }
            }
        }
    }

    /// Passes on what is held, as a line.
    pub(super) fn finish(&mut self, emit: &mut impl FnMut(&[u8])) {
        let line = self.held.strip_suffix(b"\n").unwrap_or(&self.held);
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        if self.skipped > 0 {
            emit(format!("a line of {} bytes [cut]", self.skipped).as_bytes());
        } else if !line.is_empty() {
            emit(line);
        }
        self.held.clear();
        self.held.shrink_to(LONGEST_KEY);
        (self.line_start, self.skipped) = (0, 0);
    }

    /// Whether the line that just ended leaves a PEM private key open. A key is recognised whole.
    fn is_inside_key(&self) -> bool {
        if self.skipped > 0 || self.held.len() > LONGEST_KEY {
            return false;
        }
        let line = String::from_utf8_lossy(&self.held[self.line_start..]);
        match line.rsplit_once("-----BEGIN ") {
            Some((_, rest)) if rest.contains("PRIVATE KEY") => !rest.contains("-----END "),
            _ => self.line_start > 0 && !line.contains("-----END "),
        }
    }
}
