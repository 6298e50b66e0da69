//! One line of `key=value` pairs a record.

use std::sync::Arc;
use std::{fmt, io};

use hedgelog_core::{Format, Link, Record, Surface};

use crate::Schema;
use crate::encode::{Encoder, Syntax};

/// Writes each record as one line of logfmt, with no key twice.
///
/// ```text
/// time=2026-12-21T10:15:32.123456Z level=info target=shop msg="order stored" order_id=48213
/// ```
///
/// A value is quoted where it must be, with JSON's escapes. Lists and maps are JSON text. In a key,
/// `_` stands for each character that logfmt cannot hold.
#[derive(Clone)]
#[must_use]
pub struct Logfmt {
    encoder: Arc<Encoder>,
    link: Link,
}

impl Logfmt {
    /// The keys of [`Schema::logfmt`].
    pub fn new() -> Self {
        Self::with_schema(Schema::logfmt())
    }

    /// The keys that `schema` lays down. Those that it nests are joined with dots.
    pub fn with_schema(schema: Schema) -> Self {
        Self { encoder: Arc::new(Encoder::new(&schema, Syntax::Logfmt)), link: Link::default() }
    }
}

impl Format for Logfmt {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        self.encoder.encode(record, &self.link, out);
        Ok(())
    }

    fn prepare(&mut self, surface: &Surface) {
        self.link = surface.link().clone();
    }

    fn is_masked(&self) -> bool {
        true
    }
}

impl Default for Logfmt {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Logfmt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Logfmt").finish_non_exhaustive()
    }
}
