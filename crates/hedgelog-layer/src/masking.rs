//! The masking stage, and the policy for records that hold a secret.

use std::sync::Arc;

use hedgelog_core::Record;
use hedgelog_core::internal::{Inherited, Loss, Site};
use hedgelog_mask::internal::Rules;
use hedgelog_mask::{Finding, Masker, Policy};

use crate::levels::Admission;
use crate::report::Source;
use crate::stats::Tally;

/// Fields that many records inherit, masked once for them all.
#[derive(Clone)]
pub(crate) struct Block {
    /// As they were logged, for levels, filters and enrichers.
    pub(crate) plain: Arc<Inherited>,
    /// `None` if nothing in them is masked or cut, and so they serve the outputs as they are.
    changed: Option<Arc<Changed>>,
}

struct Changed {
    masked: Arc<Inherited>,
    leak: Option<Leak>,
}

/// A secret in inherited fields, and the span that brought it.
#[derive(Clone)]
struct Leak {
    finding: Finding,
    site: Option<&'static Site>,
}

impl Block {
    /// The context inside `span`. It is made in the buffers of `spare`, unless those are shared.
    pub(crate) fn of_span(
        parent: Option<&Self>,
        span: &Record,
        rules: &Rules,
        mut spare: Arc<Inherited>,
    ) -> Self {
        let Some(unshared) = Arc::get_mut(&mut spare) else {
            return Self::of_span(parent, span, rules, Arc::new(Inherited::new(Record::empty())));
        };
        let (mut found, mut is_cut) = (None, false);
        unshared.refill(parent.map(|parent| Arc::clone(parent.masked())), span, |record| {
            is_cut |= mask(rules, record, &mut found);
        });
        let outer = parent.and_then(|parent| parent.changed.as_ref());
        if found.is_none() && !is_cut && outer.is_none() {
            return Self { plain: spare, changed: None };
        }
        let own = found.map(|finding| Leak { finding, site: span.site() });
        let changed = Changed { masked: spare, leak: own.or_else(|| outer?.leak.clone()) };
        let plain = Inherited::of_span(parent.map(|parent| Arc::clone(&parent.plain)), span);
        Self { plain: Arc::new(plain), changed: Some(Arc::new(changed)) }
    }

    /// Adds the fields of `later` to its span's, and says whether it could: if nothing else refers to
    /// the block, and neither it nor those fields need more than copying. It may change `later`.
    pub(crate) fn extend(&mut self, later: &mut Record, rules: &Rules) -> bool {
        let Some(block) = Arc::get_mut(&mut self.plain) else { return false };
        let is_plain = self.changed.is_none()
            && !later.has_marks()
            && later.indent() == 0
            && !later.own_fields().overlaps(block.fields())
            && rules.mask_record(later).is_none()
            && !later.cut();
        if is_plain {
            block.extend(later.own_fields());
        }
        is_plain
    }

    /// A pipeline's static fields, if it has any.
    pub(crate) fn of_statics(fields: &Record, rules: &Rules) -> Option<Self> {
        fields.fields().next()?;
        Some(Self::of_span(None, fields, rules, Arc::new(Inherited::new(Record::empty()))))
    }

    pub(crate) fn masked(&self) -> &Arc<Inherited> {
        self.changed.as_ref().map_or(&self.plain, |changed| &changed.masked)
    }
}

/// Masks and cuts a record's own content, and keeps the first find. Says whether it may have cut.
fn mask(rules: &Rules, record: &mut Record, found: &mut Option<Finding>) -> bool {
    if let Some(finding) = rules.mask_record(record) {
        found.get_or_insert(finding);
    }
    record.cut()
}

/// Masks a copy of each span in `block`, and puts that in its place.
#[cold]
fn mask_anew(rules: &Rules, block: &mut Option<Arc<Inherited>>, found: &mut Option<Finding>) {
    *block = block.take().and_then(|block| block.remade(|span| _ = mask(rules, span, found)));
}

/// Masks all of a record, with what it inherits, and applies no policy.
pub(crate) fn mask_whole(rules: &Rules, record: &mut Record) {
    mask(rules, record, &mut None);
    record.blocks_mut().iter_mut().for_each(|block| mask_anew(rules, block, &mut None));
}

/// What the masking stage did, and what the policy asks for. The gravest comes last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    Clean,
    Masked,
    /// The record is left out. It has been counted.
    Drop,
    /// The process ends once the record is written.
    Exit,
}

/// One thread's masking stage.
#[derive(Clone, Copy)]
pub(crate) struct Masking<'a> {
    pub(crate) masker: &'a Masker,
    /// The thread's copy of the masker's rules.
    pub(crate) rules: &'a Rules,
    pub(crate) tally: &'a Tally,
    pub(crate) source: &'a Source,
}

impl Masking<'_> {
    /// Masks `record`, which was given the blocks of its spans and of the pipeline in `given`.
    #[inline(always)]
    pub(crate) fn apply(
        &self,
        record: &mut Record,
        given: [Option<&Block>; 2],
        admission: Admission,
    ) -> Outcome {
        let found = self.rules.mask_record(record);
        record.cut();
        let is_clean = |index: usize, blocks: &[Option<Arc<Inherited>>; 2]| {
            blocks[index].as_ref().is_none_or(|block| {
                given[index].is_some_and(|it| Arc::ptr_eq(&it.plain, block) && it.changed.is_none())
            })
        };
        if found.is_none() && is_clean(0, record.blocks_mut()) && is_clean(1, record.blocks_mut()) {
            return Outcome::Clean;
        }
        self.apply_to_blocks(record, given, found, admission)
    }

    /// Puts masked blocks in place of the plain ones. `found` is the find in the record's own content.
    fn apply_to_blocks(
        &self,
        record: &mut Record,
        given: [Option<&Block>; 2],
        mut found: Option<Finding>,
        admission: Admission,
    ) -> Outcome {
        let mut leaked = None;
        for (place, given) in record.blocks_mut().iter_mut().zip(given) {
            let Some(block) = place else { continue };
            match given.filter(|given| Arc::ptr_eq(&given.plain, block)).map(|given| &given.changed)
            {
                Some(None) => {}
                Some(Some(changed)) => {
                    *block = Arc::clone(&changed.masked);
                    leaked = leaked.or(changed.leak.as_ref());
                }
                // It came with a whole record, or an enricher put it there.
                None => mask_anew(self.rules, place, &mut found),
            }
        }
        if found.is_none() && leaked.is_none() {
            return Outcome::Clean;
        }
        self.enforce(record, found, leaked, admission)
    }

    /// Masks what hooks have changed in `copy`, their copy of the masked `original`.
    pub(crate) fn apply_to_copy(
        &self,
        copy: &mut Record,
        original: &Record,
        admission: Admission,
    ) -> Outcome {
        let mut found = None;
        mask(self.rules, copy, &mut found);
        for (place, masked) in copy.blocks_mut().iter_mut().zip(original.blocks()) {
            let address = place.as_deref().map(std::ptr::from_ref);
            if address != masked.map(|(block, _)| std::ptr::from_ref(block)) {
                mask_anew(self.rules, place, &mut found);
            }
        }
        if found.is_none() { Outcome::Clean } else { self.enforce(copy, found, None, admission) }
    }

    #[cold]
    fn enforce(
        &self,
        record: &Record,
        own: Option<Finding>,
        inherited: Option<&Leak>,
        admission: Admission,
    ) -> Outcome {
        self.tally.masked.add_one();
        let policy = self.rules.policy();
        // A panic's record is always written, and the panic runs its course.
        if policy == Policy::Mask || admission == Admission::Forced {
            return Outcome::Masked;
        }
        let own = own.as_ref().map(|finding| (finding, record.file(), record.line()));
        let inherited = inherited.map(|leak| {
            let site = leak.site.map(Site::metadata);
            (&leak.finding, site.and_then(|site| site.file()), site.and_then(|site| site.line()))
        });
        for (finding, file, line) in own.into_iter().chain(inherited) {
            if let Some(warning) = self.masker.warning(finding, file, line) {
                self.source.reporter().say(&warning);
            }
        }
        match policy {
            Policy::Drop => {
                let cause = "the masking policy drops records that hold a secret";
                self.source.lost(Loss::Dropped, 1, &cause);
                Outcome::Drop
            }
            Policy::Exit => Outcome::Exit,
            _ => Outcome::Masked,
        }
    }
}
