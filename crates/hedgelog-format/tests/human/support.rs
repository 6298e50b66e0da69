use std::borrow::Cow;
use std::error::Error;
use std::fmt;
use std::process::Command;
use std::sync::Arc;

use hedgelog_core::internal::{Host, Loss};
use hedgelog_core::{ColorDepth, Format, Link, Record, Surface, json};
use hedgelog_format::Pretty;
use serde_json::json as data;
use tracing::{debug, error, info, info_span, trace, warn};

use crate::records::{capture, chain, line};

/// What `format` writes to `surface` for the events of `log`.
pub(crate) fn render(format: impl Format, surface: Surface, log: impl FnOnce()) -> String {
    render_records(format, surface, &capture(log))
}

pub(crate) fn render_records(
    mut format: impl Format,
    surface: Surface,
    records: &[Record],
) -> String {
    format.prepare(&surface);
    records.iter().map(|record| line(&format, record)).collect::<Vec<_>>().join("\n")
}

/// What `format` writes to a file.
pub(crate) fn plain(format: impl Format, log: impl FnOnce()) -> String {
    render(format, Surface::default(), log)
}

/// A terminal without colours.
pub(crate) fn terminal(width: usize) -> Surface {
    Surface::default().with_width(Some(width))
}

pub(crate) fn colored(colors: ColorDepth) -> Surface {
    Surface::default().with_colors(colors)
}

/// `Pretty` with only a badge before the message.
pub(crate) fn brief() -> Pretty {
    Pretty::new().time(false).label(false).scope(false)
}

pub(crate) const SECRET: &str = "correct-horse-battery";

/// A surface whose pipeline masks [`SECRET`].
pub(crate) fn masking() -> Surface {
    struct Masks;
    impl Host for Masks {
        fn mask<'t>(&self, text: &'t str) -> Cow<'t, str> {
            text.replace(SECRET, "[REDACTED]").into()
        }
        fn add_secret(&self, _: &str, _: &str) {}
        fn report(&self, _: &dyn fmt::Display) {}
        fn lost(&self, _: Loss, _: u64, _: &dyn fmt::Display) {}
        fn render(&self, _: &mut Record) -> Vec<u8> {
            Vec::new()
        }
    }
    Surface::default().with_link(Link::new(Arc::new(Masks)))
}

/// What `work` returns in a child process that has only `variables`. `test` is the caller's path.
pub(crate) fn in_child(
    test: &str,
    variables: &[(&str, &str)],
    work: impl FnOnce() -> String,
) -> String {
    if std::env::var_os("IS_CHILD").is_some() {
        eprint!("{}", work());
        std::process::exit(0);
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args([test, "--exact", "--nocapture"]).env_clear().env("IS_CHILD", "1");
    String::from_utf8(child.envs(variables.iter().copied()).output().unwrap().stderr).unwrap()
}

/// A little of everything.
pub(crate) fn gallery() {
    info!(target: "shop", { log.kind = "ready", port = 8080 }, "listening");
    debug!(target: "tower_http::trace::on_response", latency = 0.25, cached = false, "finished");
    trace!(log.scope = "注文", city = "東京 🗼", "受け付けました");
    let _request = info_span!("request", request_id = "7f3c", log.scope = "shop:db").entered();
    info!(log.kind = "success", log.tags = "audit", order_id = 48213, by = "Ada L", "stored");
    let order =
        data!({"id": 7, "items": [{"qty": 2, "sku": "A-1"}, {"sizes": ["S", "M"]}], "note": null});
    warn!(order = %json(&order), "the order is held back until someone has looked at its address");
    let error = chain(&["could not load the order", "pool timed out", "connection refused"]);
    error!(error = &error as &dyn Error, attempt = 3, "query failed");
    error!(log.kind = "fatal", "giving up:\n\tleft: 1\n\tright: 2");
}
