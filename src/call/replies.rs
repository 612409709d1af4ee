//! The messages of a response, whole and inflated. Each waits until the budget has room for it.

use std::task::{Context, Poll, ready};

use bytes::Bytes;
use http::HeaderValue;

use super::{context::Call, deadline::Deadline, inflate};
use crate::{
    api::{Claim, Reservation, Side, UNCOUNTED_BYTES},
    model::{Envelope, http as codes},
    wire::frames::{self, Deframer},
};

pub(crate) struct Replies {
    encoding: Option<HeaderValue>,
    pub frames: Deframer,
    reservation: Reservation,
    /// The size of a message that was inflated, and dropped for lack of room.
    wanted: usize,
}

impl Replies {
    pub fn new(encoding: Option<HeaderValue>) -> Self {
        Self { encoding, frames: Deframer::default(), reservation: Default::default(), wanted: 0 }
    }

    /// The next frame, or `None` when more bytes are needed and may be read.
    pub fn poll_next(
        &mut self,
        call: &Call,
        deadline: &mut Deadline,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Option<Bytes>, Envelope>> {
        if self.wanted > 0 {
            ready!(self.poll_room(call, self.wanted, deadline, cx))?;
        }
        let Ok(Some(frame)) = self.frames.next(usize::MAX) else {
            // All of it at once, so that no two responses wait for each other with half their room.
            return self.poll_room(call, self.frames.announced(), deadline, cx).map_ok(|()| None);
        };
        let (limit, kept) = (call.limits().max_message_size, frames::if_compressed(&frame));
        let message = inflate::response_frame(self.encoding.as_ref(), frame, limit)?;
        self.wanted = message.len();
        if self.poll_room(call, message.len(), deadline, cx)?.is_pending() {
            self.frames.put_back(kept.unwrap_or(message));
            return Poll::Pending;
        }
        self.wanted = 0;
        Poll::Ready(Ok(Some(self.reservation.attach(message))))
    }

    fn poll_room(
        &mut self,
        call: &Call,
        size: usize,
        deadline: &mut Deadline,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), Envelope>> {
        let Some(account) = call.memory().filter(|_| size > UNCOUNTED_BYTES) else {
            self.reservation.release();
            return Poll::Ready(Ok(()));
        };
        let budget = account.budget;
        let room = size.saturating_mul(call.protocol().response_factor);
        let room = room.min(budget.max() / 2).max(size);
        let claim = Claim { side: Side::Response, bytes: room, in_the_end: room };

        let refusal = if room > budget.ceiling(Side::Response, room) {
            inflate::bad_response("The response is larger than the server's budget for memory")
        } else if self.reservation.holds_any() {
            // The message got in, and has grown as it was inflated. If it waited with what it holds,
            // two such could wait for each other.
            self.reservation.hold_regardless(account, room);
            return Poll::Ready(Ok(()));
        } else if self.reservation.poll_hold(account, claim, cx).is_ready() {
            return Poll::Ready(Ok(()));
        } else if deadline.poll_passed(cx) {
            codes::GATEWAY_TIMEOUT.detail("The server had no room for the response in time")
        } else {
            // The request may be what fills the budget.
            call.let_go_of_message();
            return Poll::Pending;
        };
        Poll::Ready(Err(refusal.meta("limit", "max_buffered").meta("max", budget.max()).into()))
    }
}
