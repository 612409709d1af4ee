//! TLS toward callers.

use std::{path::PathBuf, sync::Arc};

use tokio_rustls::{
    TlsAcceptor,
    rustls::{ServerConfig, server::WebPkiClientVerifier},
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
        let verifier = match &self.tls_client_ca {
            None => WebPkiClientVerifier::no_client_auth(),
            Some(path) => {
                let roots = pem::roots("--tls-client-ca", path)?;
                WebPkiClientVerifier::builder_with_provider(roots.into(), pem::provider())
                    .build()?
            }
        };
        let mut config = ServerConfig::builder_with_provider(pem::provider())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(verifier)
            .with_single_cert(pem::certificates("--tls-cert", chain)?, pem::key("--tls-key", key)?)
            .map_err(|error| format!("--tls-key does not go with --tls-cert: {error}"))?;
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(Some(Arc::new(config).into()))
    }
}
