//! Formats for machines and for people.
//!
//! [`Json`] and [`Logfmt`] write the keys that a [`Schema`] lays down: hedgelog's own, those that
//! an aggregator expects, or yours. [`Pretty`], [`Text`], [`Template`] and [`Html`] are for reading,
//! and [`Journal`] is for systemd.
//! [`by_name`] finds any built-in format, and [`conformance`] tests one of your own.
//!
//! ```
//! use hedgelog_core::{Format, Level, Record, Timestamp};
//! use hedgelog_format::Json;
//!
//! let mut record = Record::new(Level::INFO, "shop");
//! record.set_time(Timestamp::from_unix(0, 0));
//! record.set("order_id", 48213);
//!
//! let mut line = Vec::new();
//! Json::new().format(&record, &mut line)?;
//! assert_eq!(
//!     line,
//!     br#"{"timestamp":"1970-01-01T00:00:00.000000Z","level":"info","target":"shop","order_id":48213}"#
//! );
//! # Ok::<(), std::io::Error>(())
//! ```

mod bytes;
mod choose;
pub mod conformance;
mod encode;
mod escape;
mod fit;
mod human;
mod journal;
mod json;
mod layout;
mod logfmt;
mod names;
mod numbers;
mod schema;
mod time;

pub use human::{ByScope, Html, Padding, Pretty, Template, TemplateBuilder, Text};
pub use journal::Journal;
pub use json::Json;
pub use logfmt::Logfmt;
pub use names::by_name;
pub use schema::{Builtin, KeyPath, Schema};
pub use time::TimeFormat;

/// What hedgelog's own crates share. Not part of the public API: it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::escape::{is_control, write_escaped};
    pub use crate::fit::fit;
    #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
    pub use crate::human::caption::{caption, visible};
    pub use crate::human::detect_surface;
    pub use crate::journal::syslog_severity;
    pub use crate::schema::meaning::{
        Enriched, error_kind, error_of, first_line, is_constant, is_panic, trace_flags,
    };
    pub use crate::time::write_timestamp;
}
