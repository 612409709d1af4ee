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

const TCP_KEEPALIVE: Duration = Duration::from_secs(30);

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

pub(super) struct Connector {
    pub tls: RwLock<Option<Tls>>,
    pub timeout: Duration,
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
        SockRef::from(&stream).set_tcp_keepalive(&TcpKeepalive::new().with_time(TCP_KEEPALIVE))?;

        let tls = self.tls.read().unwrap_or_else(PoisonError::into_inner).clone();
        let (Some(tls), Some((host, _))) =
            (tls.filter(|_| address.target.is_tls()), address.target.host())
        else {
            return Ok(Box::new(stream));
        };
        let name =
            tls.name.map_or_else(|| host.to_owned().try_into(), Ok).map_err(io::Error::other)?;
        Ok(Box::new(tls.connector.connect(name, stream).await?))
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
