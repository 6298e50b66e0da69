//! The application: one layer, and plain `tracing` inside it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use axum::Router;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::{get, post};
use hedgelog::web::{self, RequestLog};
use serde::Serialize;

/// The order that the database refuses.
pub(crate) const UNLUCKY: u32 = 13;

pub(crate) fn router(password: String) -> Router {
    Router::new()
        .route("/orders/{id}", post(place_order))
        .route("/healthz", get("ok"))
        .layer(RequestLog::new().skip("/healthz").slow_after(Duration::from_secs(1)))
        .with_state(Arc::new(Database { password }))
}

#[derive(Serialize)]
struct Order {
    id: u32,
    item: &'static str,
    payment_token: &'static str,
}

#[tracing::instrument(name = "order", skip_all, fields(log.scope = "shop"))]
async fn place_order(State(database): State<Arc<Database>>, Path(id): Path<u32>) -> StatusCode {
    let order = Order { id, item: "tea", payment_token: "made-up-token" };
    match database.store(&order).await.context("cannot reach the database") {
        Ok(()) => {
            tracing::info!(log.kind = "success", order = %hedgelog::json(&order), "order stored");
            StatusCode::CREATED
        }
        Err(error) => {
            // `&*` passes the error itself, with its causes. `%` would pass only its text.
            tracing::error!(error = &*error, order_id = id, "order lost");
            StatusCode::INTERNAL_SERVER_ERROR
        }
    }
}

/// Stands in for a database whose driver puts its connection string into errors.
struct Database {
    password: String,
}

impl Database {
    /// Its debug records are written only for a request that fails or is slow.
    #[tracing::instrument(skip_all, fields(log.scope = "db"))]
    async fn store(&self, order: &Order) -> anyhow::Result<()> {
        tracing::debug!(idle = 0, "opening a connection");
        tokio::task::yield_now().await;
        tracing::debug!(table = "orders", "inserting a row");
        if order.id == UNLUCKY {
            let address = format!("postgres://shop:{}@db.internal/shop", self.password);
            return Err(anyhow!("{address} refused the connection"));
        }
        // This goes into the request's last record.
        web::add_field("rows", 1);
        Ok(())
    }
}
