//! The application. It uses plain `tracing`, and hedgelog only for nested data.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{fmt, io};

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use axum::routing::post;
use serde::Serialize;
use tower_http::LatencyUnit;
use tower_http::trace::{DefaultOnResponse, TraceLayer};
use tracing::{Level, Span};

/// The order that the database refuses.
pub(crate) const UNLUCKY: u32 = 13;

pub(crate) fn router(password: String) -> Router {
    // tower-http's own records, which get the request's context like any others.
    let responses = DefaultOnResponse::new().level(Level::INFO).latency_unit(LatencyUnit::Micros);
    let trace = TraceLayer::new_for_http()
        .make_span_with(request_span)
        .on_request(())
        .on_response(responses)
        .on_failure(());
    Router::new()
        .route("/orders/{id}", post(place_order))
        .layer(trace)
        .with_state(Arc::new(Database { password }))
}

/// `log.hold` keeps the request's debug records, and writes them only if it logs an error.
fn request_span(_: &Request) -> Span {
    static NEXT: AtomicU32 = AtomicU32::new(0x7f3c);
    let request_id = format_args!("{:x}", NEXT.fetch_add(1, Ordering::Relaxed));
    tracing::info_span!("request", log.scope = "shop", log.hold = "debug", %request_id)
}

#[derive(Serialize)]
struct Order {
    id: u32,
    item: &'static str,
    payment_token: &'static str,
}

async fn place_order(State(database): State<Arc<Database>>, Path(id): Path<u32>) -> StatusCode {
    let order = Order { id, item: "tea", payment_token: "made-up-token" };
    match database.store(&order).await {
        Ok(()) => {
            tracing::info!(log.kind = "success", order = %hedgelog::json(&order), "order stored");
            StatusCode::CREATED
        }
        Err(error) => {
            tracing::error!(error = &error as &dyn Error, order_id = id, "order lost");
            StatusCode::INTERNAL_SERVER_ERROR
        }
    }
}

/// Stands in for a database whose driver puts its connection string into errors.
struct Database {
    password: String,
}

impl Database {
    #[tracing::instrument(skip_all, fields(log.scope = "db"))]
    async fn store(&self, order: &Order) -> Result<(), StoreError> {
        tracing::debug!(idle = 0, "opening a connection");
        tokio::task::yield_now().await;
        tracing::debug!(table = "orders", "inserting a row");
        if order.id == UNLUCKY {
            let refusal = format!(
                "postgres://shop:{}@db.internal/shop refused the connection",
                self.password
            );
            return Err(StoreError(io::Error::new(io::ErrorKind::ConnectionRefused, refusal)));
        }
        Ok(())
    }
}

#[derive(Debug)]
struct StoreError(io::Error);

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cannot reach the database")
    }
}

impl Error for StoreError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&self.0)
    }
}
