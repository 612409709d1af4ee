//! One HTTP/2 connection to an upstream.
//!
//! ```text
//! Opening ──answers a ping──> Ready ──GOAWAY, idleness or silence──> Draining
//!    │                          │                                       │
//!    └──────────fails───────────┴─────────> Closed <──last call ends────┘
//! ```

use std::{
    future::poll_fn,
    io,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, Waker},
    thread::{self, ThreadId},
    time::Duration,
};

use bytes::Bytes;
use h2::{Ping, client::SendRequest};
use tokio::{
    sync::Notify,
    time::{Instant, timeout},
};

use super::{
    connector::{Address, Connector},
    resets::Resets,
};
use crate::http2::{NO_FRAME_BUDGET, Turns};

/// What an upstream may send of one response before the caller has taken any.
pub(crate) const STREAM_WINDOW: u32 = 128 << 10;
/// The connection's window holds that of every stream, so that none can use up another's.
const MAX_STREAMS: usize = 256;
const SEND_BUFFER_BYTES: usize = 32 << 10;
/// Trailers over the budget have to arrive before they can be cut down to it.
const MAX_HEADER_BYTES: u32 = 1 << 20;

enum State {
    Opening,
    Ready(SendRequest<Bytes>),
    /// It takes no new calls. With the sender gone, h2 closes it after the last one.
    Draining,
    /// With the reason, if it never opened.
    Closed(Option<Arc<io::Error>>),
}

pub(super) struct Connection {
    /// Where its task runs.
    pub thread: ThreadId,
    life: Mutex<Life>,
    opened: Notify,
    abandoned: Notify,
}

pub(super) struct Life {
    state: State,
    /// The upstream's limit on streams, as it was last seen.
    capacity: usize,
    pub streams: usize,
    /// How many of them have data that the upstream does not take.
    pub stuck: usize,
    /// The upstream has sent something since the pool last looked.
    pub has_spoken: bool,
    pub idle_since: Option<Instant>,
    pub resets: Resets,
}

impl Connection {
    /// In a task of its own, since every caller who waits for it may leave.
    pub fn open(connector: Arc<Connector>, address: Address) -> Arc<Self> {
        let life = Life {
            state: State::Opening,
            capacity: MAX_STREAMS,
            streams: 0,
            stuck: 0,
            has_spoken: false,
            idle_since: None,
            resets: Resets::default(),
        };
        let connection = Arc::new(Self {
            thread: thread::current().id(),
            life: life.into(),
            opened: Notify::new(),
            abandoned: Notify::new(),
        });
        let this = connection.clone();
        tokio::spawn(async move {
            let outcome = this.run(&connector, &address).await;
            this.life().state = State::Closed(outcome.err().map(Arc::new));
            this.opened.notify_waiters();
        });
        connection
    }

    /// An error is why it could not be opened.
    async fn run(&self, connector: &Connector, address: &Address) -> io::Result<()> {
        let too_slow = |_| io::Error::new(io::ErrorKind::TimedOut, "the connection took too long");
        let opening =
            Box::pin(timeout(connector.timers().connect_timeout, handshake(connector, address)));
        let (sender, driver) = opening.await.map_err(too_slow)??;
        self.life().become_ready(sender)?;
        self.opened.notify_waiters();

        connector.stats.connections.inc();
        let end = tokio::select! {
            end = driver => end.err().map(|error| error.to_string()),
            () = self.abandoned.notified() => Some("it has been silent for --abandon-after".into()),
        };
        connector.stats.connections.dec();
        if let (Some(error), calls @ 1..) = (end, self.life().streams) {
            let upstream = address.to_string();
            tracing::warn!(target: "tonic_issues", upstream, error, calls, "a connection broke");
        }
        Ok(())
    }

    /// Ends when it is no longer opening.
    pub async fn opened(&self) -> Result<(), Arc<io::Error>> {
        loop {
            let change = self.opened.notified();
            match &self.life().state {
                State::Opening => {}
                State::Closed(Some(why)) => return Err(why.clone()),
                _ => return Ok(()),
            }
            change.await;
        }
    }

    /// Fails its calls.
    pub fn abandon(&self) {
        self.life().drain();
        self.abandoned.notify_one();
    }

    pub fn life(&self) -> MutexGuard<'_, Life> {
        self.life.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Life {
    fn become_ready(&mut self, sender: SendRequest<Bytes>) -> io::Result<()> {
        self.capacity = sender.current_max_send_streams().min(MAX_STREAMS);
        if self.capacity == 0 {
            return Err(io::Error::other("the upstream allows no streams"));
        }
        if self.is_opening() {
            self.state = State::Ready(sender);
        }
        Ok(())
    }

    pub fn drain(&mut self) {
        if self.takes_calls() {
            self.state = State::Draining;
        }
    }

    /// h2 tells of a GOAWAY, and of a new limit on streams, only when it is asked.
    pub fn catch_up(&mut self) {
        if let State::Ready(sender) = &mut self.state {
            self.capacity = sender.current_max_send_streams().min(MAX_STREAMS);
            let readiness = sender.poll_ready(&mut Context::from_waker(Waker::noop()));
            if matches!(readiness, Poll::Ready(Err(_))) {
                self.drain();
            }
        }
    }

    pub fn is_opening(&self) -> bool {
        matches!(self.state, State::Opening)
    }

    pub fn is_ready(&self) -> bool {
        matches!(self.state, State::Ready(_))
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.state, State::Closed(_))
    }

    pub fn takes_calls(&self) -> bool {
        self.is_ready() || self.is_opening()
    }

    pub fn has_room(&self) -> bool {
        self.takes_calls() && self.streams < self.capacity
    }

    pub fn is_idle_for(&mut self, time: Duration) -> bool {
        self.streams == 0 && self.idle_since.get_or_insert_with(Instant::now).elapsed() >= time
    }

    /// For a call that is counted in `streams`. `None` if there is no room for it after all.
    pub fn sender(&self) -> Option<SendRequest<Bytes>> {
        match &self.state {
            State::Ready(sender) if self.streams <= self.capacity => Some(sender.clone()),
            _ => None,
        }
    }
}

/// The upstream has answered a ping by the end of this, so it runs, and its settings are known.
async fn handshake(
    connector: &Connector,
    address: &Address,
) -> io::Result<(SendRequest<Bytes>, impl Future<Output = io::Result<()>> + use<>)> {
    let mut builder = h2::client::Builder::new();
    builder
        .enable_push(false)
        .initial_window_size(STREAM_WINDOW)
        .initial_connection_window_size(STREAM_WINDOW * (MAX_STREAMS as u32 + 1))
        .max_header_list_size(MAX_HEADER_BYTES)
        .max_send_buffer_size(SEND_BUFFER_BYTES)
        // These two close the connection for what callers did: read slowly, or leave.
        .data_frame_budget(NO_FRAME_BUDGET)
        .max_local_error_reset_streams(None);
    let (turns, socket) = Turns::pair(connector.open(address).await?);
    let (sender, mut connection) = builder.handshake(socket).await.map_err(io::Error::other)?;
    let mut pings = connection.ping_pong().ok_or(io::ErrorKind::Other)?;
    let mut driver = poll_fn(move |cx| {
        turns.begin();
        match Pin::new(&mut connection).poll(cx) {
            Poll::Ready(end) => Poll::Ready(end.map_err(io::Error::other)),
            Poll::Pending => {
                turns.end(cx).map_or_else(|error| Poll::Ready(Err(error)), |()| Poll::Pending)
            }
        }
    });
    tokio::select! {
        pong = pings.ping(Ping::opaque()) => pong.map_err(io::Error::other)?,
        end = &mut driver => return Err(end.err().unwrap_or(io::ErrorKind::UnexpectedEof.into())),
    };
    Ok((sender, driver))
}
