//! A web service that logs through hedgelog. It sends itself a few concurrent requests and exits.
//!
//! ```sh
//! DB_PASSWORD=made-up-Tr0ub4dor HEDGELOG_OUTPUT=stdout cargo run -q --example service
//! ```
//!
//! With `-- --serve` it runs until it gets Ctrl-C or SIGTERM. `PORT` chooses its port, and with
//! `LOG_ADMIN_TOKEN` its level can be read and set at `/log`.

mod client;
mod shop;

use std::{env, io};

use anyhow::Context;
use hedgelog::web::Admin;
use hedgelog::{Handle, Kind};
use tokio::net::TcpListener;

/// An `Err` becomes a masked `fatal` record, and the exit status 1.
#[hedgelog::main]
#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let password = env::var("DB_PASSWORD").unwrap_or_else(|_| password_from_a_vault());
    let admin = Admin::new().token(env::var("LOG_ADMIN_TOKEN").unwrap_or_default());
    let app = shop::router(password).route_service("/log", admin);

    let wanted = format!("127.0.0.1:{}", env::var("PORT").as_deref().unwrap_or("0"));
    let listener =
        TcpListener::bind(&wanted).await.with_context(|| format!("cannot listen on {wanted}"))?;
    let address = listener.local_addr()?;
    let server = axum::serve(listener, app).with_graceful_shutdown(stop_signal()?);
    hedgelog::info!(scope: "shop", kind: Kind::READY, %address, "listening");

    if env::args().any(|argument| argument == "--serve") {
        server.await?;
    } else {
        tokio::spawn(server.into_future());
        client::order_concurrently(address, [41, shop::UNLUCKY]).await.context("cannot order")?;
    }
    hedgelog::info!(scope: "shop", kind: Kind::COMPLETE, "stopped");
    Ok(())
}

/// A secret from anywhere but the environment or a `.env` file is added by hand.
fn password_from_a_vault() -> String {
    let password = "made-up-Tr0ub4dor";
    if let Some(logging) = Handle::current() {
        logging.masker().add_secret("DB_PASSWORD", password);
    }
    password.to_owned()
}

/// The logs are flushed without this too. It lets the requests in flight finish.
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    #[cfg(not(unix))]
    let mut terminate = tokio::signal::windows::ctrl_close()?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = tokio::signal::ctrl_c() => {}
        }
    })
}
