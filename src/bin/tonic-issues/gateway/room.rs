//! The memory of HTTP/2's calls. A call gets in only if all that it may come to hold has room.
//!
//! Each connection has some of its own, so that a caller is served whatever the others have taken.
//! HTTP/1 has one call at a time, and needs no more.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

/// Three calls, or an upload and a call.
const OWN_BYTES: usize = 1 << 20;
/// For telling some of the calls that have no room why.
const REFUSAL_BYTES: usize = 512 << 10;
/// The last quarter is kept for connections that hold under this share of the room.
const MODEST_SHARE: usize = 32;

pub(super) struct Room {
    pub max: usize,
    used: AtomicUsize,
}

/// What one connection holds.
pub(super) struct Share {
    room: Arc<Room>,
    /// By [`Source`].
    held: [AtomicUsize; 3],
}

#[derive(Clone, Copy)]
enum Source {
    Own,
    Room,
    Refusals,
}

/// It gives its bytes back when it is dropped.
pub(super) struct Ticket {
    share: Arc<Share>,
    source: Source,
    bytes: usize,
}

impl Room {
    pub fn new(max: usize) -> Self {
        Self { max, used: AtomicUsize::new(0) }
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }
}

impl Share {
    pub fn new(room: Arc<Room>) -> Arc<Self> {
        Arc::new(Self { room, held: Default::default() })
    }

    pub fn admit(self: &Arc<Self>, bytes: usize) -> Option<Ticket> {
        if add(self.held(Source::Own), bytes, OWN_BYTES) {
            return Some(self.ticket(Source::Own, bytes));
        }
        let (max, drawn) = (self.room.max, self.held(Source::Room));
        let ceiling = if drawn.load(Relaxed) < max / MODEST_SHARE { max } else { max / 4 * 3 };
        add(&self.room.used, bytes, ceiling).then(|| {
            drawn.fetch_add(bytes, Relaxed);
            self.ticket(Source::Room, bytes)
        })
    }

    pub fn admit_refusal(self: &Arc<Self>, bytes: usize) -> Option<Ticket> {
        add(self.held(Source::Refusals), bytes, REFUSAL_BYTES)
            .then(|| self.ticket(Source::Refusals, bytes))
    }

    fn ticket(self: &Arc<Self>, source: Source, bytes: usize) -> Ticket {
        Ticket { share: self.clone(), source, bytes }
    }

    fn held(&self, source: Source) -> &AtomicUsize {
        &self.held[source as usize]
    }
}

fn add(count: &AtomicUsize, bytes: usize, ceiling: usize) -> bool {
    count.fetch_update(Relaxed, Relaxed, |it| Some(it + bytes).filter(|it| *it <= ceiling)).is_ok()
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.share.held(self.source).fetch_sub(self.bytes, Relaxed);
        if let Source::Room = self.source {
            self.share.room.used.fetch_sub(self.bytes, Relaxed);
        }
    }
}
