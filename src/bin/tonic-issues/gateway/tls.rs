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
    #[arg(long, value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// The PEM key of --tls-cert
    #[arg(long, value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// Lets in only callers with a certificate that one of these PEM certificates signed
    #[arg(long, value_name = "FILE")]
    tls_client_ca: Option<PathBuf>,
    /// Gives the upstream each caller's certificate in x-forwarded-client-cert, and removes a caller's
    /// own header of that name
    #[arg(long)]
    pub forward_client_cert: bool,
}

impl Flags {
    pub fn acceptor(&self) -> Result<Option<TlsAcceptor>, Error> {
        if self.forward_client_cert && self.tls_client_ca.is_none() {
            Err(
                "--forward-client-cert needs --tls-client-ca, or no caller is asked for a certificate",
            )?;
        }
        let (chain, key) = match (&self.tls_cert, &self.tls_key, &self.tls_client_ca) {
            (Some(chain), Some(key), _) => (chain, key),
            (None, None, None) => return Ok(None),
            (None, None, Some(_)) => Err("--tls-client-ca needs --tls-cert and --tls-key")?,
            _ => Err("--tls-cert and --tls-key go together: give both")?,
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
