//! A gRPC response body, as messages and then an ending.

use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use http::HeaderMap;
use tonic::body::Body;

use super::{Exchange, Failed};
use crate::{
    call::{
        Source,
        deadline::Deadline,
        response::{Part, poll_body},
    },
    model::http as codes,
    wire::frames::{Deframer, HEADER},
};

pub(super) enum Event {
    Message(Bytes),
    /// The call succeeded, with these trailers.
    End(HeaderMap),
    Failed(Failed),
}

pub(super) struct Messages {
    /// `None` if the headers ended the call.
    body: Option<Body>,
    frames: Deframer,
    deadline: Deadline,
    has_data: bool,
}

impl Messages {
    pub fn new(body: Option<Body>, deadline: Deadline) -> Self {
        Self { body, frames: Deframer::default(), deadline, has_data: false }
    }

    pub fn poll_next(&mut self, exchange: &Exchange, cx: &mut Context<'_>) -> Poll<Event> {
        let Some(body) = &mut self.body else {
            return Poll::Ready(Event::End(HeaderMap::new()));
        };
        let failed = loop {
            if let Ok(Some(mut frame)) = self.frames.next(usize::MAX) {
                if frame.first() != Some(&0) {
                    break exchange.broken("The response is compressed, which was not asked for");
                }
                frame.advance(HEADER);
                self.has_data = true;
                return Poll::Ready(Event::Message(frame));
            }
            match ready!(poll_body(&exchange.call, body, &mut self.deadline, cx)) {
                Err(source) => break exchange.fail(source),
                // A stream that never waits has to be stopped as well.
                Ok(Part::Data(_)) if self.has_data && self.deadline.has_passed() => {
                    break exchange.fail(codes::GATEWAY_TIMEOUT.into());
                }
                Ok(Part::Data(data)) => self.frames.push(data),
                Ok(Part::Failure(trailers)) => match exchange.call.take_finished(&trailers) {
                    Some(envelope) => break Box::new((envelope, trailers)),
                    None => break exchange.fail(Source::Trailers(trailers.into(), None)),
                },
                Ok(Part::Success(_)) if !self.frames.is_empty() => {
                    break exchange.broken("The response ends in the middle of a message");
                }
                Ok(Part::Success(trailers)) => return Poll::Ready(Event::End(trailers)),
            }
        };
        Poll::Ready(Event::Failed(failed))
    }
}
