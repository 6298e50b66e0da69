//! A DLL that logs, for `.ci/platforms` to load into a C program.
#![allow(unsafe_code)]

use std::time::Duration;

use hedgelog::Output;
use hedgelog::sink::File;

#[unsafe(no_mangle)]
extern "C" fn log_101_records() {
    let file = File::new("app.log").interval(Duration::from_secs(3600));
    std::mem::forget(hedgelog::builder().output(Output::new(file)).try_init().unwrap());
    (0..101).for_each(|n| tracing::info!(n, "counted"));
}

#[unsafe(no_mangle)]
extern "C" fn exit_process() {
    std::process::exit(0);
}
