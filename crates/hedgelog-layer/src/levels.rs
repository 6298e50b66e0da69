//! Which outputs a record's level is enough for.

use std::sync::Arc;

use hedgelog_core::{Level, Record};
use hedgelog_filter::Directives;

use crate::output::Route;
use crate::scope::Resolved;
use crate::settings::Settings;
use crate::{Error, ErrorKind};

pub(crate) fn parse(directives: &str) -> Result<Arc<Directives>, Error> {
    let invalid = |error| Error::new(ErrorKind::Settings, format_args!("invalid level: {error}"));
    directives.parse().map(Arc::new).map_err(invalid)
}

/// The thresholds that span directives open inside a span: the pipeline's, then each output's.
#[derive(Clone, Default)]
pub(crate) struct SpanLevels(Option<Arc<[Level]>>);

impl SpanLevels {
    /// The thresholds inside `span`, a child of the span that has these.
    #[inline]
    pub(crate) fn inside(&self, span: &Record, settings: &Settings) -> Self {
        if span.site().is_none() {
            return self.clone();
        }
        let of_outputs = settings.routes.iter().map(|route| route.choices.level.as_deref());
        let sets = std::iter::once(Some(&*settings.directives)).chain(of_outputs);
        let opened = sets.map(|set| set.and_then(|set| set.span_level(span)).unwrap_or(Level::OFF));
        if opened.clone().all(|level| level == Level::OFF) {
            return self.clone();
        }
        Self(Some(opened.enumerate().map(|(index, level)| level.min(self.get(index))).collect()))
    }

    #[inline]
    fn get(&self, index: usize) -> Level {
        self.0.as_ref().and_then(|levels| levels.get(index).copied()).unwrap_or(Level::OFF)
    }
}

/// How a record stands to the pipeline's level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    /// It meets the level.
    Admitted,
    /// It does not, and goes only to outputs whose own level stands in for the pipeline's.
    Below,
    /// It did not, and was held. It goes to the outputs that passed it over for that reason.
    Released,
    /// No level keeps it back.
    Forced,
}

/// What decides, beside a record itself, which outputs get it.
#[derive(Clone)]
pub(crate) struct Ticket {
    pub(crate) standing: Standing,
    pub(crate) span_levels: SpanLevels,
}

impl Ticket {
    pub(crate) fn new(standing: Standing) -> Self {
        Self { standing, span_levels: SpanLevels::default() }
    }

    /// Judges `record` by the pipeline's level. `by_target` is its call site's, if that is known.
    #[inline]
    pub(crate) fn judge(
        settings: &Settings,
        record: &Record,
        scope: &Resolved,
        span_levels: SpanLevels,
        by_target: Option<Level>,
    ) -> Self {
        let directives = &settings.directives;
        // Of the scope rules, the longest wins. Between equals, the operator's beats the code's.
        let by_scope = record.scope().and_then(|path| {
            scope
                .level
                .into_iter()
                .chain(directives.scope_level(path))
                .max_by_key(|&(matched, _)| matched)
        });
        let threshold = by_scope
            .map(|(_, level)| level)
            .or(by_target)
            .unwrap_or_else(|| by_its_target(directives, record));
        let is_enough = record.level() >= threshold.min(span_levels.get(0));
        Self { standing: if is_enough { Standing::Admitted } else { Standing::Below }, span_levels }
    }

    /// Whether the output at `index` takes `record`, as far as levels go.
    #[inline]
    pub(crate) fn admits(
        &self,
        settings: &Settings,
        index: usize,
        route: &Route,
        record: &Record,
    ) -> bool {
        let Some(own) = &route.choices.level else { return self.standing != Standing::Below };
        let stands_in = settings.options.level.is_none();
        let may_pass = match self.standing {
            Standing::Forced => return true,
            Standing::Admitted => true,
            Standing::Below => stands_in,
            Standing::Released => !stands_in,
        };
        let by_scope = || own.scope_level(record.scope()?).map(|(_, level)| level);
        let threshold = || by_scope().unwrap_or_else(|| by_its_target(own, record));
        may_pass && record.level() >= threshold().min(self.span_levels.get(index + 1))
    }

    /// Whether any output may take `record` now.
    #[inline]
    pub(crate) fn has_taker(&self, settings: &Settings, record: &Record) -> bool {
        self.standing != Standing::Below
            || settings
                .routes
                .iter()
                .enumerate()
                .any(|(index, route)| self.admits(settings, index, route, record))
    }
}

fn by_its_target(directives: &Directives, record: &Record) -> Level {
    directives.target_level(record.target(), record.site().map(|site| site.metadata()))
}
