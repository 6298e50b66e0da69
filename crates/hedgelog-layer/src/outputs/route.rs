//! One output at work: level, filters, hooks, format, sink.

use std::sync::Arc;

use hedgelog_core::internal::{Inherited, Part};
use hedgelog_core::platform::IS_BROWSER;
use hedgelog_core::{Limits, Record};
use hedgelog_format::{Json, Pretty};

use super::encoder::Encoder;
use super::sink::OpenSink;
use super::spec::{OutputOptions, Spec, Stage};
use super::{Buffers, Delivery, Environment};
use crate::enrichers::Enrichers;
use crate::error::Error;
use crate::levels::{Admission, OutputLevel};
use crate::masking::{Masking, Outcome};

/// A line buffer that grew past this is freed, not reused.
const KEPT_CAPACITY: usize = 64 << 10;

#[derive(Clone)]
pub(crate) struct Route {
    pub(super) sink: Arc<OpenSink>,
    pub(super) encoder: Arc<Encoder>,
    has_own_format: bool,
    /// It writes each record that meets the pipeline's level, as it is.
    is_plain: bool,
    pub(crate) level: OutputLevel,
    pub(crate) hooks: Arc<Enrichers>,
    pub(crate) options: OutputOptions,
}

impl Route {
    pub(super) fn open(spec: Spec, environment: &Environment<'_>) -> Result<Self, Error> {
        let Spec { sink, format, options, identity, .. } = spec;
        let Environment { reporter, limits, has_level, .. } = *environment;
        let sink = match sink {
            Stage::New(sink) => Arc::new(OpenSink::open(sink, identity, reporter)?),
            Stage::Ready(sink) => sink,
        };
        let has_own_format = format.is_some();
        let format = match (format, &sink.format) {
            (Some(Stage::New(format)), _) => sink.prepare(format, options.color),
            (Some(Stage::Ready(format)), _) => format,
            (None, Some(format)) => Arc::clone(format),
            (None, None) if sink.is_terminal && !IS_BROWSER => {
                sink.prepare(Box::new(Pretty::new()), options.color)
            }
            (None, None) => sink.prepare(Box::new(Json::new()), options.color),
        };
        let level = match options.level.clone() {
            None => OutputLevel::Inherited,
            Some(own) if has_level => OutputLevel::Narrows(own),
            Some(own) => OutputLevel::StandsIn(own),
        };
        let encoder = Arc::new(Encoder::new(format, options.line_limit, Arc::clone(reporter)));
        let hooks = Arc::new(Enrichers::new(options.hooks.clone(), Record::empty(), limits)?);
        let is_plain = options.level.is_none()
            && options.filters.is_empty()
            && options.hooks.is_empty()
            && !options.muted
            && !sink.is_off;
        Ok(Self { sink, encoder, has_own_format, is_plain, level, hooks, options })
    }

    /// The description that gives this route again, with the same open sink.
    pub(crate) fn spec(&self) -> Spec {
        Spec {
            format: self.has_own_format.then(|| Stage::Ready(Arc::clone(self.encoder.inner()))),
            options: self.options.clone(),
            ..Spec::of(Stage::Ready(Arc::clone(&self.sink)))
        }
    }

    pub(super) fn name(&self) -> &str {
        self.options.name.as_deref().unwrap_or(&self.sink.name)
    }

    /// Whether it takes every record that meets the pipeline's level.
    pub(super) fn takes_all(&self) -> bool {
        self.options.level.is_none() && self.options.filters.is_empty()
    }

    /// Writes the record if the output wants it. `None` if it was not written.
    #[inline(always)]
    pub(super) fn offer(
        &self,
        delivery: &Delivery<'_>,
        masking: &Masking<'_>,
        buffers: &mut Buffers,
    ) -> Option<Outcome> {
        if !self.is_plain || delivery.admission == Admission::Below {
            return self.select(delivery, masking, buffers);
        }
        let _inside = self.sink.enter();
        self.write(delivery.record, masking, &mut buffers.line).then_some(Outcome::Clean)
    }

    /// As [`offer`](Self::offer), through the output's own level, filters and hooks.
    fn select(
        &self,
        delivery: &Delivery<'_>,
        masking: &Masking<'_>,
        buffers: &mut Buffers,
    ) -> Option<Outcome> {
        let &Delivery { record, unmasked_head, admission, .. } = delivery;
        let is_silent = self.options.muted || self.sink.is_off;
        if is_silent || !self.level.admits(unmasked_head.unwrap_or(record), admission) {
            return None;
        }
        let _inside = self.sink.enter();
        if !self.options.filters.is_empty() && !self.passes_filters(delivery, masking) {
            return None;
        }
        if !self.hooks.is_empty() {
            return self.write_hooked(record, admission, masking, buffers);
        }
        self.write(record, masking, &mut buffers.line).then_some(Outcome::Clean)
    }

    /// Filters see masked values, but the names that select a record as they were logged.
    fn passes_filters(&self, delivery: &Delivery<'_>, masking: &Masking<'_>) -> bool {
        let Some(head) = delivery.unmasked_head else {
            return self.options.filters.keep(delivery.record, masking.source);
        };
        let mut record = delivery.record.clone();
        for part in [Part::Target, Part::Scope, Part::Kind, Part::Tags, Part::Span] {
            head.part(part).into_iter().for_each(|text| record.set_part(part, &text));
        }
        self.options.filters.keep(&record, masking.source)
    }

    fn write_hooked(
        &self,
        record: &Record,
        admission: Admission,
        masking: &Masking<'_>,
        Buffers { line, copy }: &mut Buffers,
    ) -> Option<Outcome> {
        copy.clone_from(record);
        self.add_constants(copy);
        let outcome = (self.hooks.run(copy, masking.source))
            .then(|| masking.apply_to_copy(copy, record, admission))
            .filter(|&outcome| outcome != Outcome::Drop && self.write(copy, masking, line));
        copy.reset(Limits::new());
        outcome
    }

    /// Lays the hooks' constant fields over the pipeline's static ones.
    fn add_constants(&self, copy: &mut Record) {
        let constants = &self.hooks.constants().fields;
        if constants.fields().next().is_some() {
            let (mut fields, statics) = (constants.clone(), &mut copy.blocks_mut()[1]);
            for (key, value) in statics.iter().flat_map(|block| block.fields().iter()) {
                fields.add(key, value);
            }
            *statics = Some(Arc::new(Inherited::new(fields)));
        }
    }

    #[inline(always)]
    fn write(&self, record: &Record, masking: &Masking<'_>, line: &mut Vec<u8>) -> bool {
        line.clear();
        let is_written = self.sink.write(record, &self.encoder, line);
        if is_written {
            masking.tally.accepted.add_one();
        }
        if line.capacity() > KEPT_CAPACITY {
            *line = Vec::new();
        }
        is_written
    }
}
