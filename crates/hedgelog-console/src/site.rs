//! `tracing` call sites for the callers of helpers.
//!
//! A macro's call site would give every helper's records the same target, file and line. These are
//! made at run time from the caller's location instead, and then behave as a macro's do, with any
//! subscriber. They live for ever, and the program's source bounds their number.
//!
//! This relies on `FieldSet::value_set_all`, which `tracing`'s macros use and its docs hide.

use std::collections::BTreeMap;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{OnceLock, PoisonError, RwLock};

use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::{Event, Level, Metadata, Span, Value};
use tracing_core::callsite::{self, Callsite, Identifier};
use tracing_core::field::FieldSet;
use tracing_core::{Interest, Kind, dispatcher};

/// The most fields that a helper's record has.
pub(crate) const MAX_FIELDS: usize = 7;

/// All that a call site fixes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub(crate) location: &'static Location<'static>,
    pub(crate) target: &'static str,
    pub(crate) level: Level,
    /// `None` for an event.
    pub(crate) span_name: Option<&'static str>,
    /// The names of the fields, then `None`s.
    pub(crate) fields: [Option<&'static str>; MAX_FIELDS],
}

impl Key {
    /// The call site, if the subscriber wants its next event or span, which must then follow.
    pub(crate) fn enabled(self) -> Option<Enabled> {
        if self.level > STATIC_MAX_LEVEL || self.level > LevelFilter::current() {
            return None;
        }
        let site = self.site();
        let is_enabled = !site.is_unwanted.load(Ordering::Relaxed)
            && dispatcher::get_default(|dispatch| dispatch.enabled(site.metadata()));
        is_enabled.then(|| Enabled(site.metadata()))
    }

    fn site(self) -> &'static Site {
        static SITES: RwLock<BTreeMap<Key, &Site>> = RwLock::new(BTreeMap::new());
        if let Some(site) = SITES.read().unwrap_or_else(PoisonError::into_inner).get(&self) {
            return site;
        }
        let mut is_new = false;
        let site =
            *SITES.write().unwrap_or_else(PoisonError::into_inner).entry(self).or_insert_with(
                || {
                    is_new = true;
                    Site::leak(self)
                },
            );
        // This calls into subscribers, so the lock is released first.
        if is_new {
            callsite::register(site);
        }
        site
    }
}

/// A call site that the subscriber is waiting for. Values go in the order of [`Key::fields`].
pub(crate) struct Enabled(&'static Metadata<'static>);

impl Enabled {
    pub(crate) fn event(self, values: &[Option<&dyn Value>]) {
        Event::dispatch(self.0, &self.0.fields().value_set_all(values));
    }

    pub(crate) fn span(self, values: &[Option<&dyn Value>]) -> Span {
        Span::new(self.0, &self.0.fields().value_set_all(values))
    }
}

#[derive(Default)]
struct Site {
    /// It points back at the site, so it is set once the site has an address.
    metadata: OnceLock<Metadata<'static>>,
    is_unwanted: AtomicBool,
}

impl Site {
    fn leak(key: Key) -> &'static Self {
        let site: &'static Self = Box::leak(Box::default());
        let (file, line) = (key.location.file(), key.location.line());
        let names = key.fields.into_iter().flatten().collect::<Vec<_>>().leak();
        site.metadata.get_or_init(|| {
            Metadata::new(
                key.span_name.unwrap_or_else(|| format!("event {file}:{line}").leak()),
                key.target,
                key.level,
                Some(file),
                Some(line),
                Some(key.target),
                FieldSet::new(names, Identifier(site)),
                if key.span_name.is_some() { Kind::SPAN } else { Kind::EVENT },
            )
        });
        site
    }
}

impl Callsite for Site {
    fn set_interest(&self, interest: Interest) {
        self.is_unwanted.store(interest.is_never(), Ordering::Relaxed);
    }

    fn metadata(&self) -> &Metadata<'_> {
        self.metadata.wait()
    }
}
