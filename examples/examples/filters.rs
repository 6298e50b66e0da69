//! Keeps warnings and slow queries on stderr, and an audit trail on stdout.

use hedgelog::Output;
use hedgelog::filter::{Condition, field, not, tag};
use tracing::{debug, info, info_span, warn};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let notable: Condition = "level >= warn or (scope = db and elapsed_ms > 100)".parse()?;
    let _guard = hedgelog::builder()
        .level("info,db=debug")
        .filter(not(field("path").equals("/health")))
        .output(Output::stderr().filter(notable))
        .output(Output::stdout().filter(tag("audit")))
        .try_init()?;

    info_span!("request", path = "/health").in_scope(|| warn!("left out: its span has the path"));

    let _request = info_span!("request", path = "/orders").entered();
    debug!(log.scope = "db:query", elapsed_ms = 3, "left out: fast");
    debug!(log.scope = "db:query", elapsed_ms = 420, "slow query");
    info!(log.tags = "audit", order_id = 48213, "order placed");
    warn!(left = 2, "stock is low");
    Ok(())
}
