//! Logs under a config file, and follows its changes: edit it while this runs.
//!
//! `cargo run --example config -- [FILE [SECONDS]]`

use std::time::Duration;
use std::{env, thread};

use hedgelog::Config;
use tracing::{debug, info};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let beside_this = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/config.toml");
    let path = env::args().nth(1).unwrap_or(beside_this.to_owned());
    let seconds: u32 = env::args().nth(2).map_or(Ok(0), |seconds| seconds.parse())?;
    let _guard = Config::load(path)?.try_init()?;

    for round in 0..=seconds {
        thread::sleep(Duration::from_secs(round.min(1).into()));
        debug!(round, "shown once the level is debug");
        debug!(log.scope = "db:pool", idle = 4, "connection returned");
        info!(log.kind = "audit", ssn = "000-12-3456", "record opened");
    }
    Ok(())
}
