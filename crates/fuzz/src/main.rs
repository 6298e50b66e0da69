//! Fuzz targets for hedgelog's parsers and encoders. `FUZZ_TARGET` picks one; start it with `run`.

#![no_main]

mod checks;
mod config;
mod masker;
mod records;
mod syntax;
mod view;

// The command has no library, so the viewer's modules are compiled in under their own names.
#[allow(dead_code, unused_imports)]
#[path = "../../hedgelog-cli/src"]
mod command {
    pub(crate) mod frame;
    pub(crate) mod input;
    pub(crate) mod os;
    pub(crate) mod parse;
    pub(crate) mod progress;
    pub(crate) mod report;
    pub(crate) mod secrets;
    pub(crate) mod view;
}

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fs};

use command::{frame, input, os, parse, progress, report, secrets};

static TARGET: LazyLock<fn(&[u8])> =
    LazyLock::new(|| match env::var("FUZZ_TARGET").unwrap_or_default().as_str() {
        "conditions" => syntax::conditions,
        "config" => config::config,
        "directives" => syntax::directives,
        "dotenv" => masker::dotenv,
        "dumps" => masker::dumps,
        "masker" => masker::masker,
        "records" => records::records,
        "structure" => masker::structure,
        "templates" => syntax::templates,
        "viewer" => view::viewer,
        other => panic!("FUZZ_TARGET is `{other}`, which names no target"),
    });

libfuzzer_sys::fuzz_target!(|data: &[u8]| TARGET(data));

/// Makes `bytes` the content of the run's one scratch file.
fn as_file(bytes: &[u8]) -> &'static Path {
    static PATH: LazyLock<PathBuf> =
        LazyLock::new(|| env::var_os("FUZZ_FILE").expect("FUZZ_FILE names a scratch file").into());
    // Some file systems write a file to disk at once when it is truncated.
    _ = fs::remove_file(&*PATH);
    fs::write(&*PATH, bytes).unwrap();
    &PATH
}
