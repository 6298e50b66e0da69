//! Filters stock `tracing-subscriber` layers by the fields of their spans.

use hedgelog::filter::{Condition, FilterLayer};
use tracing::{debug, error, info_span};
use tracing_subscriber::{fmt, prelude::*};

fn main() -> Result<(), hedgelog::ParseError> {
    let wanted: Condition = "level >= warn or tenant = acme".parse()?;
    tracing_subscriber::registry().with(fmt::layer().with_filter(FilterLayer::new(wanted))).init();

    for tenant in ["acme", "initech"] {
        let _request = info_span!("request", tenant).entered();
        debug!("shown for one tenant");
        error!("shown for all");
    }
    Ok(())
}
