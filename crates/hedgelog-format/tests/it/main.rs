//! The formats for machines, through their public API.

mod altering;
mod conformance;
mod fit;
mod format_1;
mod logfmt;
mod presets;
mod properties;
mod readers;
mod support;
mod time;
