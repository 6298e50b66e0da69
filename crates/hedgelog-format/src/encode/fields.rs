//! Writes the fields that a schema has no particular place for.

use hedgelog_core::internal::{Fields, Inherited, Name, NameMap};
use hedgelog_core::{ErrorChain, Key, Record, Value};

use super::bytes::Piece;
use super::naming::{Naming, Notes};
use super::values::Values;
use crate::escape::Cleared;
use crate::schema::Pick;

pub(super) struct FieldWriter {
    values: Values,
    naming: Naming,
    /// The fields that have places of their own.
    picks: Vec<Pick>,
    /// Every name that they look for, once.
    picked: Vec<&'static Name>,
    /// Whether the spans are written elsewhere, with their fields.
    skips_spans: bool,
    notes: Notes,
    keys: NameMap<(Piece, Notes)>,
    id: u64,
}

impl FieldWriter {
    pub(super) fn new(values: Values, naming: Naming, picks: Vec<Pick>, skips_spans: bool) -> Self {
        let mut picked: Vec<_> = picks.iter().flat_map(|pick| &pick.names).copied().collect();
        picked.sort_by_key(|name| name.as_str());
        picked.dedup_by_key(|name| name.as_str());
        let (notes, keys, id) = (naming.notes(), NameMap::default(), Inherited::encoder_id());
        Self { values, naming, picks, picked, skips_spans, notes, keys, id }
    }

    /// Writes the fields of `record` as members of the object that is open.
    #[inline]
    pub(super) fn write(&self, record: &Record, cleared: Cleared, out: &mut Vec<u8>) {
        let start = out.len();
        let mut notes = self.notes;
        notes |= self.all(record.own_fields(), cleared, out);
        let mut skip = self.leaves_out_spans(record);
        for (block, is_overlaid) in record.inherited() {
            if !std::mem::take(&mut skip) {
                notes |= self.inherited(record, block, is_overlaid, out);
            }
        }
        if notes != Notes::NONE {
            self.finish(record, start, notes, out);
        }
    }

    #[inline]
    fn leaves_out_spans(&self, record: &Record) -> bool {
        self.skips_spans && record.spans().len() > 0
    }

    #[inline]
    fn inherited(
        &self,
        record: &Record,
        block: &Inherited,
        is_overlaid: bool,
        out: &mut Vec<u8>,
    ) -> Notes {
        let encode = |bytes: &mut Vec<u8>| {
            bytes.push(0);
            let fields = block.fields();
            bytes[0] = self.all(fields, Cleared::scan(fields.all_text()), bytes).0;
        };
        if !is_overlaid && let Some([notes, members @ ..]) = block.encoded(self.id, encode) {
            out.extend_from_slice(members);
            return Notes(*notes);
        }
        self.visible(record, block, out)
    }

    /// Writes the fields of `block` that no nearer field hides.
    #[inline(never)]
    fn visible(&self, record: &Record, block: &Inherited, out: &mut Vec<u8>) -> Notes {
        let cleared = Cleared::scan(block.fields().all_text());
        let mut notes = Notes::NONE;
        for (key, value) in visible(record, block) {
            notes |= self.field(key, value, cleared, out);
        }
        notes
    }

    #[inline(never)]
    fn all(&self, fields: &Fields, cleared: Cleared, out: &mut Vec<u8>) -> Notes {
        let mut notes = Notes::NONE;
        for (key, value) in fields.iter() {
            notes |= self.field(key, value, cleared, out);
        }
        notes
    }

    #[inline(always)]
    fn field(&self, key: Key<'_>, value: Value<'_>, cleared: Cleared, out: &mut Vec<u8>) -> Notes {
        let known = key.name().and_then(|name| self.keys.get_or_init(name, || self.learn(name)));
        let mut notes = match known {
            Some((piece, notes)) => {
                piece.write(out);
                *notes
            }
            None => self.key(&key, out),
        };
        if notes != Notes::PICKED {
            notes |= self.value(key, value, cleared, out);
        }
        notes
    }

    #[cold]
    fn learn(&self, name: &Name) -> (Piece, Notes) {
        let mut notes = Notes::NONE;
        (Piece::new(|out| notes = self.key(name.as_str(), out)), notes)
    }

    /// Writes the key of a field, unless the field is picked.
    #[inline(never)]
    fn key(&self, field: &str, out: &mut Vec<u8>) -> Notes {
        if self.picked.iter().any(|name| name.as_str() == field) {
            return Notes::PICKED;
        }
        let (key, notes) = self.naming.key(field);
        self.naming.write(&key, "", out);
        notes
    }

    #[inline(always)]
    fn value(&self, key: Key<'_>, value: Value<'_>, cleared: Cleared, out: &mut Vec<u8>) -> Notes {
        if let Value::Error(error) = value {
            return self.error(&key, error, out);
        }
        self.values.value(value, cleared, out);
        Notes::NONE
    }

    #[inline(never)]
    fn error(&self, field: &str, error: ErrorChain<'_>, out: &mut Vec<u8>) -> Notes {
        self.values.any_text(error.message(), out);
        if error.causes().len() == 0 {
            return Notes::NONE;
        }
        self.naming.write(&self.naming.key(field).0, self.naming.causes, out);
        self.values.texts(error.causes(), out);
        Notes::CAUSES
    }

    /// Adds the picked fields that found no place, and starts again if keys may have clashed.
    #[inline(never)]
    fn finish(&self, record: &Record, start: usize, mut notes: Notes, out: &mut Vec<u8>) {
        if notes.has(Notes::PICKED) {
            for field in self.picked.iter().map(|&name| Key::from(name)) {
                if let Some(value) = record.get(field)
                    && !self.is_placed(record, field)
                {
                    let (key, key_notes) = self.naming.key(&field);
                    self.naming.write(&key, "", out);
                    notes |= key_notes;
                    notes |= self.value(field, value, Cleared::NOTHING, out);
                }
            }
        }
        if notes.may_clash() {
            out.truncate(start);
            self.write_with_care(record, out);
        }
    }

    fn is_placed(&self, record: &Record, field: Key<'_>) -> bool {
        let looks_for = |pick: &&Pick| pick.names.iter().any(|&name| field == Key::from(name));
        let found = self.picks.iter().filter(looks_for).filter_map(|pick| pick.find(record));
        found.into_iter().any(|(key, _)| key == field)
    }

    /// Gives out every key anew. The fields whose keys are beyond doubt choose first.
    #[cold]
    fn write_with_care(&self, record: &Record, out: &mut Vec<u8>) {
        let blocks = record.inherited().skip(self.leaves_out_spans(record).into());
        let mut members: Vec<_> = (record.own_fields().iter())
            .chain(blocks.flat_map(|(block, _)| visible(record, block)))
            .filter(|(field, _)| !self.is_placed(record, *field))
            .map(|(field, value)| (self.naming.key(field.as_str()), value, String::new()))
            .collect();

        let mut names = self.naming.names();
        let mut by_claim: Vec<_> = members.iter_mut().collect();
        by_claim.sort_by_key(|((_, notes), ..)| *notes);
        for ((key, _), value, causes_key) in by_claim {
            *key = names.take(key).into();
            if with_causes(*value).is_some() {
                *causes_key = names.take(&format!("{key}{}", self.naming.causes));
            }
        }

        for ((key, _), value, causes_key) in members {
            self.naming.write(&key, "", out);
            self.values.value(value, Cleared::NOTHING, out);
            if let Some(error) = with_causes(value) {
                self.naming.write(&causes_key, "", out);
                self.values.texts(error.causes(), out);
            }
        }
    }
}

/// The error in `value`, if it has causes.
pub(super) fn with_causes(value: Value<'_>) -> Option<ErrorChain<'_>> {
    match value {
        Value::Error(error) if error.causes().len() > 0 => Some(error),
        _ => None,
    }
}

/// The fields of `block` that no nearer field of `record` hides.
fn visible<'r>(
    record: &'r Record,
    block: &'r Inherited,
) -> impl Iterator<Item = (Key<'r>, Value<'r>)> {
    let nearest = record.inherited().next().map(|(nearest, _)| nearest);
    let between = nearest.filter(|nearest| !std::ptr::eq(*nearest, block)).map(Inherited::fields);
    block.fields().iter().filter(move |(key, _)| {
        !record.own_fields().contains(*key) && !between.is_some_and(|fields| fields.contains(*key))
    })
}
