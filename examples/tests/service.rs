//! The service example, as a process that is told to stop.

#![cfg(unix)]

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::Value;

const PASSWORD: &str = "made-up-c0rrect-h0rse";

/// Ends the service if the test fails first.
struct Service(Child);

impl Drop for Service {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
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
fn sigterm_loses_nothing() {
    // `cargo test` builds the examples beside the tests, unless it is told which targets to build.
    let program = env::current_exe().unwrap().parent().unwrap().with_file_name("examples/service");
    assert!(program.exists(), "run `cargo build -p hedgelog-examples --example service` first");
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("app.log");
    let mut command = Command::new(program);
    command.arg("--serve").env_clear().env("HEDGELOG_OUTPUT", &path).env("DB_PASSWORD", PASSWORD);
    let mut service = Service(command.spawn().unwrap());

    let address = eventually(|| Some(records(&path).first()?["address"].as_str()?.to_owned()));
    // The 13th order fails. The records of those after it are still queued when the signal comes.
    for id in 1..=100 {
        let mut stream = TcpStream::connect(&address).unwrap();
        let request =
            format!("POST /orders/{id} HTTP/1.1\r\nhost: shop\r\nconnection: close\r\n\r\n");
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_end(&mut Vec::new()).unwrap();
    }
    let terminate = format!("kill -TERM {}", service.0.id());
    assert!(Command::new("sh").args(["-c", &terminate]).status().unwrap().success());
    assert!(eventually(|| service.0.try_wait().unwrap()).success());

    let records = records(&path);
    let id = |record: &Value| record["order"]["id"].as_u64().or(record["order_id"].as_u64());
    assert_eq!(records.iter().filter_map(id).collect::<Vec<_>>(), Vec::from_iter(1..=100));
    assert_eq!(records.last().unwrap()["message"], "stopped");
}
