//! What the tests beside this file call, in a page, a worker and Node.
#![cfg(target_arch = "wasm32")]
#![allow(missing_docs)]

use std::time::Duration;
use std::{fmt, io};

use hedgelog::console::Styled;
use hedgelog::enrich::{Environment, Process, SincePrevious};
use hedgelog::mask::{Masker, Policy};
use hedgelog::ship::{Elasticsearch, Endpoint, Http, Loki, Otlp, OtlpEncoding};
use hedgelog::sink::{Batch, Batcher, Spool};
use hedgelog::{Color, Config, Handle, Output, Record, Throttle, console, format};
use serde_json::json;
use tracing::{debug, error, info, info_span, trace, warn};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = console, js_name = log)]
    fn console_log(text: &str);
}

fn handle() -> Handle {
    Handle::current().expect("logging is set up")
}

#[wasm_bindgen]
pub fn init() {
    drop(hedgelog::init());
}

#[wasm_bindgen]
pub fn run_and_fail() {
    let _ = hedgelog::run(|| Err("no postgres://shop:made-up-Tr0ub4dor@db/shop"));
}

/// Sets up one of several pipelines, or throws why it cannot be.
#[wasm_bindgen]
pub fn init_with(setting: &str) -> Result<(), JsError> {
    let builder = hedgelog::builder();
    let builder = match setting {
        "spans" => builder.span_close(true),
        "enrichers" => {
            builder.enrich(Process::new()).enrich(SincePrevious::new()).enrich(Environment::new())
        }
        "repeats" => builder.throttle(Throttle::new().collapse_repeats(Duration::from_millis(20))),
        "background" => builder.output(Output::stderr().background()),
        "exit" => builder.masker(Masker::builder().policy(Policy::Exit).build()?),
        "own hook" => {
            std::panic::set_hook(Box::new(|panic| console_log(&panic.to_string())));
            builder.capture_panics(false)
        }
        "panicking hook" => builder.output(Output::stderr().hook(|record: &mut Record| {
            assert!(record.message() != Some("boom"), "the hook failed");
        })),
        "callback" => builder.output(Output::new(Batcher::new(|batch: &mut Batch| {
            console_log(&format!("{} in a batch", batch.len()));
            Ok(())
        }))),
        "file" => builder.output(Output::file("app.log")),
        "spool" => builder.output(Output::new(Http::new(endpoint("/logs").spool(Spool::new("s"))))),
        "certificate" => {
            builder.output(Output::new(Http::new(endpoint("/logs").root_certificates("ca.pem"))))
        }
        "env file" => builder.masker(Masker::builder().env_file(".env").build()?),
        "config file" => return Ok(Config::load("hedgelog.toml")?.try_init().map(drop)?),
        name => builder.output(Output::stdout().format(format::by_name(name)?)),
    };
    Ok(builder.try_init().map(drop)?)
}

/// Only a full batch, a flush or the end sends it.
fn endpoint(url: &str) -> Endpoint {
    Endpoint::new(url).interval(Duration::from_secs(3600))
}

#[wasm_bindgen]
pub fn init_shipping(url: &str, setting: &str) -> Result<(), JsError> {
    let (endpoint, moment) = (endpoint(url), Duration::from_millis(10));
    let http = |endpoint| Output::new(Http::new(endpoint));
    let output = match setting {
        "timer" => http(endpoint.interval(moment).backoff(moment, moment)),
        "pairs" => http(endpoint.batch_records(2)),
        "slow retries" => http(endpoint.backoff(Duration::from_secs(60), Duration::from_secs(60))),
        "impatient" => http(endpoint.timeout(moment * 20).retry_for(Duration::ZERO)),
        "small queue" => http(endpoint.queue_bytes(1).interval(moment)),
        "gzip" => http(endpoint.gzip(true).header("X-Api-Key", "made-up-k3y-0f-the-intake")),
        "loki" => Output::new(Loki::new(endpoint)),
        "otlp" => Output::new(Otlp::new(endpoint).encoding(OtlpEncoding::Json)),
        "elasticsearch" => Output::new(Elasticsearch::new(endpoint)),
        _ => http(endpoint),
    };
    Ok(hedgelog::builder().output(output).try_init().map(drop)?)
}

#[wasm_bindgen]
pub fn say(message: &str) {
    info!("{message}");
}

#[wasm_bindgen]
pub fn say_everywhere(text: &str) {
    info!(log.scope = text, log.kind = text, log.tags = text, text, "{text}");
    console!().styled(&Styled::new().with(Color::RED, text).plain("!"));
}

#[wasm_bindgen]
pub fn each_level() {
    trace!("trace");
    debug!("debug");
    info!("info");
    log::warn!("warn");
    error!("error");
}

#[wasm_bindgen]
pub fn debug_for(user: &str) {
    info_span!("request", user).in_scope(|| debug!("{user}"));
}

#[wasm_bindgen]
pub fn values() {
    #[derive(Debug)]
    struct Lost(io::Error);
    impl fmt::Display for Lost {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("order lost")
        }
    }
    impl std::error::Error for Lost {
        fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
            Some(&self.0)
        }
    }

    let _span = info_span!("request", request_id = "7f3c", log.scope = "shop").entered();
    let order = json!({"items": ["tea", 2.5, null], "paid": true});
    let error = &Lost(io::Error::other("refused")) as &dyn std::error::Error;
    let (order, bytes) = (hedgelog::json(&order), &[1_u8, 2][..]);
    info!(log.kind = "success", small = -7, large = u64::MAX, %order, bytes, error, "stored");
}

#[wasm_bindgen]
pub fn odd_key() {
    info!(__proto__ = %hedgelog::json(&json!({"admin": true})));
}

#[wasm_bindgen]
pub fn secrets() {
    handle().masker().add_secret("SESSION", "made-up-s3ssion-1d");
    let shaped = ["ghp", "_", &"a1B2c3".repeat(6)].concat();
    let user = json!({"name": "ada", "api_key": "made-up"});
    warn!(password = "made-up", user = %hedgelog::json(&user), "{shaped} made-up-s3ssion-1d");
}

#[wasm_bindgen]
pub fn groups() {
    let console = console!();
    let outer = console.group("outer").entered();
    console.group("inner").in_scope(|| info!("deep"));
    console.table("Sizes", &json!([{"crate": "core", "token": "made-up"}]));
    let outer = outer.exit();
    console_log("the page's own");
    outer.in_scope(|| info!("again"));
    drop(console.group("never entered"));
}

#[wasm_bindgen]
pub fn timings() {
    let _timer = console!().timer("timer");
    info_span!("work").in_scope(|| {});
}

#[wasm_bindgen]
pub fn panic_with(text: &str) {
    let _span = info_span!("request", request_id = "7f3c").entered();
    panic!("{text}");
}

#[wasm_bindgen]
pub fn pause() {
    std::mem::forget(handle().pause());
}

#[wasm_bindgen]
pub fn flush() -> Result<(), JsError> {
    Ok(handle().flush()?)
}

/// The records that were dropped, and those that failed.
#[wasm_bindgen]
pub fn losses() -> String {
    format!("{} {}", handle().stats().dropped(), handle().stats().failed())
}
