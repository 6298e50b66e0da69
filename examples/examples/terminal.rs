//! The formats for people: `cargo run --example terminal [pretty|compact|text|template|html]`.

use std::error::Error;
use std::io;

use hedgelog::format::{self, Padding, Pretty, Template};
use hedgelog::{Format, Kind, Output, json};
use serde_json::json as data;
use tracing::{debug, error, info, info_span, trace, warn};

fn main() -> Result<(), Box<dyn Error>> {
    let format: Box<dyn Format> = match std::env::args().nth(1).as_deref().unwrap_or("pretty") {
        "compact" => Box::new(
            Pretty::new()
                .time(false)
                .label(false)
                .context(false)
                .scope_padding(Padding::Off)
                .for_scope(
                    "shop:db",
                    Pretty::new().scope_style("bold #ff8800".parse()?).file(true),
                ),
        ),
        "template" => {
            Box::new(Template::new("{time:%H:%M:%S} {level:<5} [{scope}] {message} {fields}")?)
        }
        name => format::by_name(name)?,
    };
    let output = Output::stdout().format(format);
    let _guard = hedgelog::builder().level("trace").output(output).try_init()?;

    hedgelog::log!(Kind::START, scope: "shop", version = "1.4.0", "starting");
    debug!(log.scope = "shop:db", url = "postgres://shop:made-up-pass@db/shop", "connecting");
    hedgelog::log!(Kind::READY, scope: "http", port = 8080, tls = false, "listening");
    info_span!("request", id = "7f3c", log.scope = "shop").in_scope(handle_request);
    info!(log.scope = "注文", city = "東京 🗼", "受け付けました");
    hedgelog::log!(Kind::NOTICE, scope: "auth", "the signing key expires in 9 days");
    hedgelog::log!(Kind::COMPLETE, requests = 1, "shut down");
    Ok(())
}

fn handle_request() {
    trace!(log.scope = "cache", hit = false, "looked up");
    hedgelog::log!(Kind::SUCCESS, tags: "audit", order_id = 48213, total = 59.9, "stored");
    let order = data!({"id": 48214, "items": [{"qty": 2, "sku": "A-1"}], "tags": ["gift", "rush"]});
    warn!(order = %json(&order), "held back until someone has looked at the delivery address");
    let error = LoadError(io::ErrorKind::ConnectionRefused.into());
    error!(log.scope = "shop:db", error = &error as &dyn Error, attempt = 3, "query failed");
}

#[derive(Debug)]
struct LoadError(io::Error);

impl std::fmt::Display for LoadError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("could not load the order")
    }
}

impl Error for LoadError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&self.0)
    }
}
