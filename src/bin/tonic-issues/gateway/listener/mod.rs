//! Accepts connections, keeps their number within a cap, and drains them.
//!
//! tonic's own server has none of the timeouts that a stranger's connection needs, so this one is
//! made of hyper and h2.

mod activity;
mod connection;
mod conversation;
mod flags;
mod http1;
mod http2;
mod preface;
mod response;
mod socket;
mod workers;

use std::{
    io::{self, ErrorKind},
    net::{SocketAddr, ToSocketAddrs},
    pin::pin,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use connection::{LAST_CALL, Server};
pub(super) use flags::{Flags, Limits};
use prometheus_client::metrics::gauge::Gauge;
use tokio::{
    net::{TcpListener, TcpSocket, TcpStream},
    sync::{Semaphore, watch},
    time::{sleep, timeout},
};

pub(super) use workers::Workers;

use super::{front::Front, room::Room};
use crate::Error;

/// The pause after a failed accept, which mostly means that file descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const BACKLOG: u32 = 4096;

pub(super) fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let found = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("write it as HOST:PORT, such as 127.0.0.1:8080")
}

pub(super) struct Listener {
    socket: TcpListener,
    server: Arc<Server>,
}

impl Listener {
    pub fn bind(
        flag: &str,
        address: SocketAddr,
        front: Arc<Front>,
        limits: Limits,
        room: Arc<Room>,
        open: Gauge,
    ) -> Result<Self, Error> {
        let bind = || {
            let socket =
                if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
            socket.set_reuseaddr(cfg!(unix))?;
            socket.bind(address).and_then(|()| socket.listen(BACKLOG))
        };
        let socket = bind().map_err(|error| match error.kind() {
            ErrorKind::AddrInUse => {
                format!("{address} is in use: stop what listens there, or give another {flag}")
            }
            _ => format!("cannot listen on {address}: {error}: give another {flag}"),
        })?;
        Ok(Self { socket, server: Server::new(front, limits, room, open).into() })
    }

    pub fn url(&self) -> io::Result<String> {
        let scheme = if self.server.front.tls().is_some() { "https" } else { "http" };
        Ok(format!("{scheme}://{}", self.socket.local_addr()?))
    }

    /// Serves until `stop`, and then until the open calls have finished or the time that it gives is up.
    pub async fn serve(self, workers: Workers, stop: impl Future<Output = Duration>) {
        let Self { socket, server } = self;
        // Each connection holds a receiver, so the sender also knows when all have closed.
        let closing = watch::Sender::new(());
        let descriptors =
            Arc::new(Semaphore::new(server.limits.max_connections + flags::REFUSED_AT_ONCE));
        let start = |(stream, peer): (TcpStream, SocketAddr), descriptor| {
            let (server, closing) = (server.clone(), closing.subscribe());
            workers.serve(stream, move |stream| async move {
                server.accept(stream, peer, closing).await;
                drop(descriptor);
            });
        };
        let mut stop = pin!(stop);
        let drain_timeout = loop {
            let next =
                async { (descriptors.clone().acquire_owned().await.ok(), socket.accept().await) };
            tokio::select! {
                time = &mut stop => break time,
                (descriptor, accepted) = next => match accepted {
                    Ok(connection) => start(connection, descriptor),
                    Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                    Err(error) => {
                        tracing::warn!(target: "tonic_issues", %error, "cannot accept a connection");
                        sleep(ACCEPT_PAUSE).await;
                    }
                },
            }
        };

        server.is_draining.store(true, Ordering::Relaxed);
        backlog(socket).into_iter().for_each(|connection| start(connection, None));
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
