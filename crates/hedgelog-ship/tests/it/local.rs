//! journald and the local syslog daemon, each on a socket in a directory of the test's own.
#![cfg(target_os = "linux")]

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{IoSliceMut, Read, Seek};
use std::mem::MaybeUninit;
use std::os::unix::net::{UnixDatagram, UnixListener};
use std::path::PathBuf;

use hedgelog_core::{Level, Record};
use hedgelog_enrich::Location;
use hedgelog_format::Logfmt;
use hedgelog_layer::Output;
use hedgelog_ship::{Journald, Syslog};
use rustix::fs::{SealFlags, fcntl_get_seals};
use rustix::net::{RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, recvmsg};
use tempfile::TempDir;

use crate::support::{PATIENCE, Pipeline, numbered, open_error, record, ship};

struct Daemon {
    socket: UnixDatagram,
    folder: TempDir,
}

/// Each field's values, with `|` between them.
type Entry = BTreeMap<String, String>;

impl Daemon {
    fn start() -> Self {
        Self::start_in(TempDir::new().unwrap())
    }

    fn start_in(folder: TempDir) -> Self {
        let socket = UnixDatagram::bind(folder.path().join("socket")).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self { socket, folder }
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("socket")
    }

    fn journald(&self) -> Journald {
        Journald::new().socket(self.path()).app_name("shop")
    }

    /// A datagram, or the sealed file that an empty one carries.
    fn receive(&self) -> Vec<u8> {
        let mut bytes = vec![0; 1 << 20];
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(2))];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let parts = &mut [IoSliceMut::new(&mut bytes)];
        let length = recvmsg(&self.socket, parts, &mut control, RecvFlags::empty()).unwrap().bytes;
        bytes.truncate(length);
        if let Some(RecvAncillaryMessage::ScmRights(mut files)) = control.drain().next() {
            let mut file = File::from(files.next().unwrap());
            let seals = SealFlags::SEAL | SealFlags::SHRINK | SealFlags::GROW | SealFlags::WRITE;
            assert!(length == 0 && fcntl_get_seals(&file).unwrap().contains(seals));
            file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
        }
        bytes
    }

    /// Reads an entry, and panics on what journald would skip or drop.
    fn entry(&self) -> Entry {
        let (bytes, mut entry, mut count) = (self.receive(), Entry::new(), 0);
        let mut rest = &bytes[..];
        while let Some(end) = rest.iter().position(|byte| b"=\n".contains(byte)) {
            let name = String::from_utf8(rest.split_off(..end).unwrap().to_vec()).unwrap();
            assert!(
                name.len() <= 64 && name.starts_with(|c: char| c.is_ascii_uppercase()),
                "{name}"
            );
            assert!(name.chars().all(|c| matches!(c, 'A'..='Z' | '0'..='9' | '_')), "{name}");
            let length = match rest.split_off_first() {
                Some(b'=') => rest.iter().position(|&byte| byte == b'\n').unwrap(),
                _ => u64::from_le_bytes(rest.split_off(..8).unwrap().try_into().unwrap()) as usize,
            };
            let value = String::from_utf8_lossy(rest.split_off(..length).unwrap()).into_owned();
            assert_eq!(rest.split_off_first(), Some(&b'\n'));
            entry.entry(name).and_modify(|all| *all = format!("{all}|{value}")).or_insert(value);
            count += 1;
        }
        assert!(rest.is_empty() && count <= 1024);
        entry
    }

    fn entry_of(&self, record: Record) -> Entry {
        Pipeline::run(Output::new(self.journald()), [record]).assert_lost(0);
        self.entry()
    }
}

fn entry<const N: usize>(fields: [(&str, &str); N]) -> Entry {
    fields.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
}

#[test]
fn an_entry_has_the_records_priority_parts_and_fields() {
    let mut sent = record(Level::ERROR, "two\nPRIORITY=0 \u{1b}[31m");
    sent.set_scope("shop:db");
    sent.add_tags("audit,eu");
    sent.set("http.status", 500);
    sent.set_error("error", &std::io::Error::other("disk full"));
    let expected = entry([
        ("MESSAGE", "two\nPRIORITY=0 \\u001b[31m"),
        ("PRIORITY", "3"),
        ("TIMESTAMP", "2026-12-21T10:15:32.123456Z"),
        ("SYSLOG_IDENTIFIER", "shop"),
        ("TARGET", "shop"),
        ("SCOPE", "shop:db"),
        ("TAGS", "audit|eu"),
        ("HTTP_STATUS", "500"),
        ("ERROR", "disk full"),
    ]);
    assert_eq!(Daemon::start().entry_of(sent), expected);
}

#[test]
fn no_field_is_skipped_or_taken_for_the_journals() {
    let (daemon, long) = (Daemon::start(), "x".repeat(99));
    for (field, name) in [
        ("priority", "FIELDS_PRIORITY"),
        ("PRIORITY", "FIELDS_PRIORITY"),
        ("message_id", "FIELDS_MESSAGE_ID"),
        ("MESSAGE_ID", "MESSAGE_ID"),
        ("unit", "FIELDS_UNIT"),
        ("syslog.facility", "FIELDS_SYSLOG_FACILITY"),
        ("_pid", "FIELDS__PID"),
        ("2fa", "FIELDS_2FA"),
        ("größe", "GR__E"),
        (&long, &long[..64].to_uppercase()),
    ] {
        let mut sent = record(Level::INFO, "m");
        sent.set(field, "mine");
        assert_eq!(daemon.entry_of(sent)[name], "mine");
    }
    let mut crowded = record(Level::INFO, "m");
    (0..1500).for_each(|number| crowded.set(&format!("f{number}"), number));
    let entry = daemon.entry_of(crowded);
    assert!(entry["F999"] == "999" && entry["MORE_FIELDS"].ends_with("\nF1499=1499"));
}

#[test]
fn the_message_is_the_outputs_line_or_else_the_fields() {
    let daemon = Daemon::start();
    Pipeline::run(Output::new(daemon.journald()).format(Logfmt::new()), [numbered(7)]);
    assert!(daemon.entry()["MESSAGE"].ends_with("msg=numbered n=7"));

    let output = Output::new(daemon.journald());
    let builder = hedgelog_layer::Builder::new().enrich(Location::new().strip_prefix("crates"));
    let (layer, guard) = builder.output(output).build().unwrap();
    let subscriber =
        tracing_subscriber::layer::SubscriberExt::with(tracing_subscriber::registry(), layer);
    tracing::subscriber::with_default(subscriber, || tracing::info!(a = 1, b = "c"));
    guard.shutdown().unwrap();
    let entry = daemon.entry();
    assert!(entry["MESSAGE"].starts_with("a=1 b=c") && !entry.contains_key("FILE"));
    assert_eq!(entry["CODE_FILE"], "hedgelog-ship/tests/it/local.rs");
}

#[test]
fn an_entry_too_large_for_a_datagram_arrives_whole() {
    let (mut sent, text) = (record(Level::INFO, "large"), "a ".repeat(450_000));
    (0..16).for_each(|number| sent.set(&format!("f{number}"), &text));
    assert!(Daemon::start().entry_of(sent)["F15"] == text);
}

#[test]
fn records_wait_in_order_while_journald_restarts() {
    let Daemon { socket, folder } = Daemon::start();
    drop(socket);
    let pipeline = Pipeline::new(Journald::new().socket(folder.path().join("socket")));
    pipeline.log_numbered(0..500);
    pipeline.await_report("will try again");
    std::fs::remove_file(folder.path().join("socket")).unwrap();
    let daemon = Daemon::start_in(folder);
    (0..500).for_each(|number| assert_eq!(daemon.entry()["N"], number.to_string()));
    pipeline.end().assert_lost(0);
}

#[test]
fn a_machine_without_a_journal_is_an_error() {
    let absent = TempDir::new().unwrap().path().join("absent");
    assert!(open_error(Journald::new().socket(absent)).contains("absent: No such file"));
}

#[test]
fn local_syslog_has_the_c_librarys_header() {
    let daemon = Daemon::start();
    let sink = Syslog::new(format!("unix://{}", daemon.path().display()));
    let output =
        Output::new(sink.facility("local0").app_name("a shop")).format(crate::support::raw);
    Pipeline::run(output, [record(Level::ERROR, "café\n<0>forged")]).assert_lost(0);
    let message = String::from_utf8(daemon.receive()).unwrap();
    // The day and the hour depend on this machine's zone.
    let (head, rest) = message.split_at("<131>Dec 21 10:15:32".len());
    assert!(head.starts_with("<131>Dec 2") && head.ends_with(":32"), "{message}");
    assert_eq!(rest, format!(" a_shop[{}]: café\\n<0>forged", std::process::id()));
}

#[test]
fn local_syslog_also_speaks_to_a_stream_socket() {
    let folder = TempDir::new().unwrap();
    let listener = UnixListener::bind(folder.path().join("log")).unwrap();
    let url = format!("unix://{}/log", folder.path().display());
    ship(Syslog::new(hedgelog_ship::Endpoint::new(url).interval(PATIENCE)), 2).assert_lost(0);
    let mut text = String::new();
    listener.accept().unwrap().0.read_to_string(&mut text).unwrap();
    assert!(text.contains("\"n\":0}\0<14>") && text.ends_with("\"n\":1}\0"), "{text}");
}

#[test]
fn what_a_local_socket_cannot_carry_is_an_error() {
    let local = || Syslog::new("unix:///nowhere/log");
    assert!(open_error(local().structured_data("f@32473")).contains("no structured_data"));
    assert!(open_error(Syslog::new("unix://log")).contains("a full path"));
}
