//! Finds the few places in a text where a shape, an escape or a secret name may be.
//!
//! The sieve tests 64 places at a time against tables of four-byte patterns, so its cost does not
//! depend on how many there are. It reports two things:
//!
//! - a *mark*, where one of the given patterns matches;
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

/// The bits of the second table of marks that stand for separators instead.
const SEPARATORS: u8 = 0b1100_0000;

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
    const GROUPS: usize = 16 - SEPARATORS.count_ones() as usize;

    pub(crate) fn new(patterns: Vec<Pattern>) -> Self {
        Self { groups: group(patterns.clone(), Self::GROUPS), patterns }
    }

    pub(crate) fn and(&self, more: &[Pattern]) -> Self {
        let groups = group([&self.groups, more].concat(), Self::GROUPS);
        Self { patterns: [&self.patterns, more].concat(), groups }
    }
}

pub(crate) struct Sieve {
    stems: Table,
    marks: [Table; 2],
    /// Weeds out what only the joining of patterns let through.
    exact_marks: Exact,
    name_bytes: Column,
    /// For each byte, what all the columns of `stems` say, the first in the lowest byte.
    stems_by_byte: [u32; 256],
    kernel: Kernel,
}

/// What a kernel says of the places of a block, a bit for each.
#[derive(Default)]
struct Block {
    marks: u64,
    separators: u64,
    stems: u64,
    name_bytes: u64,
}

impl Block {
    /// Where there is no separator, a kernel need not look for names: it may take the whole block
    /// for one that holds a stem.
    const ALL_NAME: Self = Self { marks: 0, separators: 0, stems: u64::MAX, name_bytes: u64::MAX };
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
    /// Steps over `block`, and says whether it has hits.
    #[inline(always)]
    fn advance(&mut self, block: Block) -> bool {
        // Adding a stem's bit to the run of ones that is its name carries to the name's end.
        let sum;
        (sum, self.in_name) =
            block.name_bytes.carrying_add(block.stems & block.name_bytes, self.in_name);
        self.pairs = sum & !block.name_bytes & block.separators;
        self.marks = block.marks;
        self.next += BLOCK;
        self.pairs | self.marks != 0
    }
}

impl Sieve {
    pub(crate) fn new(stems: Vec<Pattern>, marks: &Marks, separators: [Pattern; 2]) -> Self {
        let (first, second) = marks.groups.split_at(8);
        let stems = table(&group(stems, 8));
        // Each of these sets is told exactly by the halves of a byte.
        let name_bytes =
            ["-.", "0123456789", "ABCDEFGHIJKLMNOabcdefghijklmno", "PQRSTUVWXYZpqrstuvwxyz", "_"];
        Self {
            stems_by_byte: std::array::from_fn(|byte| {
                u32::from_le_bytes(stems.each_ref().map(|column| column.by_byte[byte]))
            }),
            stems,
            exact_marks: Exact::new(&marks.patterns),
            marks: [table(first), table(&[second, &separators].concat())],
            name_bytes: Column::new(name_bytes.iter().map(|set| ByteSet::of(set.as_bytes()))),
            kernel: Kernel::chosen(),
        }
    }

    #[cfg(test)]
    pub(crate) fn set_kernel(&mut self, kernel: Kernel) {
        self.kernel = kernel;
    }

    /// Whether `name` may hold a stem.
    #[inline]
    pub(crate) fn has_stem(&self, name: &[u8]) -> bool {
        let step = |(state, seen): (u32, u32), byte: &u8| {
            let state = (state << 8 | 0xff) & self.stems_by_byte[usize::from(*byte)];
            (state, seen | state)
        };
        let (_, seen) = [0; WIDTH - 1].iter().fold(name.iter().fold((0, 0), step), step);
        seen >> 24 != 0
    }

    /// The hits of `text`, in order.
    #[inline]
    pub(crate) fn hits<'a>(&'a self, text: &'a [u8]) -> Hits<'a> {
        Hits { sieve: self, text, cursor: Cursor::default() }
    }

    /// The plain kernel.
    fn test(&self, window: &Window) -> Block {
        let mut block = Block::default();
        for (place, bytes) in window.array_windows::<WIDTH>().enumerate() {
            let look = |table: &Table| {
                let columns = table.iter().zip(bytes);
                columns
                    .fold(u8::MAX, |all, (column, &byte)| all & column.by_byte[usize::from(byte)])
            };
            let bit = |groups: u8| u64::from(groups != 0) << place;
            let shared = look(&self.marks[1]);
            block.marks |= bit(look(&self.marks[0]) | shared & !SEPARATORS);
            block.separators |= bit(shared & SEPARATORS);
            block.stems |= bit(look(&self.stems));
            block.name_bytes |= bit(self.name_bytes.by_byte[usize::from(bytes[0])]);
        }
        block
    }
}

pub(crate) struct Hits<'a> {
    sieve: &'a Sieve,
    text: &'a [u8],
    cursor: Cursor,
}

impl Hits<'_> {
    /// Moves the cursor past the next block that has hits, if there is one.
    #[inline]
    fn seek(&mut self) -> bool {
        #[cfg(target_arch = "x86_64")]
        if let Some(found) = avx512::seek(self) {
            return found;
        }
        self.sieve.kernel.run(self)
    }

    /// The next block, with what follows it. The last ones are filled with zeros in `padded`.
    #[inline(always)]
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

    #[inline(never)]
    fn plain(self) -> bool {
        while let Some(window) = self.window(&mut None) {
            if self.cursor.advance(self.sieve.test(window)) {
                return true;
            }
        }
        false
    }

    #[inline(always)]
    fn vectors<S: Simd>(self, simd: S) -> bool {
        while let Some(window) = self.window(&mut None) {
            // The registers cannot hold the tables, and copying them to the stack is no quicker.
            if self.cursor.advance(vectors::test(simd, black_box(self.sieve), window)) {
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
        loop {
            if self.cursor.marks | self.cursor.pairs == 0
                && !(self.cursor.next < self.text.len() && self.seek())
            {
                return None;
            }
            let Self { sieve, text, cursor } = self;
            let bit = (cursor.marks | cursor.pairs).trailing_zeros();
            let offset = cursor.next - BLOCK + bit as usize;
            let rest = text.get(offset..).filter(|rest| !rest.is_empty())?;
            if cursor.pairs >> bit & 1 != 0 {
                cursor.pairs ^= 1 << bit;
                return Some(Hit::Pair(offset));
            }
            cursor.marks ^= 1 << bit;
            if sieve.exact_marks.matches(rest) {
                return Some(Hit::Mark(offset));
            }
        }
    }
}

/// A block, and the bytes after it that its patterns reach.
type Window = [u8; BLOCK + WIDTH - 1];
