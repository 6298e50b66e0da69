//! Finds the few places in a text where a shape, an escape or a secret name may be.
//!
//! The sieve tests 64 places at a time against tables of four-byte patterns, so its cost does not
//! depend on how many there are. It reports two things:
//!
//! - a *mark*, where one of the given patterns matches, or where an [anchor](Anchors) is followed by
//!   a long run such as a token is;
//! - a *pair*, where a name that holds a stem is followed by a separator. `token` in a sentence is
//!   therefore free, and so is `status=200`.
//!
//! It may report too much but never too little, and what it reports in a text it also reports in
//! any text that holds that one.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod pattern;
mod vectors;

use std::hint::black_box;

use hedgelog_core::internal::simd::{Kernel, Scan, Simd};

pub(crate) use pattern::{ByteSet, Pattern};
use pattern::{Column, Exact, Table, WIDTH, group, table};

const BLOCK: usize = 64;

/// Sets that are told by the halves of a byte. Besides what names are made of, they hold what else
/// tokens are, which only lets more through.
const NAME_BYTES: [&[u8]; 5] =
    [b"-.&+/", b"^_~", b"0123456789", b"ABCDEFGHIJKLMNOabcdefghijklmno", b"PQRSTUVWXYZpqrstuvwxyz"];

/// The bits of those sets in [`Sieve::classes`]. The others are the separators'.
const NAME_GROUPS: u8 = (1 << NAME_BYTES.len()) - 1;

/// A place that deserves a closer look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hit {
    Mark(usize),
    /// The end of the name.
    Pair(usize),
}

impl Hit {
    pub(crate) fn offset(self) -> usize {
        let (Self::Mark(offset) | Self::Pair(offset)) = self;
        offset
    }

    pub(crate) fn at(self, offset: usize) -> Self {
        match self {
            Self::Mark(_) => Self::Mark(offset),
            Self::Pair(_) => Self::Pair(offset),
        }
    }
}

/// The patterns for marks.
pub(crate) struct Marks {
    patterns: Vec<Pattern>,
    /// The same, joined into as many groups as the tables hold.
    groups: Vec<Pattern>,
}

impl Marks {
    const GROUPS: usize = 8;

    pub(crate) fn new(patterns: Vec<Pattern>) -> Self {
        Self { groups: group(patterns.clone(), Self::GROUPS), patterns }
    }

    pub(crate) fn and(&self, more: &[Pattern]) -> Self {
        let groups = group([&self.groups, more].concat(), Self::GROUPS);
        Self { patterns: [&self.patterns, more].concat(), groups }
    }
}

/// The places in the prefixes of tokens. There may be any number, since the kernel tests only what
/// those of a kind have in common, and then that [`RUN`](Self::RUN) bytes follow without a gap.
pub(crate) struct Anchors {
    kinds: Table,
    /// A bit for the hash of each anchor's first three bytes.
    keys: [u64; 128],
    confirm: fn(&[u8], usize) -> bool,
}

impl Anchors {
    pub(crate) const KINDS: usize = 8;

    /// From its anchor on, a token has at least so many bytes.
    pub(crate) const RUN: usize = 16;

    pub(crate) fn new(
        kinds: [Pattern; Self::KINDS],
        keys: impl Iterator<Item = [u8; 3]>,
        confirm: fn(&[u8], usize) -> bool,
    ) -> Self {
        let mut anchors = Self { kinds: table(&kinds), keys: [0; _], confirm };
        keys.map(|[a, b, c]| Self::hash([a, b, c, 0]))
            .for_each(|hash| anchors.keys[hash / 64] |= 1 << (hash % 64));
        anchors
    }

    fn hash(bytes: [u8; 4]) -> usize {
        // The shift leaves the last byte out.
        (u32::from_le_bytes(bytes).wrapping_mul(0x9e37_79b1 << 8) >> 19) as usize
    }

    fn is_at(&self, text: &[u8], at: usize) -> bool {
        text.get(at..).and_then(<[u8]>::first_chunk).is_some_and(|&bytes| {
            let hash = Self::hash(bytes);
            self.keys[hash / 64] >> (hash % 64) & 1 != 0 && (self.confirm)(text, at)
        })
    }
}

pub(crate) struct Sieve {
    anchors: Anchors,
    stems: Table,
    marks: Table,
    /// The [`NAME_BYTES`], then the separators.
    classes: [Column; 2],
    /// These weed out what only the joining of patterns let through.
    exact_stems: Exact,
    exact_marks: Exact,
    /// For each byte, what all the columns of `stems` say, the first in the lowest byte.
    stems_by_byte: [u32; 256],
    kernel: Kernel,
}

/// What a kernel says of the places of a block, a bit for each.
struct Block {
    marks: u64,
    /// Only those that start one of the [`runs`](Self::runs).
    anchors: u64,
    separators: u64,
    stems: u64,
    name_bytes: u64,
}

impl Block {
    /// If not, a kernel need not look for stems: it may take any name for one that holds one.
    fn may_end_name(&self) -> bool {
        self.separators & (self.name_bytes << 1 | 1) != 0
    }

    /// The separators after a name that holds one of `stems`, and whether the block ends in such a
    /// name. The block before did if `in_name`.
    fn pairs(&self, stems: u64, in_name: bool) -> (u64, bool) {
        // Adding a stem's bit to the run of ones that is its name carries to the name's end.
        let (sum, in_name) = self.name_bytes.carrying_add(stems & self.name_bytes, in_name);
        (sum & !self.name_bytes & self.separators, in_name)
    }

    /// The places from which [`Anchors::RUN`] bytes may follow without a gap, if the text after the
    /// block starts with at most `word` such bytes.
    fn runs(&self, word: usize) -> u64 {
        // A token may hold a lone `=` or `%`.
        let gaps = !self.name_bytes & (!self.separators | self.separators >> 1);
        let near = [1, 2, 4, Anchors::RUN / 2].iter().fold(gaps, |near, by| near | near >> by);
        self.name_bytes & !near & (u64::MAX >> (Anchors::RUN - 1).saturating_sub(word))
    }
}

/// How far a scan has come.
#[derive(Default)]
struct Cursor {
    /// The start of the next block.
    next: usize,
    /// The block before may have ended inside a name that holds a stem.
    in_name: bool,
    /// The hits of the block before that are still to be reported.
    marks: u64,
    pairs: u64,
}

impl Cursor {
    /// Steps over `block` of `text`, and says whether it has hits.
    #[inline(always)]
    fn advance(&mut self, block: Block, sieve: &Sieve, text: &[u8]) -> bool {
        let (rest, was_in_name) = (&text[self.next..], self.in_name);
        let confirmed = |places: u64, exact: &Exact| {
            those(places, |at| at < rest.len() && exact.matches(&rest[at..]))
        };
        (self.pairs, self.in_name) = block.pairs(block.stems, was_in_name);
        if self.pairs != 0 {
            (self.pairs, _) = block.pairs(confirmed(block.stems, &sieve.exact_stems), was_in_name);
        }
        self.marks = confirmed(block.marks, &sieve.exact_marks);
        self.marks |= those(block.anchors, |at| sieve.anchors.is_at(text, self.next + at));
        self.next += BLOCK;
        self.pairs | self.marks != 0
    }
}

/// Those of a block's `places` that pass `test`.
fn those(mut places: u64, test: impl Fn(usize) -> bool) -> u64 {
    let mut passed = 0;
    while places != 0 {
        if test(places.trailing_zeros() as usize) {
            passed |= places & places.wrapping_neg();
        }
        places &= places - 1;
    }
    passed
}

impl Sieve {
    /// Of each of the `separators`, only the first two bytes count.
    pub(crate) fn new(
        stems: Vec<Pattern>,
        marks: &Marks,
        anchors: Anchors,
        separators: [Pattern; 3],
    ) -> Self {
        let (exact_stems, stems) = (Exact::new(&stems), table(&group(stems, 8)));
        let names = NAME_BYTES.map(|set| Pattern::new([ByteSet::of(set)]));
        let [first, second, ..] = table(&[&names[..], &separators].concat());
        Self {
            stems_by_byte: std::array::from_fn(|byte| {
                u32::from_le_bytes(stems.each_ref().map(|column| column.by_byte[byte]))
            }),
            stems,
            exact_stems,
            exact_marks: Exact::new(&marks.patterns),
            marks: table(&marks.groups),
            classes: [first, second],
            anchors,
            kernel: Kernel::chosen(),
        }
    }

    #[cfg(test)]
    pub(crate) fn set_kernel(&mut self, kernel: Kernel) {
        self.kernel = kernel;
    }

    /// Whether `name` may hold a stem.
    pub(crate) fn has_stem(&self, name: &[u8]) -> bool {
        let step = |(state, seen): (u32, u32), byte: &u8| {
            let state = (state << 8 | 0xff) & self.stems_by_byte[usize::from(*byte)];
            (state, seen | state)
        };
        let (_, seen) = [0; WIDTH - 1].iter().fold(name.iter().fold((0, 0), step), step);
        seen >> 24 != 0
    }

    /// The hits of `text`, in order.
    pub(crate) fn hits<'a>(&'a self, text: &'a [u8]) -> Hits<'a> {
        Hits { sieve: self, text, cursor: Cursor::default() }
    }

    /// The plain kernel.
    fn test(&self, window: &Window) -> Block {
        let name_bytes = places(window, &self.classes, NAME_GROUPS);
        let separators = places(window, &self.classes, !NAME_GROUPS);
        let marks = places(window, &self.marks, u8::MAX);
        let mut block = Block { marks, anchors: 0, separators, stems: u64::MAX, name_bytes };
        if block.may_end_name() {
            block.stems = places(window, &self.stems, u8::MAX);
        }
        let is_anchor = |at: usize| groups(&self.anchors.kinds, &window[at..]) != 0;
        block.anchors = those(block.runs(BLOCK), is_anchor);
        block
    }
}

/// The groups of `table` whose patterns `bytes` starts with.
fn groups<const N: usize>(table: &[Column; N], bytes: &[u8]) -> u8 {
    let columns = table.iter().zip(bytes);
    columns.fold(u8::MAX, |all, (column, &byte)| all & column.by_byte[usize::from(byte)])
}

/// The places of a block where one of the `wanted` groups of `table` starts.
fn places<const N: usize>(window: &Window, table: &[Column; N], wanted: u8) -> u64 {
    let starts = window.array_windows::<WIDTH>().rev();
    starts.fold(0, |later, bytes| later << 1 | u64::from(groups(table, bytes) & wanted != 0))
}

pub(crate) struct Hits<'a> {
    sieve: &'a Sieve,
    text: &'a [u8],
    cursor: Cursor,
}

impl Hits<'_> {
    /// Moves the cursor past the next block that has hits, if there is one.
    fn seek(&mut self) -> bool {
        #[cfg(target_arch = "x86_64")]
        if let Some(found) = avx512::seek(self) {
            return found;
        }
        self.sieve.kernel.run(self)
    }

    /// The next block, with what follows it. The last ones are filled with zeros in `padded`.
    fn window<'a>(&'a self, padded: &'a mut Option<Window>) -> Option<&'a Window> {
        let rest = self.text.get(self.cursor.next..).filter(|rest| !rest.is_empty())?;
        if let Some(window) = rest.first_chunk() {
            return Some(window);
        }
        let window = padded.insert([0; _]);
        window[..rest.len()].copy_from_slice(rest);
        Some(window)
    }
}

impl Scan for &mut Hits<'_> {
    type Output = bool;

    fn plain(self) -> bool {
        while let Some(window) = self.window(&mut None) {
            if self.cursor.advance(self.sieve.test(window), self.sieve, self.text) {
                return true;
            }
        }
        false
    }

    #[inline(always)]
    fn vectors<S: Simd>(self, simd: S) -> bool {
        while let Some(window) = self.window(&mut None) {
            // The registers cannot hold the tables, and copying them to the stack is no quicker.
            let sieve = black_box(self.sieve);
            let block = if self.text.len() - self.cursor.next <= BLOCK / 2 {
                vectors::test(simd, sieve, window, BLOCK / 2, &[])
            } else {
                let after = self.text.get(self.cursor.next + BLOCK..).unwrap_or_default();
                vectors::test(simd, sieve, window, BLOCK, after)
            };
            if self.cursor.advance(block, sieve, self.text) {
                return true;
            }
        }
        false
    }
}

impl Iterator for Hits<'_> {
    type Item = Hit;

    #[inline(always)]
    fn next(&mut self) -> Option<Hit> {
        if self.cursor.marks | self.cursor.pairs == 0
            && !(self.cursor.next < self.text.len() && self.seek())
        {
            return None;
        }
        let Self { text, cursor, .. } = self;
        let bit = (cursor.marks | cursor.pairs).trailing_zeros();
        let offset = Some(cursor.next - BLOCK + bit as usize).filter(|&at| at < text.len())?;
        if cursor.pairs >> bit & 1 != 0 {
            cursor.pairs ^= 1 << bit;
            return Some(Hit::Pair(offset));
        }
        cursor.marks ^= 1 << bit;
        Some(Hit::Mark(offset))
    }
}

/// A block, and the bytes after it that its patterns reach.
type Window = [u8; BLOCK + WIDTH - 1];
