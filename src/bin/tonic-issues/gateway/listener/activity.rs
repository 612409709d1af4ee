//! What is going on in a connection, and when it has been idle for too long.

use std::{
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::{
    sync::Notify,
    time::{Instant, sleep},
};

use super::flags::Limits;

/// When connections run out, one with no call is closed after this long.
const CROWDED_TIMEOUT: Duration = Duration::from_secs(1);

/// A caller may be reading what its own buffers hold, which shows nowhere. So each of these that it
/// has been sent earns it a timeout more, up to a limit.
const BYTES_PER_TIMEOUT: u64 = 1 << 20;
const MAX_EARNED_TIMEOUTS: u64 = 8;

#[derive(Default)]
pub(super) struct Activity {
    peer: Option<SocketAddr>,
    reads: AtomicU64,
    written: AtomicU64,
    /// The socket did not take the latest write.
    is_congested: AtomicBool,
    started: AtomicUsize,
    ended: AtomicUsize,
    is_http1: AtomicBool,
    /// HTTP/1 has brought some bytes of a request's head.
    has_partial_head: AtomicBool,
    /// Closing it cleanly would make a broken response look whole.
    pub must_reset: AtomicBool,
}

/// A call, from its headers to the end of its response.
pub(super) struct OpenCall(pub Arc<Activity>);

impl Drop for OpenCall {
    fn drop(&mut self) {
        self.0.ended.fetch_add(1, Relaxed);
    }
}

impl Activity {
    pub fn new(peer: SocketAddr) -> Arc<Self> {
        Arc::new(Self { peer: Some(peer), ..Self::default() })
    }

    pub fn start_call(self: &Arc<Self>, is_http1: bool) -> OpenCall {
        self.started.fetch_add(1, Relaxed);
        self.is_http1.store(is_http1, Relaxed);
        self.has_partial_head.store(false, Relaxed);
        OpenCall(self.clone())
    }

    /// `None` if the socket took nothing.
    pub fn note_write(&self, bytes: Option<usize>) {
        self.written.store(self.written() + bytes.unwrap_or(0) as u64, Relaxed);
        self.is_congested.store(bytes.is_none(), Relaxed);
    }

    pub fn written(&self) -> u64 {
        self.written.load(Relaxed)
    }

    /// A number that changes whenever bytes move either way.
    pub fn traffic(&self) -> u64 {
        self.written() + self.reads.load(Relaxed)
    }

    pub fn is_congested(&self) -> bool {
        self.is_congested.load(Relaxed)
    }

    /// How long the caller may seem to read nothing.
    pub fn patience(&self, timeout: Duration) -> Duration {
        timeout * (1 + (self.written() / BYTES_PER_TIMEOUT).min(MAX_EARNED_TIMEOUTS) as u32)
    }

    pub fn log_cut_off(&self) {
        let caller = self.peer.map(tracing::field::display);
        tracing::info!(target: "tonic_issues", caller, "a caller who took none of a response for --write-timeout is cut off");
    }

    pub fn note_read(&self) {
        self.reads.store(self.reads.load(Relaxed) + 1, Relaxed);
        if self.is_http1.load(Relaxed) && !self.has_open_calls() {
            self.has_partial_head.store(true, Relaxed);
        }
    }

    pub fn is_mid_head(&self) -> bool {
        self.has_partial_head.load(Relaxed)
    }

    pub fn has_had_calls(&self) -> bool {
        self.started.load(Relaxed) > 0
    }

    pub fn has_open_calls(&self) -> bool {
        self.started.load(Relaxed) != self.ended.load(Relaxed)
    }

    /// Ends when the connection should be closed. It looks now and then, so that a call sets no timer.
    pub async fn timed_out(&self, limits: &Limits, crowding: &Notify) {
        let tick = limits.header_timeout.min(limits.idle_timeout) / 4;
        let (mut ended, mut idle_since, mut head_since) = (0, Instant::now(), None);
        loop {
            let is_crowded = tokio::select! {
                () = sleep(tick) => false,
                () = crowding.notified() => true,
            };
            if is_crowded {
                // So that crowding cannot keep every connection busy with this.
                sleep(CROWDED_TIMEOUT / 4).await;
            }
            if std::mem::replace(&mut ended, self.ended.load(Relaxed)) != ended
                || self.has_open_calls()
            {
                (idle_since, head_since) = (Instant::now(), None);
                continue;
            }
            if self.is_mid_head() {
                head_since.get_or_insert_with(Instant::now);
            }
            let allowed = match (is_crowded, self.has_had_calls()) {
                (true, false) => CROWDED_TIMEOUT,
                (true, true) => limits.header_timeout,
                (false, false) => limits.header_timeout,
                (false, true) => limits.idle_timeout,
            };
            if idle_since.elapsed() >= allowed.min(limits.idle_timeout)
                || head_since.is_some_and(|at: Instant| at.elapsed() >= limits.header_timeout)
            {
                return;
            }
        }
    }
}
