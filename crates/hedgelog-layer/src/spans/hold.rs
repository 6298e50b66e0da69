//! Spans that hold their records below the threshold until something fails.

use std::sync::Arc;

use hedgelog_core::{Level, Record};

use super::{Node, State};
use crate::local::lock;
use crate::pipeline::{Queue, Ready, Turn};

pub(super) struct Hold {
    pub(super) level: Level,
    queue: Queue,
    /// How many records the queue had no room for.
    forgotten: u64,
}

impl Hold {
    pub(super) fn new(level: Level) -> Self {
        Self { level, queue: Queue::default(), forgotten: 0 }
    }
}

impl State {
    pub(super) fn hold_down_to(&mut self, level: Level) {
        self.hold.get_or_insert_with(|| Hold::new(level)).level = level;
    }
}

impl Node {
    /// The span and its ancestors.
    fn lineage(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |node| node.parent.as_deref())
    }

    /// Takes the records that this span holds, and the count of those it forgot.
    pub(super) fn take_held(&self) -> (Vec<Ready>, u64) {
        let take =
            |hold: &mut Hold| (hold.queue.take().into(), std::mem::take(&mut hold.forgotten));
        lock(&self.state).hold.as_mut().map(take).unwrap_or_default()
    }
}

impl Turn<'_> {
    /// Gives a record to the nearest span, from the cursor's one up, that holds its level.
    pub(crate) fn hold(&self, ready: Ready) {
        for node in self.view.cursor.node().into_iter().flat_map(|node| node.lineage()) {
            if let Some(hold) =
                lock(&node.state).hold.as_mut().filter(|hold| ready.record.level() >= hold.level)
            {
                hold.forgotten += hold.queue.push(ready, self.settings.options.hold_bytes);
                return;
            }
        }
    }

    /// Writes what the cursor's span and its ancestors hold.
    pub(crate) fn release_held(&mut self) {
        let lineage = self.view.cursor.node().into_iter().flat_map(|node| node.lineage());
        let (mut records, mut forgotten) = (Vec::new(), 0);
        for (held, count) in lineage.map(Node::take_held).collect::<Vec<_>>().into_iter().rev() {
            records.extend(held);
            forgotten += count;
        }
        records.sort_by_key(|ready| ready.record.time());
        self.release(records, forgotten);
    }

    pub(super) fn release(&mut self, records: Vec<Ready>, forgotten: u64) {
        if forgotten > 0 {
            let mut notice = Record::new(Level::WARN, "hedgelog");
            notice.set_time(
                records.first().map_or_else(|| self.settings.now(), |first| first.record.time()),
            );
            notice.set_message(format_args!(
                "{forgotten} earlier held records did not fit the buffer"
            ));
            notice.set("forgotten", forgotten);
            if let Some(node) = self.view.cursor.node().cloned() {
                notice
                    .inherit_spans(None, self.context_of(&node, self.pipeline.spans.epoch()).block);
            }
            if let Some(statics) = &self.view.statics {
                notice.blocks_mut()[1] = Some(Arc::clone(&statics.block));
            }
            self.dispatch_ready(Ready::notice(notice));
        }
        records.into_iter().for_each(|ready| self.dispatch_ready(ready));
    }
}
