//! One budget for the bodies that all calls hold in memory.
//!
//! Three rules decide whether a body may grow:
//!
//! * Large bodies leave room for small ones, and requests for responses: see [`MemoryBudget`].
//! * A body that waits when there is no room may grow only while all of it would fit. The one that
//!   grew last can then always finish, and so frees the room that the one before it counted on. Bodies
//!   that each hold a part can therefore not wait for each other for ever.
//! * A connection may hold three times what is still free. So one alone gets three quarters, a second
//!   three quarters of the rest, and none gets it all.

use std::{
    collections::HashMap,
    net::SocketAddr,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use tokio::sync::{Notify, futures::OwnedNotified};

/// Less than a connection's own buffers, and so not worth counting.
pub(crate) const UNCOUNTED_BYTES: usize = 16 << 10;
/// A body above this share of the budget is large.
const SMALL_SHARE: usize = 256;
/// How many times the free room one connection may hold.
const CONNECTION_FACTOR: usize = 3;

/// How many bytes of requests and responses may be buffered at once, for
/// [`ApiBuilder::max_buffered`](crate::ApiBuilder::max_buffered). Clones share one count.
///
/// Large requests can take three quarters of it, and large responses an eighth more. The rest is
/// kept for bodies of up to 1/256 of it, so that large ones cannot shut those out. The calls of one
/// TCP connection get at most three quarters of the room that the others have left.
#[derive(Debug, Clone)]
pub struct MemoryBudget {
    max: usize,
    counts: Arc<Mutex<Counts>>,
    freed: Arc<Notify>,
}

#[derive(Debug, Default)]
struct Counts {
    used: usize,
    /// Only the connections that hold something.
    by_connection: HashMap<SocketAddr, usize>,
}

/// Whose bytes they are. A response goes first, since its call has had its effect.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Side {
    Request,
    Response,
}

/// What a body asks of the budget.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Claim {
    pub side: Side,
    /// How much it is to hold now.
    pub bytes: usize,
    /// How much it may come to hold before it gives anything back.
    pub in_the_end: usize,
}

impl MemoryBudget {
    /// A budget of this many bytes.
    pub fn new(bytes: usize) -> Self {
        Self { max: bytes, counts: Arc::default(), freed: Arc::default() }
    }

    /// How many bytes are buffered now.
    pub fn used(&self) -> usize {
        self.counts().used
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

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The budget, as the calls of one connection draw on it.
#[derive(Clone, Copy)]
pub(crate) struct Account<'a> {
    pub budget: &'a MemoryBudget,
    /// `None` where the server does not say, as on a Unix socket. Such calls have no share to keep to.
    pub connection: Option<SocketAddr>,
}

/// A part of the budget, which is given back when it is dropped.
#[derive(Debug, Default)]
pub(crate) struct Reservation(Option<Box<Part>>);

#[derive(Debug)]
struct Part {
    budget: MemoryBudget,
    connection: Option<SocketAddr>,
    held: usize,
    wait: Option<Pin<Box<OwnedNotified>>>,
}

impl Reservation {
    /// Tells whether there was room. If not, it holds what it did.
    pub fn try_hold(&mut self, account: Account<'_>, claim: Claim) -> bool {
        self.part(account).try_hold(claim)
    }

    /// Waits until there is room.
    pub fn poll_hold(
        &mut self,
        account: Account<'_>,
        claim: Claim,
        cx: &mut Context<'_>,
    ) -> Poll<()> {
        let part = self.part(account);
        while !part.try_hold(claim) {
            // Room may have been freed before the wait began, so that looks once more.
            match &mut part.wait {
                None => part.wait = Some(Box::pin(part.budget.freed.clone().notified_owned())),
                Some(wait) => {
                    ready!(wait.as_mut().poll(cx));
                    part.wait = None;
                }
            }
        }
        part.wait = None;
        Poll::Ready(())
    }

    /// Counts bytes that were made of a message which had room, and so cannot be refused any more.
    pub fn hold_regardless(&mut self, account: Account<'_>, bytes: usize) {
        self.part(account).hold_regardless(bytes);
    }

    pub fn holds_any(&self) -> bool {
        self.0.as_ref().is_some_and(|part| part.held > 0)
    }

    /// Hands the reservation to these bytes, for as long as anything refers to them.
    pub fn attach(&mut self, bytes: Bytes) -> Bytes {
        match self.0.take() {
            Some(part) => Bytes::from_owner(Held { bytes, _part: part }),
            None => bytes,
        }
    }

    /// Counts what was made of a response's message, until the caller has taken it.
    pub fn count(account: Option<Account<'_>>, mut bytes: Vec<u8>) -> Bytes {
        let mut reservation = Self::default();
        if let Some(account) = account
            && bytes.capacity() > UNCOUNTED_BYTES
        {
            bytes.shrink_to_fit();
            if bytes.len() > UNCOUNTED_BYTES {
                reservation.hold_regardless(account, bytes.len());
            }
        }
        reservation.attach(bytes.into())
    }

    pub fn release(&mut self) {
        self.0 = None;
    }

    fn part(&mut self, Account { budget, connection }: Account<'_>) -> &mut Part {
        self.0.get_or_insert_with(|| {
            Box::new(Part { budget: budget.clone(), connection, held: 0, wait: None })
        })
    }
}

impl Part {
    fn try_hold(&mut self, claim: Claim) -> bool {
        let counts = self.budget.counts.clone();
        let counts = counts.lock().unwrap_or_else(PoisonError::into_inner);
        if claim.bytes > self.held && !self.would_fit(&counts, claim) {
            return false;
        }
        self.record(counts, claim.bytes);
        true
    }

    fn hold_regardless(&mut self, bytes: usize) {
        let counts = self.budget.counts.clone();
        self.record(counts.lock().unwrap_or_else(PoisonError::into_inner), bytes);
    }

    fn would_fit(&self, counts: &Counts, claim: Claim) -> bool {
        let ceiling = self.budget.ceiling(claim.side, claim.in_the_end);
        let used_in_the_end = (counts.used - self.held).saturating_add(claim.in_the_end);
        let Some(free) = ceiling.checked_sub(used_in_the_end) else {
            return false;
        };
        let of_connection = self.connection.and_then(|address| counts.by_connection.get(&address));
        let beside_this = of_connection.map_or(0, |held| held - self.held);
        // A connection's only body may take all that is free, or a large one could never get in.
        beside_this == 0 || beside_this + claim.in_the_end <= free.saturating_mul(CONNECTION_FACTOR)
    }

    fn record(&mut self, mut counts: MutexGuard<'_, Counts>, bytes: usize) {
        let before = std::mem::replace(&mut self.held, bytes);
        counts.used = counts.used - before + bytes;
        if let Some(address) = self.connection {
            let held = counts.by_connection.get(&address).copied().unwrap_or(0) - before + bytes;
            if held == 0 {
                counts.by_connection.remove(&address);
            } else {
                counts.by_connection.insert(address, held);
            }
        }
        drop(counts);
        if bytes < before {
            self.budget.freed.notify_waiters();
        }
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        self.hold_regardless(0);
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

#[cfg(test)]
mod tests {
    use super::*;

    fn request(bytes: usize, in_the_end: usize) -> Claim {
        Claim { side: Side::Request, bytes, in_the_end }
    }

    fn account(budget: &MemoryBudget, port: u16) -> Account<'_> {
        Account { budget, connection: Some(([127, 0, 0, 1], port).into()) }
    }

    #[test]
    fn a_body_grows_only_while_all_of_it_would_fit() {
        let budget = MemoryBudget::new(400);
        let (mut first, mut second) = (Reservation::default(), Reservation::default());
        assert!(first.try_hold(account(&budget, 1), request(10, 200)));
        assert!(second.try_hold(account(&budget, 2), request(150, 200)));
        assert_eq!(budget.used(), 160);

        assert!(!first.try_hold(account(&budget, 1), request(20, 200)));
        assert!(second.try_hold(account(&budget, 2), request(200, 200)));
        drop(second);
        assert!(first.try_hold(account(&budget, 1), request(200, 200)));
        drop(first);
        assert_eq!(budget.used(), 0);
        assert!(budget.counts().by_connection.is_empty());
    }

    #[test]
    fn each_connection_leaves_room_for_the_next() {
        let budget = MemoryBudget::new(1600);
        let mut held = Vec::new();
        let mut fill = |port| {
            let before = budget.used();
            loop {
                let mut reservation = Reservation::default();
                if !reservation.try_hold(account(&budget, port), request(25, 25)) {
                    return budget.used() - before;
                }
                held.push(reservation);
            }
        };
        assert_eq!([fill(1), fill(2), fill(3)], [900, 225, 50]);
    }
}
