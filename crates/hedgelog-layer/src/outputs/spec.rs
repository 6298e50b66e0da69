//! An output as it is described, before or between its times at work.

use std::sync::Arc;

use hedgelog_core::{Enricher, Format, Sink};
use hedgelog_filter::Directives;
use hedgelog_sink::internal::AnySink;

use super::encoder::LineLimit;
use super::sink::OpenSink;
use crate::error::Error;
use crate::filters::Filters;

pub(crate) struct Spec {
    pub(crate) sink: Stage<Box<dyn AnySink>, Arc<OpenSink>>,
    /// `None` leaves the choice to the sink and its destination.
    pub(crate) format: Option<Stage<Box<dyn Format>, Arc<dyn Format>>>,
    pub(crate) options: OutputOptions,
    /// If a running sink has the same, that serves in place of a new one.
    pub(crate) identity: Option<u64>,
    /// What to tell the user about the level.
    pub(crate) warning: Option<String>,
    pub(crate) error: Option<Error>,
}

/// A part as it was given, or as a running pipeline has it.
pub(crate) enum Stage<New, Ready> {
    New(New),
    Ready(Ready),
}

/// The settings of an output that need no opening.
#[derive(Clone, Default)]
pub(crate) struct OutputOptions {
    pub(crate) name: Option<String>,
    pub(crate) level: Option<Arc<Directives>>,
    pub(crate) filters: Filters,
    pub(crate) hooks: Vec<Arc<dyn Enricher>>,
    pub(crate) muted: bool,
    pub(crate) color: Option<bool>,
    pub(crate) line_limit: Option<LineLimit>,
}

impl Spec {
    pub(crate) fn new(sink: impl Sink) -> Self {
        Self::of(Stage::New(Box::new(sink)))
    }

    pub(super) fn of(sink: Stage<Box<dyn AnySink>, Arc<OpenSink>>) -> Self {
        let options = OutputOptions::default();
        Self { sink, format: None, options, identity: None, warning: None, error: None }
    }

    /// A new sink has no name of its own until it is open.
    pub(crate) fn name(&self) -> Option<&str> {
        match (&self.options.name, &self.sink) {
            (Some(name), _) => Some(name),
            (None, Stage::Ready(sink)) => Some(&sink.name),
            (None, Stage::New(_)) => None,
        }
    }
}
