//! Sends a fixed set of records to one output, for `.ci/interop` to check at a real peer.
//!
//! ```text
//! interop init                   (where the HEDGELOG_* variables say)
//! interop print FORMAT
//! interop otlp                   (where the OTEL_* variables say)
//! interop syslog|syslog-lines|syslog-data URL [CERTIFICATE KEY]
//! interop syslog-local
//! ```

use std::error::Error;

use hedgelog::ship::{Endpoint, Otlp, Syslog};
use hedgelog::{Output, Timestamp};
use tracing_subscriber::prelude::*;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let output = match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["init"] => {
            let guard = hedgelog::try_init()?;
            log();
            return Ok(guard.shutdown()?);
        }
        ["print", format] => Output::stdout().format(hedgelog::format::by_name(format)?),
        ["otlp"] => Output::new(Otlp::from_env()),
        ["syslog", place @ ..] => Output::new(syslog(place)?),
        ["syslog-lines", place @ ..] => Output::new(syslog(place)?.octet_counting(false)),
        ["syslog-data", place @ ..] => Output::new(syslog(place)?.structured_data("f@32473")),
        ["syslog-local"] => Output::new(Syslog::local()),
        _ => return Err("expected init, print, otlp, syslog, or a kind of syslog".into()),
    };
    let clock = || Timestamp::from_unix(1_797_848_132, 123_456_789);
    let (layer, guard) = hedgelog::builder().clock(clock).output(output).build()?;
    tracing_subscriber::registry().with(layer).init();
    log();
    Ok(guard.shutdown()?)
}

fn syslog(place: &[&str]) -> Result<Syslog, &'static str> {
    let endpoint = match *place {
        [url] => Endpoint::new(url),
        [url, certificate, key] => {
            Endpoint::new(url).root_certificates(certificate).client_certificate(certificate, key)
        }
        _ => return Err("expected a URL, and for TLS a certificate and its key"),
    };
    Ok(Syslog::new(endpoint).facility("local0").hostname("web").app_name("shop"))
}

fn log() {
    for n in 0..100 {
        tracing::info!(n, "numbered");
    }
    let password = std::env::var("DB_PASSWORD").unwrap_or_default();
    let order = serde_json::json!({ "items": [1, "two", []], "gift": null });
    let error = std::io::Error::other("disk full");
    let _span =
        tracing::info_span!("request", request_id = "7f3c", log.scope = "shop:db").entered();
    tracing::error!(
        trace_id = "0af7651916cd43dd8448eb211c80319c",
        span_id = "b7ad6b7169203331",
        trace_flags = "01",
        ratio = 0.25,
        nan = f64::NAN,
        huge = u64::MAX,
        paid = false,
        raw = &b"\x00\xff"[..],
        order = %hedgelog::json(&order),
        note = "\"] [x y=\"\\",
        error = &error as &dyn Error,
        log.tags = "audit",
        "café \"closed\"\n<0>1 forged {password}",
    );
}
