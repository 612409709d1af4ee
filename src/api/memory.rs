//! One budget for the bodies that all calls hold in memory.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use bytes::Bytes;

use crate::model::{Envelope, http};

/// Less than a connection's own buffers, and so not worth counting.
const UNCOUNTED_BYTES: usize = 16 << 10;
/// A body above this share of the budget is large.
const SMALL_SHARE: usize = 256;

/// How many bytes of requests and responses may be buffered at once, for
/// [`ApiBuilder::max_buffered`](crate::ApiBuilder::max_buffered). Clones share one count.
///
/// A quarter is kept for bodies of up to 1/256 of it, so that large ones cannot shut those out.
#[derive(Debug, Clone)]
pub struct MemoryBudget {
    max: usize,
    used: Arc<AtomicUsize>,
}

impl MemoryBudget {
    /// A budget of this many bytes.
    pub fn new(bytes: usize) -> Self {
        Self { max: bytes, used: Arc::default() }
    }

    /// How many bytes are buffered now.
    pub fn used(&self) -> usize {
        self.used.load(Ordering::Relaxed)
    }
}

/// A part of the budget, which is given back when it is dropped.
#[derive(Debug, Default)]
pub(crate) struct Reservation(Option<(Arc<AtomicUsize>, usize)>);

impl Reservation {
    #[inline]
    pub fn resize(&mut self, budget: Option<&MemoryBudget>, bytes: usize) -> Result<(), Envelope> {
        match budget.filter(|_| bytes > UNCOUNTED_BYTES) {
            Some(budget) => return self.count(budget, bytes),
            None if self.0.is_some() => *self = Self(None),
            None => {}
        }
        Ok(())
    }

    fn count(&mut self, budget: &MemoryBudget, bytes: usize) -> Result<(), Envelope> {
        let (used, held) = self.0.get_or_insert_with(|| (budget.used.clone(), 0));
        let max = if bytes > budget.max / SMALL_SHARE { budget.max / 4 * 3 } else { budget.max };
        let resized =
            |used: usize| Some(used - *held + bytes).filter(|after| *after <= max.max(used));
        used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, resized).map_err(|_| {
            let issue = http::SERVICE_UNAVAILABLE
                .detail("The server has no room for a body of this size now")
                .because("limit.busy");
            issue
                .meta("limit", "max_buffered")
                .meta("max", budget.max)
                .retry_after(Duration::from_secs(1))
        })?;
        *held = bytes;
        Ok(())
    }

    /// Makes the reservation that of these bytes, for as long as anything refers to them.
    #[inline]
    pub fn attach(
        &mut self,
        budget: Option<&MemoryBudget>,
        bytes: Bytes,
    ) -> Result<Bytes, Envelope> {
        self.resize(budget, bytes.len())?;
        Ok(match self.0 {
            Some(_) => Bytes::from_owner(Held { bytes, _reservation: std::mem::take(self) }),
            None => bytes,
        })
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if let Some((used, held)) = &self.0 {
            used.fetch_sub(*held, Ordering::Relaxed);
        }
    }
}

struct Held {
    bytes: Bytes,
    _reservation: Reservation,
}

impl AsRef<[u8]> for Held {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
