//! One budget for the bodies that all calls hold in memory.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use tokio::sync::{Notify, futures::OwnedNotified};

/// Less than a connection's own buffers, and so not worth counting.
pub(crate) const UNCOUNTED_BYTES: usize = 16 << 10;
/// A body above this share of the budget is large.
const SMALL_SHARE: usize = 256;

/// How many bytes of requests and responses may be buffered at once, for
/// [`ApiBuilder::max_buffered`](crate::ApiBuilder::max_buffered). Clones share one count.
///
/// Large requests can take three quarters of it, and large responses an eighth more. The rest is
/// kept for bodies of up to 1/256 of it, so that large ones cannot shut those out.
#[derive(Debug, Clone)]
pub struct MemoryBudget {
    max: usize,
    used: Arc<AtomicUsize>,
    freed: Arc<Notify>,
}

/// Whose bytes they are. A response goes first, since its call has had its effect.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Request,
    Response,
}

impl MemoryBudget {
    /// A budget of this many bytes.
    pub fn new(bytes: usize) -> Self {
        Self { max: bytes, used: Arc::default(), freed: Arc::default() }
    }

    /// How many bytes are buffered now.
    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    pub(crate) fn max(&self) -> usize {
        self.max
    }

    /// How full the budget may be once a body of this size is in it.
    pub(crate) fn ceiling(&self, side: Side, bytes: usize) -> usize {
        match side {
            _ if bytes <= self.max / SMALL_SHARE => self.max,
            Side::Request => self.max / 4 * 3,
            Side::Response => self.max / 8 * 7,
        }
    }
}

/// A part of the budget, which is given back when it is dropped.
#[derive(Debug, Default)]
pub(crate) struct Reservation(Option<Box<Part>>);

#[derive(Debug)]
struct Part {
    budget: MemoryBudget,
    held: usize,
    wait: Option<Pin<Box<OwnedNotified>>>,
}

impl Reservation {
    /// Tells whether there was room. If not, it holds what it did.
    pub fn resize(&mut self, budget: &MemoryBudget, side: Side, bytes: usize) -> bool {
        self.part(budget).resize(bytes, budget.ceiling(side, bytes))
    }

    /// Waits until there is room.
    pub fn poll_resize(
        &mut self,
        budget: &MemoryBudget,
        side: Side,
        bytes: usize,
        cx: &mut Context<'_>,
    ) -> Poll<()> {
        let part = self.part(budget);
        while !part.resize(bytes, budget.ceiling(side, bytes)) {
            // Room may have been freed before the wait began, so that looks once more.
            match &mut part.wait {
                None => part.wait = Some(Box::pin(budget.freed.clone().notified_owned())),
                Some(wait) => {
                    ready!(wait.as_mut().poll(cx));
                    part.wait = None;
                }
            }
        }
        part.wait = None;
        Poll::Ready(())
    }

    /// Hands the reservation to these bytes, for as long as anything refers to them.
    #[inline]
    pub fn attach(&mut self, bytes: Bytes) -> Bytes {
        match self.0.take() {
            Some(part) => Bytes::from_owner(Held { bytes, _part: part }),
            None => bytes,
        }
    }

    /// Counts bytes that were made of a message which had room. They cannot be refused any more.
    #[inline]
    pub fn count(budget: Option<&MemoryBudget>, mut bytes: Vec<u8>) -> Bytes {
        let mut reservation = Self::default();
        if let Some(budget) = budget.filter(|_| bytes.capacity() > UNCOUNTED_BYTES) {
            bytes.shrink_to_fit();
            if bytes.len() > UNCOUNTED_BYTES {
                reservation.part(budget).resize(bytes.len(), usize::MAX);
            }
        }
        reservation.attach(bytes.into())
    }

    #[inline]
    pub fn release(&mut self) {
        self.0 = None;
    }

    fn part(&mut self, budget: &MemoryBudget) -> &mut Part {
        self.0.get_or_insert_with(|| Part { budget: budget.clone(), held: 0, wait: None }.into())
    }
}

impl Part {
    fn resize(&mut self, bytes: usize, ceiling: usize) -> bool {
        let resized =
            |used: usize| Some(used - self.held + bytes).filter(|it| *it <= ceiling.max(used));
        let has_room = self.budget.used.fetch_update(Relaxed, Relaxed, resized).is_ok();
        if has_room && std::mem::replace(&mut self.held, bytes) > bytes {
            self.budget.freed.notify_waiters();
        }
        has_room
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        self.resize(0, usize::MAX);
    }
}

struct Held {
    bytes: Bytes,
    _part: Box<Part>,
}

impl AsRef<[u8]> for Held {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
