//! What a request costs with `RequestLog`, and with tower-http's `TraceLayer` and request-id layers.
//!
//! Requests go to an axum router in memory, and the records to a writer that discards them. With a
//! row's number, a column's and a count, it only runs that, for a profiler.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::{env, io};

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{MatchedPath, Request};
use axum::http::HeaderName;
use axum::routing::get;
use hedgelog::web::RequestLog;
use hedgelog_benches::loggers::{Discard, HEDGELOG, alone};
use hedgelog_benches::require_secrets;
use hedgelog_benches::timing::{Contender, logging, race};
use tower::ServiceExt;
use tower_http::request_id::{MakeRequestUuid, PropagateRequestIdLayer, SetRequestIdLayer};
use tower_http::trace::{DefaultOnRequest, DefaultOnResponse, OnRequest, TraceLayer};
use tracing::level_filters::LevelFilter;
use tracing::{Dispatch, Level};
use tracing_subscriber::{Layer, fmt};

struct Stack {
    name: &'static str,
    wrap: fn(Router) -> Router,
    subscriber: fn() -> Dispatch,
}

const STACKS: [Stack; 5] = [
    Stack { name: "No layer", wrap: |app| app, subscriber: HEDGELOG.make },
    Stack {
        name: "RequestLog",
        wrap: |app| app.layer(RequestLog::new()),
        subscriber: HEDGELOG.make,
    },
    Stack { name: "tower-http, one record", wrap: one_record, subscriber: HEDGELOG.make },
    Stack { name: "tower-http, two records", wrap: two_records, subscriber: HEDGELOG.make },
    Stack { name: "tower-http, one record, stock JSON", wrap: one_record, subscriber: stock },
];

struct Traffic {
    name: &'static str,
    path: &'static str,
    headers: &'static [(&'static str, &'static str)],
}

const TRAFFIC: [Traffic; 3] = [
    Traffic { name: "new id", path: "/orders/48213", headers: &[] },
    Traffic {
        name: "given id and trace",
        path: "/orders/48213",
        headers: &[
            ("x-request-id", "3f2a9c1e-7b4d-4e0a-9c55-d1e8f06b2a77"),
            ("traceparent", "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"),
        ],
    },
    Traffic { name: "two debug records", path: "/carts/48213", headers: &[] },
];

fn main() -> io::Result<()> {
    require_secrets()?;
    let numbers = env::args().skip(1).map(|number| number.parse().map_err(io::Error::other));
    if let [row, column, times] = numbers.collect::<io::Result<Vec<usize>>>()?[..] {
        let cell = STACKS.get(row).zip(TRAFFIC.get(column));
        let (stack, traffic) =
            cell.ok_or_else(|| io::Error::other("the table has no such cell"))?;
        println!("{:?}", contender(stack, traffic)(times as u64));
        return Ok(());
    }

    let columns = TRAFFIC.each_ref().map(|it| race(&STACKS.each_ref().map(|s| contender(s, it))));
    println!("| ns per request | {} |", TRAFFIC.map(|traffic| traffic.name).join(" | "));
    println!("|---|{}", "--:|".repeat(TRAFFIC.len()));
    for (row, stack) in STACKS.iter().enumerate() {
        let cells = columns.each_ref().map(|times| format!("{:.0}", times[row]));
        println!("| {} | {} |", stack.name, cells.join(" | "));
    }
    Ok(())
}

fn stock() -> Dispatch {
    alone(fmt::layer().json().with_writer(|| Discard).with_filter(LevelFilter::INFO))
}

/// The cheapest set-up that logs about what `RequestLog` does.
fn one_record(app: Router) -> Router {
    tower_http(app, ())
}

/// What `TraceLayer` logs unless told not to: a request's start as well.
fn two_records(app: Router) -> Router {
    tower_http(app, DefaultOnRequest::new().level(Level::INFO))
}

fn tower_http(app: Router, start: impl OnRequest<Body> + Clone + Send + Sync + 'static) -> Router {
    let span = |request: &Request| {
        let header =
            |name: HeaderName| request.headers().get(name).and_then(|value| value.to_str().ok());
        tracing::info_span!(
            "request",
            request_id = header(const { HeaderName::from_static("x-request-id") }),
            traceparent = header(const { HeaderName::from_static("traceparent") }),
            http.request.method = request.method().as_str(),
            url.path = request.uri().path(),
            http.route = request.extensions().get().map(MatchedPath::as_str),
        )
    };
    let trace = TraceLayer::new_for_http()
        .make_span_with(span)
        .on_request(start)
        .on_response(DefaultOnResponse::new().level(Level::INFO))
        .on_eos(());
    let ids = SetRequestIdLayer::x_request_id(MakeRequestUuid);
    app.layer((ids, trace, PropagateRequestIdLayer::x_request_id()))
}

fn contender<'a>(stack: &Stack, traffic: &'a Traffic) -> Contender<'a> {
    let cart = async || {
        tracing::debug!(idle = 3, "taking a connection");
        tracing::debug!(table = "carts", "reading a row");
        "empty"
    };
    let routes = Router::new().route("/orders/{id}", get("tea")).route("/carts/{id}", get(cart));
    // `axum::serve` does the same, so that a route's service is not built for each request.
    let app: Router = (stack.wrap)(routes).with_state(());
    logging(stack.subscriber, move |times| {
        for _ in 0..times {
            let head = Request::get(traffic.path).header("host", "shop");
            let head = traffic.headers.iter().fold(head, |head, it| head.header(it.0, it.1));
            let request = head.body(Body::empty()).expect("a valid request");
            let Ok(response) = at_once(app.clone().oneshot(request));
            black_box(at_once(to_bytes(response.into_body(), usize::MAX))).expect("a whole body");
        }
    })
}

fn at_once<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => unreachable!("nothing here waits"),
    }
}
