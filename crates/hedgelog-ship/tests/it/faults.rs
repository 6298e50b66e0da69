//! Numbered records against receivers that fail: each record arrives once, or is counted.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, SystemTime};

use hedgelog_layer::Output;
use hedgelog_ship::{Elasticsearch, Endpoint, Loki, Otlp};

use crate::support::receivers::{ALL, LINES, OTLP, Receiver};
use crate::support::server::{Reply, Server, closed_port};
use crate::support::{PATIENCE, Pipeline, numbered, ship};

/// Runs `check` for every destination at once, since most of its time is back-off.
fn for_all(check: impl Fn(Receiver) + Sync) {
    let check = &check;
    thread::scope(|scope| ALL.into_iter().for_each(|one| _ = scope.spawn(move || check(one))));
}

/// Only a full batch or a flush sends anything.
fn endpoint(server: &Server, batch_records: usize) -> Endpoint {
    Endpoint::new(server.url("/in")).batch_records(batch_records).interval(PATIENCE)
}

fn upto(count: u64) -> Vec<u64> {
    (0..count).collect()
}

#[test]
fn shutdown_waits_for_the_last_records() {
    for_all(|receiver| {
        let server = receiver.start();
        let end = ship((receiver.sink)(endpoint(&server, 100).gzip(true)), 250);
        assert_eq!(end.assert_lost(0).reports, "");
        assert_eq!(receiver.stored(&server), upto(250));
        for request in server.requests() {
            assert_eq!(
                (&*request.target, request.header("content-encoding")),
                ("/in", Some("gzip"))
            );
            assert!(receiver.numbers(&request).len() <= 100);
        }
    });
}

#[test]
fn a_batch_that_does_not_fill_leaves_by_itself() {
    let (sender, arrived) = std::sync::mpsc::channel();
    let server =
        LINES.start_with(move |request| sender.send(LINES.numbers(request)).ok().and(None));
    let pipeline = Pipeline::new((LINES.sink)(server.url("/").into()));
    pipeline.log_numbered(0..1);
    assert_eq!(arrived.recv_timeout(PATIENCE), Ok(vec![0]));
}

#[test]
fn requests_stay_within_the_byte_limit_and_a_larger_record_goes_alone() {
    for_all(|receiver| {
        let server = receiver.start();
        let records = (0..200).map(|number| {
            let mut record = numbered(number);
            record.set("filler", &"\"".repeat(if number == 77 { 5000 } else { 10 }));
            record
        });
        let sink = (receiver.sink)(endpoint(&server, 1000).batch_bytes(2000));
        Pipeline::run(Output::new(sink), records).assert_lost(0);
        assert_eq!(receiver.stored(&server), upto(200));
        for request in server.requests() {
            assert!(request.body.len() <= 2000 || receiver.numbers(&request) == [77]);
        }
    });
}

#[test]
fn a_request_that_is_too_large_is_split_until_one_record_is_left() {
    for_all(|receiver| {
        let server =
            receiver.start_with(|request| (request.body.len() > 3000).then(|| Reply::new(413, "")));
        let records = (0..400).map(|number| {
            let mut record = numbered(number);
            record.set("filler", &" ".repeat(if number == 77 { 5000 } else { 10 }));
            record
        });
        let end = Pipeline::run(Output::new((receiver.sink)(endpoint(&server, 100))), records);
        end.assert_lost(1).assert_reported("(for one record alone)");
        assert_eq!(receiver.stored(&server), [upto(77), (78..400).collect()].concat());
        // The size that is taken is remembered for the later batches.
        assert!(server.requests().iter().filter(|one| !one.succeeded).count() <= 8);
    });
}

#[test]
fn a_413_is_heard_from_a_receiver_that_hangs_up_before_the_body_is_sent() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    thread::spawn(move || {
        for mut stream in listener.incoming().map(|tcp| BufReader::new(tcp.unwrap())) {
            let head =
                (&mut stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty());
            let length =
                head.filter_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
            let length: usize = length.last().unwrap();
            let status = if length > 1 << 20 { 413 } else { 200 };
            if status == 200 {
                stream.read_exact(&mut vec![0; length]).unwrap();
            }
            let answer =
                format!("HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: 0\r\n\r\n");
            stream.get_mut().write_all(answer.as_bytes()).unwrap();
        }
    });
    // More than the system's buffers hold, so that writing fails.
    let endpoint =
        Endpoint::new(url).interval(PATIENCE).batch_bytes(32 << 20).queue_bytes(32 << 20);
    let mut record = numbered(0);
    record.set("filler", &" ".repeat(500_000));
    let end = Pipeline::run(Output::new((LINES.sink)(endpoint)), std::iter::repeat_n(record, 24));
    assert_eq!(end.assert_lost(0).reports, "");
}

#[test]
fn passing_refusals_are_retried() {
    for_all(|receiver| {
        let server = receiver.start_with(move |request| {
            let status = receiver.transient.get(request.index / 2)?;
            (request.index % 2 == 0).then(|| Reply::new(*status, "later"))
        });
        ship((receiver.sink)(endpoint(&server, 10)), 50).assert_lost(0);
        assert_eq!(receiver.stored(&server), upto(50));
        assert_eq!(server.requests().len(), 5 + receiver.transient.len());
    });
}

#[test]
fn final_refusals_are_counted_and_not_retried() {
    for_all(|receiver| {
        let refusals = receiver.permanent;
        let server = receiver
            .start_with(|request| refusals.get(request.index).map(|&one| Reply::new(one, "never")));
        let end = ship((receiver.sink)(endpoint(&server, 10)), 80);
        assert_eq!((end.failed, end.dropped), (10 * refusals.len() as u64, 0));
        end.assert_reported(&format!("{} at {}", receiver.name, server.url("")));
        end.assert_reported(&format!("HTTP {}", refusals[0])).assert_reported("never");
        let sent: Vec<_> = server.requests().iter().flat_map(|one| receiver.numbers(one)).collect();
        assert_eq!(sent, upto(80));
    });
}

#[test]
fn hangs_broken_connections_and_nonsense_are_retried() {
    for_all(|receiver| {
        let server = receiver.start_with(|request| match request.index {
            0 => Some(Reply::Close("")),
            2 => Some(Reply::Close("SSH-2.0-not-http\r\n\r\n")),
            4 => Some(Reply::Hang),
            _ => None,
        });
        let endpoint = endpoint(&server, 10).timeout(Duration::from_secs(4));
        ship((receiver.sink)(endpoint), 30).assert_lost(0);
        assert_eq!(receiver.stored(&server), upto(30));
    });
}

#[test]
fn retry_after_is_honoured_in_seconds_and_as_a_date() {
    let seconds: fn() -> String = || "2".to_owned();
    let date = || httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(3));
    let check = |value: fn() -> String| {
        let server = OTLP.start_with(move |request| {
            (request.index == 0)
                .then(|| Reply::with_header(429, format!("Retry-After: {}", value())))
        });
        ship((OTLP.sink)(endpoint(&server, 10)), 5).assert_lost(0);
        let [first, second] = &server.requests()[..] else { panic!("not two requests") };
        assert!(second.at - first.at >= Duration::from_secs(2), "{:?}", second.at - first.at);
    };
    thread::scope(|scope| [seconds, date].map(|value| _ = scope.spawn(move || check(value))));
}

#[test]
fn a_receiver_that_never_answers_holds_neither_the_caller_nor_the_shutdown() {
    for_all(|receiver| {
        let server = receiver.start_with(|_| Some(Reply::Hang));
        // Had either waited for the request, the test would take an hour.
        let endpoint = endpoint(&server, 10).timeout(Duration::from_secs(3600)).queue_bytes(16_000);
        let output = Output::new((receiver.sink)(endpoint));
        let pipeline = Pipeline::build(output, Duration::from_millis(200)).unwrap();
        pipeline.log_numbered(0..2000);
        pipeline.end().assert_lost(2000).assert_reported("dropped");
    });
}

#[test]
fn an_absent_receiver_is_reported_early_and_given_up_on_in_the_end() {
    for_all(|receiver| {
        let (_socket, port) = closed_port();
        let pause = Duration::from_millis(20);
        let endpoint = Endpoint::new(format!("http://127.0.0.1:{port}/")).backoff(pause, pause);
        let end = ship((receiver.sink)(endpoint.retry_for(Duration::from_secs(2))), 7);
        end.assert_lost(7).assert_reported("will try again").assert_reported("refused");
    });
}

#[test]
fn an_outage_that_overflows_the_queue_is_counted_exactly() {
    for_all(|receiver| {
        let is_down = Arc::new(AtomicBool::new(true));
        let seen = Arc::clone(&is_down);
        let server =
            receiver.start_with(move |_| seen.load(Ordering::SeqCst).then(|| Reply::new(503, "")));
        let pipeline = Pipeline::new((receiver.sink)(endpoint(&server, 20).queue_bytes(16_000)));
        thread::scope(|scope| {
            scope.spawn(|| pipeline.log_numbered(0..1000));
            pipeline.log_numbered(1000..2000);
        });
        is_down.store(false, Ordering::SeqCst);
        let end = pipeline.end();
        let mut stored = receiver.stored(&server);
        stored.sort_unstable();
        assert!(!stored.is_empty() && stored.is_sorted_by(|a, b| a < b));
        assert!(end.assert_lost(2000 - stored.len() as u64).dropped > 0);
        let requests = server.requests();
        let records = requests.iter().filter(|one| one.succeeded).flat_map(receiver.read);
        assert_eq!(records.filter_map(|one| one["dropped"].as_u64()).sum::<u64>(), end.dropped);
    });
}

#[test]
fn a_blocking_queue_loses_nothing() {
    let server = LINES.start();
    let endpoint = endpoint(&server, 20).queue_bytes(8000).overflow(hedgelog_sink::Overflow::Block);
    ship((LINES.sink)(endpoint), 2000).assert_lost(0);
    assert_eq!(LINES.stored(&server), upto(2000));
}

#[test]
fn redirects_are_not_followed() {
    let elsewhere = LINES.start();
    for status in [301, 307] {
        let location = format!("Location: {}", elsewhere.url("/"));
        let server = Server::start(move |_| Reply::with_header(status, &location));
        let end = ship((LINES.sink)(endpoint(&server, 10)), 3);
        end.assert_lost(3).assert_reported("redirects are not followed");
    }
    assert!(elsewhere.requests().is_empty());
}

#[test]
fn an_endless_answer_is_cut() {
    let server = Server::start(|_| Reply::new(400, "é\n".repeat(2 << 20)));
    let end = ship((LINES.sink)(endpoint(&server, 10)), 1);
    end.assert_lost(1).assert_reported("é é é").assert_reported("[cut]");
    assert!(end.reports.len() < 2000);
}

#[test]
fn a_web_page_is_not_a_receipt() {
    let server = Server::start(|_| Reply::new(200, "\n<!DOCTYPE html><title>Sign in</title>"));
    let url = server.url("/");
    for end in
        [ship(Otlp::new(&url), 3), ship(Loki::new(&url), 3), ship(Elasticsearch::new(&url), 3)]
    {
        end.assert_lost(3).assert_reported("the answer is a web page; check the URL");
    }
}
