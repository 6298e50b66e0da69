//! Scopes: named parts of a program, such as `shop:db`.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use hedgelog_core::{Level, Record, Style, Value};
use tracing::Span;
use tracing::instrument::{Instrument, Instrumented};
use tracing::span::EnteredSpan;

use crate::pipeline::callbacks;
use crate::scopes::{self, OwnSettings};
use crate::subscriber;

/// The scope at `path`, whose segments are joined by `:`. It can initialise a `static`.
///
/// For a path built at run time, use [`Scope::new`] or [`Scope::child`].
pub const fn scope(path: &'static str) -> Scope {
    Scope(Path::Static(path))
}

/// A handle to a scope. Cheap to clone.
///
/// A handle is only its path. Settings live in one tree for the whole process, so the same path is
/// the same scope everywhere, and a change reaches handles made earlier. A scope has its parent's
/// settings until it is given its own.
///
/// ```
/// use hedgelog_core::Level;
/// use hedgelog_layer::{Scope, scope};
///
/// static DB: Scope = scope("db");
/// DB.set_level(Level::DEBUG).set_field("engine", "postgres");
/// DB.child("pool").in_scope(|| tracing::debug!("connection reused"));
/// ```
#[derive(Clone)]
pub struct Scope(Path);

#[derive(Clone)]
enum Path {
    Static(&'static str),
    Shared(Arc<str>),
}

impl Scope {
    /// The scope at a path built at run time. Its memory goes with its last handle.
    pub fn new(path: &str) -> Self {
        scopes::remember(path);
        Self(Path::Shared(path.into()))
    }

    /// The scope `name` inside this one.
    #[must_use]
    pub fn child(&self, name: impl fmt::Display) -> Self {
        let separator = if self.path().is_empty() { "" } else { ":" };
        Self::new(&format!("{self}{separator}{name}"))
    }

    /// The path, such as `db:pool`.
    pub fn path(&self) -> &str {
        match &self.0 {
            Path::Static(path) => path,
            Path::Shared(path) => path,
        }
    }

    /// The scopes that have settings, and the first 1,024 that were made at run time or logged in,
    /// with their ancestors, in order of path.
    pub fn known() -> Vec<Self> {
        scopes::known().into_iter().map(|path| Self(Path::Shared(path.into()))).collect()
    }

    /// Whether a record of this level or kind, logged in the scope here and now, would be written
    /// or held. Filters are not asked.
    pub fn is_enabled(&self, level: impl Into<Level>) -> bool {
        let level = level.into();
        subscriber::any_pipeline(|it| callbacks::would_take(it, "", level, Some(self.path())))
            .unwrap_or_else(|| level.to_tracing() <= tracing_core::LevelFilter::current())
    }

    /// Sets the threshold. A directive for the same or a longer path beats it.
    pub fn set_level(&self, level: impl Into<Level>) -> &Self {
        let level = level.into();
        self.change(|own| own.level = Some(level))
    }

    /// Sets how human formats show the scope.
    pub fn set_style(&self, style: impl Into<Style>) -> &Self {
        let style = style.into();
        self.change(|own| own.style = Some(style))
    }

    /// Sets a default field for the scope's records. The event's and its spans' fields beat it.
    pub fn set_field<'v>(&self, key: &str, value: impl Into<Value<'v>>) -> &Self {
        let value = value.into();
        self.change(|own| {
            let fields = Arc::make_mut(own.fields.get_or_insert_with(|| Arc::new(Record::empty())));
            let replaces = fields.get(key).is_some();
            fields.set(key, value);
            if replaces {
                *fields = fields.compacted();
            }
        })
    }

    /// Sends the scope's records only to the outputs of these [names](crate::Output::name). A
    /// pipeline that has none of them counts the records as dropped, and reports that.
    pub fn set_outputs(&self, names: impl IntoIterator<Item = impl Into<String>>) -> &Self {
        let names: Arc<[String]> = names.into_iter().map(Into::into).collect();
        self.change(|own| own.outputs = Some(names))
    }

    /// Removes the scope's own level, style, fields and outputs, so that its parent's apply.
    pub fn reset(&self) -> &Self {
        self.change(|own| {
            *own = OwnSettings {
                switches: std::mem::take(&mut own.switches),
                ..OwnSettings::default()
            }
        })
    }

    /// Silences the scope and its children, on every thread, until the result is dropped.
    pub fn disable(&self) -> Disabled {
        Disabled(Switch::new(self, true))
    }

    /// Lets the scope and its children speak until the result is dropped, although it or an
    /// ancestor is [disabled](Self::disable). Of all such calls in force, the latest decides.
    /// Levels still apply.
    pub fn enable(&self) -> Enabled {
        Enabled(Switch::new(self, false))
    }

    /// A span whose events are in this scope, whatever scope it is opened in.
    pub fn span(&self) -> Span {
        tracing::error_span!("log.scope", log.scope = self.path())
    }

    /// Enters the scope until the result is dropped. Do not keep that across an `.await`; use
    /// [`instrument`](Self::instrument).
    pub fn enter(&self) -> EnteredSpan {
        self.span().entered()
    }

    /// Runs `work` in the scope.
    pub fn in_scope<R>(&self, work: impl FnOnce() -> R) -> R {
        self.span().in_scope(work)
    }

    /// Makes `future` run in the scope.
    pub fn instrument<F: Future>(&self, future: F) -> Instrumented<F> {
        future.instrument(self.span())
    }

    fn change(&self, change: impl FnOnce(&mut OwnSettings)) -> &Self {
        scopes::change(self.path(), change);
        self
    }
}

impl AsRef<str> for Scope {
    fn as_ref(&self) -> &str {
        self.path()
    }
}

impl PartialEq for Scope {
    fn eq(&self, other: &Self) -> bool {
        self.path() == other.path()
    }
}

impl Eq for Scope {}

impl Hash for Scope {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.path().hash(state);
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.path())
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scope").field(&self.path()).finish()
    }
}

/// Lets a [disabled](Scope::disable) scope speak again when it is dropped.
#[must_use = "the scope is enabled again when this is dropped"]
#[derive(Debug)]
pub struct Disabled(Switch);

impl Drop for Disabled {
    fn drop(&mut self) {
        self.0.end();
    }
}

/// Ends what [`Scope::enable`] began when it is dropped.
#[must_use = "the scope is disabled again when this is dropped"]
#[derive(Debug)]
pub struct Enabled(Switch);

impl Drop for Enabled {
    fn drop(&mut self) {
        self.0.end();
    }
}

/// One call of `disable` or `enable`.
#[derive(Debug)]
struct Switch {
    scope: Scope,
    order: u64,
}

impl Switch {
    fn new(scope: &Scope, disables: bool) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let order = NEXT.fetch_add(1, Ordering::Relaxed);
        Self { scope: scope.change(|own| _ = own.switches.insert(order, disables)).clone(), order }
    }

    fn end(&self) {
        self.scope.change(|own| _ = own.switches.remove(&self.order));
    }
}
