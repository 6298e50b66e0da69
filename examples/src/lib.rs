//! Tests the code in the README and in `docs/`. The examples run with `cargo run --example NAME`.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/pages.rs"));
