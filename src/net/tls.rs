//! The one TLS configuration behind a profile's https and wss connections.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::sync::OnceCell;

use super::Host;
use crate::domain::{Cause, VenueError};

/// Built on first use, because reading the platform's roots is slow and the sandbox needs none.
#[derive(Clone, Default)]
pub struct Tls {
    ca_file: Option<PathBuf>,
    config: Arc<OnceCell<Arc<ClientConfig>>>,
}

/// Shared by every profile, since the platform's roots take megabytes and milliseconds to load.
static PLATFORM: OnceCell<Arc<ClientConfig>> = OnceCell::const_new();
static PLAIN: OnceCell<Arc<ClientConfig>> = OnceCell::const_new();

enum Roots<'a> {
    Platform,
    File(&'a Path),
    Nobody,
}

impl Tls {
    /// Trusts the certificates of `ca_file` alone, or else the platform's.
    pub fn new(ca_file: Option<PathBuf>) -> Self {
        Self { ca_file, config: Arc::default() }
    }

    pub(super) async fn config_for(&self, host: &Host) -> Result<Arc<ClientConfig>, VenueError> {
        if !host.is_encrypted() {
            return PLAIN.get_or_try_init(|| async { build(Roots::Nobody) }).await.cloned();
        }
        let ca_file = self.ca_file.clone();
        let load = move || build(ca_file.as_deref().map_or(Roots::Platform, Roots::File));
        let loaded = || async { tokio::task::spawn_blocking(load).await.map_err(unavailable)? };
        let config = if self.ca_file.is_some() { &self.config } else { &PLATFORM };
        config.get_or_try_init(loaded).await.cloned()
    }
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but is quick to build")]
pub fn crypto_provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn build(roots: Roots) -> Result<Arc<ClientConfig>, VenueError> {
    let builder = ClientConfig::builder_with_provider(crypto_provider())
        .with_safe_default_protocol_versions()
        .map_err(unavailable)?;
    let builder = match roots {
        Roots::Platform => builder.with_platform_verifier().map_err(unavailable)?,
        Roots::File(path) => builder.with_root_certificates(read_roots(path).map_err(|reason| {
            let what = format!("The CA file {} cannot be used: {reason}.", path.display());
            VenueError::new(Cause::Profile, format!("{what} Name a file of PEM certificates."))
        })?),
        Roots::Nobody => builder.with_root_certificates(RootCertStore::empty()),
    };
    Ok(Arc::new(builder.with_no_client_auth()))
}

fn read_roots(path: &Path) -> Result<RootCertStore, Box<dyn std::error::Error>> {
    let mut roots = RootCertStore::empty();
    for certificate in CertificateDer::pem_file_iter(path)? {
        roots.add(certificate?)?;
    }
    if roots.is_empty() { Err("it holds no certificate".into()) } else { Ok(roots) }
}

fn unavailable(reason: impl std::fmt::Display) -> VenueError {
    let cure = "Check that this system's CA certificates are installed.";
    VenueError::new(Cause::Unreachable, format!("TLS could not be set up: {reason}. {cure}"))
}
