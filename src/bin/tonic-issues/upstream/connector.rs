//! Opens a socket to an upstream, with TLS where it is asked for.

use std::{
    fmt, io,
    net::SocketAddr,
    path::PathBuf,
    sync::{PoisonError, RwLock},
    time::Duration,
};

use http::Uri;
use socket2::{SockRef, TcpKeepalive};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
};
use tokio_rustls::{TlsConnector, rustls::pki_types::ServerName};

use super::stats::Stats;
use crate::{pem, positive_duration};

/// These find a host that is gone, and leave alone a process that is only slow.
const TCP_KEEPALIVE: TcpKeepalive =
    TcpKeepalive::new().with_time(Duration::from_secs(30)).with_interval(Duration::from_secs(5));

/// An upstream as `--upstream` names it.
#[derive(Clone, PartialEq)]
pub(super) enum Target {
    Host(Uri),
    Unix(PathBuf),
}

/// One server: a target, and for a host one of its addresses.
#[derive(Clone, PartialEq)]
pub(super) struct Address {
    pub target: Target,
    pub socket: Option<SocketAddr>,
}

#[derive(Clone)]
pub(super) struct Tls {
    pub connector: TlsConnector,
    /// What the certificate must say, if not the host.
    pub name: Option<ServerName<'static>>,
}

#[derive(clap::Args, Clone, Copy)]
#[group(skip)]
pub(super) struct Timers {
    /// How long a connection may take, and how long --reflect waits for the upstream to come up
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = positive_duration)]
    pub connect_timeout: Duration,
    /// The pause between two health checks of an upstream
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = positive_duration)]
    pub health_interval: Duration,
    /// How long a health check may take, before a new connection shows if the upstream is only busy
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = positive_duration)]
    pub health_timeout: Duration,
    /// How long an upstream may be frozen, before the calls that still wait for it are failed
    #[arg(long, value_name = "TIME", default_value = "10m", value_parser = positive_duration)]
    pub abandon_after: Duration,
    /// The pause between two look-ups of an upstream's host name
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = positive_duration)]
    pub resolve_interval: Duration,
}

pub(super) struct Connector {
    /// A reload changes these, for the connections that are made from then on.
    settings: RwLock<(Option<Tls>, Timers)>,
    pub stats: Stats,
}

pub(super) trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

impl Target {
    pub fn is_tls(&self) -> bool {
        matches!(self, Self::Host(uri) if uri.scheme_str() == Some("https"))
    }

    /// The host, without the brackets of IPv6, and the port.
    pub fn host(&self) -> Option<(&str, u16)> {
        let Self::Host(uri) = self else { return None };
        Some((
            uri.host()?.trim_matches(['[', ']']),
            uri.port_u16().unwrap_or(if self.is_tls() { 443 } else { 80 }),
        ))
    }

    /// The scheme and the authority of its requests.
    pub fn origin(&self) -> Uri {
        match self {
            Self::Host(uri) => uri.clone(),
            Self::Unix(_) => Uri::from_static("http://localhost"),
        }
    }
}

impl Connector {
    pub fn new(tls: Option<Tls>, timers: Timers, stats: Stats) -> Self {
        Self { settings: (tls, timers).into(), stats }
    }

    pub fn set(&self, tls: Option<Tls>, timers: Timers) {
        *self.settings.write().unwrap_or_else(PoisonError::into_inner) = (tls, timers);
    }

    pub fn timers(&self) -> Timers {
        self.settings.read().unwrap_or_else(PoisonError::into_inner).1
    }

    pub async fn open(&self, address: &Address) -> io::Result<Box<dyn Socket>> {
        let stream = match (&address.target, address.socket) {
            #[cfg(unix)]
            (Target::Unix(path), _) => {
                return Ok(Box::new(tokio::net::UnixStream::connect(path).await?));
            }
            (_, Some(socket)) => TcpStream::connect(socket).await?,
            (_, None) => return Err(io::ErrorKind::Unsupported.into()),
        };
        stream.set_nodelay(true)?;
        SockRef::from(&stream).set_tcp_keepalive(&TCP_KEEPALIVE)?;

        let tls = self.settings.read().unwrap_or_else(PoisonError::into_inner).0.clone();
        let (Some(tls), Some((host, _))) =
            (tls.filter(|_| address.target.is_tls()), address.target.host())
        else {
            return Ok(Box::new(stream));
        };
        let name =
            tls.name.map_or_else(|| host.to_owned().try_into(), Ok).map_err(io::Error::other)?;
        Ok(Box::new(tls.connector.connect(name, stream).await.map_err(pem::with_advice)?))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Host(uri) => uri.fmt(f),
            Self::Unix(path) => write!(f, "unix:{}", path.display()),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.socket {
            Some(socket) => socket.fmt(f),
            None => self.target.fmt(f),
        }
    }
}
