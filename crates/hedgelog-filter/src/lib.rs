//! Filters for hedgelog and for stock `tracing-subscriber`.
//!
//! ```
//! use hedgelog_core::{Filter, Level, Record};
//! use hedgelog_filter::Directives;
//!
//! let directives: Directives = "warn,shop=debug".parse()?;
//! assert!(directives.matches(&Record::new(Level::DEBUG, "shop::orders")));
//! # Ok::<(), hedgelog_core::ParseError>(())
//! ```

mod call_site;
mod directives;
mod text;

pub use directives::Directives;

/// What hedgelog's own crates share. Not part of the public API: it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::text::nearest;
}
