//! Reads the body of a gRPC response, for the layer and for the gateway.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::HeaderMap;
use http_body::{Body as _, Frame};
use tonic::body::Body;

use super::{
    context::Call,
    deadline::Deadline,
    headers::{self, Ending},
    inflate, panics,
    replies::Replies,
    source::Source,
};
use crate::model::{cause::Cause, http as codes};

pub(crate) struct ResponseReader {
    body: Body,
    deadline: Deadline,
    /// With this, the data comes as whole messages, inflated. Without it, it comes as it arrives.
    replies: Option<Replies>,
    has_data: bool,
}

/// What a response has next. After a success or a failure, it is not to be read again.
pub(crate) enum Next {
    Data(Bytes),
    /// The call has succeeded, with these trailers.
    Success(HeaderMap),
    /// The call has failed, in whatever way: by its status, a panic, the deadline or a broken body.
    Failure(Source),
}

impl ResponseReader {
    pub fn new(body: Body, deadline: Deadline, replies: Option<Replies>) -> Self {
        Self { body, deadline, replies, has_data: false }
    }

    pub fn poll_next(&mut self, call: &Call, cx: &mut Context<'_>) -> Poll<Next> {
        loop {
            if let Some(replies) = &mut self.replies {
                match ready!(replies.poll_next(call, &mut self.deadline, cx)) {
                    Ok(Some(message)) => return Poll::Ready(self.pass(call, message)),
                    Ok(None) => {}
                    Err(fault) => return Poll::Ready(Next::Failure(fault.into())),
                }
            }
            match ready!(self.poll_body(call, cx)) {
                // A stream that never waits has to be stopped as well.
                Next::Data(_) if self.has_data && self.deadline.has_passed() => {
                    return Poll::Ready(Next::Failure(codes::GATEWAY_TIMEOUT.into()));
                }
                Next::Data(data) => match &mut self.replies {
                    Some(replies) => replies.frames.push(data),
                    None => return Poll::Ready(self.pass(call, data)),
                },
                ending => return Poll::Ready(ending),
            }
        }
    }

    fn pass(&mut self, call: &Call, data: Bytes) -> Next {
        self.has_data = true;
        // A stream may last for days, and an answer shows that its request has been decoded.
        if call.method().is_some_and(|method| method.server_streaming) {
            call.let_go_of_message();
        }
        Next::Data(data)
    }

    fn poll_body(&mut self, call: &Call, cx: &mut Context<'_>) -> Poll<Next> {
        let mut poll = || panics::catch(|| Pin::new(&mut self.body).poll_frame(cx));
        // Only a stream's handler can fail while the body is polled, and so drop a cause there.
        let (polled, causes) = match call.method() {
            Some(method) if !method.server_streaming => (poll(), Vec::new()),
            _ => Cause::catch(poll),
        };
        Poll::Ready(match polled {
            Ok(Poll::Ready(Some(Ok(frame)))) => match frame.into_data() {
                Ok(data) => Next::Data(data),
                Err(frame) => self.end(call, frame, causes),
            },
            Ok(Poll::Ready(Some(Err(status)))) => Next::Failure(Source::Error(status.into())),
            Ok(Poll::Ready(None)) => Next::Failure(Source::NoStatus(None)),
            Ok(Poll::Pending) if self.deadline.poll_passed(cx) => {
                Next::Failure(codes::GATEWAY_TIMEOUT.into())
            }
            Ok(Poll::Pending) => return Poll::Pending,
            Err(panic) => Next::Failure(panic),
        })
    }

    fn end(&self, call: &Call, last: Frame<Bytes>, causes: Vec<Cause>) -> Next {
        let trailers = last.into_trailers().unwrap_or_default();
        let is_mid_message =
            self.replies.as_ref().is_some_and(|replies| !replies.frames.is_empty());
        match headers::ending(&trailers) {
            Ending::Success if call.handoff().is_refused() => Next::Failure(Source::Refused),
            Ending::Success if is_mid_message => {
                let fault = inflate::bad_response("The response ends in the middle of a message");
                Next::Failure(fault.into())
            }
            Ending::Success => {
                call.observer().note_ok_status();
                Next::Success(trailers)
            }
            Ending::Failure => Next::Failure(Source::Trailers(trailers.into(), causes)),
            Ending::None => Next::Failure(Source::NoStatus(Some(trailers.into()))),
        }
    }
}
