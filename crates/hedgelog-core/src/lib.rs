//! The vocabulary that every part of hedgelog shares.
//!
//! An event is captured once into a [`Record`] of typed [`Value`]s. Four traits act on it: a
//! [`Filter`] keeps it or not, an [`Enricher`] changes it, a [`Format`] turns it into bytes and a
//! [`Sink`] stores them. Applications depend on the `hedgelog` crate, which re-exports these.
//!
//! ```
//! use hedgelog_core::{Level, Record, Value};
//!
//! let mut record = Record::new(Level::INFO, "shop::orders");
//! record.set_message("stored");
//! record.set("order_id", 48213);
//! assert_eq!(record.get("order_id"), Some(Value::I64(48213)));
//! ```

mod ansi;
mod contain;
mod decode;
mod fields;
mod host;
mod key;
mod level;
mod limits;
mod name;
mod parse_error;
#[doc(hidden)]
pub mod platform;
mod record;
mod scratch;
mod seams;
mod simd;
mod sort;
mod style;
mod time;

pub use fields::{ErrorChain, List, Map, Value, json};
pub use key::Key;
pub use level::{Kind, Level};
pub use limits::Limits;
pub use parse_error::ParseError;
pub use record::Record;
pub use seams::{ColorDepth, Destination, Enricher, Filter, Flush, Format, Link, Sink, Surface};
pub use style::{Color, Style};
pub use time::Timestamp;

/// What hedgelog's own crates share. Not part of the public API: it may change in any release.
#[doc(hidden)]
pub mod internal {
    /// Reads a terminal's escape sequences.
    pub mod ansi {
        pub use crate::ansi::{ESCAPE, Piece, pieces, sequence_length, strip, style_length};
    }

    /// Scans bytes with the processor's vectors.
    pub mod simd {
        pub use crate::simd::{Kernel, Scan, Simd};
    }

    pub use crate::contain::{ThreadRole, contain, is_contained, panic_text};
    pub use crate::decode::decode;
    pub use crate::fields::{Fields, Plain, Rewrite, Slot, named_by_siblings};
    pub use crate::host::host_name;
    pub use crate::name::{Name, NameMap, NameSet, Numbered, SiteKeys};
    pub use crate::record::{Inherited, Part, Site, UsualHead, control};
    pub use crate::scratch::with_scratch;
    pub use crate::seams::{Host, Loss};
    pub use crate::sort::{sort_by, sort_by_key};
}
