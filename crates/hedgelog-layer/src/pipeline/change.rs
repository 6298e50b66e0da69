//! Changing the settings. An update, a reset and a reload are all one transaction.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use tracing_core::dispatcher::WeakDispatch;

use super::{Pipeline, cache, postponed};
use crate::error::{Error, ErrorKind};
use crate::settings::{Draft, Settings};
use crate::sync::wait_until;
use crate::thread::Restore;

/// What becomes of the running masker when a draft brings another. Either way, both know all the
/// secrets that either has learned or will learn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OldMasker {
    IsReplaced,
    /// It stays, for the sake of the application's clones of it, and takes the other's rules.
    TakesNewRules,
}

/// Replaces the settings by what `draft` makes of the present ones. On an error nothing changes.
pub(crate) fn apply(
    pipeline: &Pipeline,
    old_masker: OldMasker,
    draft: impl FnOnce(&Settings) -> Draft,
) -> Result<(), Error> {
    thread_local! {
        static IS_CHANGING: Cell<usize> = const { Cell::new(0) };
    }
    if IS_CHANGING.get() != 0 {
        let problem = "settings cannot be changed from inside a change";
        return Err(Error::new(ErrorKind::Settings, problem));
    }
    let _changing = Restore::set(&IS_CHANGING, 1);
    pipeline.notice_fork();

    // Everything that can fail.
    let writer = pipeline.settings.write();
    let old = writer.get();
    let mut draft = draft(&old);
    let reports = draft.take_reports();
    let new = Arc::new(draft.open(old.outputs.routes(), pipeline.reporter())?);

    // The switch. Each record meets the old settings or the new, with their own masking rules.
    if let Some(dispatch) = pipeline.dispatch.get().and_then(WeakDispatch::upgrade) {
        new.introduce(&dispatch);
    }
    new.masker.share_secrets(&old.masker);
    pipeline.times_spans.store(new.options.span_close, Relaxed);
    if new.options.deferred {
        pipeline.deferral.begin();
    }
    let publish = |settings: &Arc<Settings>| {
        settings.direct(pipeline.reporter());
        writer.set(Arc::clone(settings));
        pipeline.demand.follow(settings);
    };
    let has_retired = new.outputs.take_over(old.outputs.routes(), || publish(&new));
    // Records under way must not meet the new rules with the old outputs.
    if old_masker == OldMasker::TakesNewRules {
        wait_until(|| cache::is_logging() || Arc::strong_count(&old) == 1);
        old.masker.adopt(&new.masker);
        publish(&Arc::new(new.with_masker(old.masker.clone())));
    }
    drop(writer);

    // What the old settings leave behind.
    reports.iter().for_each(|report| pipeline.reporter().say(report));
    new.outputs.say_early_reports();
    if !new.options.deferred {
        pipeline.end_deferral();
    }
    let throttler = |settings: &Settings| settings.options.throttler.as_ref().map(Arc::as_ptr);
    if throttler(&old) != throttler(&new) {
        pipeline.sum_up_throttled(&old);
    }
    drop(new);
    // The last reference flushes the retired outputs. A record or an earlier change may still have
    // one, and if that is stuck, its thread flushes them.
    if has_retired {
        let is_alone = || Arc::strong_count(&old) == 1 && old.outputs.are_last_with_retired();
        wait_until(|| cache::is_logging() || is_alone());
    }
    drop(old);
    postponed::write();
    Ok(())
}

/// Returns to the first settings, and zeroes the counters.
pub(crate) fn reset(pipeline: &Pipeline) -> Result<(), Error> {
    let (options, masker, routes) = &pipeline.initial;
    apply(pipeline, OldMasker::IsReplaced, |_| Draft::of(options, masker, routes))?;
    pipeline.reporter().counters.clear();
    Ok(())
}
