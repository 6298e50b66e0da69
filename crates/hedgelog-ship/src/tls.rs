//! Trusted roots and the client's certificate, read and checked when an output opens.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use rustls::{ClientConfig, RootCertStore};

use crate::invalid;

/// The PEM files that an endpoint names.
#[derive(Clone, Debug, Default)]
pub(crate) struct TlsFiles {
    pub(crate) roots: Option<PathBuf>,
    /// The certificate chain and its key.
    pub(crate) identity: Option<(PathBuf, PathBuf)>,
}

/// All that a TLS client needs, known to be usable.
pub(crate) struct Tls {
    provider: Arc<CryptoProvider>,
    /// Empty on a system that has none, such as a bare container. Mozilla's then serve.
    roots: Vec<CertificateDer<'static>>,
    identity: Option<Identity>,
}

struct Identity {
    chain: Vec<CertificateDer<'static>>,
    key_pem: Vec<u8>,
}

impl TlsFiles {
    /// Reads the files. Naming one for a connection that is not encrypted is an error.
    pub(crate) fn load(&self, is_tls: bool) -> io::Result<Tls> {
        if !is_tls && (self.roots.is_some() || self.identity.is_some()) {
            return Err(invalid("certificates are set, but the URL's scheme does not use TLS"));
        }
        let provider = provider();
        let roots = match &self.roots {
            Some(path) => read_roots(path)?,
            None if is_tls => rustls_native_certs::load_native_certs().certs,
            None => Vec::new(),
        };
        let identity = self.identity.as_ref();
        let identity = identity.map(|(chain, key)| read_identity(chain, key, &provider));
        Ok(Tls { identity: identity.transpose()?, provider, roots })
    }
}

impl Tls {
    /// The settings for a connection of our own.
    pub(crate) fn for_rustls(self) -> io::Result<ClientConfig> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(self.roots);
        if roots.is_empty() {
            roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
        }
        let builder = ClientConfig::builder_with_provider(self.provider)
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?
            .with_root_certificates(roots);
        let Some(Identity { chain, key_pem }) = self.identity else {
            return Ok(builder.with_no_client_auth());
        };
        let key = PrivateKeyDer::from_pem_slice(&key_pem).map_err(io::Error::other)?;
        builder.with_client_auth_cert(chain, key).map_err(io::Error::other)
    }

    /// The settings for the HTTP client.
    #[cfg(feature = "_client")]
    pub(crate) fn for_ureq(self) -> io::Result<ureq::tls::TlsConfig> {
        use ureq::tls::{Certificate, ClientCert, PrivateKey, RootCerts, TlsConfig};

        let convert = |all: &[CertificateDer<'_>]| -> Vec<_> {
            all.iter().map(|der| Certificate::from_der(der).to_owned()).collect()
        };
        let mut builder = TlsConfig::builder().unversioned_rustls_crypto_provider(self.provider);
        if !self.roots.is_empty() {
            builder = builder.root_certs(RootCerts::new_with_certs(&convert(&self.roots)));
        }
        if let Some(Identity { chain, key_pem }) = self.identity {
            let key = PrivateKey::from_pem(&key_pem).map_err(io::Error::other)?;
            builder = builder.client_cert(Some(ClientCert::new_with_certs(&convert(&chain), key)));
        }
        Ok(builder.build())
    }
}

/// The application's choice of cryptography, or else ring.
// rustls deprecates ring for its lack of post-quantum key exchange, but it builds in a fraction of
// the time, and an application that needs more installs its own provider.
#[allow(deprecated)]
fn provider() -> Arc<CryptoProvider> {
    let installed = CryptoProvider::get_default().cloned();
    installed.unwrap_or_else(|| Arc::new(rustls::crypto::ring::default_provider()))
}

fn read_roots(path: &Path) -> io::Result<Vec<CertificateDer<'static>>> {
    let roots = read_certificates(path)?;
    match RootCertStore::empty().add_parsable_certificates(roots.iter().cloned()) {
        (0, _) => Err(invalid(format!("{} holds no usable root certificate", path.display()))),
        _ => Ok(roots),
    }
}

fn read_identity(chain: &Path, key: &Path, provider: &CryptoProvider) -> io::Result<Identity> {
    let identity = Identity { chain: read_certificates(chain)?, key_pem: read(key)? };
    let (chain, key) = (chain.display(), key.display());
    // The parser's own error may quote a line of the key.
    let der = PrivateKeyDer::from_pem_slice(&identity.key_pem)
        .map_err(|_| invalid(format!("{key} holds no unencrypted private key in PEM form")))?;
    CertifiedKey::from_der(identity.chain.clone(), der, provider)
        .map_err(|error| invalid(format!("{key} is not a usable key for {chain}: {error}")))?;
    Ok(identity)
}

fn read_certificates(path: &Path) -> io::Result<Vec<CertificateDer<'static>>> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(path)?).collect();
    all.ok()
        .filter(|all| !all.is_empty())
        .ok_or_else(|| invalid(format!("{} holds no certificate in PEM form", path.display())))
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    if path.to_string_lossy().contains("-----BEGIN") {
        return Err(invalid("a certificate or key is given as text; give the path of its file"));
    }
    let bytes = std::fs::read(path).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot read {}: {error}", path.display()))
    })?;
    Ok(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).to_vec())
}
