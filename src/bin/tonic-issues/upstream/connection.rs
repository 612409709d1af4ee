//! One HTTP/2 connection to an upstream, and its keepalive.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use bytes::Bytes;
use h2::{
    Ping, PingPong, SendStream, StreamId,
    client::{ResponseFuture, SendRequest},
};
use http::Request;
use tokio::{
    sync::Notify,
    time::{Instant, sleep, timeout},
};

use super::connector::{Address, Connector};

/// What an upstream may send of one response before the caller has taken any.
pub(super) const STREAM_WINDOW: u32 = 128 << 10;
/// The connection's window holds that of every stream, so that none can use up another's.
const MAX_STREAMS: usize = 256;
/// Trailers over the budget have to arrive before they can be cut down to it.
const MAX_HEADER_BYTES: u32 = 1 << 20;

const PING_AFTER: Duration = Duration::from_secs(5);
const PING_TIMEOUT: Duration = Duration::from_secs(10);
/// gRPC's servers close a connection that pings more often than this while they send nothing.
const QUIET_PING_INTERVAL: Duration = Duration::from_secs(330);

/// A tonic server closes a connection, with all its calls, once 20 streams that it has not yet
/// taken up are reset.
const MAX_BLIND_RESETS: u32 = 10;

pub(super) struct Connection {
    sender: SendRequest<Bytes>,
    pub state: Arc<State>,
}

#[derive(Default)]
pub(super) struct State {
    pub streams: AtomicUsize,
    /// It takes no new streams.
    pub is_retired: AtomicBool,
    /// Counts what the upstream has sent, which shows that it runs.
    pub heard: AtomicU32,
    /// The highest stream that has been answered. Servers take them up in order.
    answered: AtomicU32,
    /// How many streams were reset that the upstream may not have taken up, and the last of them.
    blind_resets: AtomicU32,
    last_blind_reset: AtomicU32,
    close: Notify,
}

impl Connection {
    /// It has answered a ping, so the upstream runs, and its limit on streams is known.
    pub async fn open(connector: &Connector, address: &Address) -> io::Result<Self> {
        let too_slow = |_| io::Error::new(io::ErrorKind::TimedOut, "the connection took too long");
        timeout(connector.timeout, Self::handshake(connector, address)).await.map_err(too_slow)?
    }

    async fn handshake(connector: &Connector, address: &Address) -> io::Result<Self> {
        let mut builder = h2::client::Builder::new();
        builder
            .enable_push(false)
            .initial_window_size(STREAM_WINDOW)
            .initial_connection_window_size(STREAM_WINDOW * (MAX_STREAMS as u32 + 1))
            .max_header_list_size(MAX_HEADER_BYTES)
            .max_send_buffer_size(STREAM_WINDOW as usize)
            // These two close the connection for what callers did: read slowly, or leave.
            .data_frame_budget(usize::MAX / 2)
            .max_local_error_reset_streams(None);
        let (sender, mut driver) =
            builder.handshake(connector.open(address).await?).await.map_err(io::Error::other)?;
        let mut pings = driver.ping_pong().ok_or(io::ErrorKind::Other)?;
        tokio::select! {
            pong = pings.ping(Ping::opaque()) => pong.map_err(io::Error::other)?,
            end = &mut driver => return Err(end.map_or_else(io::Error::other, |()| io::ErrorKind::UnexpectedEof.into())),
        };

        let (state, open) = (Arc::new(State::default()), connector.stats.connections.clone());
        let connection = Self { sender, state: state.clone() };
        open.inc();
        let mut driver = tokio::spawn(driver);
        tokio::spawn(async move {
            tokio::select! {
                _ = &mut driver => {}
                () = state.keep_alive(pings) => {}
                () = state.close.notified() => {}
            }
            state.is_retired.store(true, Relaxed);
            driver.abort();
            open.dec();
        });
        Ok(connection)
    }

    pub fn capacity(&self) -> usize {
        self.sender.current_max_send_streams().min(MAX_STREAMS)
    }

    pub fn slot(&self) -> Slot {
        self.state.streams.fetch_add(1, Relaxed);
        Slot { sender: Some(self.sender.clone()), state: self.state.clone() }
    }

    /// Fails its calls.
    pub fn close(&self) {
        self.state.close.notify_one();
    }
}

impl State {
    /// Ends when calls are waiting and the upstream does not answer a ping.
    async fn keep_alive(&self, mut pings: PingPong) {
        let (mut heard, mut last_ping) = (0, None);
        loop {
            sleep(PING_AFTER).await;
            let is_silent = std::mem::replace(&mut heard, self.heard.load(Relaxed)) == heard;
            let is_allowed = last_ping.is_none_or(|(then, at): (u32, Instant)| {
                then != heard || at.elapsed() > QUIET_PING_INTERVAL
            });
            if is_silent && is_allowed && self.streams.load(Relaxed) > 0 {
                last_ping = Some((heard, Instant::now()));
                if timeout(PING_TIMEOUT, pings.ping(Ping::opaque())).await.is_err() {
                    return;
                }
            }
        }
    }
}

/// Room for one stream, until it is dropped.
pub(super) struct Slot {
    sender: Option<SendRequest<Bytes>>,
    state: Arc<State>,
}

impl Slot {
    /// An error means that nothing was sent.
    pub fn send(
        &mut self,
        request: Request<()>,
    ) -> Result<(ResponseFuture, SendStream<Bytes>), h2::Error> {
        let mut sender = self.sender.take().ok_or(h2::Reason::REFUSED_STREAM)?;
        sender.send_request(request, false).inspect_err(|_| self.retire())
    }

    pub fn retire(&self) {
        self.state.is_retired.store(true, Relaxed);
    }

    pub fn note_data(&self) {
        self.state.heard.fetch_add(1, Relaxed);
    }

    pub fn note_answer(&self, stream: StreamId) {
        self.note_data();
        self.state.answered.fetch_max(stream.as_u32(), Relaxed);
    }

    /// Whether a stream with no answer can be reset now without harm to the connection.
    pub fn may_reset(&self, stream: StreamId) -> bool {
        let State { answered, blind_resets, last_blind_reset, .. } = &*self.state;
        if answered.load(Relaxed) > stream.as_u32() {
            return true;
        }
        if answered.load(Relaxed) > last_blind_reset.load(Relaxed) {
            blind_resets.store(0, Relaxed);
        }
        let one_more = |count| (count < MAX_BLIND_RESETS).then_some(count + 1);
        let is_allowed = blind_resets.fetch_update(Relaxed, Relaxed, one_more).is_ok();
        if is_allowed {
            last_blind_reset.fetch_max(stream.as_u32(), Relaxed);
        }
        is_allowed
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.state.streams.fetch_sub(1, Relaxed);
    }
}
