//! The smallest program that logs through hedgelog.
#![cfg(target_arch = "wasm32")]

#[wasm_bindgen::prelude::wasm_bindgen(start)]
fn start() {
    let _guard = hedgelog::init();
    tracing::info!(items = 3, "order placed");
}
