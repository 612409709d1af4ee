//! TLS toward callers.

use std::{path::PathBuf, sync::Arc};

use tokio_rustls::{
    TlsAcceptor,
    rustls::{RootCertStore, ServerConfig, crypto::ring, server::WebPkiClientVerifier},
};

use crate::{Error, pem};

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Flags {
    /// Serves TLS with this PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The PEM key of --tls-cert
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Lets in only callers with a certificate that one of these PEM certificates signed
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_client_ca: Option<PathBuf>,
}

impl Flags {
    pub fn acceptor(&self) -> Result<Option<TlsAcceptor>, Error> {
        let (Some(chain), Some(key)) = (&self.tls_cert, &self.tls_key) else {
            return Ok(None);
        };
        // It has no post-quantum key exchange. tonic's side uses it too, and it is quick to build.
        #[allow(deprecated)]
        let provider = Arc::new(ring::default_provider());
        let verifier = match &self.tls_client_ca {
            None => WebPkiClientVerifier::no_client_auth(),
            Some(path) => {
                let mut roots = RootCertStore::empty();
                for root in pem::certificates("--tls-client-ca", path)?.parsed {
                    roots
                        .add(root)
                        .map_err(|error| format!("--tls-client-ca {}: {error}", path.display()))?;
                }
                WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                    .build()?
            }
        };
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(verifier)
            .with_single_cert(
                pem::certificates("--tls-cert", chain)?.parsed,
                pem::key("--tls-key", key)?.parsed,
            )
            .map_err(|error| format!("--tls-key does not go with --tls-cert: {error}"))?;
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(Some(Arc::new(config).into()))
    }
}
