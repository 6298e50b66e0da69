//! Requests as unary gRPC calls.

mod http2;

use std::io::{self, Read};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use bytes::Bytes;
use flate2::read::GzDecoder;
use percent_encoding::percent_decode;
use ureq::Error;
use ureq::http::response::Parts;
use ureq::http::{HeaderMap, HeaderValue, Method, Request, header};

use self::http2::Connection;
use super::answer::{ANSWER_BYTES, Answer};
use super::target::{Session, Target};
use crate::protobuf::{fields, find};

/// Each status by its number, and whether OTLP has a call that got it sent again.
const STATUSES: [(&str, bool); 17] = [
    ("OK", false),
    ("CANCELLED", true),
    ("UNKNOWN", false),
    ("INVALID_ARGUMENT", false),
    ("DEADLINE_EXCEEDED", true),
    ("NOT_FOUND", false),
    ("ALREADY_EXISTS", false),
    ("PERMISSION_DENIED", false),
    ("RESOURCE_EXHAUSTED", false),
    ("FAILED_PRECONDITION", false),
    ("ABORTED", true),
    ("OUT_OF_RANGE", true),
    ("UNIMPLEMENTED", false),
    ("INTERNAL", false),
    ("UNAVAILABLE", true),
    ("DATA_LOSS", true),
    ("UNAUTHENTICATED", false),
];

/// Keeps a connection open between calls.
#[derive(Default)]
pub(crate) struct Grpc(Option<Connection>);

impl Session for Grpc {
    const ALPN: Option<&[u8]> = Some(b"h2");

    fn send<'t>(&mut self, target: &'t Target, message: &[u8]) -> Result<Answer<'t>, Error> {
        let deadline = Instant::now() + target.timeout;
        let message = target.compressed(message)?;
        let length = u32::try_from(message.len()).map_err(io::Error::other)?.to_be_bytes();
        let body = Bytes::from([&[target.gzip.into()], &length[..], &message].concat());
        let mut was_idle = self.0.is_some();
        loop {
            let open = self.0.take();
            let mut connection = open.map_or_else(|| Connection::open(target, deadline), Ok)?;
            match call(&mut connection, request(target), body.clone(), deadline) {
                Ok((head, body)) => {
                    self.0 = Some(connection);
                    return Ok(answer(&head, body, target));
                }
                // Servers close idle connections, and nothing was reading to notice.
                Err(Error::Io(_)) if was_idle => was_idle = false,
                Err(error) => return Err(error),
            }
        }
    }
}

fn request(target: &Target) -> Request<()> {
    let mut request = Request::new(());
    (*request.method_mut(), *request.uri_mut()) = (Method::POST, target.uri.clone());
    let headers = request.headers_mut();
    headers.clone_from(&target.headers);
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/grpc"));
    headers.insert(header::TE, HeaderValue::from_static("trailers"));
    // A day, the longest time-out, is within the eight digits that this may have.
    headers.extend(
        HeaderValue::try_from(format!("{}m", target.timeout.as_millis().max(1)))
            .map(|timeout| (header::HeaderName::from_static("grpc-timeout"), timeout)),
    );
    if target.gzip {
        headers.insert("grpc-encoding", HeaderValue::from_static("gzip"));
    }
    request
}

/// The head of the answer, with the trailers among its headers, and its body.
fn call(
    connection: &mut Connection,
    request: Request<()>,
    body: Bytes,
    deadline: Instant,
) -> Result<(Parts, Vec<u8>), Error> {
    connection.run(deadline, async |requests| {
        let (response, mut stream) = requests.ready().await?.send_request(request, false)?;
        stream.send_data(body, true)?;
        let (mut head, mut content) = response.await?.into_parts();
        let mut body = Vec::new();
        // A server that refuses a call early sends its status in the head, and resets the stream.
        if !head.headers.contains_key("grpc-status") {
            while let Some(data) = content.data().await.transpose()? {
                content.flow_control().release_capacity(data.len())?;
                body.extend(data.iter().take(ANSWER_BYTES - body.len()));
            }
            head.headers.extend(content.trailers().await?.unwrap_or_default());
        }
        Ok((head, body))
    })
}

fn answer<'t>(head: &Parts, body: Vec<u8>, target: &'t Target) -> Answer<'t> {
    let header = |name| head.headers.get(name).map(HeaderValue::as_bytes);
    let number = |text| str::from_utf8(text).ok()?.parse::<usize>().ok();
    let mut answer = Answer::new(head.status, &head.headers, &target.credentials);
    match header("grpc-status").map(number) {
        Some(Some(0)) => (answer.status, answer.body) = (200, message(&body)),
        None if matches!(answer.status, 404 | 405 | 415) => {
            let text = format!("HTTP {} (is that the collector's port for gRPC?)", answer.status);
            (answer.status, answer.grpc_status) = (400, Some("UNIMPLEMENTED"));
            answer.body = text.into();
        }
        // A proxy's own refusal.
        None if !answer.is_success() => answer.body = body,
        status => {
            let known = status.flatten().and_then(|number| STATUSES.get(number));
            let (name, is_transient) = known.copied().unwrap_or(("UNKNOWN", false));
            answer.retry_after = retry_delay(&head.headers);
            let may_recover = name == "RESOURCE_EXHAUSTED" && answer.retry_after.is_some();
            answer.status = if is_transient || may_recover { 503 } else { 400 };
            answer.grpc_status = Some(name);
            let stand_in: &[u8] = if status.is_none() { b"the answer has no status" } else { b"" };
            answer.body = percent_decode(header("grpc-message").unwrap_or(stand_in)).collect();
        }
    }
    answer
}

/// The message in a body. A server may compress it as the request was.
fn message(body: &[u8]) -> Vec<u8> {
    let mut message = Vec::new();
    match body {
        [0, _, _, _, _, plain @ ..] => message.extend(plain),
        [1, _, _, _, _, compressed @ ..] => {
            _ = GzDecoder::new(compressed).take(ANSWER_BYTES as u64).read_to_end(&mut message);
        }
        _ => {}
    }
    message
}

/// The delay of the `google.rpc.RetryInfo` among the details of a status.
fn retry_delay(headers: &HeaderMap) -> Option<Duration> {
    let details = headers.get("grpc-status-details-bin")?.to_str().ok()?;
    let status = BASE64_STANDARD_NO_PAD.decode(details.trim_end_matches('=')).ok()?;
    let is_retry_info = |any| find(any, 1).is_some_and(|url| url.bytes.ends_with(b".RetryInfo"));
    let detail = fields(&status).find(|field| field.number == 3 && is_retry_info(field.bytes))?;
    let inside = |message, number| find(message, number).unwrap_or_default();
    let delay = inside(inside(detail.bytes, 2).bytes, 1).bytes;
    let seconds = Duration::from_secs(inside(delay, 1).integer);
    Some(seconds.saturating_add(Duration::from_nanos(inside(delay, 2).integer)))
}
