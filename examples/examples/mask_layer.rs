//! Masking in front of tracing-subscriber's own layer, with none of hedgelog's outputs.

use hedgelog::mask::{MaskLayer, Masker};
use tracing::{info, info_span};
use tracing_subscriber::prelude::*;

fn main() {
    let safe = MaskLayer::new(Masker::from_env(), tracing_subscriber::fmt::layer());
    tracing_subscriber::registry().with(safe).init();

    let _span = info_span!("request", url = "/orders?access_token=x7Qa9&page=2").entered();
    info!(user = "ann", password = "hunter2", attempt = 1, "signing in");
}
