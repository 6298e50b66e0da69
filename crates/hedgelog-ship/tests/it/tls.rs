//! TLS against servers on loopback, with certificates made for the run.

use std::io::Read;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use hedgelog_core::Sink;
use hedgelog_layer::Output;
use hedgelog_ship::{Endpoint, Http, Syslog};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use rustls::pki_types::PrivateKeyDer;
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig, ServerConnection, StreamOwned};
use tempfile::{NamedTempFile, TempDir};

use crate::support::receivers::LINES;
use crate::support::server::{Reply, Server};
use crate::support::{Pipeline, open_error, ship};

/// An authority, whose files are `ca.pem`, and `client.pem` with `client.key`.
pub(crate) struct Authority {
    issuer: CertifiedIssuer<'static, KeyPair>,
    folder: TempDir,
}

impl Authority {
    pub(crate) fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(rcgen::DnType::CommonName, "test authority");
        let issuer = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
        let authority = Self { issuer, folder: TempDir::new().unwrap() };
        let (client, key) = authority.issue("client.test");
        // As Windows saves it.
        let roots = format!("\u{feff}{}", authority.issuer.pem().replace('\n', "\r\n"));
        let files =
            [("ca.pem", roots), ("client.pem", client.pem()), ("client.key", key.serialize_pem())];
        files.iter().for_each(|(name, text)| std::fs::write(authority.file(name), text).unwrap());
        authority
    }

    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn issue(&self, name: &str) -> (rcgen::Certificate, KeyPair) {
        let key = KeyPair::generate().unwrap();
        let params = CertificateParams::new([name.to_owned()]).unwrap();
        (params.signed_by(&key, &self.issuer).unwrap(), key)
    }

    /// A server called `name`, which takes only clients with a certificate.
    pub(crate) fn server(&self, name: &str) -> Arc<ServerConfig> {
        let mut roots = RootCertStore::empty();
        roots.add(self.issuer.der().clone()).unwrap();
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let clients = WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
        let (certificate, key) = self.issue(name);
        let key = PrivateKeyDer::Pkcs8(key.serialize_der().into());
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_client_cert_verifier(clients.build().unwrap());
        config.with_single_cert(vec![certificate.der().clone()], key).unwrap().into()
    }

    fn trust(&self, url: String) -> Endpoint {
        Endpoint::new(url).root_certificates(self.file("ca.pem"))
    }

    fn mutual(&self, url: String) -> Endpoint {
        self.trust(url).client_certificate(self.file("client.pem"), self.file("client.key"))
    }
}

fn https(config: Arc<ServerConfig>) -> (Server, String) {
    let server = Server::start_with(Some(config), |_| Reply::new(200, ""));
    let url = format!("https://127.0.0.1:{}/", server.port);
    (server, url)
}

/// Asserts that `sink` reports `cause` and counts its record.
fn assert_never_delivers(sink: impl Sink, cause: &str) {
    let pipeline = Pipeline::build(Output::new(sink), Duration::from_millis(100)).unwrap();
    pipeline.log_numbered(0..1);
    pipeline.await_report(cause);
    pipeline.end().assert_lost(1);
}

#[test]
fn https_with_own_roots_and_a_client_certificate() {
    let authority = Authority::new();
    let (server, url) = https(authority.server("127.0.0.1"));
    ship(Http::new(authority.mutual(url)), 3).assert_lost(0);
    assert_eq!(LINES.stored(&server), [0, 1, 2]);
}

#[test]
fn nothing_is_sent_to_a_server_that_is_not_trusted() {
    let authority = Authority::new();
    let (stranger, url) = https(authority.server("127.0.0.1"));
    assert_never_delivers(Http::new(&url), "UnknownIssuer");
    assert_never_delivers(Syslog::new(url.replace("https", "tls")), "UnknownIssuer");
    let (misnamed, url) = https(authority.server("other.test"));
    assert_never_delivers(Http::new(authority.mutual(url)), "not valid for name");
    assert!(stranger.requests().is_empty() && misnamed.requests().is_empty());
}

#[test]
fn another_server_name_is_asked_for_and_checked() {
    let authority = Authority::new();
    let (server, url) = https(authority.server("logs.test"));
    ship(Http::new(authority.mutual(url.clone()).server_name("logs.test")), 1).assert_lost(0);
    assert_never_delivers(
        Http::new(authority.mutual(url).server_name("b.test")),
        "not valid for name",
    );
    assert_eq!(LINES.stored(&server), [0]);
}

/// A certificate as `openssl req -x509 -subj /CN=127.0.0.1` makes it, and a server that presents it.
fn self_signed(adjust: impl FnOnce(&mut CertificateParams)) -> (NamedTempFile, Server, String) {
    let (mut params, key) = (CertificateParams::default(), KeyPair::generate().unwrap());
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(rcgen::DnType::CommonName, "127.0.0.1");
    adjust(&mut params);
    let (certificate, file) = (params.self_signed(&key).unwrap(), NamedTempFile::new().unwrap());
    std::fs::write(&file, certificate.pem()).unwrap();
    #[allow(deprecated)]
    let config =
        ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let key = PrivateKeyDer::Pkcs8(key.serialize_der().into());
    let (server, url) =
        https(config.with_single_cert(vec![certificate.into()], key).unwrap().into());
    (file, server, url)
}

#[test]
fn exactly_the_certificate_that_is_named_is_trusted() {
    let trusting =
        |file: &NamedTempFile, url: &str| Endpoint::new(url).root_certificates(file.path());
    let (file, server, url) = self_signed(|_| {});
    ship(Http::new(trusting(&file, &url)), 1).assert_lost(0);
    assert_eq!(LINES.stored(&server), [0]);
    let misnamed = trusting(&file, &url).server_name("127.0.0.11");
    assert_never_delivers(Http::new(misnamed), "not valid for name");

    let (_, _twin, url) = self_signed(|_| {});
    assert_never_delivers(Http::new(trusting(&file, &url)), "invalid peer certificate");

    let (file, _server, url) =
        self_signed(|params| params.not_after = rcgen::date_time_ymd(2001, 1, 1));
    assert_never_delivers(Http::new(trusting(&file, &url)), "expired");

    // With other names, the common name does not count.
    let name = rcgen::SanType::DnsName("logs.test".try_into().unwrap());
    let (file, _server, url) = self_signed(|params| params.subject_alt_names.push(name));
    assert_never_delivers(Http::new(trusting(&file, &url)), "not valid for name");
    ship(Http::new(trusting(&file, &url).server_name("logs.test")), 1).assert_lost(0);
}

#[test]
fn syslog_over_tls_ends_cleanly() {
    let authority = Authority::new();
    let config = authority.server("127.0.0.1");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("tls://{}", listener.local_addr().unwrap());
    let receiver = thread::spawn(move || {
        let (tls, mut text) = (ServerConnection::new(config).unwrap(), String::new());
        StreamOwned::new(tls, listener.accept().unwrap().0).read_to_string(&mut text).unwrap();
        text
    });
    ship(Syslog::new(authority.mutual(url)), 500).assert_lost(0);
    assert_eq!(crate::syslog::numbers(&receiver.join().unwrap()), (0..500).collect::<Vec<_>>());
}

#[test]
fn syslog_notices_that_its_certificate_is_missed() {
    let authority = Authority::new();
    let (_server, url) = https(authority.server("127.0.0.1"));
    let sink = Syslog::new(authority.trust(url.replace("https", "tls")));
    assert_never_delivers(sink, "CertificateRequired");
}

#[test]
fn bad_files_are_named_at_once() {
    let (ours, other) = (Authority::new(), Authority::new());
    let local = || Endpoint::new("https://127.0.0.1:1/");
    let with_key = |key| local().client_certificate(ours.file("client.pem"), key);
    for (endpoint, cause) in [
        (local().root_certificates(ours.file("absent.pem")), "absent.pem: "),
        (local().root_certificates(ours.file("client.key")), "client.key holds no certificate"),
        (with_key(ours.file("ca.pem")), "ca.pem holds no unencrypted private key"),
        (with_key(other.file("client.key")), "client.key is not a usable key for"),
    ] {
        let error = open_error(Http::new(endpoint));
        assert!(error.contains(cause), "{error}");
    }
}
