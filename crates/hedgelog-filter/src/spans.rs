//! The spans around a record.

use hedgelog_core::Record;

/// Each span's own record. Where those were not kept, the merged context stands for the innermost.
pub(crate) fn of(record: &Record) -> impl Iterator<Item = &Record> {
    let blocks = record.inherited().map(|(block, _)| block.record());
    record.spans().chain(blocks.take(usize::from(record.spans().len() == 0)))
}
