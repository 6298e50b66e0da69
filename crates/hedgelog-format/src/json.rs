//! One JSON object a record.

use std::sync::Arc;
use std::{fmt, io};

use hedgelog_core::internal::with_scratch;
use hedgelog_core::{Format, Link, Record, Surface};

use crate::Schema;
use crate::encode::{Encoder, Syntax};
use crate::layout::Layout;

/// Writes each record as one line of JSON, with no key twice.
///
/// Span and enricher fields stand flat beside the event's. Numbers and booleans keep their type;
/// NaN, the infinities and bytes become strings. An error is its message, with its sources under
/// `NAME_causes`. Every character that could mislead a terminal is escaped.
///
/// ```
/// use hedgelog_format::{Json, Schema};
///
/// let standard = Json::new();
/// let for_elastic = Json::with_schema(Schema::ecs());
/// let for_reading = Json::new().sort_keys(true).indent(2);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Json {
    encoder: Arc<Encoder>,
    layout: Layout,
    nul_terminated: bool,
    link: Link,
}

impl Json {
    /// hedgelog's own record, [format 1](Schema::new).
    pub fn new() -> Self {
        Self::with_schema(Schema::new())
    }

    /// The keys that `schema` lays down.
    pub fn with_schema(schema: Schema) -> Self {
        let syntax = if schema.is_gelf { Syntax::Gelf } else { Syntax::Json };
        Self {
            encoder: Arc::new(Encoder::new(&schema, syntax)),
            layout: Layout::default(),
            nul_terminated: false,
            link: Link::default(),
        }
    }

    /// Sets whether the keys of every object are sorted. Sorting takes a second pass.
    pub fn sort_keys(mut self, sort: bool) -> Self {
        self.layout.sort_keys = sort;
        self
    }

    /// Spreads each record over several lines, with up to 16 `spaces` a level. 0 keeps it on one.
    pub fn indent(mut self, spaces: usize) -> Self {
        self.layout.indent = spaces.min(16);
        self
    }

    /// Sets whether a record ends in NUL instead of a line feed, as GELF over TCP requires.
    pub fn nul_terminated(self, nul_terminated: bool) -> Self {
        Self { nul_terminated, ..self }
    }

    fn lay_out(&self, start: usize, out: &mut Vec<u8>) {
        with_scratch(|compact| {
            compact.extend(out.drain(start..));
            self.layout.write(compact, 0, out);
        });
    }
}

impl Format for Json {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let start = out.len();
        self.encoder.encode(record, &self.link, out);
        if self.layout != Layout::default() {
            self.lay_out(start, out);
        }
        if self.nul_terminated {
            out.push(0);
        }
        Ok(())
    }

    fn prepare(&mut self, surface: &Surface) {
        self.link = surface.link().clone();
    }

    fn is_masked(&self) -> bool {
        true
    }
}

impl Default for Json {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Json").finish_non_exhaustive()
    }
}
