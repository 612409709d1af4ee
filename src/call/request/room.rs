//! How much a request body may hold: its size limit, and its part of the budget for memory.
//!
//! A method that takes one message has not run while that is read, so its call can be told to try
//! again. One that takes a stream has run, so its call waits for room, and is never told so.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use tokio::time::{Sleep, sleep};

use crate::{
    api::{Account, Claim, Protection, Reservation, Side, UNCOUNTED_BYTES},
    call::context::Call,
    model::{Envelope, http as codes},
    wire::frames,
};

/// With no `body_timeout`, a stream waits this long for room. Callers who stall can hold it for ever.
const LONGEST_WAIT: Duration = Duration::from_secs(20);

pub(crate) struct Room {
    max_message_size: usize,
    /// `false` for the layer's body behind the gateway's, which has counted the same bytes.
    is_counted: bool,
    reservation: Reservation,
    /// What the budget has said no to.
    denied: Option<Claim>,
    /// Runs from a message's first wait for room.
    timer: Option<Pin<Box<Sleep>>>,
}

impl Room {
    pub(super) fn new(call: &Call, is_counted: bool) -> Self {
        let limits = call.limits();
        // A message that is held needs some bound. When passive, a budget is bound enough.
        let max_message_size = match call.api().memory() {
            Some(budget) if limits.limits_size != Protection::On => {
                budget.max().min(i32::MAX as usize)
            }
            _ => limits.max_message_size,
        };
        let reservation = Reservation::default();
        Self { max_message_size, is_counted, reservation, denied: None, timer: None }
    }

    pub fn max_message_size(&self) -> usize {
        self.max_message_size
    }

    pub fn check_size(&self, bytes: usize) -> Result<(), Envelope> {
        if bytes > self.max_message_size {
            return Err(frames::too_large(self.max_message_size).into());
        }
        Ok(())
    }

    /// Whether what is held counts against a budget.
    pub fn has_budget(&self, call: &Call) -> bool {
        self.account(call).is_some()
    }

    pub(super) fn holds_any(&self) -> bool {
        self.reservation.holds_any()
    }

    /// Asks to hold so many bytes of a message. `in_the_end` is the message's size, if that is known.
    /// On `false`, the decoder is to return [`NeedsRoom`](super::Decoded::NeedsRoom).
    #[must_use]
    pub fn hold(&mut self, call: &Call, bytes: usize, in_the_end: Option<usize>) -> bool {
        let Some(account) = self.account(call).filter(|_| bytes > UNCOUNTED_BYTES) else {
            self.reservation.release();
            return true;
        };
        let in_the_end = match in_the_end {
            // It never waits, so it need not be sure of the rest.
            _ if call.takes_one_message() => bytes,
            Some(size) => size,
            // Counting on more than half of a small budget would shut out every other stream.
            None => {
                let ceiling = account.budget.ceiling(Side::Request, usize::MAX);
                self.max_message_size.min(ceiling / 2).max(bytes)
            }
        };
        let claim = Claim { side: Side::Request, bytes, in_the_end };
        let has_room = self.reservation.try_hold(account, claim);
        if !has_room {
            self.denied = Some(claim);
        }
        has_room
    }

    /// Ready when the budget has granted what it last said no to, or never will.
    pub(super) fn poll_granted(
        &mut self,
        call: &Call,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), Envelope>> {
        let (Some(claim), Some(account)) = (self.denied, self.account(call)) else {
            return Poll::Ready(Ok(()));
        };
        let ceiling = account.budget.ceiling(Side::Request, claim.in_the_end);
        let refusal = if call.takes_one_message() {
            codes::SERVICE_UNAVAILABLE
                .detail("The server has no room for a body of this size now")
                .because("limit.busy")
                .retry_after(Duration::from_secs(1))
        } else if claim.in_the_end > ceiling {
            return Poll::Ready(Err(frames::too_large(ceiling).into()));
        } else {
            // The message before this one may be what fills the budget.
            call.let_go_of_message();
            if self.reservation.poll_hold(account, claim, cx).is_ready() {
                self.denied = None;
                return Poll::Ready(Ok(()));
            }
            let patience = call.settings().body_timeout.unwrap_or(LONGEST_WAIT);
            ready!(self.timer.get_or_insert_with(|| Box::pin(sleep(patience))).as_mut().poll(cx));
            codes::GATEWAY_TIMEOUT.detail("The server had no room for a message in time")
        };
        let max = account.budget.max();
        Poll::Ready(Err(refusal.meta("limit", "max_buffered").meta("max", max).into()))
    }

    /// Ends a message. Its room stays taken for as long as anything refers to its bytes.
    pub(super) fn hand_over(&mut self, call: &Call, frames: Bytes, count: u64) -> Bytes {
        self.timer = None;
        match self.account(call) {
            Some(account) if count == 1 && frames.len() > UNCOUNTED_BYTES => {
                self.reservation.hold_regardless(account, frames.len());
                self.reservation.attach(frames)
            }
            _ => {
                self.reservation.release();
                frames
            }
        }
    }

    fn account<'a>(&self, call: &'a Call) -> Option<Account<'a>> {
        if self.is_counted { call.memory() } else { None }
    }
}
