//! One caller's connection, from its seat to its close.
//!
//! ```text
//! opening (TLS, and which HTTP it is) ──> ready ──idleness or a stop──> draining ──> closed
//! ```

use std::{
    net::SocketAddr,
    pin::Pin,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use prometheus_client::metrics::gauge::Gauge;
use tokio::{
    net::TcpStream,
    sync::{Notify, OwnedSemaphorePermit, Semaphore, watch},
    time::{sleep, timeout},
};

use super::{
    activity::Activity,
    conversation::{Caller, Conversation, Stream},
    flags::Limits,
    http1, http2,
    preface::Sniffed,
    socket::Socket,
};
use crate::{
    gateway::{forwarded::Peer, front::Front, room::Room},
    pem,
};

/// Closing an idle connection loses a request that is on its way, so it gets this long to arrive.
pub(super) const LAST_CALL: Duration = Duration::from_millis(500);
/// A connection over the cap waits for this many rounds of closing idle ones.
const CROWDED_ROUNDS: usize = 4;
const CROWDED_ROUND: Duration = Duration::from_millis(400);

pub(super) struct Server {
    pub front: Arc<Front>,
    pub limits: Limits,
    pub is_draining: Arc<AtomicBool>,
    room: Arc<Room>,
    seats: Arc<Semaphore>,
    crowding: Notify,
    open: Gauge,
}

type Ready = Pin<Box<dyn Conversation>>;

impl Server {
    pub fn new(front: Arc<Front>, limits: Limits, room: Arc<Room>, open: Gauge) -> Self {
        let (seats, is_draining) = (Semaphore::new(limits.max_connections).into(), Arc::default());
        Self { front, limits, is_draining, room, seats, crowding: Notify::new(), open }
    }

    pub async fn accept(
        self: Arc<Self>,
        stream: TcpStream,
        address: SocketAddr,
        mut closing: watch::Receiver<()>,
    ) {
        let (seat, activity) = (self.seat().await, Activity::new(address));
        let caller = Caller {
            front: self.front.clone(),
            limits: self.limits,
            peer: Peer::new(address),
            activity: activity.clone(),
            is_seated: seat.is_some(),
        };
        self.open.inc();
        // In a set of its own, which polls it only when it is woken, and not for every call.
        let mut ending = FuturesUnordered::from_iter([async {
            tokio::select! {
                () = activity.timed_out(&self.limits, &self.crowding) => {}
                () = sleep(2 * LAST_CALL), if seat.is_none() => {}
                _ = closing.changed() => {}
            }
        }]);
        let opened = tokio::select! {
            biased;
            // Boxed, since TLS would make every connection's task several kilobytes larger.
            opened = Box::pin(self.open(stream, caller)) => opened,
            _ = ending.next() => None,
        };
        if let Some(mut conversation) = opened {
            tokio::select! {
                biased;
                () = &mut conversation => {}
                _ = ending.next() => self.drain(conversation, &activity).await,
            }
        }
        self.open.dec();
    }

    async fn open(&self, stream: TcpStream, mut caller: Caller) -> Option<Ready> {
        let socket = Socket::new(stream, caller.activity.clone(), self.limits.write_timeout);
        let Some(tls) = self.front.tls() else {
            return self.begin(socket, caller).await;
        };
        match tls.accept(socket).await.map_err(pem::with_advice) {
            Ok(stream) => {
                caller.peer.set_tls(stream.get_ref().1.peer_certificates());
                self.begin(stream, caller).await
            }
            Err(error) => {
                tracing::debug!(target: "tonic_issues", peer = %caller.peer.socket, %error, "a TLS handshake failed");
                None
            }
        }
    }

    async fn begin(&self, stream: impl Stream, caller: Caller) -> Option<Ready> {
        let stream = Sniffed::read(stream).await.ok()?;
        Some(match stream.is_http2() {
            true => Box::pin(http2::converse(stream, caller, self.room.clone()).await?),
            false => Box::pin(http1::converse(stream, caller, self.is_draining.clone())),
        })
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

    async fn drain(&self, mut conversation: Ready, activity: &Activity) {
        conversation.as_mut().drain();
        // After its last call, what is left to write gets the time that any write does.
        let mut waited = Duration::ZERO;
        while timeout(LAST_CALL, &mut conversation).await.is_err() && activity.has_had_calls() {
            let is_busy = activity.has_open_calls() || activity.is_congested();
            waited = if is_busy { Duration::ZERO } else { waited + LAST_CALL };
            if waited >= self.limits.write_timeout || (activity.is_mid_head() && !waited.is_zero())
            {
                return;
            }
        }
    }
}
