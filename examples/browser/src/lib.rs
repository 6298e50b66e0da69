//! A page that logs to the developer console, and sends its warnings and errors to its server.
//!
//! In this directory, with the `wasm-bindgen` command of the version in `Cargo.lock`:
//!
//! ```sh
//! cargo build --release --target wasm32-unknown-unknown
//! wasm-bindgen --target web --out-dir pkg \
//!     ../../target/wasm32-unknown-unknown/release/hedgelog_example_browser.wasm
//! python3 -m http.server --bind 127.0.0.1
//! ```
//!
//! That server refuses what is posted to `/logs`, so the console also shows how a loss is reported.
#![cfg(target_arch = "wasm32")]

use hedgelog::ship::Http;
use hedgelog::{Handle, Output, console};
use serde_json::json;
use wasm_bindgen::prelude::*;

#[wasm_bindgen(start)]
fn start() -> Result<(), JsError> {
    // Logging goes on after the guard is dropped.
    let _guard = hedgelog::builder()
        .output(Output::stderr())
        .output(Output::new(Http::new("/logs")).level("warn"))
        .try_init()?;
    tracing::info!(log.scope = "shop", log.kind = "ready", "try hedgelog.setLevel('debug')");
    Ok(())
}

/// A secret with no telling name or shape is added by hand.
#[wasm_bindgen]
pub fn sign_in(session: &str) {
    if let Some(logging) = Handle::current() {
        logging.masker().add_secret("SESSION", session);
    }
    tracing::info!(user = "ada", password = "made-up", "signed in with {session}");
}

/// A group, a table and nested fields.
#[wasm_bindgen]
pub fn check_out() {
    let console = console!().scope("shop:cart");
    let _group = console.group("Checking out").entered();
    let _timer = console.timer("checkout");
    tracing::debug!(cached = false, "reading prices");
    console.table("Cart", &json!([{"item": "tea", "cents": 450}, {"item": "pot", "cents": 2900}]));
    let card = json!({"brand": "visa", "token": "made-up"});
    tracing::warn!(log.scope = "shop:pay", card = %hedgelog::json(&card), "the card expires soon");
}

/// A panic is a masked record too.
#[wasm_bindgen]
pub fn crash() {
    panic!("cannot reach https://shop:made-up-Tr0ub4dor@api.example.com");
}
