//! A web service that logs through hedgelog. It sends itself a few concurrent requests and exits.
//!
//! ```sh
//! DB_PASSWORD=made-up-Tr0ub4dor HEDGELOG_OUTPUT=stdout cargo run -q --example service
//! ```
//!
//! With `-- --serve` it runs until it gets Ctrl-C or SIGTERM, and then returns from `main`, where
//! the guard flushes the outputs.

mod client;
mod shop;

use std::{env, io};

use hedgelog::Kind;
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> io::Result<()> {
    let guard = hedgelog::init();

    let password = env::var("DB_PASSWORD").unwrap_or_else(|_| {
        // A secret from anywhere but the environment is added by hand.
        let password = "made-up-Tr0ub4dor";
        guard.handle().masker().add_secret("DB_PASSWORD", password);
        password.to_owned()
    });

    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let stop = stop_signal()?;
    hedgelog::info!(scope: "shop", kind: Kind::READY, %address, "listening");

    let is_server = env::args().any(|argument| argument == "--serve");
    let done = async move {
        if is_server {
            stop.await;
        } else if let Err(error) =
            client::order_concurrently(address, [41, 42, shop::UNLUCKY]).await
        {
            tracing::error!(error = &error as &dyn std::error::Error, "the client failed");
        }
    };
    axum::serve(listener, shop::router(password)).with_graceful_shutdown(done).await?;

    hedgelog::info!(scope: "shop", kind: Kind::COMPLETE, "stopped");
    Ok(())
}

/// By default SIGTERM ends a process at once, with no flush. Handling it lets `main` return.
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
