//! Filters for hedgelog, which also work alone with stock `tracing-subscriber`.
//!
//! [`Directives`] set thresholds in the syntax of `RUST_LOG`. A [`Condition`] says anything else
//! about a record, in code or as text. [`FilterLayer`] applies either to other layers.
//!
//! ```
//! use hedgelog_core::{Filter, Level, Record};
//! use hedgelog_filter::{Condition, field, level, scope};
//!
//! let in_code = level(Level::WARN).or(scope("db").and(field("elapsed_ms").greater_than(100)));
//! let as_text: Condition = "level >= warn or (scope = db and elapsed_ms > 100)".parse()?;
//!
//! let mut record = Record::new(Level::INFO, "shop");
//! record.set_scope("db:pool");
//! record.set("elapsed_ms", 250);
//! assert!(in_code.matches(&record) && as_text.matches(&record));
//! # Ok::<(), hedgelog_core::ParseError>(())
//! ```

mod call_site;
mod capture;
mod condition;
mod directives;
mod kinds;
mod layer;
mod text;

pub use condition::{
    Condition, Subject, field, kind, level, levels, metadata, not, predicate, scope, span, tag,
    target,
};
pub use directives::Directives;
pub use layer::FilterLayer;

/// What hedgelog's own crates share. Not part of the public API: it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::kinds::{level_named, with_kinds};
    pub use crate::text::nearest;
}
