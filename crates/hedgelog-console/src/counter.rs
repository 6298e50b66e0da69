//! Counters by label.

use hedgelog_core::{Color, Kind, Level, Style};

use crate::Console;
use crate::console::Entry;
use crate::labels::Labels;

const COUNT: Kind =
    Kind::new("count", Level::INFO).with_badge("#", "#").with_style(Style::new().fg(Color::CYAN));

static COUNTS: Labels<u64> = Labels::new();

impl Console {
    /// Adds one to the counter `label`, logs it as the field `count`, and returns it.
    ///
    /// Consoles of the same scope share their counters, up to 10,000 of them. They count whether
    /// or not the record is wanted.
    #[track_caller]
    pub fn count(&self, label: &str) -> u64 {
        let count = COUNTS.update(self, label, 0, |count| {
            *count += 1;
            *count
        });
        self.log(Entry {
            kind: Some(COUNT),
            message: Some(&label),
            fields: &[("count", Some(&count))],
            ..Entry::default()
        });
        count
    }

    /// Sets the counter `label` back to zero, and returns what it had reached.
    pub fn count_reset(&self, label: &str) -> u64 {
        COUNTS.with(self, |counts| counts.remove(label)).unwrap_or(0)
    }
}
