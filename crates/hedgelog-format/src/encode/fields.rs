//! Writes the fields that a schema has no particular place for.

use std::slice;

use hedgelog_core::internal::{
    Fields, Inherited, Name, NameMap, Plain, SiteKeys, Slot, sort_by_key,
};
use hedgelog_core::{ErrorChain, Key, Record, Value};

use super::naming::{Naming, Notes};
use super::values::{Syntax, Values};
use crate::bytes::{Piece, SHORT, put_quoted, with_room};
use crate::escape::Cleared;
use crate::numbers::{put_bool, put_f64, put_i64, put_u64};
use crate::schema::Pick;

/// The most that a plain member takes: its key, and a short text between quotes.
const MEMBER: usize = 32 + SHORT + 2;

type SiteKey = (&'static Name, Piece);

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
    /// The plain keys of each call site in their order, where they are quicker to find.
    sites: NameMap<Box<[SiteKey]>, SiteKeys>,
    /// The values that are interned.
    texts: NameMap<Piece<SHORT>>,
    id: u64,
}

impl FieldWriter {
    pub(super) fn new(values: Values, naming: Naming, picks: Vec<Pick>, skips_spans: bool) -> Self {
        let mut picked: Vec<_> = picks.iter().flat_map(|pick| &pick.names).copied().collect();
        sort_by_key(&mut picked, |name| name.as_str());
        picked.dedup_by_key(|name| name.as_str());
        let (notes, keys, id) = (naming.notes(), NameMap::default(), Inherited::encoder_id());
        Self {
            values,
            naming,
            picks,
            picked,
            skips_spans,
            notes,
            keys,
            sites: NameMap::default(),
            texts: NameMap::default(),
            id,
        }
    }

    /// Writes the fields of `record` as members of the object that is open.
    #[inline(always)]
    pub(super) fn write(&self, record: &Record, cleared: Cleared, out: &mut Vec<u8>) {
        let start = out.len();
        let mut notes = self.notes;
        if record.own_fields().slots().len() > 0 {
            notes |= self.after(0, record.own_fields(), cleared, out);
        }
        if record.nearest_block().is_some() {
            notes |= self.inherited(record, out);
        }
        if notes != Notes::NONE {
            self.finish(record, start, notes, out);
        }
    }

    fn leaves_out_spans(&self, record: &Record) -> bool {
        self.skips_spans && record.spans().next().is_some()
    }

    fn inherited(&self, record: &Record, out: &mut Vec<u8>) -> Notes {
        let mut notes = Notes::NONE;
        let [spans, statics] = record.blocks();
        if let Some((block, is_overlaid)) = spans.filter(|_| !self.leaves_out_spans(record)) {
            notes |= self.block(record, block, is_overlaid, out);
        }
        if let Some((block, is_overlaid)) = statics {
            notes |= self.block(record, block, is_overlaid, out);
        }
        notes
    }

    #[inline(always)]
    fn block(
        &self,
        record: &Record,
        block: &Inherited,
        is_overlaid: bool,
        out: &mut Vec<u8>,
    ) -> Notes {
        let encode =
            move |done, bytes: &mut Vec<u8>| self.encode_block(block.fields(), done, bytes);
        let copy = |encoded: &[u8]| {
            let [notes, members @ ..] = encoded else { return Notes::NONE };
            out.extend_from_slice(members);
            Notes(*notes)
        };
        let copied = if is_overlaid { None } else { block.encoded(self.id, encode, copy) };
        copied.unwrap_or_else(|| self.visible(record, block, out))
    }

    /// What a block remembers: the notes in one byte, then the members.
    fn encode_block(&self, fields: &Fields, done: usize, bytes: &mut Vec<u8>) {
        if done == 0 {
            bytes.push(Notes::NONE.0);
        }
        let cleared = self.values.clear(fields.all_text().as_bytes());
        bytes[0] |= self.after(done, fields, cleared, bytes).0;
    }

    /// Writes the fields of `block` that no nearer field hides.
    fn visible(&self, record: &Record, block: &Inherited, out: &mut Vec<u8>) -> Notes {
        let fields = block.fields();
        let cleared = self.values.clear(fields.all_text().as_bytes());
        let is_visible = visibility(record, block);
        let slots = fields.slots().filter(|&slot| is_visible(fields.open(slot).0));
        self.some(fields, slots, cleared, out)
    }

    /// Writes the fields after the first `done`.
    fn after(&self, done: usize, fields: &Fields, cleared: Cleared, out: &mut Vec<u8>) -> Notes {
        self.some(fields, fields.slots_after(done), cleared, out)
    }

    /// The loop that most of the time is spent in. All that is unusual is left to calls.
    fn some<'f>(
        &self,
        fields: &'f Fields,
        mut slots: impl Iterator<Item = Slot<'f>>,
        mut cleared: Cleared,
        out: &mut Vec<u8>,
    ) -> Notes {
        let (mut notes, mut keys) = (Notes::NONE, self.site_keys(fields).iter());
        while slots.size_hint().1 != Some(0) {
            let mut left = None;
            with_room::<{ 4 * MEMBER }>(out, |room| {
                let mut len = 0;
                for slot in &mut slots {
                    let room = room.get_mut(len..).and_then(<[u8]>::first_chunk_mut);
                    let put =
                        room.and_then(|room| self.put(fields, &mut keys, slot, cleared, room));
                    let Some(more) = put else {
                        left = Some(slot);
                        break;
                    };
                    len += more;
                }
                len
            });
            let Some(slot) = left else { break };
            let noted;
            (noted, cleared) = self.field(fields, slot, cleared, out);
            notes |= noted;
        }
        notes
    }

    /// Writes a member and returns its length, if its key and its value are short and plain.
    #[inline(always)]
    fn put(
        &self,
        fields: &Fields,
        keys: &mut slice::Iter<'_, SiteKey>,
        slot: Slot<'_>,
        cleared: Cleared,
        room: &mut [u8; MEMBER],
    ) -> Option<usize> {
        let name = slot.name()?;
        let key = loop {
            match keys.next() {
                Some((expected, key)) if *expected == name => break key,
                Some(_) => {}
                None => break self.plain_key(name)?,
            }
        };
        let len = key.put(room)?;
        let room = &mut room[len..][..SHORT + 2];
        let more = match slot.plain() {
            Plain::U64(number) => put_u64(number, room),
            Plain::I64(number) => put_i64(number, room),
            Plain::F64(number) => put_f64(number, room)?,
            Plain::Bool(truth) if self.values.syntax != Syntax::Gelf => put_bool(truth, room),
            Plain::Str(start, end) => {
                let text = fields.all_text().as_bytes().get(start..end);
                put_quoted(text.filter(|text| cleared.covers(text))?, room)?
            }
            _ => {
                let text = slot.interned()?;
                let encode = || Piece::new(|out| self.values.any_text(text.as_str(), out));
                self.texts.get_or_init(text, encode)?.put(room)?
            }
        };
        Some(len + more)
    }

    fn known(&self, name: &Name) -> Option<&(Piece, Notes)> {
        self.keys.get_or_init(name, move || self.learn(name))
    }

    /// The key of a field that needs no further care.
    fn plain_key(&self, name: &Name) -> Option<&Piece> {
        self.known(name).and_then(|(key, notes)| (*notes == Notes::NONE).then_some(key))
    }

    fn site_keys(&self, fields: &Fields) -> &[SiteKey] {
        let Some(keys) = fields.site_keys() else { return &[] };
        let plain = |&name| Some((name, self.plain_key(name)?.clone()));
        let learn = || keys.names().iter().filter_map(plain).collect();
        self.sites.get_or_init(keys, learn).map_or(&[], |keys| keys)
    }

    /// Writes any field. One string that needs escapes stops the scan, so it is taken up again for
    /// those after.
    fn field(
        &self,
        fields: &Fields,
        slot: Slot<'_>,
        mut cleared: Cleared,
        out: &mut Vec<u8>,
    ) -> (Notes, Cleared) {
        if let Plain::Str(start, _) = slot.plain()
            && let Some(rest) = fields.all_text().as_bytes().get(start..)
            && cleared.ends_before(rest)
        {
            cleared = self.values.clear(rest);
        }
        let (key, value) = fields.open(slot);
        let mut notes = match slot.name().and_then(|name| self.known(name)) {
            Some((piece, notes)) => {
                piece.write(out);
                *notes
            }
            None => self.key(&key, out),
        };
        if notes != Notes::PICKED {
            notes |= self.value(key, value, cleared, out);
        }
        (notes, cleared)
    }

    fn learn(&self, name: &Name) -> (Piece, Notes) {
        let mut notes = Notes::NONE;
        (Piece::new(|out| notes = self.key(name.as_str(), out)), notes)
    }

    /// Writes the key of a field, unless the field is picked.
    fn key(&self, field: &str, out: &mut Vec<u8>) -> Notes {
        if self.picked.iter().any(|name| name.as_str() == field) {
            return Notes::PICKED;
        }
        let (key, notes) = self.naming.key(field);
        self.naming.write(&key, "", out);
        notes
    }

    fn value(&self, key: Key<'_>, value: Value<'_>, cleared: Cleared, out: &mut Vec<u8>) -> Notes {
        if let Value::Error(error) = value {
            return self.error(&key, error, out);
        }
        self.values.value(value, cleared, out);
        Notes::NONE
    }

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
    fn finish(&self, record: &Record, start: usize, mut notes: Notes, out: &mut Vec<u8>) {
        if notes.has(Notes::PICKED) {
            for field in self.picked.iter().map(|&name| Key::from(name)) {
                if let Some(value) = record.get(field)
                    && !self.is_placed(record, field)
                    && !self.is_left_to_spans(record, field)
                {
                    let (key, key_notes) = self.naming.key(&field);
                    self.naming.write(&key, "", out);
                    notes |= key_notes;
                    notes |= self.value(field, value, Cleared::NOTHING, out);
                }
            }
        }
        let is_exception = |(field, value): (Key<'_>, Value<'_>)| {
            self.naming.exception(&field, value, record).is_some() && !self.is_placed(record, field)
        };
        if notes.may_clash() || (notes.has(Notes::MAPPED) && record.fields().any(is_exception)) {
            out.truncate(start);
            self.write_with_care(record, out);
        }
    }

    fn is_left_to_spans(&self, record: &Record, field: Key<'_>) -> bool {
        self.leaves_out_spans(record)
            && !record.own_fields().contains(field)
            && record.blocks()[0].is_some_and(|(spans, _)| spans.fields().contains(field))
    }

    fn is_placed(&self, record: &Record, field: Key<'_>) -> bool {
        let looks_for = |pick: &&Pick| pick.names.iter().any(|&name| field == Key::from(name));
        let found = self.picks.iter().filter(looks_for).filter_map(|pick| pick.find(record));
        found.into_iter().any(|(key, _)| key == field)
    }

    /// Gives out every key anew. The fields whose keys are beyond doubt choose first.
    fn write_with_care(&self, record: &Record, out: &mut Vec<u8>) {
        let blocks =
            record.blocks().into_iter().skip(self.leaves_out_spans(record).into()).flatten();
        let mut members: Vec<_> = (record.own_fields().iter())
            .chain(blocks.flat_map(|(block, _)| {
                let is_visible = visibility(record, block);
                block.fields().iter().filter(move |(key, _)| is_visible(*key))
            }))
            .filter(|(field, _)| !self.is_placed(record, *field))
            .map(|(field, value)| {
                let exception = self.naming.exception(&field, value, record);
                let key = exception.map(|key| (key.into(), Notes::AMBIGUOUS));
                (key.unwrap_or_else(|| self.naming.key(field.as_str())), value, String::new())
            })
            .collect();

        let mut names = self.naming.names();
        let mut by_claim: Vec<_> = members.iter_mut().collect();
        sort_by_key(&mut by_claim, |((_, notes), ..)| notes.rank());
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

/// Tells which keys of `block` no nearer field of `record` hides.
fn visibility<'r>(record: &'r Record, block: &'r Inherited) -> impl Fn(Key<'_>) -> bool + Copy {
    let spans = record.blocks()[0].map(|(spans, _)| spans);
    let between = spans.filter(|spans| !std::ptr::eq(*spans, block)).map(Inherited::fields);
    move |key| !record.own_fields().contains(key) && !between.is_some_and(|it| it.contains(key))
}
