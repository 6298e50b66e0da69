//! The selected lines in their order: all of them, or the last.

use std::collections::VecDeque;
use std::io;

use super::item::{Held, Item, MAX_HELD};
use super::printer::{Presenter, Printer, counted};

pub(super) struct Tail {
    /// How many to keep of what the inputs have now. `None` once lines are printed as they come.
    count: Option<usize>,
    held: VecDeque<Held>,
    size: usize,
    /// Whether a line was dropped for want of memory, since the last that was one too many.
    is_short: bool,
}

impl Tail {
    pub(super) fn new(count: Option<usize>) -> Self {
        Self { count, held: VecDeque::new(), size: 0, is_short: false }
    }
}

impl Presenter for Tail {
    fn take(&mut self, item: &Item<'_>, printer: &mut Printer<'_>) -> io::Result<()> {
        match self.count {
            _ if !item.is_selected => {}
            None => printer.print(item, None)?,
            Some(count) => {
                let held = Held::new(item);
                self.size += held.size();
                self.held.push_back(held);
                while self.held.len() > count || self.size > MAX_HELD {
                    self.is_short = self.held.len() <= count;
                    self.size -= self.held.pop_front().map_or(0, |first| first.size());
                }
            }
        }
        Ok(())
    }

    fn idle(&mut self, printer: &mut Printer<'_>) -> io::Result<()> {
        if self.count.take().is_some_and(|count| self.is_short && self.held.len() < count) {
            let (limit, lines) = (MAX_HELD >> 20, counted(self.held.len() as u64, "line"));
            printer.say(&format!("--tail holds {limit} MiB, which is only the last {lines}"))?;
        }
        std::mem::take(&mut self.held).iter().try_for_each(|held| printer.print(&held.item(), None))
    }
}
