//! Logs to the console and to Loki. Without a Loki, it shows how undelivered records are reported.
//!
//! ```text
//! cargo run --example ship -- http://127.0.0.1:3100/loki/api/v1/push
//! ```

use std::error::Error;
use std::time::Duration;

use hedgelog::Output;
use hedgelog::ship::{Endpoint, Loki};
use tracing_subscriber::prelude::*;

fn main() -> Result<(), Box<dyn Error>> {
    let Some(url) = std::env::args().nth(1) else {
        println!("usage: ship URL, the full address of Loki's push API");
        return Ok(());
    };
    let loki = Loki::new(Endpoint::new(url).gzip(true))
        .label("service_name", "shop")
        .level_label(true)
        .metadata("order_id");
    let (layer, _guard) = hedgelog::builder()
        .output(Output::stderr().level("debug"))
        .output(Output::new(loki).level("info"))
        .flush_timeout(Duration::from_secs(2))
        .build()?;
    tracing_subscriber::registry().with(layer).init();

    tracing::debug!("only on the console");
    tracing::info!(order_id = 48213, "stored");
    tracing::warn!(order_id = 48213, left = 2, "stock is low");
    // Dropping the guard waits for delivery, up to the flush time-out.
    Ok(())
}
