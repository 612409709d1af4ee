//! The one request body: it drives a decoder, and ends in a refusal if anything is wrong.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http_body::Frame;
use tonic::{Code, Status};

use super::{
    body_error,
    decoder::{Decoded, Decoder},
    linger::Linger,
    patience::Patience,
    room::Room,
};
use crate::{
    api::UNCOUNTED_BYTES,
    call::{context::Call, latest_message::Kept, refusal},
    model::Envelope,
    status::Failure,
};

/// A stream that arrives faster than it is read gives other tasks a turn after so many frames.
const FRAMES_PER_TURN: u32 = 128;

pub(crate) struct CheckedBody<D> {
    source: Linger,
    call: Arc<Call>,
    /// `None` once the body has ended, which frees all that was being read.
    reading: Option<Reading<D>>,
}

struct Reading<D> {
    decoder: D,
    room: Room,
    /// `None` for the layer's body behind the gateway's, which keeps the time.
    patience: Option<Patience>,
    /// How many messages have been let through.
    count: u64,
    frames_this_turn: u32,
    /// The last message was a large one, and no bytes have come since.
    has_just_passed_a_large_one: bool,
}

/// Why a body ends before its end.
enum Stop {
    /// The caller's request is at fault.
    Fault(Envelope),
    /// A body further out has ended with this status, which it wrote for the caller.
    Told(Status),
    /// The call was only to be checked, and has passed.
    Validated,
}

impl From<Envelope> for Stop {
    fn from(fault: Envelope) -> Self {
        Self::Fault(fault)
    }
}

impl<D: Decoder> CheckedBody<D> {
    /// A body that reads what the caller has sent.
    pub fn new(source: Linger, call: Arc<Call>, decoder: D) -> Self {
        Self::with(source, call, decoder, true)
    }

    /// A body that reads what the gateway's body has made. That one keeps the time and counts the memory.
    pub fn behind_the_gateway(source: Linger, call: Arc<Call>, decoder: D) -> Self {
        Self::with(source, call, decoder, false)
    }

    fn with(source: Linger, call: Arc<Call>, decoder: D, reads_the_caller: bool) -> Self {
        let reading = Reading {
            decoder,
            room: Room::new(&call, reads_the_caller),
            patience: reads_the_caller.then(Patience::default),
            count: 0,
            frames_this_turn: 0,
            has_just_passed_a_large_one: false,
        };
        Self { source, call, reading: Some(reading) }
    }
}

impl<D: Decoder> Reading<D> {
    fn poll_next(
        &mut self,
        call: &Call,
        source: &mut Linger,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Option<Bytes>, Stop>> {
        if self.frames_this_turn == FRAMES_PER_TURN {
            self.frames_this_turn = 0;
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        loop {
            ready!(self.room.poll_granted(call, cx))?;
            match self.decoder.decode(call, &mut self.room)? {
                Decoded::Frames { .. } if call.protocol().is_validate_only => {
                    return Poll::Ready(Err(Stop::Validated));
                }
                Decoded::Frames { bytes, count } => {
                    let frames = self.room.hand_over(call, bytes, count);
                    call.latest_message().set(Kept::Frames(frames.clone()));
                    self.note_messages(call, count);
                    self.frames_this_turn += 1;
                    self.has_just_passed_a_large_one = frames.len() > UNCOUNTED_BYTES;
                    return Poll::Ready(Ok(Some(frames)));
                }
                Decoded::Part { bytes, is_last } => {
                    if is_last {
                        call.latest_message().set(Kept::Large(None));
                        self.note_messages(call, 1);
                    }
                    return Poll::Ready(Ok(Some(bytes)));
                }
                Decoded::NeedsInput => ready!(self.poll_input(call, source, cx))?,
                Decoded::NeedsRoom => {
                    if let Some(patience) = &mut self.patience {
                        patience.start_again();
                    }
                }
                Decoded::End => return Poll::Ready(Ok(None)),
            }
        }
    }

    /// Gives the decoder the next chunk, or tells it that there is none.
    fn poll_input(
        &mut self,
        call: &Call,
        source: &mut Linger,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), Stop>> {
        let Poll::Ready(next) = source.poll_data(cx) else {
            self.frames_this_turn = 0;
            let Some(patience) = &mut self.patience else {
                return Poll::Pending;
            };
            // What takes room has to end in time, even if it is only the spaces before a message.
            let is_mid_message = self.decoder.is_mid_message() || self.room.holds_any();
            let fault = ready!(patience.poll_overdue(call, is_mid_message, cx));
            return Poll::Ready(Err(fault.into()));
        };
        match next {
            Some(Ok(chunk)) => {
                // A stream need not hold two large messages at a time.
                if self.has_just_passed_a_large_one && !chunk.is_empty() {
                    self.has_just_passed_a_large_one = false;
                    call.let_go_of_message();
                }
                self.decoder.push(chunk);
                if source.is_end_stream() {
                    self.decoder.end();
                }
            }
            None => self.decoder.end(),
            Some(Err(error)) if body_error::is_deliberate(&error) => {
                return Poll::Ready(Err(Stop::Told(error)));
            }
            Some(Err(error)) => return Poll::Ready(Err(body_error::envelope(&error).into())),
        }
        Poll::Ready(Ok(()))
    }

    fn note_messages(&mut self, call: &Call, count: u64) {
        self.count += count;
        if let Some(patience) = &mut self.patience {
            patience.note_message(call);
        }
    }
}

/// Tells the call why its body ends, and gives the status for the body's reader.
#[cold]
fn stop(call: &Call, why: Stop, message_index: u64) -> Status {
    match why {
        Stop::Fault(fault) => refusal::refuse(call, fault, message_index),
        Stop::Told(status) => {
            // The gateway's body has told the call already. Another layer's has not.
            if status.code() != Code::Ok && !call.handoff().is_refused() {
                call.handoff().refuse(Failure::whole(&status));
            }
            status
        }
        // Only an error frame keeps tonic from running the handler. tonic answers with this one, so
        // that the layers in between see a success. The gateway goes by the handoff.
        Stop::Validated => {
            call.handoff().validate();
            Status::ok("")
        }
    }
}

impl<D: Decoder + Unpin> http_body::Body for CheckedBody<D> {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = self.get_mut();
        let Some(reading) = &mut this.reading else {
            return Poll::Ready(None);
        };
        let ending = match ready!(reading.poll_next(&this.call, &mut this.source, cx)) {
            Ok(Some(data)) => return Poll::Ready(Some(Ok(Frame::data(data)))),
            Ok(None) => None,
            Err(why) => Some(Err(stop(&this.call, why, reading.count))),
        };
        this.reading = None;
        Poll::Ready(ending)
    }

    fn is_end_stream(&self) -> bool {
        self.reading.is_none()
    }
}
