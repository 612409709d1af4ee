//! The request body, which lets a message through only once it has been checked.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::HeaderValue;
use http_body::{Body as _, Frame};
use tonic::Status;

use super::passive;
use crate::{
    api::Protection,
    call::{Call, Intake, Linger, body_error, inflate, refusal},
    model::Envelope,
    wire::frames::{self, Deframer, HEADER, Oversize},
};

pub(super) struct RequestBody {
    inner: Linger,
    call: Arc<Call>,
    encoding: Option<HeaderValue>,
    frames: Deframer,
    intake: Intake,
    /// How many messages have been let through.
    count: u64,
    is_over: bool,
}

impl RequestBody {
    pub fn new(inner: Linger, call: Arc<Call>, encoding: Option<HeaderValue>) -> Self {
        Self {
            inner,
            call,
            encoding,
            frames: Deframer::default(),
            intake: Intake::default(),
            count: 0,
            is_over: false,
        }
    }

    /// A message that is held needs some bound. When passive, a memory budget is bound enough.
    fn size_limit(&self) -> usize {
        let settings = self.call.limits();
        match self.call.api().memory() {
            Some(budget) if settings.limits_size != Protection::On => {
                budget.max().min(i32::MAX as usize)
            }
            _ => settings.max_message_size,
        }
    }

    /// The next message that has arrived whole, inflated, so that nobody inflates it twice.
    fn poll_checked(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<Bytes>, Envelope>> {
        let (call, limit) = (&*self.call, self.size_limit());
        let oversize = |Oversize| frames::too_large(limit);
        let Some(frame) = self.frames.next(limit).map_err(oversize).map_err(Envelope::from)? else {
            return self.intake.poll_room(call, self.frames.buffered(), cx).map_ok(|()| None);
        };
        if self.count > 0 && call.takes_one_message() {
            Err(inflate::broken("The method takes one message, and a second was sent"))?;
        }
        let plain = || match frame.split_first_chunk::<HEADER>() {
            Some(([0, ..], _)) => Ok(frame.clone()),
            Some(([1, ..], message)) => inflate::frame(self.encoding.as_ref(), message, limit),
            _ => Err(inflate::broken("The body is not made of gRPC frames")),
        };
        let frame = match call.protocol().name {
            // That body has done all this.
            "connect" => frame,
            _ => match self.intake.poll_message(call, cx, plain)? {
                Poll::Ready(plain) => plain,
                Poll::Pending => {
                    self.frames.put_back(frame);
                    return Poll::Pending;
                }
            },
        };

        if call.is_passive() && !passive::enforces_rules(call) {
            passive::advise_on(call, &frame[HEADER..]);
        } else if let Some(method) = call.method() {
            let api = call.api();
            api.rules().check(api.schema(), method, &frame[HEADER..], Default::default())?;
        }
        if call.method().is_some() {
            call.latest_message().set(frame.slice(HEADER..));
        }
        self.count += 1;
        Poll::Ready(Ok(Some(frame)))
    }

    fn check_end(&self) -> Result<(), Envelope> {
        match self.frames.is_empty() {
            false => Err(inflate::broken("The body ends in the middle of a message")),
            true if self.count == 0 && self.call.takes_one_message() => {
                Err(inflate::broken("The body has no message"))
            }
            true => Ok(()),
        }
    }

    fn poll_message(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<Bytes>, Status>> {
        loop {
            if !self.frames.is_empty() {
                let message = ready!(self.poll_checked(cx));
                let message = message.map_err(|e| refusal::refuse(&self.call, e, self.count))?;
                if message.is_some() {
                    return Poll::Ready(Ok(message));
                }
            } else if self.call.takes_one_message() && self.is_end_stream() {
                return Poll::Ready(Ok(None));
            }
            let Poll::Ready(next) = self.inner.poll_data(cx) else {
                // The gateway's body keeps the time for its own.
                if self.call.protocol().is_transcoded {
                    return Poll::Pending;
                }
                let late = self.intake.poll_overdue(&self.call, !self.frames.is_empty(), cx);
                return late.map(|fault| Err(refusal::refuse(&self.call, fault, self.count)));
            };
            match next {
                Some(Ok(chunk)) => self.frames.push(chunk),
                Some(Err(error)) if body_error::is_deliberate(&error) => {
                    return Poll::Ready(Err(error));
                }
                Some(Err(error)) => {
                    let fault = body_error::envelope(&error);
                    return Poll::Ready(Err(refusal::refuse(&self.call, fault, self.count)));
                }
                None => {
                    let end =
                        self.check_end().map_err(|e| refusal::refuse(&self.call, e, self.count));
                    return Poll::Ready(end.map(|()| None));
                }
            }
        }
    }
}

impl http_body::Body for RequestBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        if self.is_over {
            return Poll::Ready(None);
        }
        let next = ready!(self.poll_message(cx));
        self.is_over = !matches!(next, Ok(Some(_)));
        if next.is_err() {
            (self.frames, self.intake) = Default::default();
        }
        Poll::Ready(next.transpose().map(|message| message.map(Frame::data)))
    }

    fn is_end_stream(&self) -> bool {
        self.count > 0 && self.frames.is_empty() && self.inner.is_end_stream()
    }
}
