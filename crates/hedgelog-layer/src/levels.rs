//! Thresholds: the pipeline's and each output's. They judge records as they were logged, unmasked.

use std::sync::Arc;

use hedgelog_core::{Level, Record};
use hedgelog_filter::Directives;

use crate::error::{Error, ErrorKind};

pub(crate) fn parse(directives: &str) -> Result<Arc<Directives>, Error> {
    let invalid = |error| Error::new(ErrorKind::Settings, format_args!("invalid level: {error}"));
    directives.parse().map(Arc::new).map_err(invalid)
}

/// The temporary levels that have not ended, each with the level that it replaced.
#[derive(Clone, Default)]
pub(crate) struct Overrides(Vec<(Arc<Directives>, Option<Arc<Directives>>)>);

impl Overrides {
    pub(crate) fn begin(&mut self, temporary: Arc<Directives>, replaced: Option<Arc<Directives>>) {
        self.0.push((temporary, replaced));
    }

    /// Puts what `temporary` replaced in its place: in `level`, or under a later override.
    pub(crate) fn end(&mut self, temporary: &Arc<Directives>, level: &mut Option<Arc<Directives>>) {
        let is_it = |other: &Arc<Directives>| Arc::ptr_eq(other, temporary);
        let Some(index) = self.0.iter().position(|(other, _)| is_it(other)) else { return };
        let (_, replaced) = self.0.remove(index);
        let mut places = self.0.iter_mut().map(|(_, under)| under).chain([level]);
        if let Some(place) = places.find(|place| place.as_ref().is_some_and(is_it)) {
            *place = replaced;
        }
    }
}

/// What the pipeline's level says of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Admission {
    /// The record meets the level.
    Admitted,
    /// The record is below the level. Only an output whose own level stands in for the pipeline's
    /// may take it.
    Below,
    /// The record is below the level, but a span held it and has released it. It goes to the outputs
    /// that could not take it as [`Below`](Self::Below).
    Released,
    /// The record tells of a panic or of the program's failure. No level keeps it back.
    Forced,
}

/// The lowest level at which `directives` let `record` through.
///
/// `by_tree` is the length of the nearest scope path that code gave a level, and that level.
/// `by_target` is the threshold of the record's target, if that is known already and the target
/// has no cap.
pub(crate) fn threshold(
    directives: &Directives,
    record: &Record,
    by_tree: Option<(usize, Level)>,
    by_target: Option<Level>,
) -> Level {
    if by_target.is_none() && directives.is_capped(record) {
        return Level::OFF;
    }
    // Of the scope rules, the longest wins. Between equals, the operator's beats the code's.
    let by_scope = || {
        let rules = by_tree.into_iter().chain(directives.scope_level(record.scope()?));
        rules.max_by_key(|&(length, _)| length).map(|(_, level)| level)
    };
    let own = (directives.tag_level(record.tags()).or_else(by_scope).or(by_target))
        .unwrap_or_else(|| directives.target_level(record.target(), record.metadata()));
    if record.level() >= own || directives.lowest_span_level() == Level::OFF {
        return own;
    }
    let [spans, _] = record.blocks();
    let spans = spans.into_iter().flat_map(|(block, _)| block.lineage());
    spans.filter_map(|span| directives.span_level(span)).fold(own, Level::min)
}

/// The level of one output.
#[derive(Clone)]
pub(crate) enum OutputLevel {
    /// It has none of its own.
    Inherited,
    /// A record must meet the pipeline's level and these directives.
    Narrows(Arc<Directives>),
    /// The pipeline's level is not set, and these directives take its place.
    StandsIn(Arc<Directives>),
}

impl OutputLevel {
    pub(crate) fn directives(&self) -> Option<&Directives> {
        match self {
            Self::Inherited => None,
            Self::Narrows(own) | Self::StandsIn(own) => Some(own),
        }
    }

    pub(crate) fn admits(&self, record: &Record, admission: Admission) -> bool {
        match (self, admission) {
            (_, Admission::Forced) => true,
            (Self::Inherited | Self::Narrows(_), Admission::Below)
            | (Self::StandsIn(_), Admission::Released) => false,
            (Self::Inherited, _) => true,
            (Self::Narrows(own) | Self::StandsIn(own), _) => {
                record.level() >= threshold(own, record, None, None)
            }
        }
    }
}
