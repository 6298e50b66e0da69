//! Just enough of an HTTP client for the service to call itself.

use std::io;
use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;

pub(crate) async fn order_concurrently(
    address: SocketAddr,
    ids: impl IntoIterator<Item = u32>,
) -> io::Result<()> {
    let requests: JoinSet<_> = ids.into_iter().map(|id| order(address, id)).collect();
    requests.join_all().await.into_iter().collect()
}

async fn order(address: SocketAddr, id: u32) -> io::Result<()> {
    let mut stream = TcpStream::connect(address).await?;
    let request =
        format!("POST /orders/{id} HTTP/1.1\r\nhost: {address}\r\nconnection: close\r\n\r\n");
    stream.write_all(request.as_bytes()).await?;
    stream.read_to_end(&mut Vec::new()).await.map(drop)
}
