//! Enrichers whose fields never change, and so cost a record nothing.

use std::env::consts;

use hedgelog_core::{Enricher, Level, Record, Value};
use serde::Serialize;

/// Adds the same fields to every record.
///
/// ```
/// use hedgelog_enrich::Static;
///
/// let build = Static::new().field("version", "1.4.2").field("regions", ["eu", "us"]);
/// ```
#[derive(Clone)]
pub struct Static(Record);

impl Static {
    /// No fields yet.
    pub fn new() -> Self {
        Self(Record::new(Level::INFO, ""))
    }

    /// Adds a field, in place of any earlier one of that name. Its value may be nested.
    #[must_use]
    pub fn field(mut self, key: &str, value: impl Serialize) -> Self {
        self.0.set_serialized(key, &value);
        self
    }
}

impl Default for Static {
    fn default() -> Self {
        Self::new()
    }
}

impl Enricher for Static {
    fn enrich(&self, _: &mut Record) {}

    fn constants(&self, fields: &mut Record) {
        self.0.fields().for_each(|(key, value)| fields.add(key, value));
    }
}

impl std::fmt::Debug for Static {
    /// Shows only the keys, since the values are not masked yet.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Static").field(&self.0.own_fields().keys().collect::<Vec<_>>()).finish()
    }
}

/// Adds `os` and `arch`, as Rust names them, and the deployment's name as `environment`.
///
/// ```
/// let environment = hedgelog_enrich::Environment::new().name("production");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Environment {
    name: Option<String>,
}

impl Environment {
    /// The operating system and architecture, without a name.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the deployment, such as `production`.
    #[must_use]
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()) }
    }
}

impl Enricher for Environment {
    fn enrich(&self, _: &mut Record) {}

    fn constants(&self, fields: &mut Record) {
        if let Some(name) = &self.name {
            fields.add("environment", name);
        }
        fields.add("os", consts::OS);
        fields.add("arch", consts::ARCH);
    }
}

/// Adds a `label` that tells one program or pipeline from another.
#[derive(Clone, Debug)]
pub struct Label(String);

impl Label {
    /// Labels every record with `text`.
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }
}

impl Enricher for Label {
    fn enrich(&self, _: &mut Record) {}

    fn constants(&self, fields: &mut Record) {
        fields.add("label", Value::Str(&self.0));
    }
}
