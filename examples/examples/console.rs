//! The console helpers. In a terminal they are laid out; with `2>&1 | jq` they are data.

use std::thread::sleep;
use std::time::Duration;

use hedgelog::console::{Console, Styled};
use hedgelog::{Color, Kind, Style, console};
use serde::Serialize;

static BUILD: Console = console!().scope("build");
static DEPLOY: Console = console!().scope("deploy");

#[derive(Serialize)]
struct Bundle {
    file: &'static str,
    title: &'static str,
    kib: f64,
    cached: bool,
}

#[derive(Serialize)]
struct Server {
    host: &'static str,
    ports: [u16; 2],
    api_key: &'static str,
}

fn main() {
    let _guard = hedgelog::init();
    let bundles = [
        Bundle { file: "index.js", title: "Home 🏠", kib: 148.2, cached: false },
        Bundle { file: "checkout.js", title: "お会計", kib: 31.5, cached: true },
    ];

    let mut timer = BUILD.timer("bundle");
    BUILD.group("Compiling").in_scope(|| {
        for bundle in &bundles {
            sleep(Duration::from_millis(40));
            timer.checkpoint(bundle.file);
            BUILD.count("modules");
        }
    });
    let elapsed = timer.end();
    BUILD.table("Bundles", &bundles);
    BUILD.check().is_true(bundles[0].kib < 100.0, "index.js is within its budget");

    let server = Server { host: "eu-west-1", ports: [80, 443], api_key: "made-up-key" };
    DEPLOY.inspect("server", &server);
    DEPLOY.styled(
        &Styled::new().with(Color::GREEN, "2 added").plain(", ").with(Color::RED, "1 removed"),
    );
    DEPLOY.raw("");
    let summary = Styled::from(format_args!("Built in {elapsed:.0?}\nOpen "))
        .with(Style::from(Color::CYAN).underline(), "http://localhost:3000");
    DEPLOY.kind(Kind::SUCCESS).boxed("Deployed", summary);
}
