//! What an endpoint is given reaches its receiver, and nothing else.

use hedgelog_core::Level;
use hedgelog_layer::Output;
use hedgelog_ship::{Endpoint, Http, Syslog};

use crate::support::receivers::{ALL, LINES};
use crate::support::server::{Reply, Server};
use crate::support::{Pipeline, open_error, record, ship};

/// Every credential holds `sesame`.
fn endpoint(server: &Server) -> Endpoint {
    let place = format!("127.0.0.1:{}/in/path-sesame-0123456789", server.port);
    Endpoint::new(format!("http://me:url%2Fsesame@{place}?api_key=query%20sesame&x=odd-sesame"))
        .header("X-Api-Key", "Bearer header-sesame")
        .header("X-Unusual", "other-sesame")
}

/// `me:url/sesame`
const BASIC: &str = "bWU6dXJsL3Nlc2FtZQ==";

#[test]
fn a_receiver_that_echoes_the_request_gets_no_credential_into_a_report() {
    for receiver in ALL {
        let server = Server::start(|request| {
            let values: Vec<_> = request.headers.iter().map(|(_, value)| &**value).collect();
            let echo = format!("url/sesame, query sesame, {} {values:?}", request.target);
            Reply::new(if request.index == 0 { 503 } else { 403 }, echo)
        });
        let end = ship((receiver.sink)(endpoint(&server)), 1);
        end.assert_lost(1).assert_reported("HTTP 403").assert_reported("[REDACTED");
        assert!(!end.reports.contains("sesame") && !end.reports.contains(BASIC), "{end:?}");
        let request = server.requests().remove(0);
        assert_eq!(request.header("authorization"), Some(&*format!("Basic {BASIC}")));
        assert_eq!(request.header("host"), Some(&*format!("127.0.0.1:{}", server.port)));
    }
}

#[test]
fn credentials_are_masked_in_records() {
    let server = LINES.start();
    let leak = record(Level::INFO, &format!("url/sesame, header-sesame, query sesame, {BASIC}"));
    Pipeline::run(Output::new(Http::new(endpoint(&server))), [leak]).assert_lost(0);
    let request = server.requests().remove(0);
    assert_eq!(request.text().matches("[REDACTED").count(), 4, "{}", request.text());
}

#[test]
fn debug_output_shows_no_credential() {
    let endpoint = endpoint(&LINES.start());
    let shown = format!(
        "{:?}",
        (
            hedgelog_ship::Otlp::new(endpoint.clone()).resource("key", "sesame"),
            hedgelog_ship::Loki::new(endpoint.clone()).label("key", "sesame"),
            hedgelog_ship::Elasticsearch::new(endpoint.clone()),
            Syslog::new("tcp://me:sesame@127.0.0.1"),
            Http::new("me:sesame@nonsense"),
            endpoint,
        )
    );
    assert!(shown.contains("http://127.0.0.1:") && !shown.contains("sesame"), "{shown}");
}

#[test]
fn errors_in_settings_quote_no_credential() {
    let local = || Endpoint::new("https://127.0.0.1:1/");
    for endpoint in [
        "me:sesame@127.0.0.1".into(),
        "http://me:ses/sesame@127.0.0.1/".into(),
        "http://me:1/sesame@127.0.0.1/".into(),
        "http://me:sesame/".into(),
        "http://127.0.0.1:1/a sesame".into(),
        local().header("Authorization: Bearer sesame", ""),
        local().header("X-Unusual", "sesame\r\nX-Forged: 1"),
        local().client_certificate("-----BEGIN sesame", "-----BEGIN sesame"),
    ] {
        let error = open_error(Http::new(endpoint));
        assert!(!error.contains("sesame"), "{error}");
    }
}
