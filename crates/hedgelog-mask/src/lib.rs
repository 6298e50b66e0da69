//! Takes secrets out of logs, and out of any other text.
//!
//! A [`Masker`] knows a secret in three ways: by its value, which it learns from the environment
//! and finds in its disguises too; by the name that it stands under; and by its shape.
//!
//! ```
//! use hedgelog_mask::Masker;
//!
//! let masker = Masker::from_env();
//! assert_eq!(
//!     masker.mask("cannot reach postgres://shop:c0rrect-h0rse@db/orders"),
//!     "cannot reach postgres://shop:[REDACTED:url-password]@db/orders",
//! );
//! ```
//!
//! hedgelog masks every record with one. [`MaskLayer`] puts one in front of any other `tracing`
//! layer, and [`MaskWriter`] in front of any writer.

mod builder;
mod error;
mod finding;
mod json;
mod layer;
mod learn;
mod looks;
mod masker;
mod names;
mod patterns;
mod placeholder;
mod record;
mod report;
mod rules;
mod search;
mod secrets;
mod settings;
mod sieve;
mod stream;
mod word_list;

pub use builder::Builder;
pub use error::Error;
pub use finding::{Finding, Rule};
pub use layer::MaskLayer;
pub use masker::Masker;
pub use placeholder::Placeholder;
pub use report::Report;
pub use settings::Policy;
pub use stream::MaskWriter;

/// What hedgelog's own crates share. Not part of the public API: it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::rules::Rules;
}
