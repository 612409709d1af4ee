//! The servers behind the gateway, and how to reach them.

use std::{path::PathBuf, time::Duration};

use http::Uri;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};

use super::{Error, pem};

/// Trailers over the budget have to arrive before they can be cut down to it.
const MAX_HEADER_BYTES: u32 = 1 << 20;
const TCP_KEEPALIVE: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
#[command(next_help_heading = "Upstream")]
#[group(skip)]
pub(super) struct Flags {
    /// A gRPC server, such as http://127.0.0.1:50051. Calls are balanced over several
    #[arg(long, value_name = "URL", value_delimiter = ',', value_parser = url)]
    upstream: Vec<Uri>,
    /// How long a connection may take, and how long --reflect waits for the upstream to come up
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = super::positive_duration)]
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

fn url(text: &str) -> Result<Uri, &'static str> {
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
        .ok_or("write it as http://HOST:PORT or https://HOST:PORT")
}

impl Flags {
    /// At least one endpoint.
    pub fn endpoints(&self) -> Result<Vec<Endpoint>, Error> {
        if self.upstream.is_empty() {
            return Err(
                "there is no upstream: give one, such as --upstream http://127.0.0.1:50051".into(),
            );
        }
        self.upstream.iter().map(|uri| self.endpoint(uri)).collect()
    }

    fn endpoint(&self, uri: &Uri) -> Result<Endpoint, Error> {
        let endpoint = Endpoint::from(uri.clone())
            .connect_timeout(self.connect_timeout)
            .tcp_keepalive(Some(TCP_KEEPALIVE))
            .http2_max_header_list_size(MAX_HEADER_BYTES);
        let expects_tls = self.upstream_ca.is_some()
            || self.upstream_cert.is_some()
            || self.upstream_server_name.is_some();
        match (uri.scheme_str(), expects_tls) {
            (Some("https"), _) => (endpoint.tls_config(self.tls()?)).map_err(|error| {
                format!("cannot set up TLS for {uri}: {}", crate::causes(&error)).into()
            }),
            (_, true) => Err(format!(
                "the upstream's TLS flags do nothing for {uri}: start it with https://"
            )
            .into()),
            (_, false) => Ok(endpoint),
        }
    }

    fn tls(&self) -> Result<ClientTlsConfig, Error> {
        let mut tls = ClientTlsConfig::new().timeout(self.connect_timeout);
        tls = match &self.upstream_ca {
            Some(path) => tls.ca_certificate(Certificate::from_pem(
                pem::certificates("--upstream-ca", path)?.text,
            )),
            None => tls.with_native_roots(),
        };
        if let (Some(chain), Some(key)) = (&self.upstream_cert, &self.upstream_key) {
            let chain = pem::certificates("--upstream-cert", chain)?.text;
            tls = tls.identity(Identity::from_pem(chain, pem::key("--upstream-key", key)?.text));
        }
        Ok(self.upstream_server_name.iter().fold(tls, ClientTlsConfig::domain_name))
    }
}

/// A channel that connects when it is first used, and again whenever it has to.
pub(super) fn channel(endpoints: &[Endpoint]) -> Channel {
    match endpoints {
        [only] => only.connect_lazy(),
        several => Channel::balance_list(several.iter().cloned()),
    }
}
