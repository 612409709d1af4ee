//! What a request's body may take while it is read: memory and time.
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

use super::context::Call;
use crate::{
    api::{MemoryBudget, Reservation, Side, UNCOUNTED_BYTES},
    model::{Envelope, http as codes},
    wire::frames,
};

/// Streams that each hold half a message could wait for each other for ever.
const LONGEST_WAIT: Duration = Duration::from_secs(20);

#[derive(Default)]
pub(crate) struct Intake {
    reservation: Reservation,
    /// The size of a message that was made, and dropped for lack of room.
    wanted: usize,
    /// Runs from the first wait for a message.
    timer: Option<Pin<Box<Sleep>>>,
    /// Runs while a stream is silent after a message that the call still holds in the budget.
    silence: Option<Pin<Box<Sleep>>>,
    has_passed_one: bool,
}

impl Intake {
    /// Ready when this many bytes may be held.
    #[inline]
    pub fn poll_room(
        &mut self,
        call: &Call,
        bytes: usize,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), Envelope>> {
        match call.api().memory().filter(|_| bytes > UNCOUNTED_BYTES) {
            Some(budget) => self.poll_budget(call, budget, bytes, cx),
            None => {
                self.reservation.release();
                Poll::Ready(Ok(()))
            }
        }
    }

    fn poll_budget(
        &mut self,
        call: &Call,
        budget: &MemoryBudget,
        bytes: usize,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), Envelope>> {
        if self.reservation.resize(budget, Side::Request, bytes) {
            return Poll::Ready(Ok(()));
        }
        let ceiling = budget.ceiling(Side::Request, bytes);
        let refusal = if call.takes_one_message() {
            codes::SERVICE_UNAVAILABLE
                .detail("The server has no room for a body of this size now")
                .because("limit.busy")
                .retry_after(Duration::from_secs(1))
        } else if bytes > ceiling {
            return Poll::Ready(Err(frames::too_large(ceiling).into()));
        } else {
            call.latest_message().release();
            if self.reservation.poll_resize(budget, Side::Request, bytes, cx).is_ready() {
                return Poll::Ready(Ok(()));
            }
            let patience = call.settings().body_timeout.unwrap_or(LONGEST_WAIT);
            ready!(poll_timer(&mut self.timer, patience, cx));
            codes::GATEWAY_TIMEOUT.detail("The server had no room for a message in time")
        };
        Poll::Ready(Err(refusal.meta("limit", "max_buffered").meta("max", budget.max()).into()))
    }

    /// The message that `make` gives, once there is room for it. It may have to be made again, since
    /// it can be a thousand times the size of what it is made of, and so is not held meanwhile.
    #[inline]
    pub fn poll_message(
        &mut self,
        call: &Call,
        cx: &mut Context<'_>,
        make: impl FnOnce() -> Result<Bytes, Envelope>,
    ) -> Poll<Result<Bytes, Envelope>> {
        if self.wanted > 0 {
            ready!(self.poll_room(call, self.wanted, cx))?;
        }
        let message = make()?;
        self.wanted = message.len();
        ready!(self.poll_room(call, message.len(), cx))?;
        self.wanted = 0;
        self.note_message(call);
        Poll::Ready(Ok(self.reservation.attach(message)))
    }

    #[inline]
    pub fn note_message(&mut self, call: &Call) {
        if !call.takes_one_message() {
            (self.timer, self.silence, self.has_passed_one) = (None, None, true);
        }
    }

    /// For when the caller has sent nothing more. Ready if it has taken too long.
    pub fn poll_overdue(
        &mut self,
        call: &Call,
        is_mid_message: bool,
        cx: &mut Context<'_>,
    ) -> Poll<Envelope> {
        let Some(timeout) = call.settings().body_timeout else { return Poll::Pending };
        if !is_mid_message && !call.takes_one_message() {
            if call.latest_message().is_large() {
                ready!(poll_timer(&mut self.silence, timeout, cx));
                call.latest_message().release();
            }
            return Poll::Pending;
        }
        ready!(poll_timer(&mut self.timer, timeout, cx));
        let issue = match self.has_passed_one {
            false => codes::REQUEST_TIMEOUT.detail("The request body took too long to arrive"),
            // Clients repeat a request that got 408, and part of this one has had its effect.
            true => codes::BAD_REQUEST
                .grpc(tonic::Code::DeadlineExceeded)
                .detail("A message of the stream took too long to arrive"),
        };
        Poll::Ready(issue.meta("limit", "body_timeout").meta("max", timeout.as_secs_f64()).into())
    }
}

fn poll_timer(
    timer: &mut Option<Pin<Box<Sleep>>>,
    time: Duration,
    cx: &mut Context<'_>,
) -> Poll<()> {
    timer.get_or_insert_with(|| Box::pin(sleep(time))).as_mut().poll(cx)
}
