//! Accepts connections, serves HTTP/1 and HTTP/2 on them, and drains them.
//!
//! tonic's own server has no timeout on request headers, so this one is made of hyper's parts.

use std::{
    io::{self, ErrorKind},
    net::{SocketAddr, ToSocketAddrs},
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use http::{HeaderMap, HeaderName, HeaderValue, Request, Version, header};
use hyper::{body::Incoming, service::service_fn};
use hyper_util::{
    rt::{TokioExecutor, TokioIo, TokioTimer},
    server::conn::auto,
};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpStream},
    sync::watch,
    time::{sleep, timeout},
};
use tokio_rustls::TlsAcceptor;
use tonic::body::Body;
use tower::ServiceExt;

use super::Stack;
use crate::Error;

const FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
/// Closing an idle connection loses a request that is on its way, so it gets this long to arrive.
const LAST_CALL: Duration = Duration::from_millis(500);
/// The pause after a failed accept, which mostly means that file descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const MAX_STREAMS: u32 = 1024;

pub(super) fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let found = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("write it as HOST:PORT, such as 127.0.0.1:8080")
}

pub(super) struct Listener {
    socket: TcpListener,
    server: Arc<Server>,
}

struct Server {
    http: auto::Builder<TokioExecutor>,
    tls: Option<TlsAcceptor>,
    header_timeout: Duration,
    is_draining: AtomicBool,
}

impl Listener {
    pub async fn bind(
        flag: &str,
        address: SocketAddr,
        tls: Option<TlsAcceptor>,
        header_timeout: Duration,
    ) -> Result<Self, Error> {
        let socket = TcpListener::bind(address).await.map_err(|error| match error.kind() {
            ErrorKind::AddrInUse => {
                format!("{address} is in use: stop what listens there, or give another {flag}")
            }
            _ => format!("cannot listen on {address}: {error}: give another {flag}"),
        })?;
        let mut http = auto::Builder::new(TokioExecutor::new());
        http.http1().timer(TokioTimer::new()).header_read_timeout(header_timeout);
        // A peer that stalls inside a block of headers cannot answer a ping.
        http.http2()
            .timer(TokioTimer::new())
            .keep_alive_interval(header_timeout)
            .keep_alive_timeout(header_timeout)
            .max_concurrent_streams(MAX_STREAMS);
        let server = Server { http, tls, header_timeout, is_draining: AtomicBool::new(false) };
        Ok(Self { socket, server: Arc::new(server) })
    }

    pub fn url(&self) -> io::Result<String> {
        let scheme = if self.server.tls.is_some() { "https" } else { "http" };
        Ok(format!("{scheme}://{}", self.socket.local_addr()?))
    }

    /// Serves until `stop`, and then until the open calls have finished.
    pub async fn serve(
        self,
        stack: Stack,
        stop: impl Future<Output = ()>,
        drain_timeout: Duration,
    ) {
        let Self { socket, server } = self;
        // Each connection holds a receiver, so the sender also knows when all have closed.
        let closing = watch::Sender::new(());
        let start = |(stream, peer): (TcpStream, SocketAddr)| {
            tokio::spawn(server.clone().accept(stream, peer, stack.clone(), closing.subscribe()));
        };
        let mut stop = pin!(stop);
        loop {
            tokio::select! {
                () = &mut stop => break,
                accepted = socket.accept() => match accepted {
                    Ok(connection) => start(connection),
                    Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                    Err(error) => {
                        tracing::warn!(target: "tonic_issues", %error, "cannot accept a connection");
                        sleep(ACCEPT_PAUSE).await;
                    }
                },
            }
        }

        server.is_draining.store(true, Ordering::Relaxed);
        backlog(socket).into_iter().for_each(start);
        if timeout(LAST_CALL, closing.closed()).await.is_err() {
            closing.send_replace(());
            if timeout(drain_timeout, closing.closed()).await.is_err() {
                tracing::warn!(target: "tonic_issues", connections = closing.receiver_count(), "the drain timed out");
            }
        }
    }
}

/// Closes the socket, after taking the connections that the kernel has already let in.
fn backlog(socket: TcpListener) -> Vec<(TcpStream, SocketAddr)> {
    let Ok(socket) = socket.into_std() else {
        return Vec::new();
    };
    let next = || {
        let (stream, peer) = socket.accept().ok()?;
        stream.set_nonblocking(true).ok()?;
        Some((TcpStream::from_std(stream).ok()?, peer))
    };
    std::iter::from_fn(next).collect()
}

impl Server {
    async fn accept(
        self: Arc<Self>,
        stream: TcpStream,
        peer: SocketAddr,
        stack: Stack,
        closing: watch::Receiver<()>,
    ) {
        let _ = stream.set_nodelay(true);
        match &self.tls {
            None => self.converse(stream, peer, stack, closing).await,
            Some(tls) => match timeout(self.header_timeout, tls.accept(stream)).await {
                Ok(Ok(stream)) => self.converse(stream, peer, stack, closing).await,
                Ok(Err(error)) => {
                    tracing::debug!(target: "tonic_issues", %peer, %error, "a TLS handshake failed")
                }
                Err(_) => {
                    tracing::debug!(target: "tonic_issues", %peer, "a TLS handshake timed out")
                }
            },
        }
    }

    async fn converse(
        self: &Arc<Self>,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        peer: SocketAddr,
        stack: Stack,
        mut closing: watch::Receiver<()>,
    ) {
        let caller = HeaderValue::try_from(peer.ip().to_canonical().to_string()).ok();
        let has_called = AtomicBool::new(false);
        let service = service_fn(|mut request: Request<Incoming>| {
            has_called.store(true, Ordering::Relaxed);
            caller.iter().for_each(|caller| note_caller(request.headers_mut(), caller));
            let (server, is_http1) = (self.clone(), request.version() < Version::HTTP_2);
            let answer = stack.clone().oneshot(request.map(Body::new));
            async move {
                answer.await.map(|mut response| {
                    if is_http1 && server.is_draining.load(Ordering::Relaxed) {
                        response
                            .headers_mut()
                            .insert(header::CONNECTION, HeaderValue::from_static("close"));
                    }
                    response
                })
            }
        });

        let mut connection = pin!(self.http.serve_connection(TokioIo::new(stream), service));
        // hyper's timers only start once it knows the protocol.
        let silence = async {
            sleep(self.header_timeout).await;
            if has_called.load(Ordering::Relaxed) {
                std::future::pending().await
            }
        };
        tokio::select! {
            biased;
            _ = &mut connection => return,
            () = silence => {}
            _ = closing.changed() => {}
        }
        connection.as_mut().graceful_shutdown();
        if timeout(LAST_CALL, &mut connection).await.is_err() && has_called.load(Ordering::Relaxed)
        {
            let _ = connection.await;
        }
    }
}

/// Adds the peer's address to the end of `X-Forwarded-For`, in one line.
fn note_caller(headers: &mut HeaderMap, caller: &HeaderValue) {
    let mut list = Vec::new();
    for earlier in headers.get_all(FORWARDED_FOR) {
        list.extend([earlier.as_bytes(), b", "].concat());
    }
    let joined = (!list.is_empty())
        .then(|| HeaderValue::from_bytes(&[&list, caller.as_bytes()].concat()).ok());
    headers.insert(FORWARDED_FOR, joined.flatten().unwrap_or_else(|| caller.clone()));
}
