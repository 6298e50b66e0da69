//! Copies of records, in buffers that a thread reuses. Most held records are soon discarded, and
//! should cost no allocation.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use hedgelog_core::{Limits, Record};

/// How many buffers a thread keeps.
const CAPACITY: usize = 32;

/// A larger record gets buffers of its own, so that a small one never takes much more than its size.
const KEPT_SIZE: usize = 2 << 10;

thread_local! {
    #[expect(clippy::vec_box, reason = "a record is lent out without being moved")]
    static SPARE: RefCell<Vec<Box<Record>>> = const { RefCell::new(Vec::new()) };
}

/// It is `None` only while it is dropped.
pub(super) struct RecordCopy(Option<Box<Record>>);

impl RecordCopy {
    pub(super) fn of(record: &Record) -> Self {
        let spare = || SPARE.try_with(|spare| spare.borrow_mut().pop()).ok().flatten();
        Self(Some(match (record.size() <= KEPT_SIZE).then(spare).flatten() {
            Some(mut copy) => {
                Record::clone_from(&mut copy, record);
                copy
            }
            None => Box::new(record.compacted()),
        }))
    }
}

impl Drop for RecordCopy {
    fn drop(&mut self) {
        let Some(mut record) = self.0.take().filter(|it| it.size() <= KEPT_SIZE) else { return };
        record.reset(Limits::new());
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if spare.len() < CAPACITY {
                spare.push(record);
            }
        });
    }
}

impl Deref for RecordCopy {
    type Target = Record;

    fn deref(&self) -> &Record {
        self.0.as_ref().expect("it has a record until it is dropped")
    }
}

impl DerefMut for RecordCopy {
    fn deref_mut(&mut self) -> &mut Record {
        self.0.as_mut().expect("it has a record until it is dropped")
    }
}
