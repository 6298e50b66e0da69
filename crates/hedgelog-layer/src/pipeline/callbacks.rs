//! What a pipeline does when `tracing` tells it of an event or a span.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use hedgelog_core::internal::{Part, Site, ThreadRole};
use hedgelog_core::{Level, Record, Value};
use tracing_core::{Event, span};

use super::pass::{Origin, Pass};
use super::{Local, Pipeline, cache};
use crate::hold::HoldRule;
use crate::spans::{Node, Parent, Timing};
use crate::{bridge, callsites};

/// Keeps a span that is given ever new names from growing for ever.
const MAX_FIELDS: usize = 1024;

/// The fields that a span takes from one that it follows from, and their names beside its own.
const FOLLOWED: [(&str, &str); 2] =
    [("request_id", "follows_from.request_id"), ("trace_id", "follows_from.trace_id")];

pub(crate) fn on_event(pipeline: &Pipeline, event: &Event<'_>, parent: Parent<'_>) {
    pipeline.pass_record(|pass, Local { record, mut spans, decisions, scratch }| {
        let site = Site::of(event.metadata());
        let decision = decisions.get(site, pass.settings, &pipeline.demand);
        if decision.by_filters == Some(false) {
            return;
        }
        site.capture_head(event, record);
        let span = spans.place(record, parent);
        let capture = |record: &mut Record| {
            site.capture_body(event, record);
            record.set_time(pass.settings.now());
        };
        // Most events come this way, for which `process` is compiled with all that is settled left out.
        if decision.is_settled && !record.has_marks() && ThreadRole::current() == ThreadRole::Host {
            return pass.process(record, Origin::Admitted, span, scratch, capture);
        }
        Pipeline::accept(pass, record, Origin::Event(decision), span, scratch, &mut |record| {
            capture(record);
            if decision.is_bridged {
                bridge::add_pairs(record);
            }
        });
    });
}

/// Whether an event that has no call site yet, logged here and now, could be written or held.
pub(crate) fn would_take(
    pipeline: &Pipeline,
    target: &str,
    level: Level,
    scope: Option<&str>,
) -> bool {
    let answer = pipeline.pass(|pass, Local { record, mut spans, scratch, .. }| {
        // These depend on what is not known yet: later settings, the event's fields or its tags.
        if pass.settings.options.deferred || pass.settings.has_span_rules() {
            return !pipeline.demand.is_silenced();
        }
        record.set_level(level);
        record.set_part(Part::Target, target);
        scope.into_iter().for_each(|scope| record.set_scope(scope));
        let span = spans.place(record, Parent::Contextual);
        pass.judge(record, Origin::Whole, span, &mut scratch.scopes).is_some()
    });
    answer.unwrap_or(true)
}

/// A span that nests too deep stays unknown, and its events get the nearest known context.
pub(crate) fn on_new_span(
    pipeline: &Pipeline,
    attributes: &span::Attributes<'_>,
    id: &span::Id,
    parent: Parent<'_>,
) {
    pipeline.pass(|pass, Local { mut spans, decisions, .. }| {
        let (site, options) = (Site::of(attributes.metadata()), &pass.settings.options);
        let mut node = spans.pool.node();
        let Some(new) = Arc::get_mut(&mut node) else { return };
        let state = new.state_mut();
        state.own.reset(options.limits);
        // Another layer may have enabled the span. It still passes on its parent's context.
        if decisions.get(site, pass.settings, &pipeline.demand).is_wanted_span {
            site.capture_span(&span::Record::new(attributes.values()), &mut state.own);
        }
        if let Some(rule) = hold_rule(pipeline, &state.own) {
            state.hold.rule = rule;
        }
        if options.span_close && state.own.span_name().is_some() {
            state.timing = Some(Timing::start());
        }
        let is_marked = is_marked(&state.own);
        new.open(id.clone(), spans.node_of(parent));
        if is_marked {
            pipeline.demand.note_marked_span(pass.settings, || {
                let context = spans.move_to(Arc::clone(&node)).block().plain.record();
                callsites::is_named(pass.settings, context)
            });
        }
        spans.cursor.expect(Arc::clone(&node));
        pipeline.spans.insert(id, node);
    });
}

pub(crate) fn on_record(pipeline: &Pipeline, id: &span::Id, values: &span::Record<'_>) {
    with_span(pipeline, id, |pass, Local { record: later, mut spans, .. }, node| {
        let Some(site) = node.site else { return };
        site.capture_span(values, later);
        let (rule, is_marked) = (hold_rule(pipeline, later), is_marked(later));
        spans.record(node, later, rule);
        if is_marked {
            // The scopes of its children have changed too, and any of them may be named.
            pipeline.demand.note_marked_span(pass.settings, || true);
        }
    });
}

pub(crate) fn on_follows_from(pipeline: &Pipeline, id: &span::Id, earlier: &span::Id) {
    if !pipeline.settings.read().options.follow_ids {
        return;
    }
    with_span(pipeline, id, |_, Local { mut spans, .. }, node| {
        let Some(earlier) = pipeline.spans.find(earlier) else { return };
        let theirs = Arc::clone(&spans.move_to(earlier).block().plain);
        let ours = spans.move_to(Arc::clone(&node)).block().plain.record();
        for (key, beside) in FOLLOWED {
            if let Some(value) = theirs.record().get(key).filter(|&id| ours.get(key) != Some(id)) {
                let key = if ours.get(key).is_some() { beside } else { key };
                pipeline.spans.change(&node, |state| state.own.set(key, value));
            }
        }
    });
}

/// Notes that this thread has entered or left a span.
pub(crate) fn on_move(pipeline: &Pipeline, id: &span::Id, is_entry: bool) {
    if is_entry {
        pipeline.spans.enter(id)
    } else {
        pipeline.spans.exit(id)
    }
    // What the page logs next is not part of the group.
    #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
    if let Some(node) = pipeline.spans.find(id).filter(|_| !is_entry) {
        let is_group = |node: &&Node| node.state().own.indent() > 0;
        if is_group(&&*node) {
            let outer = std::iter::successors(node.parent(), |node| node.parent());
            hedgelog_sink::internal::close_groups(outer.filter(is_group).count());
        }
    }
    if pipeline.times_spans.load(Relaxed)
        && let Some(node) = pipeline.spans.find(id)
        && let Some(timing) = &mut node.state().timing
    {
        timing.note_move(is_entry);
    }
}

pub(crate) fn on_close(pipeline: &Pipeline, id: &span::Id) {
    let Some(node) = pipeline.spans.remove(id) else { return };
    // In a forked child that has logged nothing yet, they are the parent's records.
    if node.has_held() && !pipeline.is_used_here() {
        node.state().hold.take();
    }
    if pipeline.times_spans.load(Relaxed) {
        log_close(pipeline, &node);
    }
    node.close();
    if node.has_held() {
        pass_on_held(pipeline, &node);
    }
    cache::with(|state| {
        if let Some(cache) = state.caches.last_of(pipeline) {
            cache.cursor.forget(&node);
        }
        state.pool.recycle_node(node);
    });
}

/// Discards what a closed span holds, but for the records that are due: those go to its parent.
fn pass_on_held(pipeline: &Pipeline, node: &Node) {
    let due = cache::with(|state| node.take_due(|held| state.pool.recycle_held(held)));
    for pending in due.unwrap_or_else(|| node.take_due(drop)) {
        let max_bytes = pipeline.settings.read().options.hold_bytes;
        let left = match node.parent() {
            Some(outer) => outer.hold(pending, max_bytes),
            None => vec![pending],
        };
        left.into_iter().for_each(|pending| pipeline.send_pending(pending));
    }
}

fn log_close(pipeline: &Pipeline, node: &Arc<Node>) {
    let (Some(timing), Some(site)) = (node.state().timing.take(), node.site) else { return };
    pipeline.pass_record(|pass, Local { record, mut spans, decisions, scratch }| {
        let origin = Origin::Event(decisions.get(site, pass.settings, &pipeline.demand));
        site.begin(record);
        let span = spans.place_in(record, Arc::clone(node));
        Pipeline::accept(pass, record, origin, Some(span), scratch, &mut |record| {
            record.set_time(pass.settings.now());
            record.set_message("close");
            timing.describe(record);
        });
    });
}

pub(crate) fn attach(pipeline: &Pipeline, id: &span::Id, key: &str, value: Value<'_>) {
    with_span(pipeline, id, |_, _, node| {
        let fits = pipeline.spans.change(&node, |state| {
            let own = &mut state.own;
            let fits = own.own_fields().keys().len() < MAX_FIELDS || own.get(key).is_some();
            fits.then(|| own.set(key, value)).is_some()
        });
        if !fits {
            let problem = format_args!("a span has {MAX_FIELDS} fields, and takes no more");
            pipeline.source.problem(&problem);
        }
    });
}

pub(crate) fn hold(pipeline: &Pipeline, id: &span::Id, rule: HoldRule) {
    with_span(pipeline, id, |_, _, node| {
        pipeline.spans.change(&node, |state| state.hold.rule = rule);
        pipeline.demand.lowest_hold.lower(rule.down_to);
    });
}

pub(crate) fn commit(pipeline: &Pipeline, id: &span::Id) {
    with_span(pipeline, id, |pass, Local { mut spans, scratch, .. }, node| {
        let held = node.state().hold.take();
        pass.release(held, spans.move_to(node), &mut scratch.buffers);
    });
}

pub(crate) fn reject(pipeline: &Pipeline, id: &span::Id) {
    with_span(pipeline, id, |_, _, node| drop(node.state().hold.take()));
}

/// A copy of `record` inside the span `node`, for another pipeline. It is not masked.
pub(crate) fn with_context(
    pipeline: &Pipeline,
    record: &Record,
    node: Arc<Node>,
) -> Option<Record> {
    pipeline.pass(|_, Local { mut spans, .. }| {
        let mut copy = record.clone();
        copy.flatten();
        spans.place_in(&mut copy, node);
        copy
    })
}

/// Runs `work` on the open span `id`, if the pipeline knows it.
fn with_span(
    pipeline: &Pipeline,
    id: &span::Id,
    work: impl FnOnce(&Pass<'_>, Local<'_>, Arc<Node>),
) {
    pipeline.pass(|pass, local| {
        if let Some(node) = local.spans.node_of(Parent::Explicit(id)) {
            work(pass, local, node);
        }
    });
}

/// Whether a span's own values give it a scope or tags.
fn is_marked(span: &Record) -> bool {
    span.own_part(Part::Scope).or(span.own_part(Part::Tags)).is_some()
}

/// The rule in a span's field `log.hold`, which capture keeps as its kind. Its call sites are
/// enabled from here on.
fn hold_rule(pipeline: &Pipeline, span: &Record) -> Option<HoldRule> {
    let report = |error| pipeline.source.problem(&format_args!("`log.hold` is ignored: {error}"));
    let rule = HoldRule::parse(span.kind()?).map_err(report).ok()?;
    pipeline.demand.lowest_hold.lower(rule.down_to);
    Some(rule)
}
