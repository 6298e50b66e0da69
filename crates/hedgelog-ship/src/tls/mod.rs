//! Trusted roots and the client's certificate, read and checked when an output opens.

mod trust;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, RootCertStore};

use self::trust::Trust;
use crate::address::Address;
use crate::invalid;

/// What an endpoint says of TLS.
#[derive(Clone, Debug, Default)]
pub(crate) struct TlsSettings {
    /// A PEM file.
    pub(crate) roots: Option<PathBuf>,
    /// The PEM files of the certificate chain and its key.
    pub(crate) identity: Option<(PathBuf, PathBuf)>,
    pub(crate) server_name: Option<String>,
}

impl TlsSettings {
    /// Any setting is an error for a connection that is not encrypted.
    pub(crate) fn check_unused(&self) -> io::Result<()> {
        if self.roots.is_some() || self.identity.is_some() {
            Err(invalid("certificates are set, but the URL's scheme does not use TLS"))
        } else if self.server_name.is_some() {
            Err(invalid("server_name is set, but the URL's scheme does not use TLS"))
        } else {
            Ok(())
        }
    }

    /// The name that the server at `address` must have, if it speaks TLS.
    pub(crate) fn name(&self, address: &Address) -> io::Result<Option<ServerName<'static>>> {
        let (name, problem) = match &self.server_name {
            _ if !address.is_tls() => return self.check_unused().map(|()| None),
            Some(name) => (name.trim(), "server_name is not a host's name or an IP address"),
            None => (&*address.host, "the URL's host is not valid for TLS"),
        };
        name.to_owned().try_into().map(Some).map_err(|_| invalid(problem))
    }

    /// Reads the files, and with `is_used` the system's roots if none are named.
    pub(crate) fn load(&self, is_used: bool) -> io::Result<ClientConfig> {
        let provider = provider();
        let named = self.roots.as_deref().map(read_roots).transpose()?.unwrap_or_default();
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(named.iter().cloned());
        if roots.is_empty() && is_used {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        }
        // A bare container has none.
        if roots.is_empty() {
            roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
        }
        let builder = ClientConfig::builder_with_provider(Arc::clone(&provider))
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Trust::new(
                roots,
                named,
                provider.clone(),
            )?));
        Ok(match &self.identity {
            Some((chain, key)) => {
                let identity = SingleCertAndKey::from(read_identity(chain, key, &provider)?);
                builder.with_client_cert_resolver(Arc::new(identity))
            }
            None => builder.with_no_client_auth(),
        })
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

fn read_identity(chain: &Path, key: &Path, provider: &CryptoProvider) -> io::Result<CertifiedKey> {
    let (certificates, pem) = (read_certificates(chain)?, read(key)?);
    let (chain, key) = (chain.display(), key.display());
    // The parser's own error may quote a line of the key.
    let der = PrivateKeyDer::from_pem_slice(&pem)
        .map_err(|_| invalid(format!("{key} holds no unencrypted private key in PEM form")))?;
    CertifiedKey::from_der(certificates, der, provider)
        .map_err(|error| invalid(format!("{key} is not a usable key for {chain}: {error}")))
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
