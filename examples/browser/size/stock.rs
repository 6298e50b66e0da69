//! The same program on tracing-subscriber's `fmt`, with a writer for the console.
#![cfg(target_arch = "wasm32")]

use std::io;

use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = console)]
    fn log(line: &str);
}

struct Console;

impl io::Write for Console {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        log(&String::from_utf8_lossy(line));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[wasm_bindgen(start)]
fn start() {
    // Its clock would panic here.
    tracing_subscriber::fmt().without_time().with_writer(|| Console).init();
    tracing::info!(items = 3, "order placed");
}
