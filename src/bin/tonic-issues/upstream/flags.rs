//! The servers behind the gateway, and how to reach them.

use std::{cmp::Reverse, path::PathBuf, sync::Arc, time::Duration};

use http::Uri;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, pki_types::ServerName};

use super::connector::{Target, Timers, Tls};
use crate::{Error, pem};

#[derive(clap::Args)]
#[command(next_help_heading = "Upstream")]
#[group(skip)]
pub(crate) struct Flags {
    /// A gRPC server, such as http://127.0.0.1:50051 or unix:/run/api.sock. Calls are balanced over
    /// several replicas, and over every address of a host name
    #[arg(long, value_name = "URL", value_delimiter = ',', value_parser = url)]
    upstream: Vec<Target>,
    /// A server for some services only, as in shop.v1.*=http://127.0.0.1:50052 or shop.v1.Orders=URL.
    /// The longest name wins, and the rest go to --upstream
    #[arg(long, value_name = "NAME=URL", value_delimiter = ',', value_parser = route)]
    upstream_for: Vec<(String, Target)>,
    #[command(flatten)]
    timers: Timers,
    /// The PEM certificates to trust for an https upstream [default: the system's]
    #[arg(long, value_name = "FILE")]
    upstream_ca: Option<PathBuf>,
    /// The name that an https upstream's certificate must have [default: its host]
    #[arg(long, value_name = "NAME")]
    upstream_server_name: Option<String>,
    /// The PEM certificate chain to show to an https upstream
    #[arg(long, value_name = "FILE")]
    upstream_cert: Option<PathBuf>,
    /// The PEM key of --upstream-cert
    #[arg(long, value_name = "FILE")]
    upstream_key: Option<PathBuf>,
}

/// The flags, checked.
#[derive(Clone)]
pub(crate) struct Plan {
    /// Replicas by the pattern of their services, the most specific first.
    pub(super) routes: Vec<(String, Vec<Target>)>,
    pub(super) tls: Option<Tls>,
    pub(super) timers: Timers,
}

impl Plan {
    pub fn patterns(&self) -> impl Iterator<Item = &str> {
        self.routes.iter().map(|(pattern, _)| pattern.as_str())
    }

    pub fn connect_timeout(&self) -> Duration {
        self.timers.connect_timeout
    }
}

fn route(text: &str) -> Result<(String, Target), &'static str> {
    let is_name =
        |name: &str| name.bytes().all(|it| it.is_ascii_alphanumeric() || b"._".contains(&it));
    let is_pattern = |it: &str| !it.is_empty() && is_name(it.strip_suffix('*').unwrap_or(it));
    let (pattern, target) = (text.split_once('=').filter(|it| is_pattern(it.0.trim())))
        .ok_or("write it as shop.v1.Orders=URL, or with a * at the name's end")?;
    Ok((pattern.trim().to_owned(), url(target)?))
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
    pub fn plan(&self) -> Result<Plan, Error> {
        let mut routes: Vec<(String, Vec<Target>)> = Vec::new();
        let rest = self.upstream.iter().map(|target| ("*".to_owned(), target.clone()));
        for (pattern, target) in self.upstream_for.iter().cloned().chain(rest) {
            match routes.iter_mut().find(|it| it.0 == pattern) {
                Some((_, targets)) => targets.push(target),
                None => routes.push((pattern, vec![target])),
            }
        }
        routes.sort_by_key(|(it, _)| (Reverse(it.trim_end_matches('*').len()), it.ends_with('*')));
        let targets: Vec<_> = routes.iter().flat_map(|(_, targets)| targets).collect();
        let expects_tls = self.upstream_ca.is_some()
            || self.upstream_cert.is_some()
            || self.upstream_key.is_some()
            || self.upstream_server_name.is_some();
        // One server may have TLS and another not, but replicas are alike.
        let has_tls = |targets: &[Target]| targets.iter().any(Target::is_tls);
        let is_any_tls = targets.iter().any(|target| target.is_tls());
        let checked = routes.iter().filter(|it| expects_tls && (has_tls(&it.1) || !is_any_tls));
        if let Some(plain) = checked.flat_map(|it| &it.1).find(|target| !target.is_tls()) {
            Err(format!(
                "the upstream's TLS flags do nothing for {plain}: start it with https://"
            ))?;
        }
        if targets.is_empty() {
            Err("there is no upstream: give one, such as --upstream http://127.0.0.1:50051")?;
        }
        Ok(Plan { tls: is_any_tls.then(|| self.tls()).transpose()?, routes, timers: self.timers })
    }

    fn tls(&self) -> Result<Tls, Error> {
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
            (None, None) => builder.with_no_client_auth(),
            _ => Err("--upstream-cert and --upstream-key go together: give both")?,
        };
        config.alpn_protocols = vec![b"h2".to_vec()];
        let name = self.upstream_server_name.clone().map(ServerName::try_from).transpose();
        let name =
            name.map_err(|_| "--upstream-server-name is neither a host name nor an address")?;
        Ok(Tls { connector: Arc::new(config).into(), name })
    }
}
