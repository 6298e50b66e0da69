//! Fields that are worked out for each record.

use std::fmt;

use hedgelog_core::internal::Name;
use hedgelog_core::{Enricher, Key, Record, Value};
use serde::Serialize;

/// Adds a field whose value a closure gives, on the thread that logs.
///
/// The value may be nested. `None` adds nothing, and the closure is not called for a record that
/// has the field already.
///
/// ```
/// use std::cell::Cell;
///
/// use hedgelog_enrich::Dynamic;
///
/// thread_local!(static TENANT: Cell<Option<u32>> = const { Cell::new(None) });
/// let tenant = Dynamic::new("tenant", || TENANT.get());
/// ```
pub struct Dynamic {
    key: &'static Name,
    set: Box<Setter>,
}

type Setter = dyn Fn(&mut Record, Key<'_>) + Send + Sync;

impl Dynamic {
    /// Sets the field `key` to what `value` returns.
    pub fn new<T: Serialize>(key: &str, value: impl Fn() -> T + Send + Sync + 'static) -> Self {
        let set =
            Box::new(move |record: &mut Record, key: Key<'_>| record.set_serialized(key, &value()));
        Self { key: Name::intern(key), set }
    }
}

impl Enricher for Dynamic {
    fn enrich(&self, record: &mut Record) {
        if record.get(self.key).is_none() {
            (self.set)(record, self.key.into());
            if matches!(record.get(self.key), Some(Value::Null)) {
                record.remove(self.key);
            }
        }
    }
}

impl fmt::Debug for Dynamic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dynamic").field("key", self.key).finish_non_exhaustive()
    }
}
