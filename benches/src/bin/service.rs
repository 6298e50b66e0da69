//! The service example's throughput: with logging off, with hedgelog, and with stock JSON.
//!
//! The service has one thread, and a client on another keeps its connections full. Each logger
//! writes to a file: first before the call returns, then in the background.

#[path = "../../../examples/service/shop.rs"]
mod shop;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use axum::serve::ListenerExt;
use hedgelog::Output;
use hedgelog_benches::loggers::{alone, hedgelog};
use hedgelog_benches::require_secrets;
use tokio::net::TcpListener;
use tracing::Dispatch;
use tracing::dispatcher::with_default;
use tracing::level_filters::LevelFilter;
use tracing_appender::non_blocking::NonBlockingBuilder;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::{Layer, fmt};

const ROUNDS: usize = 21;
const TURN: Duration = Duration::from_millis(200);
const CONNECTIONS: usize = 32;

fn main() -> io::Result<()> {
    require_secrets()?;
    let names =
        ["logging off", "hedgelog", "stock JSON", "hedgelog, background", "stock JSON, background"];
    let mut rates = names.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        let directory = tempfile::tempdir()?;
        let file = Arc::new(File::create(directory.path().join("direct"))?);
        let (queue, _worker) = NonBlockingBuilder::default().lossy(false).finish(file.try_clone()?);
        let ours = |output| hedgelog(hedgelog::builder().output(output));
        let loggers: [&dyn Fn() -> Dispatch; 5] = [
            &Dispatch::none,
            &|| ours(Output::writer(file.clone())),
            &|| stock(file.clone()),
            &|| ours(Output::file(directory.path().join("queued"))),
            &|| stock(queue.clone()),
        ];
        for (make, rates) in loggers.into_iter().zip(&mut rates) {
            rates.push(with_default(&make(), serve_under_load)?);
        }
    }
    let medians =
        rates.map(|mut rates| *rates.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1);
    println!("| | requests a second | of logging off |\n|---|--:|--:|");
    for (name, rate) in names.into_iter().zip(medians) {
        println!("| {name} | {rate:.0} | {:.0}% |", 100.0 * rate / medians[0]);
    }
    Ok(())
}

fn stock(writer: impl for<'w> MakeWriter<'w> + Send + Sync + 'static) -> Dispatch {
    alone(fmt::layer().json().with_writer(writer).with_filter(LevelFilter::INFO))
}

/// Serves on this thread for one turn, and returns the requests a second.
fn serve_under_load() -> io::Result<f64> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let address = listener.local_addr()?;
        let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
        tokio::spawn(axum::serve(listener, shop::router("made-up".to_owned())).into_future());
        let (sender, rate) = tokio::sync::oneshot::channel();
        thread::spawn(move || sender.send(load(address)));
        rate.await.map_err(io::Error::other)?
    })
}

/// Keeps one request in flight on each connection. One order in a hundred fails.
fn load(address: SocketAddr) -> io::Result<f64> {
    let mut orders = (0..100).cycle();
    let mut send = |mut stream: &TcpStream| {
        let id = orders.next().unwrap_or(shop::UNLUCKY);
        stream.write_all(format!("POST /orders/{id} HTTP/1.1\r\nhost: shop\r\n\r\n").as_bytes())
    };
    let mut connections = Vec::new();
    for _ in 0..CONNECTIONS {
        let stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        send(&stream)?;
        connections.push(BufReader::new(stream));
    }
    let (start, mut answered, mut line) = (Instant::now(), 0, String::new());
    while start.elapsed() < TURN {
        for connection in &mut connections {
            // The responses have no body, so each ends with its first empty line.
            while connection.read_line(&mut line)? > "\r\n".len() {
                line.clear();
            }
            send(connection.get_ref())?;
            answered += 1;
        }
    }
    Ok(f64::from(answered) / start.elapsed().as_secs_f64())
}
