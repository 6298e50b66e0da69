//! OTLP over gRPC, against an HTTP/2 server that checks each call as gRPC's protocol has it.

use std::io::Read;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use bytes::Bytes;
use hedgelog_layer::Output;
use hedgelog_ship::{Endpoint, Otlp, OtlpEncoding};
use opentelemetry_proto::tonic::collector::logs::v1::ExportLogsServiceRequest;
use prost::Message;
use ureq::http::{HeaderMap, Response};

use crate::support::receivers::{OTLP, attributes};
use crate::support::{PATIENCE, Pipeline, numbered, ship};

#[derive(Clone)]
pub(crate) struct Call {
    index: usize,
    connection: usize,
    at: Instant,
    headers: HeaderMap,
    bytes: usize,
    numbers: Vec<u64>,
    is_stored: bool,
}

pub(crate) enum Verdict {
    /// The status `OK` in the trailers, after this message.
    Stored(&'static [u8]),
    /// Stored, and then the connection is closed.
    Last,
    /// These headers and nothing else.
    Head(u16, Vec<(&'static str, String)>),
    Hang,
}

fn status(code: u8, message: &str) -> Verdict {
    Verdict::Head(200, vec![("grpc-status", code.to_string()), ("grpc-message", message.into())])
}

pub(crate) struct Collector {
    pub(crate) port: u16,
    calls: Arc<Mutex<Vec<Call>>>,
}

type Judge = Arc<dyn Fn(&Call) -> Option<Verdict> + Send + Sync>;

impl Collector {
    /// It stores the calls for which `judge` has no other verdict.
    pub(crate) fn start(judge: impl Fn(&Call) -> Option<Verdict> + Send + Sync + 'static) -> Self {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let collector = Self { port: listener.local_addr().unwrap().port(), calls: Arc::default() };
        let (calls, judge): (_, Judge) = (Arc::clone(&collector.calls), Arc::new(judge));
        listener.set_nonblocking(true).unwrap();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
        std::thread::spawn(move || {
            runtime.block_on(async {
                let listener = tokio::net::TcpListener::from_std(listener).unwrap();
                for number in 0.. {
                    let tcp = listener.accept().await.unwrap().0;
                    tokio::spawn(serve(tcp, number, calls.clone(), judge.clone()));
                }
            });
        });
        collector
    }

    pub(crate) fn stored(&self) -> Vec<u64> {
        self.calls()
            .into_iter()
            .filter(|call| call.is_stored)
            .flat_map(|call| call.numbers)
            .collect()
    }

    fn calls(&self) -> Vec<Call> {
        self.calls.lock().unwrap().clone()
    }

    fn endpoint(&self, batch_records: usize) -> Endpoint {
        let url = format!("http://127.0.0.1:{}", self.port);
        let pause = Duration::from_millis(5);
        Endpoint::new(url).batch_records(batch_records).interval(PATIENCE).backoff(pause, pause)
    }
}

async fn serve(
    tcp: tokio::net::TcpStream,
    number: usize,
    calls: Arc<Mutex<Vec<Call>>>,
    judge: Judge,
) {
    let mut connection = h2::server::handshake(tcp).await.unwrap();
    while let Some(Ok((request, mut respond))) = connection.accept().await {
        let (calls, judge) = (calls.clone(), judge.clone());
        let exchange = async move {
            let mut call = read(request, number).await;
            let verdict = {
                let mut calls = calls.lock().unwrap();
                call.index = calls.len();
                let verdict = judge(&call).unwrap_or(Verdict::Stored(b""));
                call.is_stored = matches!(verdict, Verdict::Stored(_) | Verdict::Last);
                calls.push(call);
                verdict
            };
            let head = Response::builder().header("content-type", "application/grpc");
            let message: &[u8] = match &verdict {
                Verdict::Stored(message) => message,
                Verdict::Last => b"",
                Verdict::Hang => std::future::pending().await,
                Verdict::Head(status, headers) => {
                    let head =
                        headers.iter().fold(head, |head, (name, value)| head.header(*name, value));
                    respond.send_response(head.status(*status).body(()).unwrap(), true).unwrap();
                    return false;
                }
            };
            let mut stream = respond.send_response(head.body(()).unwrap(), false).unwrap();
            let framed = [&[0, 0, 0, 0, message.len() as u8], message].concat();
            stream.send_data(Bytes::from(framed), false).unwrap();
            let ok = ("grpc-status".parse().unwrap(), 0.into());
            stream.send_trailers(HeaderMap::from_iter([ok])).unwrap();
            matches!(verdict, Verdict::Last)
        };
        let mut exchange = std::pin::pin!(exchange);
        let is_last = std::future::poll_fn(|context| match connection.poll_closed(context) {
            std::task::Poll::Pending => exchange.as_mut().poll(context),
            std::task::Poll::Ready(_) => true.into(),
        });
        if is_last.await {
            // Sends the answer, and hangs up without a word.
            _ = std::future::poll_fn(|context| {
                std::task::Poll::Ready(connection.poll_closed(context))
            })
            .await;
            return;
        }
    }
}

async fn read(request: ureq::http::Request<h2::RecvStream>, connection: usize) -> Call {
    let (head, mut content) = request.into_parts();
    let method = "/opentelemetry.proto.collector.logs.v1.LogsService/Export";
    assert_eq!((head.method.as_str(), head.uri.path()), ("POST", method));
    assert_eq!(head.headers["content-type"], "application/grpc");
    assert_eq!(head.headers["te"], "trailers");
    let mut body = Vec::new();
    while let Some(data) = content.data().await {
        let data = data.unwrap();
        content.flow_control().release_capacity(data.len()).unwrap();
        body.extend(data);
    }
    let (&[is_compressed, a, b, c, d], message) = body.split_first_chunk().unwrap();
    assert_eq!(u32::from_be_bytes([a, b, c, d]) as usize, message.len());
    let mut message = message.to_vec();
    if is_compressed == 1 {
        assert_eq!(head.headers["grpc-encoding"], "gzip");
        let compressed = std::mem::take(&mut message);
        flate2::read::GzDecoder::new(&*compressed).read_to_end(&mut message).unwrap();
    }
    let logs = ExportLogsServiceRequest::decode(&*message).unwrap().resource_logs;
    let records =
        logs.iter().flat_map(|logs| &logs.scope_logs).flat_map(|scope| &scope.log_records);
    let numbers =
        records.filter_map(|record| attributes(&record.attributes)["n"].as_u64()).collect();
    let (at, headers) = (Instant::now(), head.headers);
    Call { index: 0, connection, at, headers, bytes: message.len(), numbers, is_stored: false }
}

fn sink(endpoint: Endpoint) -> Otlp {
    Otlp::new(endpoint).encoding(OtlpEncoding::Grpc)
}

#[test]
fn calls_larger_than_the_window_share_one_connection() {
    for gzip in [false, true] {
        let collector = Collector::start(|_| None);
        let endpoint = collector.endpoint(100).gzip(gzip).header("api-key", "made-up");
        let records = (0..300).map(|number| {
            let mut record = numbered(number);
            record.set("filler", &"x ".repeat(2000));
            record
        });
        assert_eq!(Pipeline::run(Output::new(sink(endpoint)), records).assert_lost(0).reports, "");
        assert_eq!(collector.stored(), (0..300).collect::<Vec<_>>());
        for call in collector.calls() {
            assert!(call.connection == 0 && call.bytes > 65_535);
            assert_eq!(call.headers["api-key"], "made-up");
            assert_eq!(call.headers["grpc-timeout"], "10000m");
        }
    }
}

#[test]
fn each_status_is_retried_or_counted_as_the_specification_says() {
    for code in 1..=17 {
        let collector =
            Collector::start(move |call| (call.index == 0).then(|| status(code, "no%20way")));
        let end = ship(sink(collector.endpoint(10)), 3);
        if [1, 4, 10, 11, 14, 15].contains(&code) {
            end.assert_lost(0);
            assert_eq!(collector.stored(), [0, 1, 2]);
        } else {
            end.assert_lost(3).assert_reported("gRPC ").assert_reported(": no way");
            assert_eq!(collector.calls().len(), 1);
        }
    }
}

#[test]
fn retry_info_makes_exhaustion_a_wait() {
    let field = |tag: u8, bytes: &[u8]| [&[tag << 3 | 2, bytes.len() as u8], bytes].concat();
    let one_second = field(2, &field(1, &[8, 1]));
    let detail = [field(1, b"type.googleapis.com/google.rpc.RetryInfo"), one_second].concat();
    let details = [field(3, &field(1, b"other")), field(3, &detail)].concat();
    let collector = Collector::start(move |call| {
        let details = ("grpc-status-details-bin", BASE64_STANDARD_NO_PAD.encode(&details));
        (call.index == 0).then(|| Verdict::Head(200, vec![("grpc-status", "8".into()), details]))
    });
    ship(sink(collector.endpoint(10)), 3).assert_lost(0);
    let [first, second] = &collector.calls()[..] else { panic!("not two calls") };
    assert!(second.at - first.at >= Duration::from_secs(1));
}

#[test]
fn a_message_that_is_too_large_is_split() {
    let go = (8, "grpc: received message larger than max (9 vs. 1)");
    for (code, words) in [go, (11, "Error, decoded message length too large: found 9 bytes")] {
        let collector =
            Collector::start(move |call| (call.bytes > 900).then(|| status(code, words)));
        ship(sink(collector.endpoint(100)), 100).assert_lost(0);
        assert_eq!(collector.stored(), (0..100).collect::<Vec<_>>());
    }
}

#[test]
fn partial_success_is_counted() {
    let collector = Collector::start(|_| Some(Verdict::Stored(b"\x0a\x07\x08\x02\x12\x03old")));
    ship(sink(collector.endpoint(10)), 5).assert_lost(2).assert_reported(": old");
}

#[test]
fn an_answer_without_a_status_is_no_receipt() {
    let collector = Collector::start(|call| Some(Verdict::Head([503, 200][call.index], vec![])));
    ship(sink(collector.endpoint(10)), 3).assert_lost(3).assert_reported("has no status");
    assert_eq!(collector.calls().len(), 2);
}

#[test]
fn a_closed_or_silent_connection_is_replaced() {
    let collector = Collector::start(|call| match call.index {
        0 => Some(Verdict::Last),
        2 => Some(Verdict::Hang),
        _ => None,
    });
    let end = ship(sink(collector.endpoint(10).timeout(Duration::from_secs(4))), 40);
    end.assert_lost(0);
    assert_eq!(collector.stored(), (0..40).collect::<Vec<_>>());
    assert_eq!(collector.calls().last().unwrap().connection, 2);
}

#[test]
fn a_port_for_http_is_reported() {
    let collector = Collector::start(|_| Some(Verdict::Head(404, vec![])));
    ship(sink(collector.endpoint(10)), 3).assert_lost(3).assert_reported("port for gRPC?");

    let server = crate::support::server::Server::start(|_| {
        crate::support::server::Reply::Close("HTTP/1.1 400 Bad Request\r\n\r\n")
    });
    let output = Output::new(sink(Endpoint::new(server.url("")).interval(Duration::ZERO)));
    let pipeline = Pipeline::build(output, Duration::from_millis(100)).unwrap();
    pipeline.log_numbered(0..1);
    pipeline.await_report("will try again");
    pipeline.end().assert_lost(1);
    assert!(OTLP.stored(&server).is_empty());
}
