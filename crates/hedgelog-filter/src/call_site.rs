//! What a call site's metadata says of the records that it will make.

use hedgelog_core::Level;
use hedgelog_core::internal::control;
use tracing_core::Metadata;

/// The lowest and highest level of the site's records. Only a kind can move one.
pub(crate) fn levels(site: &Metadata<'_>) -> (Level, Level) {
    // A site that is no event, such as that of `enabled!`, stands for events with other fields.
    if site.is_event() && !has_field(site, control::KIND) {
        let level = Level::from(*site.level());
        (level, level)
    } else {
        Level::band(*site.level())
    }
}

/// The target of the site's records, unless it passes on those of the `log` crate.
pub(crate) fn target<'a>(site: &Metadata<'a>) -> Option<&'a str> {
    (!has_field(site, "log.target")).then(|| site.target())
}

/// Whether the site declares the field `name`, perhaps as a raw identifier.
pub(crate) fn has_field(site: &Metadata<'_>, name: &str) -> bool {
    site.fields().iter().any(|field| unraw(field.name()) == name)
}

/// `name` without the `r#` of a raw identifier, as records know it.
pub(crate) fn unraw(name: &str) -> &str {
    name.strip_prefix("r#").unwrap_or(name)
}
