//! Serves HTTP/1 or HTTP/2 on one connection.

use std::{
    net::SocketAddr,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use futures_util::{StreamExt, TryFutureExt, stream::FuturesUnordered};
use http::{HeaderValue, Request, Version, header};
use hyper::{body::Incoming, service::service_fn};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::conn::auto,
};
use prometheus_client::metrics::gauge::Gauge;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    sync::{Notify, OwnedSemaphorePermit, Semaphore, watch},
    time::{sleep, timeout},
};
use tonic::body::Body;

use super::{
    super::admission::OverCapacity,
    activity::Activity,
    flags::Limits,
    response::{Executor, ResponseBody},
    socket::Socket,
};
use crate::gateway::{forwarded::Peer, front::Front};

/// Closing an idle connection loses a request that is on its way, so it gets this long to arrive.
pub(super) const LAST_CALL: Duration = Duration::from_millis(500);
const MAX_STREAMS: u32 = 1024;
/// A balancer puts many callers on one connection. Its window holds 128 uploads that are stuck.
const STREAM_WINDOW: u32 = 256 << 10;
const CONNECTION_WINDOW: u32 = 128 * STREAM_WINDOW;
const SEND_BUFFER_BYTES: usize = 64 << 10;
/// Headers up to this much over the limit are read, so that the refusal can be an envelope.
const EXCESS_HEADER_BYTES: usize = 120 << 10;
/// A connection over the cap waits for this many rounds of closing idle ones.
const CROWDED_ROUNDS: usize = 4;
const CROWDED_ROUND: Duration = Duration::from_millis(400);

pub(super) struct Server {
    pub front: Arc<Front>,
    pub limits: Limits,
    pub is_draining: AtomicBool,
    http: auto::Builder<Executor>,
    seats: Arc<Semaphore>,
    crowding: Notify,
    open: Gauge,
}

impl Server {
    pub fn new(front: Arc<Front>, limits: Limits, open: Gauge) -> Self {
        let readable = limits.max_header_size.saturating_add(EXCESS_HEADER_BYTES);
        let mut http = auto::Builder::new(Executor(limits.write_timeout));
        http.http1().header_read_timeout(None).max_buf_size(readable);
        // A peer that stalls inside a block of headers cannot answer a ping.
        http.http2()
            .timer(TokioTimer::new())
            .keep_alive_interval(limits.header_timeout)
            .keep_alive_timeout(limits.header_timeout)
            .max_concurrent_streams(MAX_STREAMS)
            .max_pending_accept_reset_streams(MAX_STREAMS as usize)
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_send_buf_size(SEND_BUFFER_BYTES)
            .max_header_list_size(readable.try_into().unwrap_or(u32::MAX));
        let seats = Semaphore::new(limits.max_connections).into();
        Self {
            front,
            limits,
            is_draining: AtomicBool::new(false),
            http,
            seats,
            crowding: Notify::new(),
            open,
        }
    }

    pub async fn accept(
        self: Arc<Self>,
        stream: TcpStream,
        peer: SocketAddr,
        closing: watch::Receiver<()>,
    ) {
        let (seat, activity) = (self.seat().await, Arc::new(Activity::default()));
        let socket = Socket::new(stream, activity.clone(), self.limits.write_timeout);
        let address = HeaderValue::try_from(peer.ip().to_canonical().to_string());
        let caller = |is_tls| Peer {
            address: address.unwrap_or(HeaderValue::from_static("unknown")),
            is_tls,
        };
        self.open.inc();
        match self.front.tls() {
            None => self.converse(socket, caller(false), &activity, seat.is_some(), closing).await,
            // Boxed, since TLS would make every connection's task several kilobytes larger.
            Some(tls) => Box::pin(async {
                tokio::select! {
                    shaken = tls.accept(socket) => match shaken {
                        Ok(stream) => self.converse(stream, caller(true), &activity, seat.is_some(), closing).await,
                        Err(error) => tracing::debug!(target: "tonic_issues", %peer, %error, "a TLS handshake failed"),
                    },
                    () = activity.timed_out(&self.limits, &self.crowding) => {
                        tracing::debug!(target: "tonic_issues", %peer, "a TLS handshake timed out")
                    }
                }
            }).await,
        }
        self.open.dec();
    }

    /// At the cap, connections with no call make room.
    async fn seat(&self) -> Option<OwnedSemaphorePermit> {
        if let Ok(seat) = self.seats.clone().try_acquire_owned() {
            return Some(seat);
        }
        for _ in 0..CROWDED_ROUNDS {
            self.crowding.notify_waiters();
            if let Ok(seat) = timeout(CROWDED_ROUND, self.seats.clone().acquire_owned()).await {
                return seat.ok();
            }
        }
        None
    }

    async fn converse(
        self: &Arc<Self>,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        peer: Peer,
        activity: &Arc<Activity>,
        is_seated: bool,
        mut closing: watch::Receiver<()>,
    ) {
        let service = service_fn(|mut request: Request<Incoming>| {
            let version = request.version();
            let (call, server) = (activity.start_call(version < Version::HTTP_2), self.clone());
            if !is_seated {
                request
                    .extensions_mut()
                    .insert(OverCapacity("max_connections", self.limits.max_connections));
            }
            self.front.call(request.map(Body::new), &peer).map_ok(move |mut response| {
                if version < Version::HTTP_2 && (!is_seated || server.is_draining.load(Relaxed)) {
                    response
                        .headers_mut()
                        .insert(header::CONNECTION, HeaderValue::from_static("close"));
                }
                response.map(|body| ResponseBody::new(body, version, call))
            })
        });

        let mut connection = pin!(self.http.serve_connection(TokioIo::new(stream), service));
        // In a set of its own, which polls it only when it is woken, and not for every call.
        let mut ending = FuturesUnordered::from_iter([async {
            tokio::select! {
                () = activity.timed_out(&self.limits, &self.crowding) => {}
                () = sleep(2 * LAST_CALL), if !is_seated => {}
                _ = closing.changed() => {}
            }
        }]);
        tokio::select! {
            biased;
            _ = &mut connection => return,
            _ = ending.next() => {}
        }
        connection.as_mut().graceful_shutdown();
        // After its last call, what is left to write gets the time that any write does.
        let mut waited = Duration::ZERO;
        while timeout(LAST_CALL, &mut connection).await.is_err() && activity.has_had_calls() {
            waited = if activity.has_open_calls() { Duration::ZERO } else { waited + LAST_CALL };
            if waited >= self.limits.write_timeout || (activity.is_mid_head() && !waited.is_zero())
            {
                return;
            }
        }
    }
}
