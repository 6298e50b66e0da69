//! A bad setting stops the set-up, with its cause. No test here sends anything.

use std::time::Duration;

use hedgelog_core::{Level, Link, Record, Sink};
use hedgelog_ship::{Elasticsearch, Endpoint, Http, HttpBody, Loki, Otlp, OtlpEncoding, Syslog};

use crate::support::open_error;

const URL: &str = "http://127.0.0.1:1/";
const TCP: &str = "tcp://127.0.0.1:1";

#[track_caller]
fn assert_refused(sink: impl Sink, cause: &str) {
    let error = open_error(sink);
    assert!(error.contains(cause), "{error}");
}

#[test]
fn bad_endpoints() {
    let local = || Endpoint::new(URL);
    for (endpoint, cause) in [
        (Endpoint::default(), "no URL is set"),
        ("localhost:3100".into(), "must start with http:// or https://"),
        ("http:///path".into(), "no valid host"),
        ("http://[::1/".into(), "no valid host"),
        ("http://127.0.0.1:99999".into(), "port is not a number"),
        ("http://127.0.0.1:1/a b".into(), "must be percent-encoded"),
        (local().header("X-A", "a\nb"), "the header x-a is not printable"),
        (local().header("Content-Length", "1"), "content-length is set by hedgelog"),
        (local().timeout(Duration::ZERO), "timeout must be more than 0"),
        (local().batch_records(0), "batch_records must be more than 0"),
        (local().batch_bytes(0), "batch_bytes must be more than 0"),
        (local().queue_bytes(0), "queue_bytes must be more than 0"),
        (local().root_certificates("ca.pem"), "does not use TLS"),
        (local().server_name("logs.test"), "does not use TLS"),
        (
            Endpoint::new("https://127.0.0.1:1").server_name("a b"),
            "server_name is not a host's name",
        ),
    ] {
        assert_refused(Http::new(endpoint), cause);
    }
}

#[test]
fn urls_are_read_as_people_write_them() {
    for (url, name) in [
        (" HTTP://LocalHost:1/x#part\r\n", "http at http://localhost:1"),
        ("http://[::1]:1?a=b", "http at http://[::1]:1"),
        ("http://me:p@ss@127.0.0.1:1", "http at http://127.0.0.1:1"),
    ] {
        assert_eq!(Http::new(url).open(&Link::default()).unwrap().name(), name);
    }
}

#[test]
fn bad_settings_of_each_destination() {
    for name in ["", "1st", "service.name", "__name__"] {
        assert_refused(Loki::new(URL).label(name, "x"), &format!("`{name}` is not a label name"));
    }
    assert_refused(Loki::new(URL).label("app", ""), "label `app` must have 1 to 2048 bytes");
    assert_refused(Loki::new(URL).label("level", "x").level_label(true), "so is level_label");
    let crowded = (0..16).fold(Loki::new(URL), |loki, n| loki.label(format!("l{n}"), "x"));
    assert_refused(crowded, "at most 15 labels");
    assert_refused(Otlp::new(URL).resource("", "x"), "empty key");
    assert_refused(Otlp::new(URL).max_attribute_bytes(64), "must be at least 1024");
    assert_refused(Elasticsearch::new(URL).index("Logs"), "`Logs` is not an index name");
    assert_refused(Http::new(URL).envelope("index", "x"), "only the body `splunk`");
    assert_refused(Http::new(URL).body(HttpBody::Splunk).envelope("event", "x"), "key `event`");
    assert_refused(Syslog::new(URL), "must start with tcp:// or udp:// or tls://");
    assert_refused(Syslog::new(format!("{TCP}/path")), "only a scheme, a host and a port");
    assert_refused(Syslog::new(Endpoint::new(TCP).gzip(true)), "no headers and no gzip");
    assert_refused(Syslog::new(TCP).facility("local8"), "unknown facility `local8`");
    assert_refused(Syslog::new(TCP).max_line_bytes(479), "at least 480");
    assert_refused(Syslog::new(TCP).structured_data("a b"), "id for structured data");
}

#[test]
fn choices_parse_from_text() {
    assert_eq!(" HTTP/JSON ".parse(), Ok(OtlpEncoding::Json));
    assert_eq!("protobuf".parse(), Ok(OtlpEncoding::Protobuf));
    assert_eq!("Array".parse(), Ok(HttpBody::Array));
    assert!("xml".parse::<HttpBody>().unwrap_err().to_string().contains("lines, array or splunk"));
}

#[test]
fn a_sink_that_was_not_opened_takes_no_record() {
    let error = Http::new(URL).write(&Record::new(Level::INFO, "shop"), b"{}\n").unwrap_err();
    assert_eq!(error.to_string(), "the sink is not open");
}
