//! Enrichers that add context to hedgelog's records.
//!
//! None replaces a field of the event or its spans. What is the same for every record is masked and
//! encoded once.
//!
//! ```
//! use hedgelog_core::{Enricher, Level, Record, Value};
//! use hedgelog_enrich::Sequence;
//!
//! let sequence = Sequence::new();
//! let mut record = Record::new(Level::INFO, "shop");
//! sequence.enrich(&mut record);
//! assert_eq!(record.get("seq"), Some(Value::U64(1)));
//! ```

mod constant;
mod dynamic;
mod location;
mod order;
#[cfg(feature = "opentelemetry")]
mod otel;
mod process;
mod trace_ids;

pub use constant::{Environment, Label, Static};
pub use dynamic::Dynamic;
pub use location::Location;
pub use order::{Sequence, SincePrevious};
pub use process::Process;
pub use trace_ids::TraceIds;
