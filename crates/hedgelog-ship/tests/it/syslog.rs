//! RFC 5424 messages, their frames, and receivers that come and go.

use std::io::{BufRead, BufReader, Read};
use std::net::{TcpListener, UdpSocket};
use std::thread;
use std::time::Duration;

use hedgelog_core::{Level, Record};
use hedgelog_layer::Output;
use hedgelog_ship::{Endpoint, Syslog};

use crate::support::receivers::object;
use crate::support::server::closed_port;
use crate::support::{PATIENCE, Pipeline, numbered, raw, record, ship};

fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("tcp://{}", listener.local_addr().unwrap());
    (listener, url)
}

/// All that `records` put on a connection.
fn stream(output: impl FnOnce(Syslog) -> Output, records: Vec<Record>) -> String {
    let (listener, url) = listen();
    let receiver = thread::spawn(move || std::io::read_to_string(listener.accept().unwrap().0));
    Pipeline::run(output(Syslog::new(url).hostname("web").app_name("shop")), records)
        .assert_lost(0);
    receiver.join().unwrap().unwrap()
}

/// Splits a stream by its octet counts, which must be exact.
fn frames(mut stream: &str) -> Vec<&str> {
    let mut frames = Vec::new();
    while let Some((length, rest)) = stream.split_once(' ') {
        let frame;
        (frame, stream) = rest.split_at(length.parse().unwrap());
        assert!(frame.starts_with('<') && !frame.contains(char::is_control), "{frame:?}");
        frames.push(frame);
    }
    assert_eq!(stream, "");
    frames
}

/// What follows the `MSGID`.
fn content(frame: &str) -> &str {
    frame.splitn(7, ' ').last().unwrap()
}

fn number(frame: &str) -> u64 {
    object(content(frame).strip_prefix("- ").unwrap())["n"].as_u64().unwrap()
}

pub(crate) fn numbers(stream: &str) -> Vec<u64> {
    frames(stream).into_iter().map(number).collect()
}

#[test]
fn a_message_has_the_rfcs_header_and_the_formatted_line() {
    let mut sent = record(Level::WARN, "stored");
    sent.set_kind("very slow");
    let output =
        |syslog: Syslog| Output::new(syslog.facility("LOCAL0").app_name("my shop")).format(raw);
    let pid = std::process::id();
    let expected =
        format!("<132>1 2026-12-21T10:15:32.123456Z web my_shop {pid} very_slow - stored");
    assert_eq!(frames(&stream(output, vec![sent])), [expected]);
}

#[test]
fn levels_become_severities() {
    let records = [10, 20, 30, 35, 40, 50, 60].map(|n| record(Level::new(n), "")).into();
    let stream = stream(|syslog| Output::new(syslog.facility("0")), records);
    assert_eq!(frames(&stream).iter().map(|frame| &frame[1..2]).collect::<String>(), "7765432");
}

#[test]
fn logged_text_cannot_forge_a_message_in_either_framing() {
    let records = || vec![record(Level::INFO, "a\n<0>1 - - - - - - b\r\0\u{1b}c")];
    let expected = r"- a\n<0>1 - - - - - - b\u000d\u0000\u001bc";
    let counted = stream(|syslog| Output::new(syslog).format(raw), records());
    assert_eq!(frames(&counted).into_iter().map(content).collect::<Vec<_>>(), [expected]);
    let lines = stream(|syslog| Output::new(syslog.octet_counting(false)).format(raw), records());
    assert!(lines.starts_with("<14>1 ") && lines.ends_with('\n'));
    assert_eq!(lines.lines().map(content).collect::<Vec<_>>(), [expected]);
}

#[test]
fn fields_can_be_structured_data() {
    let mut sent = record(Level::INFO, "café");
    sent.set("n", 7);
    sent.set("odd =\"]é", "\"] [forged x=\"\\\n");
    for (bom, mark) in [(true, "\u{feff}"), (false, "")] {
        let output = |syslog: Syslog| Output::new(syslog.structured_data("f@32473").bom(bom));
        let expected = format!(r#"[f@32473 n="7" odd_____="\"\] [forged x=\"\\\\n"] {mark}café"#);
        assert_eq!(content(frames(&stream(output, vec![sent.clone()]))[0]), expected);
    }
}

#[test]
fn structured_data_keeps_the_scope_the_tags_and_an_errors_causes() {
    #[derive(Debug)]
    struct Failure(std::io::Error);

    impl std::fmt::Display for Failure {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("no order")
        }
    }

    impl std::error::Error for Failure {
        fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
            Some(&self.0)
        }
    }

    let mut sent = record(Level::INFO, "failed");
    sent.set_scope("shop:db");
    sent.add_tags("audit,eu");
    sent.set_error("error", &Failure(std::io::Error::other("refused")));
    let output = |syslog: Syslog| Output::new(syslog.structured_data("f@32473"));
    assert_eq!(
        content(frames(&stream(output, vec![sent]))[0]),
        r#"[f@32473 log.scope="shop:db" log.tags="audit,eu" error="no order" error_causes="refused"] failed"#
    );
}

#[test]
fn a_cut_message_is_within_the_limit_and_well_formed() {
    let records = (0..700).map(|length| {
        let mut record = record(Level::INFO, &"é\n".repeat(length / 2 + 1));
        record.set_kind(&"k".repeat(40));
        record.set("a", &"\"é".repeat(length % 200));
        record.set(&"b".repeat(40), &"]".repeat(length));
        record
    });
    for hostname in ["web".to_owned(), "h".repeat(300)] {
        let output = |syslog: Syslog| {
            let syslog = syslog.hostname(&hostname).app_name(&hostname).max_line_bytes(480);
            Output::new(syslog.structured_data("i".repeat(32)))
        };
        let stream = stream(output, records.clone().collect());
        assert_eq!(frames(&stream).len(), 700);
        for frame in frames(&stream) {
            let bare = content(frame).replace(r"\\", "").replace(r#"\""#, "").replace(r"\]", "");
            let (element, message) = bare.split_once(']').unwrap();
            assert!(frame.len() <= 480 && element.matches('"').count() % 2 == 0, "{frame}");
            assert!(message.starts_with(" \u{feff}"), "{frame}");
        }
        assert!(stream.ends_with("[cut]"));
    }
}

#[test]
fn udp_sends_a_datagram_for_each_record() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let sink = Syslog::new(format!("udp://{}", socket.local_addr().unwrap()));
    let records = [numbered(0), numbered(1), record(Level::INFO, &"x".repeat(70_000))];
    Pipeline::run(Output::new(sink), records).assert_lost(0);
    let [first, second, long] = [(); 3].map(|()| {
        let mut buffer = vec![0; 1 << 16];
        let length = socket.recv(&mut buffer).unwrap();
        String::from_utf8(buffer[..length].to_vec()).unwrap()
    });
    assert!(first.starts_with("<14>1 ") && long.ends_with("x[cut]"));
    assert_eq!((number(&first), number(&second), long.len()), (0, 1, 2048));
}

#[test]
#[cfg(target_os = "linux")]
fn datagrams_that_this_machine_refuses_are_counted() {
    // Connected to itself, the socket keeps the port and takes nobody else's datagrams.
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(socket.local_addr().unwrap()).unwrap();
    let endpoint = Endpoint::new(format!("udp://{}", socket.local_addr().unwrap()));
    let end = ship(Syslog::new(endpoint.retry_for(Duration::from_millis(300))), 5);
    end.assert_lost(5).assert_reported("refused");
}

#[test]
fn a_connection_that_the_receiver_closed_is_not_written_to() {
    let (listener, url) = listen();
    let pipeline = Pipeline::new(Syslog::new(url).octet_counting(false));
    for sent in 0..3 {
        pipeline.log_numbered(sent..sent + 1);
        pipeline.handle.flush().unwrap();
        let mut lines = BufReader::new(listener.accept().unwrap().0).lines();
        assert_eq!(number(&lines.next().unwrap().unwrap()), sent);
    }
    pipeline.end().assert_lost(0);
}

#[test]
fn records_wait_for_a_receiver_that_starts_late() {
    let (socket, port) = closed_port();
    let url = format!("tcp://127.0.0.1:{port}");
    let pipeline = Pipeline::new(Syslog::new(Endpoint::new(url).batch_records(10)));
    pipeline.log_numbered(0..30);
    pipeline.await_report("refused");
    socket.listen(8).unwrap();
    pipeline.end().assert_lost(0);
    let stream = std::io::read_to_string(socket.accept().unwrap().0).unwrap();
    assert_eq!(numbers(&stream), (0..30).collect::<Vec<_>>());
}

#[test]
fn a_receiver_that_stops_reading_gets_each_record_once_on_a_new_connection() {
    let (listener, url) = listen();
    let receiver = thread::spawn(move || {
        // Each connection is read only when the sender has left it for the next.
        let (mut open, mut text) = (listener.accept().unwrap().0, String::new());
        let next = listener.accept().unwrap().0;
        open.read_to_string(&mut text).unwrap();
        text.truncate(text.rfind('\n').map_or(0, |last| last + 1));
        text + &std::io::read_to_string(next).unwrap()
    });
    let endpoint = Endpoint::new(url).timeout(Duration::from_secs(3)).queue_bytes(64 << 20);
    let sink = Syslog::new(endpoint).octet_counting(false).max_line_bytes(1 << 20);
    let filler = " ".repeat(100_000);
    let records = (0..120).map(|number| record(Level::INFO, &format!("{number}{filler}")));
    Pipeline::run(Output::new(sink).format(raw), records).assert_lost(0);
    let text = receiver.join().unwrap();
    let arrived = text.lines().map(|line| content(line)[2..].trim_end().parse::<u64>().unwrap());
    assert_eq!(arrived.collect::<Vec<_>>(), (0..120).collect::<Vec<_>>());
}

#[test]
fn many_records_arrive_in_order() {
    let (listener, url) = listen();
    let receiver = thread::spawn(move || std::io::read_to_string(listener.accept().unwrap().0));
    ship(Syslog::new(url), 3000).assert_lost(0);
    assert_eq!(numbers(&receiver.join().unwrap().unwrap()), (0..3000).collect::<Vec<_>>());
}
