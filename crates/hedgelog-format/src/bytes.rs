//! Short pieces of a line, and ways to append them with copies of a fixed size.

/// Bytes that are encoded once and appended many times.
#[derive(Clone)]
pub(crate) struct Piece<const N: usize = 32> {
    padded: [u8; N],
    whole: Box<[u8]>,
}

impl<const N: usize> Piece<N> {
    pub(crate) fn new(encode: impl FnOnce(&mut Vec<u8>)) -> Self {
        let mut whole = Vec::new();
        encode(&mut whole);
        let (mut padded, len) = ([0; N], whole.len().min(N));
        padded[..len].copy_from_slice(&whole[..len]);
        Self { padded, whole: whole.into() }
    }

    pub(crate) fn len(&self) -> usize {
        self.whole.len()
    }

    pub(crate) fn followed_by<const M: usize>(
        &self,
        encode: impl FnOnce(&mut Vec<u8>),
    ) -> Piece<M> {
        Piece::new(|out| {
            self.write(out);
            encode(out);
        })
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        if self.whole.len() <= N {
            push_first(&self.padded, self.whole.len(), out);
        } else {
            out.extend_from_slice(&self.whole);
        }
    }

    /// Writes the piece to the start of `room` and returns its length, unless it is over `N`.
    #[inline(always)]
    pub(crate) fn put(&self, room: &mut [u8]) -> Option<usize> {
        (self.whole.len() <= N).then(|| put_first(&self.padded, self.whole.len(), room))
    }
}

/// Appends the first `len` of `bytes`, or all of them, with a copy of a fixed size.
pub(crate) fn push_first<const N: usize>(bytes: &[u8; N], len: usize, out: &mut Vec<u8>) {
    let start = out.len();
    out.extend_from_slice(bytes);
    out.truncate(start + len);
}

/// Writes `bytes` to the start of `room`, and returns how many of them count.
pub(crate) fn put_first<const N: usize>(bytes: &[u8; N], len: usize, room: &mut [u8]) -> usize {
    room[..N].copy_from_slice(bytes);
    len.min(N)
}

/// Lends out `N` bytes after the end of `out`, and keeps as many as `fill` says.
///
/// In an array the compiler can tell that short steps fit, where a `Vec` would load, test and
/// store its length for each.
#[inline(always)]
pub(crate) fn with_room<const N: usize>(
    out: &mut Vec<u8>,
    fill: impl FnOnce(&mut [u8; N]) -> usize,
) {
    let start = out.len();
    out.extend_from_slice(&[0; N]);
    let len = out.last_chunk_mut().map_or(0, fill);
    out.truncate(start + len);
}

/// The longest text that [`put_quoted`] takes.
pub(crate) const SHORT: usize = 64;

/// Writes `text` between quotes and returns their length, unless it is over [`SHORT`].
#[inline(always)]
pub(crate) fn put_quoted(text: &[u8], room: &mut [u8]) -> Option<usize> {
    /// Copies the first and the last `N` bytes, which meet or overlap. It is cheaper than a call.
    fn ends<const N: usize>(text: &[u8], room: &mut [u8]) -> Option<()> {
        *room.first_chunk_mut::<N>()? = *text.first_chunk()?;
        *room[..text.len()].last_chunk_mut::<N>()? = *text.last_chunk()?;
        Some(())
    }
    let inside = &mut room[1..SHORT + 2];
    match text.len() {
        len @ ..8 => match len {
            4.. => ends::<4>(text, inside)?,
            2 | 3 => ends::<2>(text, inside)?,
            1 => ends::<1>(text, inside)?,
            0 => {}
        },
        8..16 => ends::<8>(text, inside)?,
        16..32 => ends::<16>(text, inside)?,
        32..=SHORT => ends::<32>(text, inside)?,
        _ => return None,
    }
    inside[text.len()] = b'"';
    room[0] = b'"';
    Some(text.len() + 2)
}

/// Appends `text` between quotes.
pub(crate) fn push_quoted(text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    out.extend_from_slice(text);
    out.push(b'"');
}
