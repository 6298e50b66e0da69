//! The service example, as a process.

#![cfg(unix)]

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::{Value, json};

const PASSWORD: &str = "made-up-c0rrect-h0rse";

/// Ends the service if the test fails first.
struct Service(Child);

impl Drop for Service {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn command(log: &Path) -> Command {
    // `cargo test` builds the examples beside the tests, unless it is told which targets to build.
    let program = env::current_exe().unwrap().parent().unwrap().with_file_name("examples/service");
    assert!(program.exists(), "run `cargo build -p hedgelog-examples --example service` first");
    let mut command = Command::new(program);
    command.env_clear().env("HEDGELOG_OUTPUT", log).env("DB_PASSWORD", PASSWORD);
    command
}

/// A running service, and its address.
fn serve(command: &mut Command, log: &Path) -> (Service, String) {
    let service = Service(command.arg("--serve").spawn().unwrap());
    (service, eventually(|| Some(records(log).first()?["address"].as_str()?.to_owned())))
}

fn stop(mut service: Service) {
    let terminate = format!("kill -TERM {}", service.0.id());
    assert!(Command::new("sh").args(["-c", &terminate]).status().unwrap().success());
    assert!(eventually(|| service.0.try_wait().unwrap()).success());
}

fn send(address: &str, line: &str, headers: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    write!(stream, "{line} HTTP/1.1\r\nhost: shop\r\nconnection: close\r\n{headers}\r\n").unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    response
}

fn eventually<T>(mut get: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = get() {
            return value;
        }
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        thread::sleep(Duration::from_millis(5));
    }
}

/// The records that have been written whole.
fn records(path: &Path) -> Vec<Value> {
    let text = fs::read_to_string(path).unwrap_or_default();
    assert!(!text.contains(PASSWORD));
    let lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
    lines.map(|line| serde_json::from_str(line).expect(line)).collect()
}

#[test]
fn a_failed_request_tells_its_whole_story() {
    let directory = tempfile::tempdir().unwrap();
    let log = directory.path().join("app.log");
    assert!(command(&log).status().unwrap().success());

    let records = records(&log);
    let last = |path: &str| records.iter().find(|record| record["url.path"] == path).unwrap();
    assert_eq!(last("/orders/41")["rows"], 1);
    let id = &last("/orders/13")["request_id"];
    let story = Vec::from_iter(records.iter().filter(|record| &record["request_id"] == id));
    let messages = Vec::from_iter(story.iter().map(|record| &record["message"]));
    assert_eq!(
        messages,
        ["opening a connection", "inserting a row", "order lost", "request failed"]
    );
    let cause = "postgres://shop:[REDACTED:DB_PASSWORD]@db.internal/shop refused the connection";
    assert_eq!(story[2]["error_causes"], json!([cause]));
}

#[test]
fn sigterm_loses_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let log = directory.path().join("app.log");
    let (service, address) = serve(&mut command(&log), &log);
    // The 13th order fails. The records of those after it are still queued when the signal comes.
    for id in 1..=100 {
        send(&address, &format!("POST /orders/{id}"), "");
    }
    stop(service);

    let records = records(&log);
    let id = |record: &Value| record["order"]["id"].as_u64().or(record["order_id"].as_u64());
    assert_eq!(records.iter().filter_map(id).collect::<Vec<_>>(), Vec::from_iter(1..=100));
    assert_eq!(records.iter().filter(|it| it["http.route"] == "/orders/{id}").count(), 100);
    assert_eq!(records.last().unwrap()["message"], "stopped");
}

#[test]
fn the_level_is_set_while_it_runs() {
    let directory = tempfile::tempdir().unwrap();
    let log = directory.path().join("app.log");
    let (service, address) = serve(command(&log).env("LOG_ADMIN_TOKEN", "made-up-token"), &log);
    assert!(send(&address, "PUT /log?level=off", "").starts_with("HTTP/1.1 401"));
    send(&address, "PUT /log?level=warn&seconds=600", "authorization: Bearer made-up-token\r\n");
    stop(service);
    assert_eq!(records(&log).last().unwrap()["message"], "log level changed");
}

#[test]
fn a_failed_start_is_one_fatal_record() {
    let directory = tempfile::tempdir().unwrap();
    let log = directory.path().join("app.log");
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    let output = command(&log).env("PORT", port.to_string()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let [record] = records(&log).try_into().unwrap();
    assert_eq!(record["level"], "fatal");
    let text = record.to_string();
    assert!(text.contains("cannot listen on") && text.contains("in use"), "{text}");
}
