//! Finds known values, in the forms that can be listed beforehand.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::grams::{Grams, Place};
use super::spans::{Cause, Spans};
use super::syntax::{BLANK, starts_token};
use crate::looks::is_identifier;
use crate::secrets::{ANYWHERE, Extent, Secrets, forms};

/// Any piece of a secret that is this long is masked, wherever it was cut.
pub(crate) const PIECE: usize = 20;

const GRAM: usize = 8;

/// Every [`PIECE`] of a text holds a whole sample.
const STRIDE: usize = PIECE - GRAM + 1;

/// The pieces of an encoded form are indexed only this far. From there, matches are extended.
const INDEXED_ENCODING: usize = 8 << 10;

/// So much of a needle on the two sides of a line end is no chance.
const ACROSS: usize = 12;

struct Needle {
    /// In [`Needles::body`].
    range: Range<usize>,
    name: u32,
    /// A fragment of it is secret too.
    may_be_cut: bool,
}

/// The needles that must be there in full: short ones, and those with harmless parts.
enum Wholes {
    None,
    Short { grams: Grams<4>, stride: usize },
    Long { grams: Grams<GRAM>, stride: usize },
}

pub(crate) struct Needles {
    body: Vec<u8>,
    needles: Vec<Needle>,
    names: Vec<Arc<str>>,
    pieces: Option<Grams<GRAM>>,
    wholes: Wholes,
    /// Every short run of the needles that may be cut. Only lines and dumps need it.
    fragments: OnceLock<Grams<4>>,
    alphabet: [bool; 256],
    has_number: bool,
}

impl Needles {
    pub(crate) fn new(secrets: &Secrets) -> Self {
        let (mut body, mut needles, mut names) = (Vec::new(), Vec::new(), Vec::new());
        let (mut pieces, mut wholes) = (Vec::new(), Vec::new());
        let mut has_number = false;
        for (value, secret) in secrets.iter() {
            has_number |= value.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'-' | b'.'));
            for (index, form) in forms(value).iter().enumerate() {
                let (needle, range) = (needles.len() as u32, body.len()..body.len() + form.len());
                if secret.extent == Extent::Pieces && form.len() >= PIECE {
                    let indexed = if index == 0 { form.len() } else { INDEXED_ENCODING };
                    let offsets = distinct_offsets(&form[..form.len().min(indexed)]);
                    pieces.extend(
                        offsets.map(|at| Place { needle, offset: (body.len() + at) as u32 }),
                    );
                } else {
                    wholes.push((needle, range.clone()));
                }
                body.extend_from_slice(form);
                let may_be_cut = secret.extent == Extent::Pieces && form.len() >= ANYWHERE;
                needles.push(Needle { range, name: names.len() as u32, may_be_cut });
            }
            names.push(secret.name.clone());
        }
        let mut alphabet = [false; 256];
        body.iter().for_each(|&byte| alphabet[usize::from(byte)] = true);
        let pieces = (!pieces.is_empty()).then(|| Grams::new(&body, &pieces));
        let wholes = Wholes::new(&body, &wholes);
        Self {
            body,
            needles,
            names,
            pieces,
            wholes,
            fragments: OnceLock::new(),
            alphabet,
            has_number,
        }
    }

    pub(crate) fn name(&self, index: u32) -> &str {
        &self.names[index as usize]
    }

    /// Whether some needle holds `byte`.
    pub(super) fn use_byte(&self, byte: u8) -> bool {
        self.alphabet[usize::from(byte)]
    }

    /// Whether a number can be a needle.
    pub(super) fn has_number(&self) -> bool {
        self.has_number
    }

    /// Whether a needle is in `text`, even inside a word.
    #[inline(always)]
    pub(super) fn is_in(&self, text: &[u8]) -> bool {
        let mut spans = Spans::default();
        self.find(text, true, &mut spans);
        !spans.is_empty()
    }

    /// Adds the needles in `text`. With `any_boundary`, short ones count inside words too.
    #[inline(always)]
    pub(super) fn find(&self, text: &[u8], any_boundary: bool, spans: &mut Spans) {
        if let Some(grams) = &self.pieces
            && let Some(first) = grams.seek(text, STRIDE - 1, STRIDE)
        {
            self.find_pieces(grams, text, first, spans);
        }
        match &self.wholes {
            Wholes::None => {}
            Wholes::Short { grams, stride } => {
                self.find_wholes(grams, *stride, text, any_boundary, spans);
            }
            Wholes::Long { grams, stride } => {
                self.find_wholes(grams, *stride, text, any_boundary, spans);
            }
        }
    }

    fn find_pieces(&self, grams: &Grams<GRAM>, text: &[u8], mut from: usize, spans: &mut Spans) {
        while let Some(at) = grams.seek(text, from, STRIDE) {
            from = at + STRIDE;
            let mut union = at..at;
            // The longest match gives the name; of equal ones, that of the shortest needle.
            let mut best = None;
            for Place { needle, offset } in grams.places(&self.body, &text[at..]) {
                let Needle { range, name, .. } = &self.needles[needle as usize];
                let (before, after) =
                    self.body[range.clone()].split_at(offset as usize - range.start);
                // What starts further back holds an earlier sample too.
                let back = common(before.iter().rev().take(STRIDE - 1), text[..at].iter().rev());
                let ahead = common(after.iter(), text[at..].iter());
                if back + ahead >= PIECE {
                    union = union.start.min(at - back)..union.end.max(at + ahead);
                    best = best.max(Some((back + ahead, std::cmp::Reverse(range.len()), *name)));
                }
            }
            if let Some((.., name)) = best {
                // Samples whose every piece lies within this match can add nothing.
                from += (union.end - at).saturating_sub(PIECE) / STRIDE * STRIDE;
                spans.add(union, Cause::Known(name));
            }
        }
    }

    fn find_wholes<const Q: usize>(
        &self,
        grams: &Grams<Q>,
        stride: usize,
        text: &[u8],
        any_boundary: bool,
        spans: &mut Spans,
    ) {
        let mut from = 0;
        while let Some(at) = grams.seek(text, from, stride) {
            from = at + stride;
            for Place { needle, offset } in grams.places(&self.body, &text[at..]) {
                let Needle { range, name, .. } = &self.needles[needle as usize];
                let Some(start) = at.checked_sub(offset as usize - range.start) else { continue };
                let end = start + range.len();
                let stands_alone = || {
                    starts_token(text, start)
                        && !text.get(end).is_some_and(u8::is_ascii_alphanumeric)
                };
                if text[start..].starts_with(&self.body[range.clone()])
                    && (range.len() >= ANYWHERE || any_boundary || stands_alone())
                {
                    spans.add(start..end, Cause::Known(*name));
                }
            }
        }
    }
}

/// The two sides of a cut in a text: the end of a line or of a dump, and the start of the next.
pub(super) struct Cut {
    pub(super) before: Range<usize>,
    pub(super) after: Range<usize>,
    /// The text is a dump's bytes, which nobody reads as words. So a shorter fragment counts.
    pub(super) is_dump: bool,
}

impl Needles {
    /// Adds the fragments of needles that touch `cut`.
    ///
    /// One side may be all there is to see: a stream has written the line before, and a dump may
    /// have a record for each row.
    pub(super) fn find_at(&self, text: &[u8], cut: &Cut, spans: &mut Spans) {
        let grams = self.fragments.get_or_init(|| {
            let needles = self.needles.iter().zip(0..).filter(|(needle, _)| needle.may_be_cut);
            let places = needles.flat_map(|(Needle { range, .. }, needle)| {
                let offsets = (range.start..range.end - 3).take(INDEXED_ENCODING);
                offsets.map(move |offset| Place { needle, offset: offset as u32 })
            });
            Grams::new(&self.body, &places.collect::<Vec<_>>())
        });
        let (before, after) = (&text[cut.before.clone()], &text[cut.after.clone()]);
        let (end, start) = (cut.before.end, cut.after.start);
        for (gram, shift) in [(before.last_chunk::<4>(), 4), (after.first_chunk(), 0)] {
            let Some(gram) = gram.filter(|&gram| grams.may_have(gram)) else { continue };
            for Place { needle, offset } in grams.places(&self.body, gram).take(32) {
                let Needle { range, name, .. } = &self.needles[needle as usize];
                let (left, right) =
                    self.body[range.clone()].split_at(offset as usize + shift - range.start);
                let back = common(left.iter().rev(), before.iter().rev());
                // The next line may start with a time or an offset.
                let skip = right
                    .get(..4)
                    .filter(|_| shift > 0)
                    .and_then(|rest| memchr::memmem::find(after, rest));
                let skip = skip.unwrap_or(0);
                let ahead = common(right.iter(), after[skip..].iter());
                let is_joined = back > 0 && ahead > 0 && back + ahead >= range.len().min(ACROSS);
                let counts = |fragment: &[u8], own: &[u8], line: &[u8]| {
                    let is_whole =
                        fragment.len() >= own.len().min(ACROSS).min(line.len() - BLANK.run(line));
                    is_whole
                        && if cut.is_dump {
                            fragment.len() >= 4
                        } else {
                            fragment.len() >= ANYWHERE && !is_identifier(fragment)
                        }
                };
                if is_joined || counts(&text[end - back..end], left, before) {
                    spans.add(end - back..end, Cause::Known(*name));
                }
                if is_joined || skip == 0 && counts(&after[..ahead], right, after) {
                    spans.add(start + skip..start + skip + ahead, Cause::Known(*name));
                }
            }
        }
    }
}

impl Wholes {
    fn new(body: &[u8], needles: &[(u32, Range<usize>)]) -> Self {
        let Some(shortest) = needles.iter().map(|(_, range)| range.len()).min() else {
            return Self::None;
        };
        let gram = if shortest < 12 { 4 } else { GRAM };
        let stride = (shortest - gram + 1).min(32);
        // The end of a needle is indexed, since starts such as `https://` are common.
        let places = needles.iter().flat_map(|(needle, range)| {
            (0..stride)
                .map(|back| Place { needle: *needle, offset: (range.end - gram - back) as u32 })
        });
        let places: Vec<Place> = places.collect();
        match gram {
            GRAM => Self::Long { grams: Grams::new(body, &places), stride },
            _ => Self::Short { grams: Grams::new(body, &places), stride },
        }
    }
}

/// The offsets of the runs of `form`, but for those whose surroundings repeat an earlier one's.
/// A long, repetitive secret would otherwise be compared with a text at each of its offsets.
fn distinct_offsets(form: &[u8]) -> impl Iterator<Item = usize> {
    let mut seen = HashSet::new();
    (0..=form.len() - GRAM).filter(move |&at| {
        let surroundings = at.checked_sub(STRIDE - 1).and_then(|start| form.get(start..at + PIECE));
        form.len() <= 256 || surroundings.is_none_or(|bytes| seen.insert(bytes))
    })
}

fn common<'a>(a: impl Iterator<Item = &'a u8>, b: impl Iterator<Item = &'a u8>) -> usize {
    a.zip(b).take_while(|(a, b)| a == b).count()
}
