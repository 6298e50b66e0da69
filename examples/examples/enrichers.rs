//! Puts the process, the place in the source and a live figure on every record.

use std::sync::atomic::{AtomicU32, Ordering};

use hedgelog::Record;
use hedgelog::enrich::{Dynamic, Environment, Location, Process, Sequence, SincePrevious};
use tracing::info;

static IN_FLIGHT: AtomicU32 = AtomicU32::new(0);

fn main() -> Result<(), hedgelog::Error> {
    let _guard = hedgelog::builder()
        .field("service", "shop")
        .enrich(|record: &mut Record| {
            if record.message() == Some("ping") {
                record.discard();
            }
        })
        .enrich(Process::new().worker_id(3))
        .enrich(Environment::new().name("staging"))
        .enrich(Location::new().strip_prefix("examples"))
        .enrich(Sequence::new())
        .enrich(SincePrevious::new())
        .enrich(Dynamic::new("in_flight", || IN_FLIGHT.load(Ordering::Relaxed)))
        .try_init()?;

    info!("listening");
    info!("ping");
    IN_FLIGHT.fetch_add(1, Ordering::Relaxed);
    info!(path = "/orders", "accepted");
    Ok(())
}
