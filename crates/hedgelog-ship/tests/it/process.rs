//! Whole programs: their variables, the global subscriber, and their exit.

use std::process::Command;
use std::time::Duration;

use hedgelog_layer::{Builder, Output};
use hedgelog_ship::{Elasticsearch, Endpoint, Otlp};
use serde_json::json;

use crate::grpc::Collector;
use crate::support::cluster;
use crate::support::receivers::{OTLP, attributes, otlp, otlp_records};
use crate::support::server::{Reply, Server};
use crate::tls::Authority;

const ENDPOINT: &str = "OTEL_EXPORTER_OTLP_ENDPOINT";

/// The program that the other tests start. Run by the test harness, it has no `SCENE` and ends.
#[test]
#[ignore = "started by the other tests"]
fn child() {
    let Ok(scene) = std::env::var("SCENE") else { return };
    let sink = match &*scene {
        "code" => {
            let endpoint = Endpoint::default().header("X-Both", "code").gzip(false);
            Otlp::new(endpoint).or_env().resource("service.name", "code")
        }
        _ => Otlp::from_env(),
    };
    let output = match &*scene {
        "fork" => Output::new(Elasticsearch::new(std::env::var(ENDPOINT).unwrap())),
        _ => Output::new(sink),
    };
    let mut builder = Builder::new().level("trace").output(output);
    if scene == "hurried" {
        builder = builder.flush_timeout(Duration::from_millis(300));
    }
    let guard = builder.try_init().unwrap_or_else(|error| {
        eprintln!("{error}");
        std::process::exit(2);
    });
    let log = |numbers: std::ops::Range<u64>| numbers.for_each(|n| tracing::info!(n));
    match &*scene {
        "exit" => {
            log(0..3);
            std::process::exit(0);
        }
        "off" => {
            log(0..3);
            assert_eq!(guard.handle().stats().written(), 0);
        }
        "async" => tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
            log(0..3);
            drop(guard);
        }),
        "bridge" => {
            for n in 0..3 {
                log(n..n + 1);
                guard.handle().flush().unwrap();
            }
            log::trace!("the bridge works");
        }
        #[cfg(unix)]
        "fork" => {
            let send = |n| {
                log(n..n + 1);
                guard.handle().flush().unwrap();
            };
            send(0);
            in_forked_child(|| send(1));
            in_forked_child(|| send(2));
            send(3);
        }
        _ => log(0..3),
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn in_forked_child(work: impl FnOnce()) {
    let mut status = 0;
    // SAFETY: the process's other threads are idle, and the child ends without returning.
    unsafe {
        match libc::fork() {
            0 => {
                work();
                libc::_exit(0);
            }
            child => assert_eq!((libc::waitpid(child, &mut status, 0), status), (child, 0)),
        }
    }
}

/// Runs a scene with only `variables` set, and returns its exit code and stderr.
fn run(scene: &str, variables: &[(&str, &str)]) -> (i32, String) {
    assert!(variables.iter().any(|(name, _)| name.ends_with("ENDPOINT")), "no default addresses");
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "process::child", "--ignored", "--nocapture"])
        .env_clear()
        .env("SCENE", scene)
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

const QUIET: (i32, String) = (0, String::new());

#[test]
fn records_arrive_however_the_program_ends() {
    for scene in ["return", "exit", "async"] {
        let server = OTLP.start();
        assert_eq!(run(scene, &[(ENDPOINT, &server.url(""))]), QUIET, "{scene}");
        assert_eq!(OTLP.stored(&server), [0, 1, 2], "{scene}");
    }
}

#[cfg(unix)]
#[test]
fn a_forked_child_has_its_own_connection_and_its_own_ids() {
    let (server, stream) = cluster::start(|_| None, |_| None);
    assert_eq!(run("fork", &[(ENDPOINT, &server.url("/_bulk"))]), QUIET);
    assert_eq!(stream.lock().unwrap().numbers(), [0, 1, 2, 3]);
    let clients: Vec<_> = server.requests().iter().map(|request| request.client).collect();
    assert!(clients[0] == clients[3] && !clients[1..3].contains(&clients[0]), "{clients:?}");
}

#[test]
fn grpc_works_from_the_variables_that_platforms_set() {
    for scene in ["return", "async", "bridge"] {
        let collector = Collector::start(|_| None);
        let variables = [
            (ENDPOINT, &*format!("127.0.0.1:{}", collector.port)),
            ("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc"),
            ("OTEL_EXPORTER_OTLP_INSECURE", "true"),
        ];
        assert_eq!(run(scene, &variables), QUIET, "{scene}");
        assert_eq!(collector.stored(), [0, 1, 2]);
    }
}

#[test]
fn what_was_not_delivered_is_reported_on_stderr_with_its_count() {
    let server = Server::start(|_| Reply::Hang);
    let (code, stderr) = run("hurried", &[(ENDPOINT, &server.url(""))]);
    assert!(code == 0 && stderr.contains("dropped 3 records"), "{stderr}");
}

#[test]
fn the_clients_own_logs_never_come_back() {
    let server = OTLP.start();
    // A name, so that the client's resolver thread runs too.
    let url = format!("http://localhost:{}", server.port);
    assert_eq!(run("bridge", &[(ENDPOINT, &url)]), QUIET);
    let records: Vec<_> = server.requests().iter().flat_map(otlp_records).collect();
    assert_eq!(records.len(), 4, "{records:?}");
}

#[test]
fn loopback_is_not_reached_through_a_proxy() {
    let (server, proxy) = (OTLP.start(), Server::start(|_| Reply::new(403, "")));
    let (url, proxy_url) = (server.url(""), proxy.url(""));
    let proxies = ["ALL_PROXY", "http_proxy", "HTTPS_PROXY"].map(|name| (name, &*proxy_url));
    assert_eq!(run("return", &[&proxies[..], &[(ENDPOINT, &url)]].concat()), QUIET);
    assert_eq!((OTLP.stored(&server).len(), proxy.requests().len()), (3, 0));
}

#[test]
fn the_standard_variables_apply_and_those_for_logs_win() {
    let (general, server) = (OTLP.start(), OTLP.start());
    let variables = [
        (ENDPOINT, &*general.url("")),
        ("OTEL_EXPORTER_OTLP_LOGS_ENDPOINT", &server.url("/as/is")),
        ("OTEL_EXPORTER_OTLP_HEADERS", "x-general=1"),
        ("OTEL_EXPORTER_OTLP_LOGS_HEADERS", "api-key=a%20b%2Cc=, x-both = env,"),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc"),
        ("OTEL_EXPORTER_OTLP_LOGS_PROTOCOL", "http/json"),
        ("OTEL_EXPORTER_OTLP_COMPRESSION", "GZIP"),
        ("OTEL_EXPORTER_OTLP_LOGS_COMPRESSION", ""),
        ("OTEL_BLRP_MAX_EXPORT_BATCH_SIZE", "1"),
        ("OTEL_RESOURCE_ATTRIBUTES", "service.name=loses,team=a%2Cb"),
        ("OTEL_SERVICE_NAME", "env"),
    ];
    for (scene, winner, encoding) in [("return", "env", Some("gzip")), ("code", "code", None)] {
        assert_eq!(run(scene, &variables), QUIET);
        let request = server.requests().pop().unwrap();
        assert_eq!((&*request.target, OTLP.numbers(&request)), ("/as/is", vec![2]));
        assert_eq!(
            ["content-type", "content-encoding", "api-key", "x-both", "x-general"]
                .map(|name| request.header(name)),
            [Some("application/json"), encoding, Some("a b,c="), Some(winner), None]
        );
        let resource = otlp(&request).resource_logs.remove(0).resource.unwrap();
        let resource = attributes(&resource.attributes);
        assert_eq!((&resource["service.name"], &resource["team"]), (&json!(winner), &json!("a,b")));
    }
    assert!(general.requests().is_empty());
}

#[test]
fn the_variables_set_the_time_out_and_tls() {
    let authority = Authority::new();
    let server = Server::start_with(Some(authority.server("127.0.0.1")), |request| {
        if request.index == 0 { Reply::Hang } else { Reply::new(200, "") }
    });
    let file = |name| authority.file(name).into_os_string().into_string().unwrap();
    // The default time-out would outlast the shutdown.
    let (code, stderr) = run(
        "return",
        &[
            (ENDPOINT, &format!("https://127.0.0.1:{}/", server.port)),
            ("OTEL_EXPORTER_OTLP_TIMEOUT", "3000"),
            ("OTEL_EXPORTER_OTLP_CERTIFICATE", &file("ca.pem")),
            ("OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE", &file("client.pem")),
            ("OTEL_EXPORTER_OTLP_CLIENT_KEY", &file("client.key")),
        ],
    );
    assert_eq!((code, OTLP.stored(&server)), (0, vec![0, 1, 2]), "{stderr}");
    assert_eq!(server.requests()[0].target, "/v1/logs");
}

#[test]
fn bad_variables_are_named() {
    let server = OTLP.start();
    for (name, value, cause) in [
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "thrift", "unknown OTLP encoding `thrift`"),
        ("OTEL_LOGS_EXPORTER", "console", "ignored `console`"),
        ("OTEL_LOGS_EXPORTER", "otlp, none", "ignored `none`"),
        ("OTEL_SDK_DISABLED", "1", "expected true or false"),
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "10s", "expected a number of milliseconds"),
        ("OTEL_EXPORTER_OTLP_COMPRESSION", "zstd", "expected gzip or none"),
        ("OTEL_RESOURCE_ATTRIBUTES", "team=a,sesame", "item 2 is not key=value"),
    ] {
        let (status, stderr) = run("return", &[(ENDPOINT, &server.url("")), (name, value)]);
        assert_eq!(status, 0, "{stderr}");
        assert!(
            stderr.contains(name) && stderr.contains(cause) && !stderr.contains("sesame"),
            "{stderr}"
        );
    }
    assert_eq!(OTLP.stored(&server).len(), 21);
    let resource = otlp(&server.requests().pop().unwrap()).resource_logs.remove(0).resource;
    assert_eq!(attributes(&resource.unwrap().attributes).get("team"), None);
}

#[test]
fn a_bad_address_or_credential_stops_the_export_but_not_the_program() {
    let server = OTLP.start();
    let (http, https) = (server.url(""), format!("https://127.0.0.1:{}", server.port));
    for (url, name, value, cause) in [
        (&http, "OTEL_EXPORTER_OTLP_HEADERS", "a=b,Bearer sesame", "item 2 is not key=value"),
        (&http, "OTEL_EXPORTER_OTLP_HEADERS", "a", "item 1 is not key=value"),
        (&http, "OTEL_EXPORTER_OTLP_HEADERS", "Key: sesame=", "a header's name"),
        (&http, "OTEL_EXPORTER_OTLP_LOGS_ENDPOINT", "sesame:4318", "must start with http://"),
        (&https, "OTEL_EXPORTER_OTLP_CERTIFICATE", "missing.pem", "cannot read missing.pem"),
        (&https, "OTEL_EXPORTER_OTLP_CLIENT_KEY", "key.pem", "no CLIENT_CERTIFICATE"),
    ] {
        let (status, stderr) = run("return", &[(ENDPOINT, url), (name, value)]);
        let says = [name, cause, "failed to write"].iter().all(|words| stderr.contains(words));
        assert!(status == 0 && says && !stderr.contains("sesame"), "{stderr}");
    }
    assert!(server.requests().is_empty());
}

#[test]
fn the_export_can_be_turned_off() {
    let server = OTLP.start();
    for switch in [("OTEL_SDK_DISABLED", "True"), ("OTEL_LOGS_EXPORTER", "none")] {
        assert_eq!(run("off", &[(ENDPOINT, &server.url("")), switch]), QUIET);
    }
    assert!(server.requests().is_empty());
}
