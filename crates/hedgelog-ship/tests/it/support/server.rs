//! An HTTP/1.1 server on loopback, which answers as a test tells it to.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use flate2::read::GzDecoder;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

#[derive(Clone, Debug)]
pub(crate) struct Request {
    /// How many came before it.
    pub(crate) index: usize,
    pub(crate) at: Instant,
    /// The client's port, which tells connections apart.
    pub(crate) client: u16,
    pub(crate) target: String,
    pub(crate) headers: Vec<(String, String)>,
    /// Decompressed.
    pub(crate) body: Vec<u8>,
    /// Whether the answer was a 2xx.
    pub(crate) succeeded: bool,
}

impl Request {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let mut values = self.headers.iter().filter(|(other, _)| other == name);
        let value = values.next().map(|(_, value)| value.as_str());
        assert!(values.next().is_none(), "two headers {name}");
        value
    }

    pub(crate) fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }
}

pub(crate) enum Reply {
    Answer {
        status: u16,
        header: Option<String>,
        body: Vec<u8>,
    },
    /// Says nothing, until the client gives up.
    Hang,
    /// Writes these bytes and closes the connection.
    Close(&'static str),
}

impl Reply {
    pub(crate) fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self::Answer { status, header: None, body: body.into() }
    }

    pub(crate) fn with_header(status: u16, header: impl Into<String>) -> Self {
        Self::Answer { status, header: Some(header.into()), body: Vec::new() }
    }
}

type Handler = Box<dyn Fn(&Request) -> Reply + Send + Sync>;

pub(crate) struct Server {
    pub(crate) port: u16,
    shared: Arc<Shared>,
}

struct Shared {
    handler: Handler,
    requests: Mutex<Vec<Request>>,
    stopped: AtomicBool,
}

impl Server {
    pub(crate) fn start(handler: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        Self::start_with(None, handler)
    }

    pub(crate) fn start_with(
        tls: Option<Arc<ServerConfig>>,
        handler: impl Fn(&Request) -> Reply + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let shared = Shared {
            handler: Box::new(handler),
            requests: Mutex::default(),
            stopped: false.into(),
        };
        let server = Self { port: listener.local_addr().unwrap().port(), shared: Arc::new(shared) };
        let shared = Arc::clone(&server.shared);
        thread::spawn(move || {
            while let (Ok((tcp, client)), false) =
                (listener.accept(), shared.stopped.load(Ordering::SeqCst))
            {
                let (shared, tls) = (Arc::clone(&shared), tls.clone());
                thread::spawn(move || match tls.map(ServerConnection::new) {
                    Some(tls) => shared.serve(StreamOwned::new(tls.unwrap(), tcp), client.port()),
                    None => shared.serve(tcp, client.port()),
                });
            }
        });
        server
    }

    pub(crate) fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.port)
    }

    /// What came so far. It panics if the handler did.
    pub(crate) fn requests(&self) -> Vec<Request> {
        self.shared.requests.lock().expect("the receiver refused a request").clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.shared.stopped.store(true, Ordering::SeqCst);
        _ = TcpStream::connect(("127.0.0.1", self.port));
    }
}

impl Shared {
    fn serve(&self, stream: impl Read + Write, client: u16) -> io::Result<()> {
        let mut stream = BufReader::new(stream);
        while let Some(mut request) = read_request(&mut stream)? {
            let mut requests = self.requests.lock().unwrap_or_else(PoisonError::into_inner);
            (request.index, request.client) = (requests.len(), client);
            let reply = (self.handler)(&request);
            request.succeeded = matches!(reply, Reply::Answer { status: 200..300, .. });
            requests.push(request);
            drop(requests);
            match reply {
                Reply::Hang => return io::copy(&mut stream, &mut io::sink()).map(drop),
                Reply::Close(last) => return stream.get_mut().write_all(last.as_bytes()),
                Reply::Answer { status, header, body } => {
                    let header = header.map(|header| header + "\r\n").unwrap_or_default();
                    let length = body.len();
                    let head =
                        format!("HTTP/1.1 {status} X\r\n{header}Content-Length: {length}\r\n\r\n");
                    stream.get_mut().write_all(&[head.as_bytes(), &body].concat())?;
                }
            }
        }
        Ok(())
    }
}

fn read_request(stream: &mut impl BufRead) -> io::Result<Option<Request>> {
    let lines = stream.lines().take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
    let head = lines.collect::<io::Result<Vec<_>>>()?;
    let Some((first, headers)) = head.split_first() else { return Ok(None) };
    let target = first.strip_prefix("POST ").and_then(|rest| rest.strip_suffix(" HTTP/1.1"));
    let headers = headers.iter().map(|line| line.split_once(": ").unwrap());
    let mut request = Request {
        index: 0,
        at: Instant::now(),
        client: 0,
        target: target.unwrap_or(first).to_owned(),
        headers: headers.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect(),
        body: Vec::new(),
        succeeded: false,
    };
    let mut body = vec![0; request.header("content-length").map_or(0, |n| n.parse().unwrap())];
    stream.read_exact(&mut body)?;
    match request.header("content-encoding") {
        Some("gzip") => _ = GzDecoder::new(&*body).read_to_end(&mut request.body).unwrap(),
        None => request.body = body,
        Some(other) => panic!("unknown encoding {other}"),
    }
    Ok(Some(request))
}

/// A port of ours that refuses connections until the socket listens.
pub(crate) fn closed_port() -> (socket2::Socket, u16) {
    let socket = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
    socket.bind(&std::net::SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    let port = socket.local_addr().unwrap().as_socket().unwrap().port();
    (socket, port)
}
