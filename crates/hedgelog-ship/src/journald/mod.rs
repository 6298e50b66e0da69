//! systemd's journal, through its native protocol.

mod entry;
mod socket;

use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::time::Duration;

use hedgelog_core::{Destination, Format, Link, Record};
use hedgelog_sink::{Batch, Deliver, Overflow};

use self::socket::Socket;
use crate::running::{Batching, Outage, Running, impl_sink};
use crate::text;

/// Sends records to systemd's journal, each with its priority and its fields.
///
/// `MESSAGE` is the record's message, or its line if the output has a format. A field's name is put
/// in capitals, so `journalctl -p err ORDER_ID=48213` finds the errors of one order.
///
/// The output does not open on a machine without a journal. Records leave at once, from a thread of
/// their own, and wait there while journald restarts.
///
/// ```
/// let journald = hedgelog_ship::Journald::new().app_name("shop");
/// ```
#[must_use]
pub struct Journald {
    socket: PathBuf,
    app_name: Option<String>,
    running: Running,
}

impl Journald {
    /// Sends to the system's journal.
    pub fn new() -> Self {
        let socket = "/run/systemd/journal/socket".into();
        Self { socket, app_name: None, running: Running::default() }
    }

    /// Sets the path of journald's socket, as for a journal namespace or in a container.
    pub fn socket(self, path: impl Into<PathBuf>) -> Self {
        Self { socket: path.into(), ..self }
    }

    /// Sets `SYSLOG_IDENTIFIER`, which `journalctl -t` selects. The default is the program's name.
    pub fn app_name(self, name: impl Into<String>) -> Self {
        Self { app_name: Some(name.into()), ..self }
    }

    fn start(&mut self, link: &Link) -> io::Result<Destination> {
        let (socket, shown) = (std::path::absolute(&self.socket)?, self.socket.display());
        match Socket::connect(&socket) {
            // A socket that refuses is that of a journald which is about to start again.
            Err(error) if error.kind() != ErrorKind::ConnectionRefused => {
                return Err(io::Error::new(error.kind(), format!("cannot reach {shown}: {error}")));
            }
            _ => {}
        }
        let app_name = self.app_name.clone().or_else(text::program_name).unwrap_or_default();
        let sender = Sender { socket, app_name, link: link.clone(), outage: Outage::new(link) };
        let (interval, overflow) = (Some(Duration::ZERO), Some(Overflow::Block));
        self.running.start(
            sender,
            &Batching { interval, overflow, ..Batching::default() },
            link,
        )?;
        Ok(Destination::new("journald").default_format(Message))
    }
}

impl Default for Journald {
    fn default() -> Self {
        Self::new()
    }
}

impl_sink!(Journald, socket);

/// The message alone, or the fields of a record that has none: journalctl would show nothing of it.
struct Message;

impl Format for Message {
    fn format(&self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        match record.message() {
            Some(message) => out.write_all(message.as_bytes()),
            None => record.fields().enumerate().try_for_each(|(index, (key, value))| {
                write!(out, "{}{}={value}", if index == 0 { "" } else { " " }, key.as_str())
            }),
        }
    }

    fn is_masked(&self) -> bool {
        true
    }
}

struct Sender {
    socket: PathBuf,
    app_name: String,
    link: Link,
    outage: Outage,
}

impl Deliver for Sender {
    fn encode(&self, record: &Record, line: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        let message = String::from_utf8_lossy(text::unterminated(line));
        entry::write(record, &message, &self.link.mask(&self.app_name), out);
        Ok(())
    }

    /// Each batch has a socket of its own, so none outlasts a restart of journald or a fork.
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        let mut sent = 0;
        let result = Socket::connect(&self.socket).and_then(|socket| {
            batch.entries().try_for_each(|entry| {
                match socket.send(entry.bytes()) {
                    Err(error) if error.kind() == ErrorKind::InvalidData => {
                        batch.refuse(sent..=sent, error);
                    }
                    result => result?,
                }
                sent += 1;
                Ok(())
            })
        });
        match result {
            Ok(()) => self.outage.end(),
            Err(error) => self.outage.retry(batch, sent.., None, error),
        }
        Ok(())
    }
}
