//! Patterns of four byte sets, and the tables that test eight groups of them at once.

/// How many bytes a pattern looks at.
pub(super) const WIDTH: usize = 4;

/// A set of ASCII bytes. One that holds DEL holds every byte above it too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ByteSet(u128);

impl ByteSet {
    pub(crate) const ANY: Self = Self(u128::MAX);
    pub(crate) const DIGIT: Self = Self::range(b'0', b'9');
    pub(crate) const LOWER: Self = Self::range(b'a', b'z');
    pub(crate) const UPPER: Self = Self::range(b'A', b'Z');
    pub(crate) const LETTER: Self = Self::LOWER.or(Self::UPPER);
    pub(crate) const ALNUM: Self = Self::LETTER.or(Self::DIGIT);
    pub(crate) const HEX: Self = Self::DIGIT.and(b"abcdefABCDEF");
    pub(crate) const BASE64: Self = Self::ALNUM.and(b"+/");
    pub(crate) const URL64: Self = Self::ALNUM.and(b"-_");
    /// What the name of a pair is made of.
    pub(crate) const NAME: Self = Self::ALNUM.and(b"-_.");

    pub(crate) const fn of(bytes: &[u8]) -> Self {
        let (mut bits, mut index) = (0, 0);
        while index < bytes.len() {
            bits |= 1 << if bytes[index] < 127 { bytes[index] } else { 127 };
            index += 1;
        }
        Self(bits)
    }

    const fn range(first: u8, last: u8) -> Self {
        Self((1 << (last + 1)) - (1 << first))
    }

    pub(crate) const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// This set and `bytes` as well.
    pub(crate) const fn and(self, bytes: &[u8]) -> Self {
        self.or(Self::of(bytes))
    }

    pub(crate) const fn without(self, bytes: &[u8]) -> Self {
        Self(self.0 & !Self::of(bytes).0)
    }

    pub(crate) fn has(self, byte: u8) -> bool {
        let byte = byte.min(127);
        let half = if byte < 64 { self.0 as u64 } else { (self.0 >> 64) as u64 };
        half >> (byte & 63) & 1 != 0
    }

    /// How many bytes at the start of `text` are in the set.
    pub(crate) fn run(self, text: &[u8]) -> usize {
        text.iter().take_while(|&&byte| self.has(byte)).count()
    }

    /// Whether every byte of `text` is in the set.
    pub(crate) fn has_all(self, text: &[u8]) -> bool {
        self.run(text) == text.len()
    }

    /// How many bytes at the end of `text` are in the set, up to `most`.
    pub(crate) fn run_back(self, text: &[u8], most: usize) -> usize {
        text.iter().rev().take(most).take_while(|&&byte| self.has(byte)).count()
    }

    /// Roughly how many of a thousand bytes of a log a kernel takes for members. It tests each half
    /// of a byte on its own.
    fn frequency(self) -> u64 {
        const WEIGHTS: [(ByteSet, u64); 6] = [
            (ByteSet::ANY, 1),
            (ByteSet::of(b" \0"), 100),
            (ByteSet::of(b"aeinorst"), 30),
            (ByteSet::of(b"cdlmpu"), 12),
            (ByteSet::LOWER.without(b"jqxz"), 8),
            (ByteSet::DIGIT.and(b"-_.:/=,\""), 12),
        ];
        let rows: [u16; 8] = std::array::from_fn(|high| (self.0 >> (16 * high)) as u16);
        let lows = u128::from(rows.iter().fold(0, |all, row| all | row));
        let taken = rows.iter().rfold(0, |all, &row| all << 16 | if row == 0 { 0 } else { lows });
        WEIGHTS.iter().map(|(set, weight)| u64::from((taken & set.0).count_ones()) * weight).sum()
    }
}

/// What four bytes in a row may be.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pattern([ByteSet; WIDTH]);

impl Pattern {
    /// These sets, then anything.
    pub(crate) fn new(sets: impl IntoIterator<Item = ByteSet>) -> Self {
        let mut sets = sets.into_iter();
        Self(std::array::from_fn(|_| sets.next().unwrap_or(ByteSet::ANY)))
    }

    /// The start of `text`.
    pub(crate) fn exact(text: &[u8]) -> Self {
        Self::new(text.iter().map(|&byte| ByteSet::of(&[byte])))
    }

    /// The start of `text`, in any letter case.
    pub(crate) fn folded(text: &[u8]) -> Self {
        let both = |byte: &u8| ByteSet::of(&[byte.to_ascii_lowercase(), byte.to_ascii_uppercase()]);
        Self::new(text.iter().map(both))
    }

    pub(crate) fn with(mut self, index: usize, set: ByteSet) -> Self {
        self.0[index] = set;
        self
    }

    /// Grows with how often the pattern matches in a log.
    fn frequency(self) -> u64 {
        self.0.iter().map(|set| set.frequency()).product()
    }

    /// Whether `text` starts so, as far as it goes.
    pub(crate) fn matches(&self, text: &[u8]) -> bool {
        self.0.iter().zip(text).all(|(set, &byte)| set.has(byte))
    }

    /// What either matches, and a little more.
    pub(crate) fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index].or(other.0[index])))
    }
}

/// Widens and joins patterns, where that lets the least text through, until `count` are left.
pub(super) fn group(mut patterns: Vec<Pattern>, count: usize) -> Vec<Pattern> {
    // The nearest pair is looked for among so many at a time, which keeps the work linear.
    const AT_ONCE: usize = 48;
    let mut groups: Vec<(Pattern, u64)> = Vec::new();
    // `costs[a][b]` is the cost of joining group `a` with the earlier group `b`.
    let mut costs: Vec<Vec<i64>> = Vec::new();
    // Neighbours that differ in one place join for nothing, unless their halves make other bytes.
    patterns.dedup_by(|next, last| {
        let is_free = next.0.iter().zip(last.0).filter(|(a, b)| *a != b).count() <= 1
            && last.or(*next).frequency() <= last.frequency() + next.frequency();
        *last = if is_free { last.or(*next) } else { *last };
        is_free
    });
    loop {
        while groups.len() < AT_ONCE
            && let Some(pattern) = patterns.pop()
        {
            let own = pattern.frequency();
            let cost = |&(other, theirs): &(Pattern, u64)| {
                pattern.or(other).frequency().cast_signed() - (own + theirs).cast_signed()
            };
            costs.push(groups.iter().map(cost).collect());
            groups.push((pattern, own));
        }
        let pairs = costs
            .iter()
            .enumerate()
            .flat_map(|(a, row)| row.iter().enumerate().map(move |(b, &cost)| (cost, a, b)));
        let Some((_, a, b)) = pairs.min().filter(|_| groups.len() > count) else { break };
        patterns.push(groups[a].0.or(groups[b].0));
        for gone in [a, b] {
            groups.remove(gone);
            costs.remove(gone);
            costs[gone..].iter_mut().for_each(|row| _ = row.remove(gone));
        }
    }
    let groups = groups.into_iter().map(|(pattern, _)| pattern);
    groups.chain(std::iter::repeat(Pattern::default())).take(count).collect()
}

/// For one place of eight patterns: which of them allow each byte, a bit for each.
#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct Column {
    pub(super) by_byte: [u8; 256],
    /// The same for each half of a byte on its own, which lets more through.
    pub(super) by_low: [u8; 16],
    pub(super) by_high: [u8; 16],
}

impl Column {
    pub(super) fn new(sets: impl Iterator<Item = ByteSet>) -> Self {
        let mut column = Self { by_byte: [0; 256], by_low: [0; 16], by_high: [0; 16] };
        for (bit, set) in sets.enumerate() {
            for byte in (0..=u8::MAX).filter(|&byte| set.has(byte)).map(usize::from) {
                column.by_byte[byte] |= 1 << bit;
                column.by_low[byte & 15] |= 1 << bit;
                column.by_high[byte >> 4] |= 1 << bit;
            }
        }
        column
    }
}

/// Eight patterns.
pub(super) type Table = [Column; WIDTH];

pub(super) fn table(patterns: &[Pattern]) -> Table {
    std::array::from_fn(|place| Column::new(patterns.iter().map(|pattern| pattern.0[place])))
}

/// Patterns that are not joined, for testing one place at a time.
pub(super) struct Exact([[u64; 128]; WIDTH]);

impl Exact {
    /// Beyond 64 patterns, some share a bit, which only lets more through.
    pub(super) fn new(patterns: &[Pattern]) -> Self {
        let mut columns = [[0; 128]; WIDTH];
        for (index, pattern) in patterns.iter().enumerate() {
            for (column, ByteSet(mut bytes)) in columns.iter_mut().zip(pattern.0) {
                while bytes != 0 {
                    column[bytes.trailing_zeros() as usize] |= 1 << (index * 64 / patterns.len());
                    bytes &= bytes - 1;
                }
            }
        }
        Self(columns)
    }

    /// Whether a pattern matches as much of the start of `text` as there is.
    pub(super) fn matches(&self, text: &[u8]) -> bool {
        if let Some(bytes) = text.first_chunk::<WIDTH>() {
            // A byte above ASCII is told by its low bits, which only lets more through.
            let at = |place: usize| self.0[place][usize::from(bytes[place] & 127)];
            return at(0) & at(1) & at(2) & at(3) != 0;
        }
        let at = |place: usize| {
            text.get(place).map_or(u64::MAX, |&byte| self.0[place][usize::from(byte & 127)])
        };
        (0..WIDTH).fold(u64::MAX, |all, place| all & at(place)) != 0
    }
}
