//! Records that wait: for a span to fail, for a pause to end, or for the settings to be known.

mod copy;
mod gates;
mod span;

use std::collections::VecDeque;
use std::sync::Arc;

pub(crate) use gates::{Deferral, Pause};
use hedgelog_core::Record;
use hedgelog_core::internal::Inherited;
use hedgelog_mask::internal::Rules;
pub(crate) use span::{HoldRule, SpanHold};

use self::copy::RecordCopy;
use crate::levels::Admission;
use crate::masking::mask_whole;
use crate::outputs::Delivery;

/// A [`Delivery`] that waits.
pub(crate) struct Pending {
    record: RecordCopy,
    unmasked_head: Option<Box<Record>>,
    admission: Admission,
    outputs: Option<Arc<[String]>>,
    /// The generation of the rules that it was masked by.
    generation: u64,
}

impl Pending {
    /// A copy of `delivery`, whose record `rules` have masked.
    pub(crate) fn new(delivery: Delivery<'_>, rules: &Rules) -> Self {
        Self {
            record: RecordCopy::of(delivery.record),
            unmasked_head: delivery.unmasked_head.map(|head| Box::new(head.clone())),
            admission: delivery.admission,
            outputs: delivery.outputs.cloned(),
            generation: rules.generation(),
        }
    }

    pub(crate) fn record(&self) -> &Record {
        &self.record
    }

    /// Whether it would have been written at once, had nothing held it. It must not be forgotten.
    pub(crate) fn is_due(&self) -> bool {
        self.admission != Admission::Released
    }

    /// The context of its spans, which it may be the last to refer to.
    pub(crate) fn into_block(mut self) -> Option<Arc<Inherited>> {
        self.record.blocks_mut()[0].take()
    }

    /// The delivery, masked again if secrets were learned while it waited.
    pub(crate) fn resume(&mut self, rules: &Rules) -> Delivery<'_> {
        if std::mem::replace(&mut self.generation, rules.generation()) != rules.generation() {
            self.unmasked_head.get_or_insert_with(|| {
                let mut head = Box::new(Record::empty());
                head.copy_head(&self.record);
                head
            });
            mask_whole(rules, &mut self.record);
        }
        Delivery {
            record: &self.record,
            unmasked_head: self.unmasked_head.as_deref(),
            admission: self.admission,
            outputs: self.outputs.as_ref(),
        }
    }
}

impl AsRef<Record> for Pending {
    fn as_ref(&self) -> &Record {
        &self.record
    }
}

/// Records in order, within a number of bytes.
struct Queue<T> {
    items: VecDeque<T>,
    bytes: usize,
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self { items: VecDeque::new(), bytes: 0 }
    }
}

impl<T: AsRef<Record>> Queue<T> {
    /// Adds an item, and gives `evict` the oldest ones that have to go for it.
    fn push(&mut self, item: T, max_bytes: usize, mut evict: impl FnMut(T)) {
        self.bytes += size(item.as_ref());
        self.items.push_back(item);
        while self.bytes > max_bytes
            && let Some(oldest) = self.items.pop_front()
        {
            self.bytes -= size(oldest.as_ref());
            evict(oldest);
        }
    }

    fn drain(&mut self) -> impl Iterator<Item = T> {
        self.bytes = 0;
        self.items.drain(..)
    }

    fn take(&mut self) -> VecDeque<T> {
        std::mem::take(self).items
    }
}

/// Counts the inherited fields too, which the record alone may be keeping alive.
fn size(record: &Record) -> usize {
    record.size() + record.nearest_block().map_or(0, |block| block.record().size())
}
