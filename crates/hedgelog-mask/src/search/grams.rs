//! An index of short runs of bytes, with which a text need only be sampled.

/// Tells where in a body of needles a run of `Q` bytes occurs.
///
/// If a needle's runs at `stride` offsets in a row are indexed, then a text that holds the needle
/// has one of them at a multiple of `stride`. So the cost of clean text is one look-up for every
/// `stride` bytes, however many needles there are.
pub(super) struct Grams<const Q: usize> {
    /// A Bloom filter in which a run clears some bits of one word. Its length is a power of two.
    filter: Box<[u64]>,
    /// For each word of the filter, where its runs start in `places`.
    starts: Box<[u32]>,
    places: Box<[Place]>,
}

/// A run of a needle.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub(super) needle: u32,
    /// In the body of all needles.
    pub(super) offset: u32,
}

impl<const Q: usize> Grams<Q> {
    pub(super) fn new(body: &[u8], unsorted: &[Place]) -> Self {
        let words = (unsorted.len() / 2).next_power_of_two().max(64);
        let probe = |place: &Place| Probe::new::<Q>(&body[place.offset as usize..], words);
        let (mut filter, mut starts) = (vec![u64::MAX; words], vec![0_u32; words + 1]);
        for probe in unsorted.iter().map(probe) {
            filter[probe.word] &= !probe.bits;
            starts[probe.word] += 1;
        }
        for word in 0..words {
            starts[word + 1] += starts[word];
        }
        let mut places = vec![Place::default(); unsorted.len()];
        for place in unsorted.iter().rev() {
            let start = &mut starts[probe(place).word];
            *start -= 1;
            places[*start as usize] = *place;
        }
        Self { filter: filter.into(), starts: starts.into(), places: places.into() }
    }

    /// The first of `from`, `from + stride` and so on at which `text` may have an indexed run.
    #[inline(always)]
    pub(super) fn seek(&self, text: &[u8], from: usize, stride: usize) -> Option<usize> {
        let filter = &*self.filter;
        if filter.is_empty() {
            return None;
        }
        let mut rest = text.get(from..)?;
        while let Some(samples) = rest.get(..4 * stride + Q) {
            if Probe::passes::<Q>(samples, filter)
                || Probe::passes::<Q>(&samples[stride..], filter)
                || Probe::passes::<Q>(&samples[2 * stride..], filter)
                || Probe::passes::<Q>(&samples[3 * stride..], filter)
            {
                break;
            }
            rest = &rest[4 * stride..];
        }
        while rest.len() >= Q {
            if Probe::passes::<Q>(rest, filter) {
                return Some(text.len() - rest.len());
            }
            rest = rest.get(stride..)?;
        }
        None
    }

    /// Whether the run that `text` starts with may be indexed.
    pub(super) fn may_have(&self, text: &[u8]) -> bool {
        Probe::passes::<Q>(text, &self.filter)
    }

    /// The places in `body` of the run that `text` starts with.
    pub(super) fn places(&self, body: &[u8], text: &[u8]) -> impl Iterator<Item = Place> {
        let word = Probe::new::<Q>(text, self.filter.len()).word;
        let places = &self.places[self.starts[word] as usize..self.starts[word + 1] as usize];
        places.iter().copied().filter(move |place| body[place.offset as usize..][..Q] == text[..Q])
    }
}

struct Probe {
    word: usize,
    /// About a quarter of all, which takes no shift by a variable to pick.
    bits: u64,
}

impl Probe {
    /// Whether `filter` may hold the run that `bytes` starts with.
    fn passes<const Q: usize>(bytes: &[u8], filter: &[u64]) -> bool {
        let Self { word, bits } = Self::new::<Q>(bytes, filter.len());
        filter[word] & bits == 0
    }

    fn new<const Q: usize>(bytes: &[u8], words: usize) -> Self {
        let mut run = [0; 8];
        run[..Q].copy_from_slice(&bytes[..Q]);
        let hash = u64::from_le_bytes(run).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let word = (hash >> 38) as usize & (words - 1);
        Self { word, bits: hash & hash.rotate_left(29) }
    }
}
