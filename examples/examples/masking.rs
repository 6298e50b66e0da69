//! Secrets are masked by value, by name and by shape, and each place that logs one is named once.

use std::error::Error;

use hedgelog::mask::{Masker, Policy};
use tracing::{info, warn};
use tracing_subscriber::prelude::*;

fn main() -> Result<(), Box<dyn Error>> {
    let masker = Masker::builder().secret_name("session_id").policy(Policy::Warn).build()?;
    let (layer, _guard) = hedgelog::builder().masker(masker.clone()).build()?;
    tracing_subscriber::registry().with(layer).init();

    // The environment's secrets are known already. This one might come from a vault.
    let lease = "k3Jx9vTq 2LmZ";
    masker.add_secret("VAULT_LEASE", lease);

    info!("renewing {lease}");
    info!(url = "https://vault.example/renew?id=k3Jx9vTq%202LmZ", "a disguise does not help");
    info!(user = "ann", session_id = 48_213, "signed in");
    warn!("cannot reach postgres://shop:c0rrect-h0rse@db/orders");
    info!(max_tokens = 512, "invalid token: expected a number");
    Ok(())
}
