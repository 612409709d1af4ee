//! The servers behind the gateway, and how to reach them.

use std::{path::PathBuf, sync::Arc, time::Duration};

use http::Uri;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, pki_types::ServerName};

use super::connector::{Target, Tls};
use crate::{Error, pem};

#[derive(clap::Args)]
#[command(next_help_heading = "Upstream")]
#[group(skip)]
pub(crate) struct Flags {
    /// A gRPC server, such as http://127.0.0.1:50051 or unix:/run/api.sock. Calls are balanced over
    /// several, and over every address of a host name
    #[arg(long, value_name = "URL", value_delimiter = ',', value_parser = url)]
    upstream: Vec<Target>,
    /// How long a connection may take, and how long --reflect waits for the upstream to come up
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = crate::positive_duration)]
    pub connect_timeout: Duration,
    /// The PEM certificates to trust for an https upstream [default: the system's]
    #[arg(long, value_name = "FILE")]
    upstream_ca: Option<PathBuf>,
    /// The name that an https upstream's certificate must have [default: its host]
    #[arg(long, value_name = "NAME")]
    upstream_server_name: Option<String>,
    /// The PEM certificate chain to show to an https upstream
    #[arg(long, value_name = "FILE", requires = "upstream_key")]
    upstream_cert: Option<PathBuf>,
    /// The PEM key of --upstream-cert
    #[arg(long, value_name = "FILE", requires = "upstream_cert")]
    upstream_key: Option<PathBuf>,
}

fn url(text: &str) -> Result<Target, &'static str> {
    if let Some(path) = text.trim().strip_prefix("unix:").filter(|path| !path.is_empty()) {
        return Ok(Target::Unix(path.strip_prefix("//").unwrap_or(path).into()));
    }
    let is_origin = |uri: &Uri| {
        let has_valid_port = |authority: &http::uri::Authority| {
            authority.port().is_some() || authority.as_str() == authority.host()
        };
        matches!(uri.scheme_str(), Some("http" | "https"))
            && uri
                .authority()
                .is_some_and(|authority| has_valid_port(authority) && !authority.host().is_empty())
            && uri.path_and_query().is_none_or(|path| path == "/")
    };
    text.trim()
        .parse()
        .ok()
        .filter(is_origin)
        .map(Target::Host)
        .ok_or("write it as http://HOST:PORT, https://HOST:PORT or unix:PATH")
}

impl Flags {
    /// At least one.
    pub(super) fn targets(&self) -> Result<&[Target], Error> {
        let expects_tls = self.upstream_ca.is_some()
            || self.upstream_cert.is_some()
            || self.upstream_server_name.is_some();
        match self.upstream.iter().find(|target| expects_tls && !target.is_tls()) {
            Some(plain) => Err(format!(
                "the upstream's TLS flags do nothing for {plain}: start it with https://"
            )
            .into()),
            None if self.upstream.is_empty() => {
                Err("there is no upstream: give one, such as --upstream http://127.0.0.1:50051"
                    .into())
            }
            None => Ok(&self.upstream),
        }
    }

    /// Reads the certificates, if any upstream needs them.
    pub(super) fn tls(&self) -> Result<Option<Tls>, Error> {
        if !self.upstream.iter().any(Target::is_tls) {
            return Ok(None);
        }
        let roots = match &self.upstream_ca {
            Some(path) => pem::roots("--upstream-ca", path)?,
            None => {
                let mut roots = RootCertStore::empty();
                if roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs).0
                    == 0
                {
                    return Err(
                        "the system has no certificates to trust: give --upstream-ca".into()
                    );
                }
                roots
            }
        };
        let builder = ClientConfig::builder_with_provider(pem::provider())
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots);
        let mut config = match (&self.upstream_cert, &self.upstream_key) {
            (Some(chain), Some(key)) => builder
                .with_client_auth_cert(
                    pem::certificates("--upstream-cert", chain)?,
                    pem::key("--upstream-key", key)?,
                )
                .map_err(|error| {
                    format!("--upstream-key does not go with --upstream-cert: {error}")
                })?,
            _ => builder.with_no_client_auth(),
        };
        config.alpn_protocols = vec![b"h2".to_vec()];
        let name = self.upstream_server_name.clone().map(ServerName::try_from).transpose();
        let name =
            name.map_err(|_| "--upstream-server-name is neither a host name nor an address")?;
        Ok(Some(Tls { connector: Arc::new(config).into(), name }))
    }
}
