//! A pipeline that keeps its JSON, and clients for services in memory and on loopback.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use bytes::Bytes;
use hedgelog_core::Record;
use hedgelog_layer::{Builder, Guard, Handle, Layer, Output};
use http::{Request, Response};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tower::{BoxError, Service, ServiceExt};
use tracing::Dispatch;
use tracing::dispatcher::DefaultGuard;
use tracing_subscriber::layer::SubscriberExt;

pub(crate) const TRACE_ID: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
pub(crate) const CALLER: &str = "00f067aa0ba902b7";
pub(crate) const TRACEPARENT: &str = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";

/// The records of this thread, on which a test's runtime runs all its tasks.
pub(crate) struct Logs {
    records: Arc<Mutex<Vec<Value>>>,
    guard: Guard,
    _default: DefaultGuard,
}

impl Logs {
    pub(crate) fn at(level: &str) -> Self {
        Self::with(Builder::new().level(level))
    }

    pub(crate) fn with(builder: Builder) -> Self {
        Self::stacked(builder, |layer| Dispatch::new(tracing_subscriber::registry().with(layer)))
    }

    pub(crate) fn stacked(builder: Builder, stack: impl FnOnce(Layer) -> Dispatch) -> Self {
        let records = Arc::new(Mutex::new(Vec::new()));
        let store = Arc::clone(&records);
        let sink = move |record: &Record, line: &[u8]| {
            // The tests' clients and servers log too.
            if ["it", "hedgelog"].contains(&record.target().split("::").next().unwrap()) {
                store.lock().unwrap().push(serde_json::from_slice(line).unwrap());
            }
            Ok(())
        };
        let (layer, guard) = builder.output(Output::new(sink)).build().unwrap();
        let dispatch = stack(layer);
        // Otherwise a test on another thread could disable a call site for this one.
        hedgelog_layer::internal::refresh_interest();
        Self { records, guard, _default: tracing::dispatcher::set_default(&dispatch) }
    }

    pub(crate) fn handle(&self) -> Handle {
        self.guard.handle()
    }

    /// The records since the last call.
    pub(crate) fn take(&self) -> Vec<Value> {
        std::mem::take(&mut self.records.lock().unwrap())
    }

    #[track_caller]
    pub(crate) fn only(&self) -> Value {
        let [record] = self.take().try_into().expect("one record");
        record
    }

    /// Waits for a request's last record, and takes all records.
    pub(crate) async fn until_end(&self) -> Vec<Value> {
        let is_last = |record: &Value| record.get("duration_ms").is_some();
        eventually(|| self.records.lock().unwrap().iter().any(is_last)).await;
        self.take()
    }
}

pub(crate) fn messages(records: &[Value]) -> Vec<&str> {
    records.iter().map(|record| record["message"].as_str().unwrap()).collect()
}

/// Asserts that `record` has these values. A null stands for no such field.
#[track_caller]
pub(crate) fn assert_has(record: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(record.get(key), Some(value).filter(|it| !it.is_null()), "{key} in {record}");
    }
}

pub(crate) async fn eventually(mut holds: impl FnMut() -> bool) {
    let wait = async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(120), wait).await.expect("it never happened");
}

/// A request such as `GET /orders`.
pub(crate) fn request(line: &str, headers: &[(&str, &str)]) -> Request<Body> {
    let (method, uri) = line.split_once(' ').unwrap();
    let start = Request::builder().method(method).uri(uri);
    let head =
        headers.iter().fold(start, |head, &(name, value)| head.header(name, value.as_bytes()));
    head.body(Body::empty()).unwrap()
}

/// Sends a request to a service in memory, and reads the whole response.
pub(crate) async fn send<S, B>(app: &S, line: &str, headers: &[(&str, &str)]) -> Response<String>
where
    S: Service<Request<Body>, Response = Response<B>, Error = Infallible> + Clone,
    B: http_body::Body<Error: std::fmt::Debug>,
{
    let (head, body) = app.clone().oneshot(request(line, headers)).await.unwrap().into_parts();
    let bytes = body.collect().await.unwrap().to_bytes();
    Response::from_parts(head, String::from_utf8(bytes.into()).unwrap())
}

pub(crate) async fn listen() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

pub(crate) async fn serve(app: Router) -> SocketAddr {
    let (listener, address) = listen().await;
    tokio::spawn(axum::serve(listener, app).into_future());
    address
}

/// Sends a request, and leaves the answer to the caller.
pub(crate) async fn open(address: SocketAddr, line: &str, headers: &str) -> TcpStream {
    let mut stream = TcpStream::connect(address).await.unwrap();
    let request = format!("{line} HTTP/1.1\r\nhost: test\r\n{headers}\r\n");
    stream.write_all(request.as_bytes()).await.unwrap();
    stream
}

pub(crate) async fn read_until(stream: &mut TcpStream, end: &str) -> String {
    let mut text = String::new();
    while !text.ends_with(end) {
        text.push(stream.read_u8().await.unwrap().into());
    }
    text
}

/// Whatever the server sends before it closes the connection.
pub(crate) async fn fetch(address: SocketAddr, line: &str) -> String {
    let mut text = String::new();
    _ = open(address, line, "connection: close\r\n").await.read_to_string(&mut text).await;
    text
}

pub(crate) type Feed = mpsc::UnboundedSender<Result<Frame<Bytes>, BoxError>>;

/// A body that has had `first`, and is open until its feed is dropped.
pub(crate) fn stream(first: &'static str) -> (Feed, Body) {
    let (feed, frames) = mpsc::unbounded_channel();
    feed.send(Ok(Frame::data(Bytes::from(first)))).unwrap();
    (feed, Body::new(StreamBody::new(UnboundedReceiverStream::new(frames))))
}
