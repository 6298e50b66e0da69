//! What the standard library has everywhere but on `wasm32-unknown-unknown`, where it panics or
//! does nothing: clocks, the environment, a process. There they come from the JavaScript host.
//!
//! For hedgelog's own crates. Not part of the public API: it may change in any release.

cfg_select! {
    all(target_arch = "wasm32", target_os = "unknown") => {
        pub mod js;
        mod hosted;
        pub use hosted::*;
    }
    _ => {
        mod native;
        pub use native::*;
    }
}

/// Whether the program runs in a page, a worker or Node, and so has no threads or files. A branch
/// on it keeps what cannot work there out of the download.
pub const IS_BROWSER: bool = cfg!(all(target_arch = "wasm32", target_os = "unknown"));

/// Why a file cannot be used there.
pub const NO_FILES: &str = "WebAssembly in a browser or in Node has no files";
