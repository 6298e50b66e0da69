//! What the options come to. Every thread reads it.

use std::sync::Arc;

use hedgelog_core::Surface;
use hedgelog_mask::Masker;
use hedgelog_mask::internal::Rules;

use super::look::{Layout, Look};
use super::select::Selection;
use crate::parse;

pub(super) struct Setup {
    pub(super) logger: parse::Options,
    pub(super) selection: Selection,
    /// The fields that tell a record's group. Empty if there are no groups.
    pub(super) group_by: Vec<String>,
    pub(super) look: Look,
    pub(super) layout: Layout,
    /// Of the records, so without the margin.
    pub(super) surface: Surface,
    pub(super) is_terminal: bool,
    pub(super) masker: Masker,
    pub(super) rules: Arc<Rules>,
    /// Of the inputs, fit to be shown.
    pub(super) names: Vec<String>,
    /// Whether a record without a time, or without a level, could make the output wrong.
    pub(super) needs_time: bool,
    pub(super) needs_level: bool,
}
