//! Each network output with a spool: a burst, an outage, a restart and `kill -9`.

use std::io::{BufRead, BufReader, Read};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use hedgelog_layer::Output;
use hedgelog_ship::{Elasticsearch, Endpoint, Otlp, OtlpEncoding, Syslog};
use hedgelog_sink::Spool;
use tempfile::TempDir;

use crate::grpc::Collector;
use crate::support::receivers::{ALL, LINES};
use crate::support::server::{Reply, closed_port};
use crate::support::{PATIENCE, Pipeline, cluster, numbered, ship};

fn spooled(url: String, folder: &Path) -> Endpoint {
    let pause = Duration::from_millis(20);
    Endpoint::new(url).spool(Spool::new(folder)).backoff(pause, pause)
}

fn upto(count: u64) -> Vec<u64> {
    (0..count).collect()
}

/// Logs the first `count` records with a password, and ends while they cannot be delivered.
fn leave_behind(sink: impl hedgelog_core::Sink, count: u64, folder: &Path) {
    let pipeline = Pipeline::build(Output::new(sink), Duration::from_secs(4)).unwrap();
    for mut record in (0..count).map(numbered) {
        record.set("password", "hunter2-made-up");
        pipeline.log(&record);
    }
    pipeline.end().assert_lost(0);
    let files = std::fs::read_dir(folder).unwrap().map(|file| std::fs::read(file.unwrap().path()));
    let stored =
        String::from_utf8_lossy(&files.flat_map(Result::unwrap).collect::<Vec<_>>()).into_owned();
    assert!(stored.contains("numbered") && !stored.contains("hunter2"));
}

#[test]
fn records_outlast_an_outage_and_a_restart_in_order() {
    outlast(503);
}

#[test]
fn records_outlast_credentials_that_have_expired() {
    outlast(401);
    outlast(403);
}

/// The first run's receiver answers `status` to everything, and the second's takes it all.
fn outlast(status: u16) {
    thread::scope(|scope| {
        for receiver in ALL {
            scope.spawn(move || {
                // Two servers, since a request of the first run may still be on its way at its end.
                let down = receiver.start_with(move |_| Some(Reply::new(status, "")));
                let (server, folder) = (receiver.start(), TempDir::new().unwrap());
                let endpoint = |url| spooled(url, folder.path()).batch_records(50);
                let hasty = endpoint(down.url("/")).retry_for(Duration::from_millis(1));
                leave_behind((receiver.sink)(hasty), 200, folder.path());
                let pipeline = Pipeline::new((receiver.sink)(endpoint(server.url("/"))));
                pipeline.log_numbered(200..300);
                pipeline.end().assert_lost(0);
                assert_eq!(receiver.stored(&server), upto(300), "{}", receiver.name);
            });
        }
    });
}

#[test]
fn syslog_and_grpc_have_spools_too() {
    let (folder, (socket, port)) = (TempDir::new().unwrap(), closed_port());
    let syslog = || Syslog::new(spooled(format!("tcp://127.0.0.1:{port}"), folder.path()));
    leave_behind(syslog(), 100, folder.path());
    socket.listen(1).unwrap();
    ship(syslog(), 0).assert_lost(0);
    let mut text = String::new();
    TcpListener::from(socket).accept().unwrap().0.read_to_string(&mut text).unwrap();
    assert_eq!(crate::syslog::numbers(&text), upto(100));

    // What was kept for HTTP serves gRPC.
    let (folder, (_socket, port)) = (TempDir::new().unwrap(), closed_port());
    let otlp = |port| Otlp::new(spooled(format!("http://127.0.0.1:{port}"), folder.path()));
    leave_behind(otlp(port), 100, folder.path());
    let collector = Collector::start(|_| None);
    ship(otlp(collector.port).encoding(OtlpEncoding::Grpc), 0).assert_lost(0);
    assert_eq!(collector.stored(), upto(100));
}

#[test]
fn a_burst_far_beyond_the_queue_loses_nothing() {
    let (folder, is_down) = (TempDir::new().unwrap(), Arc::new(AtomicBool::new(true)));
    let seen = Arc::clone(&is_down);
    let server = crate::support::server::Server::start(move |_| {
        Reply::new(if seen.load(Ordering::SeqCst) { 503 } else { 200 }, "")
    });
    let endpoint = spooled(server.url("/"), folder.path()).queue_bytes(64 << 10);
    let pipeline = Pipeline::new((LINES.sink)(endpoint));
    pipeline.log_numbered(0..20_000);
    is_down.store(false, Ordering::SeqCst);
    pipeline.end().assert_lost(0);
    assert!(LINES.stored(&server) == upto(20_000));
}

#[test]
#[ignore = "started by the next test"]
fn child() {
    let (Ok(url), Ok(folder)) = (std::env::var("URL"), std::env::var("SPOOL")) else { return };
    let endpoint = spooled(url, folder.as_ref()).batch_records(100).timeout(PATIENCE);
    let pipeline =
        Pipeline::build(Output::new(Elasticsearch::new(endpoint)), Duration::from_secs(4));
    let pipeline = pipeline.unwrap();
    pipeline.log_numbered(0..1000);
    _ = pipeline.handle.flush();
    println!("\nspooled");
    thread::sleep(PATIENCE);
}

#[test]
fn elasticsearch_stores_nothing_twice_after_a_kill() {
    let (folder, is_killed) = (TempDir::new().unwrap(), Arc::new(AtomicBool::new(false)));
    let (seen, (stored, is_stored)) = (Arc::clone(&is_killed), std::sync::mpsc::channel());
    // The third request is stored, but its sender dies without the answer.
    let hang = move |request: &crate::support::server::Request| {
        (request.index >= 2 && !seen.load(Ordering::SeqCst)).then(|| {
            _ = stored.send(());
            Reply::Hang
        })
    };
    let (server, stream) = cluster::start(|_| None, hang);
    let mut child = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "spool::child", "--ignored", "--nocapture"])
        .env_clear()
        .env("URL", server.url("/_bulk"))
        .env("SPOOL", folder.path())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap() == "spooled"));
    is_stored.recv_timeout(PATIENCE).unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    is_killed.store(true, Ordering::SeqCst);

    ship(Elasticsearch::new(spooled(server.url("/_bulk"), folder.path())), 0).assert_lost(0);
    assert_eq!(stream.lock().unwrap().numbers(), upto(1000));
    let sent = server.requests().iter().map(|one| one.text().lines().count() / 2).sum::<usize>();
    assert!(sent > 1000);
}
