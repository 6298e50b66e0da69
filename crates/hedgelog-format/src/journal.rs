//! Lines for a service whose standard streams systemd reads.

use std::io::{self, Write};

use hedgelog_core::{Format, Level, Record, Surface};

use crate::fit::fit;
use crate::human::Text;

/// journald's default `LineMax`, less the line feed. It makes the rest of a longer line an entry of
/// its own, whose priority would be whatever the logged text says there.
const LINE_BYTES: usize = 48 * 1024 - 1;

/// One line of [`Text`] for each record, after its syslog priority.
///
/// ```text
/// <3>ERROR shop::orders: declined order_id=48213
/// ```
///
/// systemd takes the priority off and stores it, so `journalctl -p err` finds the errors. The line
/// has no time, as the journal adds its own, and its values are cut to keep it within 48 KiB.
#[derive(Clone, Debug)]
pub struct Journal(Text);

impl Journal {
    /// The format as shown above.
    pub fn new() -> Self {
        Self(Text::new().time(false))
    }
}

impl Default for Journal {
    fn default() -> Self {
        Self::new()
    }
}

impl Format for Journal {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let line = |record: &Record, out: &mut Vec<u8>| {
            write!(out, "<{}>", syslog_severity(record.level()))?;
            self.0.format(record, out)
        };
        fit(record, LINE_BYTES, out, line).map(drop)
    }

    fn prepare(&mut self, surface: &Surface) {
        self.0.prepare(surface);
    }

    fn is_masked(&self) -> bool {
        true
    }
}

/// Syslog's number for `level`, from 7 for debug to 2 for critical.
pub fn syslog_severity(level: Level) -> u8 {
    match level.severity() {
        ..30 => 7,
        30..35 => 6,
        35..40 => 5,
        40..50 => 4,
        50..60 => 3,
        60.. => 2,
    }
}
